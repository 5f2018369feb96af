"""Tuples, lists, deques, dicts and sets: their places, and how their items are read."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from typing import Any

from ..errors import LinearityError
from ..kernel.cells import Cell, Token, TokenType, whole_of
from ..kernel.states import owned_cell, usable
from ..marks import leave
from ..shapes import INERT, UNRESTRICTED, Shape
from ..values.data import is_data
from ..values.debts import settle
from ..values.profiles import Profile
from ..values.walks import field_shapes, is_flat, layout_of, like
from .scalars import look
from .wholes import Whole

_inert = INERT


class Container(Whole):
    """A place is a dict's key, a set's item by `id`, or a position counted from `parts.first`."""

    __slots__ = ("fixed", "keyed", "named", "ordered")

    def __init__(self, catalogue: Any, profile: Profile, ways: tuple[str, ...] | None) -> None:
        Whole.__init__(self, catalogue, profile, ways)
        self.keyed = issubclass(self.type, dict)
        self.ordered = not issubclass(self.type, (dict, set, frozenset))
        self.fixed = issubclass(self.type, tuple)
        self.named = self.fixed and profile.is_record

    def is_plain(self, cell: Cell) -> bool:
        """Whether it is known to have no linear item, without a look at them."""
        if cell.live or self.named or cell.shape.positional or self.owes_all(cell):
            return False
        return cell.free or is_data(cell.shape.item(0))

    def first(self, cell: Cell) -> int:
        return 0 if cell.parts is None else cell.parts.first

    def contents(self, cell: Cell) -> list[tuple[Any, Any]]:
        value = cell.value
        if cell.parts is None or not cell.parts.known:
            if self.is_plain(cell) or (not self.owes_all(cell) and self._looks_flat(cell)):
                return []
        if self.keyed:
            return list(value.items())
        found: list[tuple[Any, Any]] = []
        at = self.first(cell)
        for item in value:
            found.append((at + len(found) if self.ordered else id(item), item))
        return found

    def has_unread(self, cell: Cell) -> bool:
        if cell.parts is not None and len(cell.parts.at) == len(cell.value) and self.fixed:
            return False
        return Whole.has_unread(self, cell)

    def _looks_flat(self, cell: Cell) -> bool:
        item = cell.shape.item(0)
        if self.named or cell.shape.positional or item.marked or not item.vague:
            return False
        return is_flat(cell.value.values() if self.keyed else cell.value)

    def holds(self, cell: Cell, place: Any, held: Any) -> bool:
        value = cell.value
        if self.keyed:
            return place in value and value[place] is held
        if not self.ordered:
            return True  # a set is realigned after each change
        at = place - self.first(cell)
        return 0 <= at < len(value) and value[at] is held

    def declared(self, cell: Cell, place: Any) -> Shape:
        if self.named:
            field = field_shapes(layout_of(self.type), self.type, cell.shape)[place]
            return field if field.marked or not self.profile.declares else UNRESTRICTED
        return cell.shape.item(place if self.fixed else 0)

    def owes_all(self, cell: Cell) -> bool:
        """Every position of a tuple is linear, unless it is declared to be of any length."""
        shape = cell.shape
        if not self.fixed or self.named:
            return False
        return (shape.positional and shape.origin is tuple) or not shape.args

    def label(self, place: Any) -> Any:
        return place if self.fixed else None

    def write(self, cell: Cell, place: Any, held: Any) -> None:
        cell.value[place if self.keyed else place - self.first(cell)] = held

    def store(self, cell: Cell, place: Any, old: Any, new: Any) -> None:
        value = cell.value
        if not self.holds(cell, place, old):
            return
        if self.fixed or isinstance(value, frozenset):
            _replace_value(cell, like(value, [new if item is old else item for item in value]))
        elif self.keyed or self.ordered:
            self.write(cell, place, new)
        else:  # the spent token can no longer be hashed
            items = [new if item is old else item for item in value]
            value.clear()
            value.update(items)

    def item(self, token: Token, cell: Cell, place: Any, held: Any) -> Any:
        """`read`, which costs next to nothing for plain data."""
        if type(held) in _inert and self.is_plain(cell):
            return held
        return self.read(token, cell, place, held)

    def at(self, token: Token, cell: Cell, key: Any) -> Any:
        """What `token[key]` gives."""
        value = cell.value
        if self.keyed:
            key = look(key)
            return self._looked_up(token, cell, key, value[key])
        if type(key) is slice:
            return self._sliced(token, cell, key)
        key = key if type(key) is int or not hasattr(key, "__index__") else operator.index(key)
        held = value[key]
        return self._looked_up(token, cell, self.place_of(cell, key), held)

    def _looked_up(self, token: Token, cell: Cell, place: Any, held: Any) -> Any:
        item = self.item(token, cell, place, held)
        if not self.fixed and (part := owned_cell(item)) is not None:
            part.indexed = True
        return item

    def _sliced(self, token: Token, cell: Cell, key: slice) -> Any:
        value = cell.value
        key = slice(*[_bound(each) for each in (key.start, key.stop, key.step)])
        if self.is_plain(cell):
            return value[key]
        places = range(self.first(cell), self.first(cell) + len(value))[key]
        items = [
            self._looked_up(token, cell, at, it) for at, it in zip(places, value[key], strict=True)
        ]
        return tuple(items) if self.fixed else items

    def place_of(self, cell: Cell, index: int) -> int:
        return self.first(cell) + (index + len(cell.value) if index < 0 else index)

    def exposed(self, token: Token, cell: Cell) -> Any:
        """The bare value, or if it has linear items, a copy that holds their tokens."""
        contents = self.contents(cell)
        items = [self._looked_up(token, cell, place, held) for place, held in contents]
        for at in range(len(items)):
            if items[at] is not contents[at][1]:
                return like(cell.value, items)
        return cell.value

    def get(self, token: Token, cell: Cell, name: str) -> Any:
        if not name.startswith("__"):
            settle(cell)
        if self.named and name in self.type._fields:  # type: ignore[attr-defined]
            return self.at(token, cell, self.type._fields.index(name))  # type: ignore[attr-defined]
        return Whole.get(self, token, cell, name)

    def owes(self, cell: Cell) -> bool:
        if self.must_release:
            return not cell.opened
        if cell.settled or cell.live or self.owes_all(cell) or not cell.value:
            return False
        return not (cell.parts is not None and cell.parts.at) and not self.has_unread(cell)

    def shown(self, cell: Cell) -> None:
        settle(cell)
        if self.owes_all(cell):
            for part in self.parts(cell):
                part.kind.shown(part)

    def ways_out(self, cell: Cell) -> str:
        if self.fixed or self.must_release or self.profile.closable:
            return Whole.ways_out(self, cell)
        if self.owes(cell):
            return "read it, drop it on purpose with `consume(x)`"
        return "consume each of its items, finish with it by `consume(x)`"


def _bound(index: Any) -> Any:
    return operator.index(index) if type(type(index)) is TokenType else index


def _replace_value(cell: Cell, new: Any) -> None:
    """A tuple has been rebuilt, so what holds it plain changes too."""
    old, cell.value = cell.value, new
    whole = whole_of(cell)
    if whole is not None and whole.parts is not None:
        for place, part in whole.parts.at.items():
            if part.cell is cell and part.held is old:
                whole.kind.store(whole, place, old, new)
                part.held = new


def opened(token: Token) -> Cell:
    """The cell of a container token, for any use: that settles one with no linear items."""
    cell = usable(token)
    settle(cell)
    return cell


def get_item(token: Token, key: Any) -> Any:
    try:
        cell = opened(token)
        kind: Container = cell.kind  # type: ignore[assignment]
        return kind.at(token, cell, key)
    except LinearityError as error:
        leave(error)
        raise


def iterate(token: Token, view: str = "", backwards: bool = False) -> Iterator[Any]:
    """A container's items. `view` is "values" or "items" for those of a dict."""
    cell = opened(token)
    source = cell.value.items() if view and view != "keys" else cell.value
    if backwards:
        return _items(token, cell, reversed(source), view, len(source) - 1, -1)
    return _items(token, cell, iter(source), view, 0, 1)


def _items(
    token: Token, cell: Cell, iterator: Iterator[Any], view: str, at: int, step: int
) -> Iterator[Any]:
    try:
        usable(token)
        for each in iterator:
            yield _next_item(token, cell, each, view, at)
            usable(token)
            at += step
    except LinearityError as error:
        leave(error)
        raise


def _next_item(token: Token, cell: Cell, each: Any, view: str, at: int) -> Any:
    kind: Container = cell.kind  # type: ignore[assignment]
    if not kind.keyed:
        return kind.item(token, cell, kind.first(cell) + at if kind.ordered else id(each), each)
    if view == "values":
        return kind.item(token, cell, each[0], each[1])
    return (each[0], kind.item(token, cell, each[0], each[1])) if view == "items" else each
