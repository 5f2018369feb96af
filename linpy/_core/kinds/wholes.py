"""The one rule for parts, in records, tuples and containers alike.

Reading a linear part gives the same token each time, and consumes nothing. The whole is consumed
when every linear part is; one with none is settled by any read. Parts may change places. A part
that is overwritten must have been read, and is then owed on its own. A lent whole gives loans.
"""

from __future__ import annotations

import functools
from typing import Any

from .. import messages
from ..errors import BorrowError, DoubleUseError, LeakError
from ..kernel.cells import Cell, Loan, Part, Token, TokenType, is_loan
from ..kernel.faults import end_of, fault, place_name, refuse
from ..kernel.owners import NOBODY, link
from ..kernel.states import finish, live_cell, mint, owned_cell, set_free
from ..shapes import ANY, Form, Shape
from ..values.data import linear_shape
from ..values.debts import owe_again, settle, sweep, unpaid
from ..values.profiles import Profile
from ..values.tokens import check_movable, kind_for, lend_part, parts_of, take_in, track, views_of
from .objects import Object

_NAMED = 100  # unread parts with nothing to release that a leak's message can name


class Whole(Object):
    """A subclass says what its places are. These are a field's name, a position or a key."""

    __slots__ = ()

    def __init__(self, catalogue: Any, profile: Profile, ways: tuple[str, ...] | None) -> None:
        Object.__init__(self, catalogue, profile, ways)
        self.whole = True
        self.inert = False

    def contents(self, cell: Cell) -> list[tuple[Any, Any]]:
        """Each place that may hold a linear part, with what it holds."""
        raise NotImplementedError

    def holds(self, cell: Cell, place: Any, held: Any) -> bool:
        raise NotImplementedError

    def declared(self, cell: Cell, place: Any) -> Shape:
        raise NotImplementedError

    def owes_all(self, cell: Cell) -> bool:
        """Whether parts that are plain data are linear too."""
        return False

    def label(self, place: Any) -> Any:
        """A place, as `faults.place_name` takes it."""
        return place

    def linear(self, cell: Cell, place: Any, held: Any) -> Shape | None:
        """The shape of a plain part, if it is linear."""
        return linear_shape(cell, self.declared(cell, place), held, self.owes_all(cell))

    def known(self, cell: Cell, place: Any, held: Any) -> Part | None:
        """The part in a place, if it has been read."""
        part = None if cell.parts is None else cell.parts.at.get(place)
        if part is None or part.held is held:
            return part
        self.realign(cell, False)  # the bare value has changed behind its token
        return cell.parts.at.get(place)  # type: ignore[union-attr]

    def part(self, cell: Cell, place: Any, held: Any, adopts: bool = True) -> Part | None:
        """The part in a place, unless what it holds is unrestricted."""
        part = self.known(cell, place, held)
        if part is not None:
            return part
        if type(type(held)) is TokenType:
            if is_loan(held):
                return None
            inner = owned_cell(held)
            if inner is not None and adopts and not inner.free:
                link(inner, cell)
        else:
            shape = self.linear(cell, place, held)
            if shape is None:
                return None
            if type(held) is tuple and shape.marker is None and not self.owes_all(cell):
                shape = _as_row(shape)
            inner = track(self.catalogue, held, shape, cell, cell.made, cell.home)
            assert inner is not None
            inner.affine = inner.affine or cell.affine
        return self._remember(cell, place, held, inner)

    def _remember(self, cell: Cell, place: Any, held: Any, inner: Cell | None) -> Part:
        part = Part.__new__(Part)
        part.held = held
        part.cell = inner
        part.places = 1
        part.token = held if type(type(held)) is TokenType else mint(inner)  # type: ignore[arg-type]
        if cell.end is not None:  # another thread has just finished the whole
            _end_spare(cell, part, None)
            raise fault(DoubleUseError, "spent", cell, cell.end)
        parts = parts_of(cell)
        first = parts.at.setdefault(place, part)
        if first is not part:  # another thread has read it first
            _end_spare(cell, part, first.cell)
        elif inner is not None:
            parts.known[inner] = part
            inner.name = (cell.name, self.type, self.label(place))
            inner.assigned = False
        return first

    def read(self, token: Token, cell: Cell, place: Any, held: Any) -> Any:
        if is_loan(token):
            return self._lent(token, cell, place, held)
        part = self.part(cell, place, held)
        if part is None:
            return held
        if not cell.parts.exposed:  # type: ignore[union-attr]
            cell.parts.exposed = True  # type: ignore[union-attr]
            sweep(cell)
        return part.token

    def _lent(self, token: Token, cell: Cell, place: Any, held: Any) -> Any:
        part = self.known(cell, place, held)
        if part is None and type(type(held)) is not TokenType:
            # Plain data cannot be consumed or outlive anything, so a borrower gets it as it is.
            declared = self.declared(cell, place)
            shape = None if declared.plain else linear_shape(cell, declared, held, False)
            if shape is None:
                return held
            if _is_only_lent(cell):
                return lend_part(token, held, shape, (cell.name, self.type, self.label(place)))
        part = part or self.part(cell, place, held, False)
        return held if part is None else lend_part(token, part.token)

    def own_part(self, cell: Cell, value: Any) -> Part | None:
        """The part of `cell` that `value` is the token or a loan of."""
        if cell.parts is None or type(type(value)) is not TokenType:
            return None
        inner = live_cell(value)
        if inner is None or not (inner.owner is cell or _is_only_lent(cell)):
            return None
        return cell.parts.known.get(inner)

    def as_held(self, token: Token, cell: Cell, value: Any) -> Any:
        """What the bare whole holds for one of its own parts. Anything else as it is."""
        part = self.own_part(cell, value)
        if part is not None:
            return part.held
        if type(type(value)) is TokenType and _is_only_lent(cell) and is_loan(value):
            return _lent_value(token, value)
        return value

    def check_vacant(self, token: Token, cell: Cell, place: Any, held: Any) -> None:
        """Refuse to lose a part, unless it has been read and so may be in the user's hands."""
        if _is_only_lent(cell):
            return
        was_read = self.known(cell, place, held) is not None
        part = self.part(cell, place, held)
        if part is None or part.cell is None or part.cell.owner is not cell:
            return
        if not (was_read and (cell.parts.exposed or is_loan(token))) and unpaid([part.cell]):  # type: ignore[union-attr]
            refuse(LeakError, "overwritten", part.cell)

    def incoming(self, token: Token, cell: Cell, new: Any) -> Any:
        """Take in what is to be stored, and return what the bare value holds for it."""
        held = self.as_held(token, cell, new)
        return held if held is not new or self.own_part(cell, new) else take_in(cell, new)

    def assign(self, token: Token, cell: Cell, place: Any, old: Any, new: Any) -> None:
        part = self.own_part(cell, new)
        if part is not None and part is self.known(cell, place, old):
            return  # the end of `whole[place] += more`
        if part is None and self.as_held(token, cell, new) is new:
            check_movable(new)
        self.check_vacant(token, cell, place, old)
        held = self.incoming(token, cell, new)
        self.write(cell, place, held)
        self.vacate(cell, place)
        self.occupy(cell, place, part)

    def write(self, cell: Cell, place: Any, held: Any) -> None:
        raise NotImplementedError

    def vacate(self, cell: Cell, place: Any) -> None:
        part = None if cell.parts is None else cell.parts.at.pop(place, None)
        if part is not None:
            part.places -= 1
            cell.parts.exposed = True  # type: ignore[union-attr]
            if part.cell is not None and part.cell.owner is not cell and not _is_only_lent(cell):
                cell.parts.known.pop(part.cell, None)  # type: ignore[union-attr]

    def occupy(self, cell: Cell, place: Any, part: Part | None) -> None:
        """Note that a place has been filled, perhaps with a part from another."""
        if part is not None:
            parts_of(cell).at[place] = part
            parts_of(cell).exposed = True
            part.places += 1
        owe_again(cell)

    def realign(self, cell: Cell, displaces: bool) -> None:
        """Find the parts that were read in their new places, after the bare value has changed.

        One that has no place left is owed on its own if the change `displaces` it, and else ends.
        """
        parts = cell.parts
        if parts is None or not (parts.at or parts.known):
            return
        old, parts.at = parts.at, {}
        waiting: dict[int, list[Part]] = {}
        everyone = list(dict.fromkeys([*old.values(), *parts.known.values()]))
        for part in reversed(everyone):
            part.places = 0
            waiting.setdefault(id(part.held), []).append(part)
        moved = []
        found: Part | None
        for place, held in self.contents(cell):
            found = old.get(place)
            if found is not None and found.held is held and _is_with(cell, found):
                parts.at[place] = found
                found.places += 1
            elif id(held) in waiting:
                moved.append((place, held))
        for place, held in moved:
            found = _next_for(cell, waiting[id(held)])
            if found is not None:
                parts.at[place] = found
                found.places += 1
        for part in everyone:
            if not part.places:
                if displaces and _is_with(cell, part):
                    parts.exposed = True
                else:
                    parts.known.pop(part.cell, None)  # type: ignore[arg-type]
                    _end_view(cell, part, None)

    def is_unread(self, cell: Cell, place: Any, held: Any) -> bool:
        if type(type(held)) is TokenType or self.known(cell, place, held) is not None:
            return False
        return self.linear(cell, place, held) is not None

    def has_unread(self, cell: Cell) -> bool:
        if not cell.closed:
            for place, held in self.contents(cell):
                if self.is_unread(cell, place, held):
                    return True
        return False

    def parts(self, cell: Cell) -> list[Cell]:
        found: dict[Cell, None] = {}
        named = 0
        for place, held in [] if cell.closed else self.contents(cell):
            inner = owned_cell(held)
            if inner is None:
                if self.is_unread(cell, place, held) and kind_for(self.catalogue, held).inert:  # type: ignore[union-attr]
                    named += 1
                    if named > _NAMED:
                        continue
                part = self.part(cell, place, held, False)
                inner = None if part is None else part.cell
            elif inner.owner is cell:
                self.part(cell, place, held, False)  # for its name
            if inner is not None and inner.owner is cell:
                found[inner] = None
        found.update(cell.live or {})
        return list(found)

    def check_whole(self, cell: Cell, token: Token) -> None:
        for place, part in list(parts_of(cell).at.items()):
            if _is_with(cell, part) and part.cell.pins:  # type: ignore[union-attr]
                refuse(BorrowError, "lent", part.token)
            if _is_with(cell, part) and part.places > 1:
                refuse(DoubleUseError, "twice", part.token)
            if not _is_with(cell, part) and self.holds(cell, place, part.held):
                if part.cell is None or not part.cell.free:
                    self._refuse_hole(cell, token, place, part)

    def _refuse_hole(self, cell: Cell, token: Token, place: Any, part: Part) -> None:
        end = end_of(part.token._linpy_) or (cell.made[0], cell.made[1], "handed on")
        label = self.label(place)
        name = "one of its items" if label is None else f"its {place_name(self.type, label)}"
        refuse(DoubleUseError, "part-gone", token, end, part=name)

    def close(self, cell: Cell) -> None:
        for view in views_of(cell):  # its own `close` has dealt with them
            set_free(view)

    def shown(self, cell: Cell) -> None:
        settle(cell)

    def ways_out(self, cell: Cell) -> str:
        if self.must_release or self.profile.closable:
            return Object.ways_out(self, cell)
        return f"use each of its linear parts, {messages.FINISH}"


