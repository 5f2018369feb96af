"""The data under a token.

A `Cell` is one tracked value, and lives from `own` or `acquire` until the value is finished with.
A `Claim` is the right to use a cell now: each move ends one claim and starts another. A `Token`
is the user's handle on a claim. Both deletions below are single, atomic operations, and the
loser of a race gets an `AttributeError`:

    state     | claim.cell | cell.value | a use
    ----------+------------+------------+---------------------------------------
    live      | set        | set        | works
    lent      | set        | set        | works, but consuming is a BorrowError
    spent     | deleted    | either     | DoubleUseError
    finished  | either     | deleted    | DoubleUseError
    loan      | computed   | set        | works, but consuming is a BorrowError
    loan over | raises     | either     | BorrowError
"""

from __future__ import annotations

import itertools
import sys
from collections.abc import Callable, Hashable
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, cast

from ..shapes import ANY, Shape
from ..sites import Mark

if TYPE_CHECKING:
    from .kind import Kind
    from .owners import Table
    from .profiles import Profile

# A cell with any flag set takes the general path of a call.
SETTLED = 1  # a look has met the obligation; the token still works
AFFINE = 2  # may be dropped
ABANDONED = 4  # an exception met it: its owner aborts it and reports no leak
OPENED = 8  # it is `self` in a consuming method, which owes only its fields
HANDED = 16  # freed from its owner by `handoff`
LOANED = 32  # a loan or a fast loop has been taken from the current token
PART = 64  # another value holds it
WHOLE = 128  # it may hold other values
FREE = 256  # a plain caller's value that went back inside an opaque object: no longer tracked
ENDED = 512  # it is finished

# Where a value was made, what it was called, and the value itself if a spent token may need it.
Origin = tuple[Mark, str, Any]

_EMPTY: Any = MappingProxyType({})
next_serial = itertools.count(1).__next__


class Holder:
    """What answers for cells: a call, a scope, or a cell that has parts."""

    __slots__ = ()

    live: dict[Cell, None] = _EMPTY
    open = True


class Cell(Holder):
    __slots__ = (
        *("value", "kind", "cls", "origin", "owner", "flags", "serial", "since"),
        *("home", "received", "end", "release", "release_method", "asynchronous", "table"),
        "__dict__",
    )

    value: Any
    kind: Kind
    cls: TokenType
    origin: Origin
    owner: Holder
    flags: int
    serial: int  # the order in which cells were made
    since: int  # the same, but inherited by parts and by the next state of a typestate
    # The call that wrapped a plain argument. Such a guest leaves that call plain again.
    home: Holder | None
    received: Mark | None
    end: Mark | None
    release: Callable[[Any], object] | None
    release_method: str  # if the release action is the value's own method
    asynchronous: bool  # the release action is known to need an `await`
    table: Table | None

    # Most cells never set the rest.
    name = ""  # the parameter that it was last moved into, at `named_at`
    named_at: Mark | None = None
    successor: Cell | None = None

    shape: Shape = ANY  # as its current owner declares it
    declared: Shape = ANY
    ones: frozenset[Hashable] = frozenset()  # a record's multiplicity variables that are One
    # The parts read so far, each with what the bare value holds in its place.
    parts: dict[Any, tuple[Token, Any]] = _EMPTY
    adopted = False  # tokens have been found or put inside its value
    exposed = False  # a part has been read since the last move
    taken = 0  # how far an iteration has moved items out of a container; negative from its end
    walked: Mark | None = None  # where it did
    drainer: Mark | None = None  # the one iteration that may
    terms: dict[int, Claim] = _EMPTY  # the lives of loans of a container's plain items

    abort: Callable[[Any], object] | str | None = None  # a name, if it is the value's own method
    failed: frozenset[str] = frozenset()  # consuming methods that have raised

    pins: list[Mark | None] | None = None  # one for each loan that forbids consuming it
    gate: list[Any] | None = None  # feeds fast loops; clearing it makes them check again

    # Called on a cell that is collected unfinished. It takes no lock and releases nothing.
    on_collect: ClassVar[Callable[[Cell], None]]
    lost_race: ClassVar[Callable[[Cell], Exception]]  # the error for finding `value` gone

    def __del__(self, finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        if self.end is None:
            try:
                self.on_collect()
            except Exception:
                if not finalizing():  # by then, what words the warning may be gone
                    raise


class Claim:
    __slots__ = ("cell", "end", "entered", "origin", "retry")

    cell: Cell
    origin: Origin
    end: Mark
    entered: Cell  # what a `with` block on this token releases, wherever it has moved
    retry: Cell  # what another consuming method may take, after one has failed


class Loan:
    """A claim that only borrows, for as long as all of `sources` are live."""

    __slots__ = ("lent", "origin", "part", "sources")

    def __init__(
        self, lent: Cell, origin: Origin, sources: tuple[Claim, ...], part: Claim | None = None
    ) -> None:
        self.lent = lent
        self.origin = origin
        self.sources = sources
        # Kept out of `sources`, which would otherwise grow with each step down a linked list.
        self.part = part

    @property
    def cell(self) -> Cell:
        for source in self.sources:
            source.cell.value  # noqa: B018
        if self.part is not None:
            self.part.cell.value  # noqa: B018
        return self.lent


class TokenType(type):
    """The metaclass of tokens, so that `type(type(x)) is TokenType` is the whole test."""

    _linpy_kind_: Kind
    _linpy_profile_: Profile
    _linpy_ways_: tuple[str, ...]  # its consuming methods
    _linpy_flags_: int  # those of a new cell
    _linpy_keeps_: bool  # whether a spent token keeps the value


class Token(metaclass=TokenType):
    __slots__ = ("__weakref__", "_linpy_")

    _linpy_: Claim


# A token forwards assignment to its value, so its own slot is set through the descriptor.
set_claim = cast(Callable[[Any, Any], None], vars(Token)["_linpy_"].__set__)


def is_token(value: object) -> bool:
    return type(type(value)) is TokenType


def is_loan(token: Token) -> bool:
    return type(token._linpy_) is not Claim


def live_cell(token: Token) -> Cell | None:
    cell: Cell | None = getattr(token._linpy_, "cell", None)
    return cell if cell is not None and cell.end is None else None


def set_once(cell: Cell, name: str, value: Any) -> Any:
    """Set an attribute unless another thread has, in one atomic step, and return the winner's."""
    return vars(cell).setdefault(name, value)


def name_as(claim: Claim, cell: Cell, name: str, mark: Mark) -> None:
    """Note the parameter that a value has moved into, for messages about it or this token."""
    cell.name = name
    cell.received = cell.named_at = mark
    if name:
        claim.origin = (cell.origin[0], name, cell.origin[2])


def latest(cell: Cell) -> Cell:
    while cell.successor is not None:
        cell = cell.successor
    return cell


def mint(cell: Cell) -> Any:
    """A new token for `cell`. The caller has spent the previous one."""
    claim = Claim()
    claim.cell = cell
    claim.origin = cell.origin
    token = Token()  # it does not forward assignment until it has its class
    token._linpy_ = claim
    token.__class__ = cell.cls  # type: ignore[assignment]
    return token
