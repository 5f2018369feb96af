"""The data under a token.

A `Cell` is one tracked value. A `Claim` is the right to use it now: each move ends one claim and
starts another. A `Token` is the user's handle on a claim. A `Holder` answers for cells.

They are made by `__new__`, as an `__init__` would double the cost of a move.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable
from typing import Any

from ..shapes import Shape
from ..sites import Mark


class Holder:
    """A call, a scope, or a cell that has parts."""

    __slots__ = ("live", "open", "since")

    live: dict[Cell, None]  # a cell has None until its first part
    open: bool
    # The age that the cells made under it inherit, so that a part, or the next state of a
    # typestate, is as old as what it came from. A cell's is its own age.
    since: int


class Cell(Holder):
    __slots__ = (
        *("value", "kind", "owner", "home", "turn", "pins", "paused", "serial", "end"),
        *("settled", "affine", "abandoned", "opened", "handed", "free", "closed", "failed"),
        *(
            "shape",
            "parts",
            "release",
            "made",
            "received",
            "name",
            "assigned",
            "just_closed",
            "indexed",
        ),
    )

    value: Any
    kind: Kind
    owner: Holder
    # The call that wrapped a plain argument. Such a guest leaves that call plain again.
    home: Holder | None
    turn: int  # a claim is live while it has the same
    pins: int  # the loans that forbid consuming it
    paused: int  # how many of those belong to generators
    serial: int  # the order in which cells were made
    end: Mark | None

    settled: bool  # a look has met the obligation; the token still works
    affine: bool  # it may be dropped
    abandoned: bool  # an exception or a leak has met it, so its owner aborts it
    opened: bool  # it is `self` in a consuming method, which owes only its fields
    handed: bool  # freed from its owner by `handoff`
    indexed: bool  # an item that was looked up, and so may be lent to an unrestricted parameter
    free: bool  # no longer tracked: nothing is owed, and nothing is refused
    closed: bool  # settled for good by an ending that linpy has only guessed at
    just_closed: Mark | None  # that `close`, until another method is called
    failed: tuple[str, ...]  # consuming methods that have raised

    shape: Shape  # as its current owner declares it
    parts: Parts | None
    release: Release | None

    made: Mark
    received: Mark | None
    name: Any  # a parameter's name, or for a part, what `faults.spelt` takes
    assigned: bool  # `received` is a call that returned it, perhaps into a variable

    def __del__(self) -> None:
        try:
            if self.end is None and self.home is None and not (self.affine or self.free):
                self.kind.collected(self)
        except Exception:
            if sys is not None and not sys.is_finalizing():  # else the warning's words may be gone
                raise


class Claim:
    __slots__ = ("before", "cell", "follows", "kept", "made", "mark", "name", "turn")

    cell: Cell | None  # dropped when it is spent, so that it keeps nothing alive
    turn: int
    follows: bool  # it keeps its cell all the same, as a `with` block must
    mark: Mark | None  # what spent it; while it is live, where it was lent
    # Once it is spent: where the value was made, what it was called, and the value itself if its
    # kind `keeps` it. Until then `made` is None.
    made: Mark | None
    name: Any
    kept: Any
    before: tuple[Any, ...]  # set by `advance`: what `retreat` puts back


class Loan(Claim):
    """A claim that only borrows, for as long as all of `sources` are live. It has no `cell`."""

    __slots__ = ("lent", "part", "sources")

    lent: Cell
    sources: tuple[Claim, ...]
    # Kept out of `sources`, which would otherwise grow with each step down a linked list.
    part: Claim | None


class TokenType(type):
    """The metaclass of tokens, so that `type(type(x)) is TokenType` is the whole test."""

    @property  # type: ignore[misc]
    def __mro__(cls) -> tuple[type, ...]:
        """A library that picks a handler by walking `type(x).__mro__` finds the value's classes."""
        own: tuple[type, ...] = vars(type)["__mro__"].__get__(cls)
        return (*own[:-1], *vars(cls).get("_linpy_bases_", ()), object)


class Token:
    """Each token belongs to a subclass that was built for its value's type."""

    __slots__ = ("__weakref__", "_linpy_")

    _linpy_: Claim


