"""The growable linear sequence."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar, cast, final, overload

from .. import Linear
from .._containers.arguments import (
    check_function,
    check_iterable,
    check_key,
    cut,
    length,
    position,
    spend,
)
from .._containers.frozen_array import FrozenArray, frozen
from .._containers.handles import consuming, direct
from .._containers.hot import tune_set
from .._containers.listings import shown
from .._containers.sequences import Indexed
from .._containers.sources import emptied
from .._kit import INERT, bare, boundary, has_tokens, unrestricted
from ._collection import (
    Collection,
    check_clear,
    check_lost,
    check_plain,
    filled,
    keep,
    lose,
    replacing,
    show,
    show_each,
    take,
)

T = TypeVar("T")
U = TypeVar("U")


def _check_set(vector: Vector[Any], index: int, value: object) -> None:
    check_lost(vector, vector._items[position(vector, index)])


def _check_exchange(vector: Vector[Any], index: int, value: object) -> None:
    position(vector, index)


def _check_insert(vector: Vector[Any], index: int, value: object) -> None:
    cut(vector, index)


def _check_modify(vector: Vector[Any], index: int, function: object) -> None:
    position(vector, index)
    check_function(vector, function)


def _check_pop(vector: Vector[Any], index: int = -1) -> None:
    if not vector._items:
        raise IndexError("pop from an empty Vector")
    position(vector, index)


def _read(holder: Vector[T], index: int) -> T:
    vector = bare(holder)
    item: T = vector._items[position(vector, index)]
    spend(index)
    return show(holder, item)


def _extend(holder: Vector[Any], items: Iterable[Any]) -> None:
    kept = [item if type(item) in INERT else keep(holder, item) for item in items]
    bare(holder)._items += kept


@final
class Vector(Collection, Indexed, Generic[T]):
    """A sequence that grows in place: `v = v.push(x)` and `x, v = v.pop()`.

    A token that is put in belongs to the vector until it is taken out. Reading lends it.
    """

    __slots__ = ()
    __module__ = "linpy.collections"
    __linpy_ends__ = ("freeze", "to_list")

    def __new__(cls, items: Linear[Iterable[T]] = ()) -> Linear[Vector[T]]:
        return Vector.from_iterable(items)

    @staticmethod
    @boundary
    def alloc(size: int, fill: U) -> Linear[Vector[U]]:
        """A new vector of `size` times `fill`, which must be unrestricted."""
        items = [unrestricted(fill, "the fill of a Vector")] * length(size)
        spend(size)
        return Vector._token(items)

    @staticmethod
    @boundary
    def from_iterable(items: Linear[Iterable[U]]) -> Linear[Vector[U]]:
        """A new vector of `items`, which it consumes. Their tokens move in."""
        return filled(Vector._token([]), lambda vector: _extend(vector, emptied(items)))

    def _stored(self) -> Iterable[Any]:
        return cast("list[Any]", self._items)

    @direct
    def get(self, index: int) -> T:
        """Borrow the vector, and return an item; a linear one as a loan."""
        return _read(self, index)

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> FrozenArray[T]: ...
    @direct
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return frozen([show(self, item) for item in bare(self)._items[index]])
        return _read(self, index)

    @direct
    def __delitem__(self, index: int) -> None:
        vector = bare(self)
        at = position(vector, index)
        lose(self, (vector._items[at],))
        del vector._items[at]
        spend(index)

    @direct
    def __setitem__(self, index: int, value: Linear[T]) -> None:
        vector = bare(self)
        at = position(vector, index)
        vector._items[at] = replacing(self, vector._items[at], value)
        spend(index)

    @direct
    def __iter__(self) -> Iterator[T]:
        return show_each(self, bare(self)._items)

    @direct
    def __reversed__(self) -> Iterator[T]:
        return show_each(self, reversed(bare(self)._items))

    def __repr__(self) -> str:
        return shown("Vector", self._items)

    @consuming(quick=True)
    def push(self: Linear[Vector[T]], value: Linear[T]) -> Linear[Vector[T]]:
        """Consume the vector and `value`, and return the vector with `value` at its end."""
        self._items.append(keep(self, value))
        return self

    @consuming(_check_insert, quick=True)
    def insert(self: Linear[Vector[T]], index: int, value: Linear[T]) -> Linear[Vector[T]]:
        """Like `push`, but before `index`."""
        self._items.insert(index, keep(self, value))
        return self

    @consuming(check_iterable)
    def extend(self: Linear[Vector[T]], items: Linear[Iterable[T]]) -> Linear[Vector[T]]:
        """Consume the vector and `items`, and return the vector with them at its end."""
        _extend(self, emptied(items))
        return self

    @consuming(_check_pop, quick=True)
    def pop(self: Linear[Vector[T]], index: int = -1) -> tuple[T, Linear[Vector[T]]]:
        """Consume the vector, and return an item, by default the last, and the rest."""
        return take(self, self._items.pop(index)), self

    @consuming(_check_set, quick=True)
    def set(self: Linear[Vector[T]], index: int, value: Linear[T]) -> Linear[Vector[T]]:
        """Consume the vector, and return it with `value` at `index`. No token may be lost."""
        items = self._items
        items[index] = replacing(self, items[index], value)
        return self

    @consuming(_check_exchange, quick=True)
    def exchange(
        self: Linear[Vector[T]], index: int, value: Linear[T]
    ) -> tuple[T, Linear[Vector[T]]]:
        """Like `set`, but return the old item too."""
        items = self._items
        items[index], old = keep(self, value), take(self, items[index])
        return old, self

    @consuming(_check_modify)
    def modify(
        self: Linear[Vector[T]], index: int, function: Callable[[T], T]
    ) -> Linear[Vector[T]]:
        """Consume the vector, move one item through `function`, and return the vector."""
        items = self._items
        items[index] = keep(self, function(take(self, items[index])))
        return self

    @consuming(check_function)
    def map(self: Linear[Vector[T]], function: Callable[[T], U]) -> Linear[Vector[U]]:
        """Consume the vector, move each item through `function`, and return the vector."""
        self._items = [keep(self, function(take(self, item))) for item in self._items]
        return cast("Vector[U]", self)

    @consuming(check_function)
    def filter(self: Linear[Vector[T]], function: Callable[[T], object]) -> Linear[Vector[T]]:
        """Consume the vector, and return it with the items that pass. No token may be lost."""
        passed, failed = _sift(self, function)
        lose(self, failed)
        self._items = passed
        return self

    @consuming(check_function)
    def partition(
        self: Linear[Vector[T]], function: Callable[[T], object]
    ) -> tuple[Linear[Vector[T]], Linear[Vector[T]]]:
        """Consume the vector, and return one of the items that pass and one of the others."""
        self._items, failed = _sift(self, function)
        others: Vector[T] = Vector._token([])
        _extend(others, (take(self, item) for item in failed))
        return self, others

    @consuming(check_key)
    def sort(
        self: Linear[Vector[T]], *, key: Callable[[T], Any] | None = None, reverse: bool = False
    ) -> Linear[Vector[T]]:
        """Consume the vector, and return it in stable sorted order. `key` borrows the items."""

        def on_loan(item: T) -> Any:
            return show(self, item) if key is None else key(show(self, item))

        self._items = sorted(self._items, key=on_loan if self._linear else key, reverse=reverse)
        return self

    @consuming(quick=True)
    def reverse(self: Linear[Vector[T]]) -> Linear[Vector[T]]:
        """Consume the vector, and return it back to front."""
        self._items.reverse()
        return self

    @consuming(check_clear)
    def clear(self: Linear[Vector[T]]) -> Linear[Vector[T]]:
        """Consume the vector, and return it empty. No token may be lost."""
        lose(self, self._items)
        self._items = []
        return self

    @consuming(check_plain, ends=True)
    def freeze(self: Linear[Vector[T]]) -> FrozenArray[T]:
        """Consume a vector that holds no token, and return its items with no copy."""
        return frozen(self._items)

    @consuming(ends=True)
    def to_list(self: Linear[Vector[T]]) -> list[T]:
        """Consume the vector, and return its items. Their tokens move to the caller."""
        return [take(self, item) for item in self._items]


tune_set(Vector, frozenset({int}), has_tokens)


def _sift(holder: Vector[T], function: Callable[[T], object]) -> tuple[list[T], list[T]]:
    passed: list[T] = []
    failed: list[T] = []
    for item in holder._items:
        (passed if function(show(holder, item)) else failed).append(item)
    return passed, failed