@functools.lru_cache(maxsize=512)
def _as_row(shape: Shape) -> Shape:
    """A tuple in a record or a container is held to their rule: its plain data is unrestricted."""
    if shape.args:
        return shape._replace(origin=None)
    return Shape(Form.ITEMS, "tuple", None, (ANY,))


def _is_only_lent(cell: Cell) -> bool:
    """Whether `cell` is a plain value behind a loan, of which nothing is owed."""
    return cell.affine and cell.owner is NOBODY and cell.turn == 0 and cell.release is None


def _lent_value(whole: Token, item: Token) -> Any:
    """The plain item behind a loan that was read from the loan `whole`."""
    if type(whole._linpy_) is Loan:
        outer, inner = whole._linpy_, item._linpy_
        if inner.part is None and inner.sources == outer.sources and _is_only_lent(inner.lent):  # type: ignore[attr-defined]
            return inner.lent.value  # type: ignore[attr-defined]
    return item


def _is_with(cell: Cell, part: Part) -> bool:
    return part.cell is not None and part.cell.owner is cell and live_cell(part.token) is not None


def _next_for(cell: Cell, candidates: list[Part]) -> Part | None:
    """Of the parts that stand for one object and have no place yet, the first that is live."""
    while candidates and candidates[-1].places:
        candidates.pop()
    for part in reversed(candidates):
        if not part.places and _is_with(cell, part):
            return part
    return candidates[-1] if candidates else None


def _end_spare(whole: Cell, part: Part, heir: Cell | None) -> None:
    """End a view that has lost a race, even if the winner has passed it on with the others."""
    if part.cell is not None and part.held is not part.token:
        link(part.cell, whole)
    _end_view(whole, part, heir)


def _end_view(whole: Cell, part: Part, heir: Cell | None) -> None:
    view = part.cell
    if view is not None and part.held is not part.token and view.owner is whole:
        finish(view, whole.made)
        for inner in list(view.live or ()):
            link(inner, whole if heir is None else heir)
