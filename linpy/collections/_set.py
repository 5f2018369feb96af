"""The linear set."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator
from typing import Any, Generic, TypeVar, final

from .. import Borrow, Linear
from .._containers.arguments import check_function, check_iterable
from .._containers.handles import consuming, direct
from .._containers.listings import shown
from .._containers.sources import emptied
from .._kit import (
    bare,
    boundary,
    check_droppable,
    check_movable,
    drop,
    has_tokens,
    is_guest,
    unguest,
)
from ._collection import (
    MISSING,
    Collection,
    check_clear,
    check_lost,
    check_plain,
    filled,
    keep,
    lose,
    retain,
    show_each,
    take,
)

T = TypeVar("T")
U = TypeVar("U")


def _key(member: Any) -> Any:
    """What a member is filed under: its bare value, which outlives each of its tokens."""
    member = bare(member)
    if isinstance(member, tuple) and has_tokens(member):
        return tuple(map(_key, member))
    return member


def _look(value: Any) -> Any:
    hash(value)  # which settles a scalar token, as a look-up in a plain set does
    return _key(value)


def _check_add(members: Set[Any], value: object) -> None:
    if _key(value) in members._items and has_tokens(value) and not is_guest(value):
        check_movable(value)
        check_droppable(value)


def _check_remove(members: Set[Any], value: object) -> None:
    check_lost(members, members._items[value])


def _check_discard(members: Set[Any], value: object) -> None:
    check_lost(members, members._items.get(value))


def _check_pop(members: Set[Any], value: object = MISSING) -> None:
    if value is not MISSING:
        members._items[value]
    elif not members._items:
        raise KeyError("pop from an empty Set")


def _check_container(_: object, other: object) -> None:
    if not isinstance(other, Container):
        raise TypeError(f"expected a container, not {type(bare(other)).__name__}")


def _add(holder: Set[Any], value: Any) -> None:
    stored = bare(holder)._items
    if _key(value) not in stored:
        value = keep(holder, value)
        stored[_key(value)] = value
    elif has_tokens(value):
        value = unguest(value)
        check_droppable(value)
        drop(value)


def _update(holder: Set[Any], items: Iterable[Any]) -> None:
    stored = bare(holder)._items
    before = len(stored)
    try:
        for item in emptied(items):
            _add(holder, item)
    except BaseException:
        while len(stored) > before:
            stored.popitem()
        raise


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
    @boundary
    def from_iterable(items: Linear[Iterable[U]]) -> Linear[Set[U]]:
        """A new set of `items`, which it consumes. Their tokens move in."""
        return filled(Set._token({}), lambda members: _update(members, items))

    def _builtin(self) -> Any:
        return self._items.keys()

    def __contains__(self, value: object) -> bool:
        return _look(value) in self._items

    @direct
    def __iter__(self) -> Iterator[T]:
        return show_each(self, bare(self)._items.values())

    def __repr__(self) -> str:
        return shown("Set", self._items.values())

    @consuming(_check_add, quick=True)
    def add(self: Linear[Set[T]], value: Linear[T]) -> Linear[Set[T]]:
        """Consume the set and `value`, and return the set with it.

        A token equal to a member would be lost, so it is refused.
        """
        _add(self, value)
        return self

    @consuming(_check_remove, quick=True, look=_look)
    def remove(self: Linear[Set[T]], value: T, /) -> Linear[Set[T]]:
        """Consume the set, and return it without a member. No token may be lost."""
        lose(self, (self._items.pop(value),))
        return self

    @consuming(_check_discard, quick=True, look=_look)
    def discard(self: Linear[Set[T]], value: T, /) -> Linear[Set[T]]:
        """Like `remove`, but `value` need not be a member."""
        lose(self, (self._items.pop(value, None),))
        return self

    @consuming(_check_pop, quick=True, look=_look)
    def pop(self: Linear[Set[T]], value: T = MISSING, /) -> tuple[T, Linear[Set[T]]]:
        """Consume the set, and return the member equal to `value`, or the newest, and the rest."""
        stored = self._items
        member = stored.popitem()[1] if value is MISSING else stored.pop(value)
        return take(self, member), self

    @consuming(check_iterable)
    def union(self: Linear[Set[T]], items: Linear[Iterable[T]]) -> Linear[Set[T]]:
        """Consume the set and `items`, and return the set with them added."""
        _update(self, items)
        return self

    @consuming(_check_container)
    def intersection(self: Linear[Set[T]], other: Borrow[Container[T]]) -> Linear[Set[T]]:
        """Consume the set, and return it with the members that the borrowed `other` has."""
        members = _members(other)
        retain(self, lambda key, _: key in members)
        return self

    @consuming(_check_container)
    def difference(self: Linear[Set[T]], other: Borrow[Container[T]]) -> Linear[Set[T]]:
        """Consume the set, and return it without the members that the borrowed `other` has."""
        members = _members(other)
        retain(self, lambda key, _: key not in members)
        return self

    @consuming(check_function)
    def filter(self: Linear[Set[T]], function: Callable[[T], object]) -> Linear[Set[T]]:
        """Consume the set, and return it with the members that pass. No token may be lost."""
        retain(self, lambda _, member: function(member))
        return self

    @consuming(check_clear)
    def clear(self: Linear[Set[T]]) -> Linear[Set[T]]:
        """Consume the set, and return it empty. No token may be lost."""
        retain(self, lambda *_: False)
        return self

    @consuming(check_plain, ends=True)
    def freeze(self: Linear[Set[T]]) -> frozenset[T]:
        """Consume a set that holds no token, and return its members."""
        return frozenset(self._items)

    @consuming(ends=True)
    def to_list(self: Linear[Set[T]]) -> list[T]:
        """Consume the set, and return its members. Their tokens move to the caller."""
        return [take(self, member) for member in self._items.values()]