class Part:
    """A part that has been read: its token, and what the bare whole holds in its place."""

    __slots__ = ("cell", "held", "places", "token")

    token: Token
    cell: Cell | None  # None if the token was spent before it was first read
    held: Any  # the token itself, or the plain value that the token stands for
    places: int  # 1, except half-way through a swap or after it has been overwritten


class Parts:
    """What a cell knows about its parts."""

    __slots__ = ("at", "declared", "exposed", "first", "known", "ones")

    at: dict[Any, Part]  # by place
    known: dict[Cell, Part]  # by cell, with those that have lost their place
    first: int  # the place of a sequence's first item, so that taking it shifts no other
    exposed: bool  # one has been read since the whole last moved
    ones: frozenset[Hashable]  # a record's multiplicity variables that are One
    declared: Shape | None  # the whole's own shape, while a parameter says otherwise


class Release:
    """How an acquired value ends. It never changes, so that like values can share one."""

    __slots__ = ("abort", "action", "asynchronous", "fingerprint", "method", "table")

    action: Callable[[Any], object]
    method: str  # if the action is the value's own method
    abort: Callable[[Any], object] | str | None  # a name, if it is the value's own method
    asynchronous: bool  # the action is known to need an `await`
    table: Any  # the scope that answers for it wherever it moves, if any
    fingerprint: object  # of the file that a descriptor named when it was acquired


class Kind:
    """What the kernel needs to know about one sort of value. `linpy._core.kinds` has the rest."""

    __slots__ = (
        *("cls", "type", "catalogue", "ways", "must_release", "whole", "inert", "scalar"),
        *("keeps", "strict", "variants"),
    )

    cls: type  # of its tokens
    type: type  # of its values
    catalogue: Any  # the kinds of other values, such as its parts
    ways: tuple[str, ...]  # its consuming methods
    variants: dict[str, Kind | None]  # what a plain argument is under each form of annotation
    must_release: bool
    whole: bool  # its values can have linear parts
    inert: bool  # dropping one can never skip a release
    scalar: bool
    keeps: bool  # a spent token keeps the value, for what still works afterwards
    strict: bool  # its faults raise even under `LINPY_CHECKS=warn`

    def owes(self, cell: Cell) -> bool:
        """Whether the value must still be consumed, apart from its parts."""
        return True

    def parts(self, cell: Cell) -> list[Cell]:
        """Its unconsumed linear parts in order, with those that nobody has read yet."""
        return list(cell.live or ())

    def holdings(self, cell: Cell) -> list[tuple[Any, Shape]]:
        """Where in a new cell's value to look for tokens, which become its parts."""
        return [(cell.value, cell.shape)]

    def has_unread(self, cell: Cell) -> bool:
        return False

    def check_whole(self, cell: Cell, token: Token) -> None:
        """Refuse if a part is missing."""

    def store(self, cell: Cell, place: Any, old: Any, new: Any) -> None:
        """Put `new` in a place of the bare value."""
        raise NotImplementedError

    def shown(self, cell: Cell) -> None:
        """The value has been formatted into a string."""

    def advice(self, cell: Cell) -> str:
        """How a leaked value could have been ended."""
        raise NotImplementedError

    def collected(self, cell: Cell) -> None:
        """A cell was collected unfinished. This takes no lock and releases nothing."""


def is_token(value: object) -> bool:
    return type(type(value)) is TokenType


def is_loan(token: Token) -> bool:
    return type(token._linpy_) is Loan


def whole_of(cell: Cell) -> Cell | None:
    """The value that holds `cell`, if one does."""
    return cell.owner if type(cell.owner) is Cell else None


def root_of(cell: Cell) -> Cell:
    """The outermost value that holds `cell`, or `cell` itself."""
    while (whole := whole_of(cell)) is not None:
        cell = whole
    return cell


def lineage(cell: Cell, most: int) -> list[Cell]:
    """`cell`, then the values that hold it, outwards. It stops at `most`, unless that is 0."""
    found = [cell]
    while len(found) != most and (whole := whole_of(cell)) is not None:
        found.append(cell := whole)
    return found
