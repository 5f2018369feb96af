"""The array, and the pull and push arrays that it turns into and comes back from."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast, final

from .. import Linear
from .._containers import storage
from .._containers.arguments import check_function, check_key, cut, length, spend
from .._containers.contents import joined
from .._containers.frozen_array import FrozenArray, frozen
from .._containers.handles import calling
from .._containers.sources import emptying
from ..unsafe import bare, end, linear, manual, own, step, unrestricted
from . import _pieces
from ._borrowed import Borrowed
from ._pieces import Piece
from ._recipe import Recipe, check_typecode, successor

T = TypeVar("T")
U = TypeVar("U")
R = TypeVar("R")


@final
class Array(Borrowed[T]):
    """A sequence of fixed length that is updated in place: `a = a.set(i, v)`.

    Reading and `a[i] = v` borrow it. Its items are unrestricted, so a token is refused as one;
    `linpy.collections.Vector` holds tokens.
    """

    __slots__ = ()
    __module__ = "linpy.array"
    __linpy_droppable__ = True
    __linpy_ends__ = ("freeze", "to_list")

    def __new__(
        cls, items: Linear[Iterable[T]] = (), typecode: str | None = None
    ) -> Linear[Array[T]]:
        return Array.from_iterable(items, typecode)

    @staticmethod
    @manual
    def alloc(size: int, fill: U, typecode: str | None = None) -> Linear[Array[U]]:
        """A new array of `size` times `fill`. A `typecode` of `array` makes it compact."""
        items = storage.repeated(length(size), fill, typecode)
        spend(size)
        return Array._token(items)

    @staticmethod
    @manual
    def from_iterable(items: Linear[Iterable[U]], typecode: str | None = None) -> Linear[Array[U]]:
        """A new array with a copy of `items`, which it consumes."""
        storage.check_typecode(typecode)
        with emptying(items) as source:
            buffer = storage.collected(source, typecode)
        return Array._token(buffer)

    def __dup__(self) -> Array[T]:
        return Array._around(storage.copied(self._items))

    @step
    def set(self: Linear[Array[T]], index: int, value: T) -> Linear[Array[T]]:
        """Consume the array, and return it with `value` at `index`."""
        self[index] = value
        return self

    @step
    def fill(self: Linear[Array[T]], value: T) -> Linear[Array[T]]:
        """Consume the array, and return it with `value` everywhere."""
        storage.overwrite(bare(self)._items, storage.repeated(len(self), value, self.typecode))
        return self

    @calling(check_function)
    def map(self: Linear[Array[T]], function: Callable[[T], U]) -> Linear[Array[U]]:
        """Consume the array, and return it with each item replaced by `function(item)`."""
        items = bare(self)._items
        results = storage.collected((function(item) for item in items), self.typecode)
        storage.overwrite(items, results)
        return cast("Array[U]", self)

    @calling(check_key)
    def sort(
        self: Linear[Array[T]], *, key: Callable[[T], Any] | None = None, reverse: bool = False
    ) -> Linear[Array[T]]:
        """Consume the array, and return it in stable sorted order."""
        items = bare(self)._items
        storage.overwrite(items, storage.arranged(items, key=key, reverse=reverse))
        return self

    @step
    def reverse(self: Linear[Array[T]]) -> Linear[Array[T]]:
        """Consume the array, and return it back to front."""
        storage.reverse(bare(self)._items)
        return self

    @step
    def resize(self: Linear[Array[T]], size: int, fill: T) -> Linear[Array[T]]:
        """Consume the array, and return it cut or padded to `size`, on a buffer of its own."""
        array, wanted = bare(self), length(size)
        items = storage.copied(array._items, slice(wanted))
        items += storage.repeated(wanted - len(items), fill, array.typecode)
        spend(size)
        array._hold(items)
        return self

    @manual
    def split(self: Linear[Array[T]], index: int) -> tuple[Linear[Array[T]], Linear[Array[T]]]:
        """Consume the array, and return `[:index]` and `[index:]`, which share its buffer."""
        at = cut(bare(self), index)
        left, right = end(self, "split")._halves(at)
        spend(index)
        return own(left), own(right)

    @step
    def join(self: Linear[Array[T]], right: Linear[Array[T]]) -> Linear[Array[T]]:
        """`Array.join(left, right)`: consume two neighbours from `split`, and return one array."""
        first, second = bare(self), bare(right)
        if type(second) is not Array:
            given = type(second).__name__
            raise TypeError(f"join() takes two arrays, and the second is of type {given}")
        whole = joined(first._items, second._items)
        end(right, "join")
        first._hold(whole)
        return self

    @manual
    def freeze(self: Linear[Array[T]]) -> FrozenArray[T]:
        """Consume the array, and return an immutable sequence on the same buffer."""
        return frozen(end(self, "freeze")._items)

    @manual
    def to_list(self: Linear[Array[T]]) -> list[T]:
        """Consume the array, and return its items."""
        return list(end(self, "to_list")._items)

    @manual
    def pull(self: Linear[Array[T]]) -> Linear[PullArray[T]]:
        """Consume the array, and return a pull array that reads it with no copy."""
        return PullArray._token([_pieces.over(end(self, "pull")._items)])


@linear
def with_array(
    size: int, fill: T, function: Callable[[Linear[Array[T]]], R], typecode: str | None = None
) -> R:
    """Call `function` with a new array, which it must consume, and return its result."""
    return function(Array.alloc(size, fill, typecode))


class _Recipe(Recipe[T]):
    __slots__ = ()

    @calling(check_typecode)
    def to_array(self: Linear[_Recipe[T]], typecode: str | None = None) -> Linear[Array[T]]:
        """Consume the recipe, run it, and return the items as a new array."""
        return Array.from_iterable(self._run(), typecode)


@final
class PullArray(_Recipe[T]):
    """A length, and a way to compute the item at any index. It can be zipped and split."""

    __slots__ = ()
    __module__ = "linpy.array"

    @staticmethod
    @manual
    def from_function(size: int, function: Callable[[int], U]) -> Linear[PullArray[U]]:
        """The items `function(0)` to `function(size - 1)`."""
        pieces = PullArray._around([Piece(range(length(size)), iter)])._then(function)
        spend(size)
        return PullArray._token(pieces)

    @staticmethod
    @manual
    def from_iterable(items: Linear[Iterable[U]]) -> Linear[PullArray[U]]:
        """Consume `items`. An immutable sequence is read where it is; any other is copied."""
        with emptying(items) as source:
            immutable = type(source) in (FrozenArray, range, str, bytes)
            piece = _pieces.over(source if immutable else storage.collected(source, None))
        return PullArray._token([piece])

    def __len__(self) -> int:
        return _pieces.size(self._items)

    def __repr__(self) -> str:
        return f"<PullArray of {len(self)} items>"

    @manual
    def map(self: Linear[PullArray[T]], function: Callable[[T], U]) -> Linear[PullArray[U]]:
        """Consume it, and return the pull array of `function(item)`."""
        return successor(PullArray, self._then(function), "map", self)

    @manual
    def zip(
        self: Linear[PullArray[T]], other: Linear[PullArray[U]]
    ) -> Linear[PullArray[tuple[T, U]]]:
        """Consume two pull arrays of one length, and return that of their pairs."""
        pairs = _pieces.zipped(bare(self)._items, self._pieces_of(other))
        return successor(PullArray, [pairs], "zip", self, other)

    @manual
    def append(self: Linear[PullArray[T]], other: Linear[PullArray[T]]) -> Linear[PullArray[T]]:
        """Consume both, and return one after the other."""
        pieces = bare(self)._items + self._pieces_of(other)
        return successor(PullArray, pieces, "append", self, other)

    @manual
    def split(
        self: Linear[PullArray[T]], index: int
    ) -> tuple[Linear[PullArray[T]], Linear[PullArray[T]]]:
        """Consume it, and return `[:index]` and `[index:]`."""
        at, whole = cut(bare(self), index), range(len(self))
        pieces = end(self, "split")._items
        spend(index)
        left, right = (_pieces.part(pieces, span) for span in (whole[:at], whole[at:]))
        return PullArray._token(left), PullArray._token(right)

    @manual
    def reverse(self: Linear[PullArray[T]]) -> Linear[PullArray[T]]:
        """Consume it, and return it back to front."""
        pieces = _pieces.part(bare(self)._items, range(len(self))[::-1])
        return successor(PullArray, pieces, "reverse", self)

    @manual
    def filter(self: Linear[PullArray[T]], function: Callable[[T], object]) -> Linear[PushArray[T]]:
        """Consume it, and return the items that pass. Their number is unknown, so they push."""
        return successor(PushArray, self._then(function, filters=True), "filter", self)

    @manual
    def push(self: Linear[PullArray[T]]) -> Linear[PushArray[T]]:
        """Consume it, and return the same items as a push array."""
        return successor(PushArray, bare(self)._items, "push", self)


@final
class PushArray(_Recipe[T]):
    """A way to produce items in order, however many. It can be filtered and appended to."""

    __slots__ = ()
    __module__ = "linpy.array"

    @staticmethod
    @manual
    def from_iterable(items: Iterable[U]) -> Linear[PushArray[U]]:
        """The items of an unrestricted iterable, which is not read until the array is made."""
        source = iter(unrestricted(items, "the source of a PushArray"))
        return PushArray._token([Piece(range(0), lambda _: source)])

    def __repr__(self) -> str:
        return "<PushArray>"

    @manual
    def map(self: Linear[PushArray[T]], function: Callable[[T], U]) -> Linear[PushArray[U]]:
        """Consume it, and return the push array of `function(item)`."""
        return successor(PushArray, self._then(function), "map", self)

    @manual
    def filter(self: Linear[PushArray[T]], function: Callable[[T], object]) -> Linear[PushArray[T]]:
        """Consume it, and return the items that pass."""
        return successor(PushArray, self._then(function, filters=True), "filter", self)

    @manual
    def append(self: Linear[PushArray[T]], other: Linear[PushArray[T]]) -> Linear[PushArray[T]]:
        """Consume both, and return one after the other."""
        pieces = bare(self)._items + self._pieces_of(other)
        return successor(PushArray, pieces, "append", self, other)
