"""The linear set."""

from __future__ import annotations

import operator
from collections.abc import Callable, Container, Iterable, Iterator
from typing import Any, Generic, TypeVar, final

from .. import Borrow, Linear
from .._containers.arguments import check_function, check_iterable
from .._containers.handles import calling
from .._containers.listings import shown
from .._containers.sources import emptying
from ..unsafe import advance, bare, check_droppable, check_movable, manual, plain, step
from ._collection import (
    MISSING,
    Collection,
    Showing,
    drop,
    filled,
    keep,
    lose,
    retain,
    take,
    take_all,
    to_freeze,
)

T = TypeVar("T")
U = TypeVar("U")


def _key(member: Any, depth: int = 4) -> Any:
    """What a member is filed under: its bare value, which outlives each of its tokens.

    It looks as deep into tuples as tokens are looked for.
    """
    member = bare(member)
    if not isinstance(member, tuple) or not depth:
        return member
    parts = tuple(_key(each, depth - 1) for each in member)
    return member if all(map(operator.is_, parts, member)) else parts


def _look(value: Any) -> Any:
    hash(value)  # which settles a scalar token, as a look-up in a plain set does
    return _key(value)


def _check_container(_: object, other: object) -> None:
    if not isinstance(other, Container):
        raise TypeError(f"expected a container, not {type(bare(other)).__name__}")


def _add(holder: Set[Any], value: Any) -> None:
    stored = bare(holder)._items
    if _key(value) not in stored:
        value = keep(holder, value)
        stored[_key(value)] = value
    else:
        check_movable(value)
        value = plain(value)
        check_droppable(value)
        drop(value)


def _update(holder: Set[Any], items: Iterable[Any]) -> None:
    stored = bare(holder)._items
    before = len(stored)
    try:
        with emptying(items) as source:
            for item in source:
                _add(holder, item)
    except BaseException:
        while len(stored) > before:
            stored.popitem()
        raise


def _without(holder: Set[T], key: Any, method: str) -> Linear[Set[T]]:
    stored = bare(holder)._items
    check_droppable(stored.get(key))
    fresh = advance(holder, method)
    lose(fresh, (stored.pop(key, None),))
    return fresh


def _members(other: Container[Any]) -> Container[Any]:
    """Like `set`, take text for its characters: its own `in` would find any part of it."""
    return frozenset(text) if isinstance(text := bare(other), str | bytes | bytearray) else other


@final
class Set(Collection, Generic[T]):
    """A set in insertion order that is updated in place: `s = s.add(x)`.

    A token that is added belongs to the set until it is taken out. Looping lends it.
    """

    __slots__ = ()
    __module__ = "linpy.collections"
    __linpy_ends__ = ("freeze", "to_list")

    def __new__(cls, items: Linear[Iterable[T]] = ()) -> Linear[Set[T]]:
        return Set.from_iterable(items)

    @staticmethod
    @manual
    def from_iterable(items: Linear[Iterable[U]]) -> Linear[Set[U]]:
        """A new set of `items`, which it consumes. Their tokens move in."""
        return filled(Set._token({}), lambda members: _update(members, items))

    def _builtin(self) -> Any:
        return self._items.keys()

    def __contains__(self, value: object) -> bool:
        return _look(value) in self._items

    @manual
    def __iter__(self) -> Iterator[T]:
        return Showing(self, bare(self)._items.values())

    def __repr__(self) -> str:
        return shown("Set", self._items.values())

    @step
    def add(self: Linear[Set[T]], value: Linear[T]) -> Linear[Set[T]]:
        """Consume the set and `value`, and return the set with it.

        A token equal to a member would be lost, so it is refused.
        """
        _add(self, value)
        return self

    # The member to look for may be a loan from the set, which would end with the set's token.
    @manual
    def remove(self: Linear[Set[T]], value: T, /) -> Linear[Set[T]]:
        """Consume the set, and return it without a member. No token may be lost."""
        key = _look(value)
        if key not in bare(self)._items:
            raise KeyError(key)
        return _without(self, key, "remove")

    @manual
    def discard(self: Linear[Set[T]], value: T, /) -> Linear[Set[T]]:
        """Like `remove`, but `value` need not be a member."""
        return _without(self, _look(value), "discard")

    @manual
    def pop(self: Linear[Set[T]], value: T = MISSING, /) -> tuple[T, Linear[Set[T]]]:
        """Consume the set, and return the member equal to `value`, or the newest, and the rest."""
        stored = bare(self)._items
        if value is MISSING and not stored:
            raise KeyError("pop from an empty Set")
        key = value if value is MISSING else _look(value)
        if key is not MISSING and key not in stored:
            raise KeyError(key)
        fresh = advance(self, "pop")
        member = stored.popitem()[1] if key is MISSING else stored.pop(key)
        return take(fresh, member), fresh

    @calling(check_iterable)
    def union(self: Linear[Set[T]], items: Linear[Iterable[T]]) -> Linear[Set[T]]:
        """Consume the set and `items`, and return the set with them added."""
        _update(self, items)
        return self

    @calling(_check_container)
    def intersection(self: Linear[Set[T]], other: Borrow[Container[T]]) -> Linear[Set[T]]:
        """Consume the set, and return it with the members that the borrowed `other` has."""
        members = _members(other)
        retain(self, lambda key, _: key in members)
        return self

    @calling(_check_container)
    def difference(self: Linear[Set[T]], other: Borrow[Container[T]]) -> Linear[Set[T]]:
        """Consume the set, and return it without the members that the borrowed `other` has."""
        members = _members(other)
        retain(self, lambda key, _: key not in members)
        return self

    @calling(check_function)
    def filter(self: Linear[Set[T]], function: Callable[[T], object]) -> Linear[Set[T]]:
        """Consume the set, and return it with the members that pass. No token may be lost."""
        retain(self, lambda _, member: function(member))
        return self

    @step
    def clear(self: Linear[Set[T]]) -> Linear[Set[T]]:
        """Consume the set, and return it empty. No token may be lost."""
        retain(self, lambda *_: False)
        return self

    @step
    def freeze(self: Linear[Set[T]]) -> frozenset[T]:
        """Consume a set that holds no token, and return its members."""
        return frozenset(to_freeze(self)._items)

    @step
    def to_list(self: Linear[Set[T]]) -> list[T]:
        """Consume the set, and return its members. Their tokens move to the caller."""
        return take_all(self, bare(self)._items.values(), "to_list")
