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
from .._containers.contents import PLAIN
from .._containers.frozen_array import FrozenArray, frozen
from .._containers.handles import calling
from .._containers.listings import shown
from .._containers.sequences import Indexed
from .._containers.sources import emptying
from ..unsafe import bare, manual, step, unrestricted
from ._collection import (
    Collection,
    Showing,
    filled,
    keep,
    lose,
    replacing,
    show,
    take,
    take_all,
    to_freeze,
)

T = TypeVar("T")
U = TypeVar("U")


def _check_modify(vector: Vector[Any], index: int, function: object) -> tuple[int, object]:
    at = position(vector, index)
    check_function(vector, function)
    spend(index)
    return at, function


def _read(holder: Vector[T], index: int) -> T:
    vector = bare(holder)
    item: T = vector._items[position(vector, index)]
    if type(index) is int and not vector._linear:
        return item
    spend(index)
    return show(holder, item)


def _write(holder: Vector[T], index: int, value: T) -> None:
    vector = bare(holder)
    at = position(vector, index)
    if type(index) is not int or type(value) not in PLAIN or vector._linear:
        value = replacing(holder, vector._items[at], value)
        spend(index)
    vector._items[at] = value


def _extend(holder: Vector[Any], items: Iterable[Any]) -> None:
    with emptying(items) as source:
        kept = [keep(holder, item) for item in source]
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
    @manual
    def alloc(size: int, fill: U) -> Linear[Vector[U]]:
        """A new vector of `size` times `fill`, which must be unrestricted."""
        items = [unrestricted(fill, "the fill of a Vector")] * length(size)
        spend(size)
        return Vector._token(items)

    @staticmethod
    @manual
    def from_iterable(items: Linear[Iterable[U]]) -> Linear[Vector[U]]:
        """A new vector of `items`, which it consumes. Their tokens move in."""
        return filled(Vector._token([]), lambda vector: _extend(vector, items))

    def _stored(self) -> Iterable[Any]:
        return cast("list[Any]", self._items)

    @manual
    def get(self, index: int) -> T:
        """Borrow the vector, and return an item; a linear one as a loan."""
        return _read(self, index)

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> FrozenArray[T]: ...
    @manual
    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return frozen([show(self, item) for item in bare(self)._items[index]])
        return _read(self, index)

    @manual
    def __delitem__(self, index: int) -> None:
        vector = bare(self)
        at = position(vector, index)
        lose(self, (vector._items[at],))
        del vector._items[at]
        spend(index)

    @manual
    def __setitem__(self, index: int, value: Linear[T]) -> None:
        _write(self, index, value)

    @manual
    def __iter__(self) -> Iterator[T]:
        return Showing(self, bare(self)._items)

    @manual
    def __reversed__(self) -> Iterator[T]:
        return Showing(self, reversed(bare(self)._items))

    def __repr__(self) -> str:
        return shown("Vector", self._items)

    @step
    def push(self: Linear[Vector[T]], value: Linear[T]) -> Linear[Vector[T]]:
        """Consume the vector and `value`, and return the vector with `value` at its end."""
        bare(self)._items.append(keep(self, value))
        return self

    @step
    def insert(self: Linear[Vector[T]], index: int, value: Linear[T]) -> Linear[Vector[T]]:
        """Like `push`, but before `index`."""
        vector = bare(self)
        vector._items.insert(cut(vector, index), keep(self, value))
        spend(index)
        return self

    @calling(check_iterable)
    def extend(self: Linear[Vector[T]], items: Linear[Iterable[T]]) -> Linear[Vector[T]]:
        """Consume the vector and `items`, and return the vector with them at its end."""
        _extend(self, items)
        return self

    @step
    def pop(self: Linear[Vector[T]], index: int = -1) -> tuple[T, Linear[Vector[T]]]:
        """Consume the vector, and return an item, by default the last, and the rest."""
        vector = bare(self)
        if not vector._items:
            raise IndexError("pop from an empty Vector")
        item = vector._items.pop(position(vector, index))
        spend(index)
        return take(self, item), self

    @step
    def set(self: Linear[Vector[T]], index: int, value: Linear[T]) -> Linear[Vector[T]]:
        """Consume the vector, and return it with `value` at `index`. No token may be lost."""
        _write(self, index, value)
        return self

    @step
    def exchange(
        self: Linear[Vector[T]], index: int, value: Linear[T]
    ) -> tuple[T, Linear[Vector[T]]]:
        """Like `set`, but return the old item too."""
        items, at = bare(self)._items, position(bare(self), index)
        items[at], old = keep(self, value), take(self, items[at])
        spend(index)
        return old, self

    @calling(_check_modify)
    def modify(
        self: Linear[Vector[T]], index: int, function: Callable[[T], T]
    ) -> Linear[Vector[T]]:
        """Consume the vector, move one item through `function`, and return the vector."""
        items = bare(self)._items
        items[index] = keep(self, function(take(self, items[index])))
        return self

    @calling(check_function)
    def map(self: Linear[Vector[T]], function: Callable[[T], U]) -> Linear[Vector[U]]:
        """Consume the vector, move each item through `function`, and return the vector."""
        vector = bare(self)
        vector._items = [keep(self, function(take(self, item))) for item in vector._items]
        return cast("Vector[U]", self)

    @calling(check_function)
    def filter(self: Linear[Vector[T]], function: Callable[[T], object]) -> Linear[Vector[T]]:
        """Consume the vector, and return it with the items that pass. No token may be lost."""
        passed, failed = _sift(self, function)
        lose(self, failed)
        bare(self)._items = passed
        return self

    @calling(check_function)
    def partition(
        self: Linear[Vector[T]], function: Callable[[T], object]
    ) -> tuple[Linear[Vector[T]], Linear[Vector[T]]]:
        """Consume the vector, and return one of the items that pass and one of the others."""
        bare(self)._items, failed = _sift(self, function)
        others: Vector[T] = Vector._token([])
        _extend(others, (take(self, item) for item in failed))
        return self, others

    @calling(check_key)
    def sort(
        self: Linear[Vector[T]], *, key: Callable[[T], Any] | None = None, reverse: bool = False
    ) -> Linear[Vector[T]]:
        """Consume the vector, and return it in stable sorted order. `key` borrows the items."""

        def on_loan(item: T) -> Any:
            return show(self, item) if key is None else key(show(self, item))

        vector = bare(self)
        vector._items = sorted(
            vector._items, key=on_loan if vector._linear else key, reverse=reverse
        )
        return self

    @step
    def reverse(self: Linear[Vector[T]]) -> Linear[Vector[T]]:
        """Consume the vector, and return it back to front."""
        bare(self)._items.reverse()
        return self

    @step
    def clear(self: Linear[Vector[T]]) -> Linear[Vector[T]]:
        """Consume the vector, and return it empty. No token may be lost."""
        lose(self, bare(self)._items)
        bare(self)._items = []
        return self

    @step
    def freeze(self: Linear[Vector[T]]) -> FrozenArray[T]:
        """Consume a vector that holds no token, and return its items with no copy."""
        return frozen(to_freeze(self)._items)

    @step
    def to_list(self: Linear[Vector[T]]) -> list[T]:
        """Consume the vector, and return its items. Their tokens move to the caller."""
        return take_all(self, bare(self)._items, "to_list")


def _sift(holder: Vector[T], function: Callable[[T], object]) -> tuple[list[T], list[T]]:
    passed: list[T] = []
    failed: list[T] = []
    for item in bare(holder)._items:
        (passed if function(show(holder, item)) else failed).append(item)
    return passed, failed
