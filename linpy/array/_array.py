"""The linear array."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast, final, overload

from .._core.markers import Linear
from .._kit import bare, boundary, linear, unrestricted
from . import _hot, _storage
from ._frozen import FrozenArray, frozen, read
from ._handle import (
    check_function,
    check_key,
    consuming,
    cut,
    direct,
    emptied,
    length,
    position,
    spend,
)
from ._reading import Indexed

if TYPE_CHECKING:
    from ._fusion import PullArray

T = TypeVar("T")
U = TypeVar("U")
R = TypeVar("R")


def _check_set(array: Array[Any], index: int, value: object) -> None:
    position(array, index)
    _check_fill(array, value)


def _check_fill(array: Array[Any], value: object) -> None:
    _storage.admit(value, array.typecode)


def _check_resize(array: Array[Any], size: int, fill: object) -> None:
    length(size)
    _check_fill(array, fill)


def _check_join(left: Array[Any], right: Array[Any]) -> None:
    right = bare(right)
    if not isinstance(right, Array):
        raise TypeError(
            f"join() takes two arrays, and the second is of type {type(right).__name__}"
        )
    (ours, before), (theirs, after) = _storage.extent(left._items), _storage.extent(right._items)
    if ours is not theirs:
        raise ValueError("join() takes two parts of one split() array, and these are strangers")
    if before.stop != after.start and left is not right:  # one array twice is a double use
        raise ValueError(
            "join() takes neighbours, the left one first; these are the parts "
            f"[{before.start}:{before.stop}] and [{after.start}:{after.stop}]"
        )


@final
class Array(Indexed, Generic[T]):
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
    @boundary
    def alloc(size: int, fill: U, typecode: str | None = None) -> Linear[Array[U]]:
        """A new array of `size` times `fill`. A `typecode` of `array` makes it compact."""
        items = _storage.repeated(length(size), fill, typecode)
        spend(size)
        return Array._token(items)

    @staticmethod
    @boundary
    def from_iterable(items: Linear[Iterable[U]], typecode: str | None = None) -> Linear[Array[U]]:
        """A new array with a copy of `items`, which it consumes."""
        _storage.check_typecode(typecode)
        return Array._token(_storage.collected(emptied(items), typecode))

    @property
    def typecode(self) -> str | None:
        """The typecode of compact storage, or None."""
        return _storage.typecode_of(self._items)

    def get(self, index: int) -> T:
        """Borrow the array, and return an item."""
        position(self, index)  # refuses a slice
        return cast(T, read(self, index))

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> FrozenArray[T]: ...
    def __getitem__(self, index: int | slice) -> Any:
        return read(self, index)

    def __setitem__(self, index: int, value: T) -> None:
        self._items[position(self, index)] = _storage.admit(value, self.typecode)
        spend(index)

    def __iter__(self) -> Iterator[T]:
        return iter(cast("Sequence[T]", self._items))

    def __reversed__(self) -> Iterator[T]:
        return reversed(cast("Sequence[T]", self._items))

    def __repr__(self) -> str:
        return _storage.shown("Array", self._items, self.typecode)

    def __dup__(self) -> Array[T]:
        return Array._around(_storage.copied(self._items))

    @direct
    def unsafe_buffer(self) -> memoryview:
        """A writable view of a typed array, for C code. Nothing stops it outliving the token."""
        buffer, span = _storage.extent(bare(self)._items)
        if type(buffer) is list:
            raise TypeError("only an array with a typecode has a buffer")
        return memoryview(buffer)[span.start : span.stop]

    @consuming(_check_set)
    def set(self: Linear[Array[T]], index: int, value: T) -> Linear[Array[T]]:
        """Consume the array, and return it with `value` at `index`."""
        self._items[index] = unrestricted(value, "")
        return self

    @consuming(_check_fill)
    def fill(self: Linear[Array[T]], value: T) -> Linear[Array[T]]:
        """Consume the array, and return it with `value` everywhere."""
        _storage.overwrite(self._items, _storage.repeated(len(self), value, self.typecode))
        return self

    @consuming(check_function)
    def map(self: Linear[Array[T]], function: Callable[[T], U]) -> Linear[Array[U]]:
        """Consume the array, and return it with each item replaced by `function(item)`."""
        buffer, span = _storage.extent(self._items)
        results = _storage.admit_all((function(item) for item in self._items), self.typecode)
        for at, result in zip(span, results, strict=True):
            buffer[at] = result
        return cast("Array[U]", self)

    @consuming(check_key)
    def sort(
        self: Linear[Array[T]], *, key: Callable[[T], Any] | None = None, reverse: bool = False
    ) -> Linear[Array[T]]:
        """Consume the array, and return it in stable sorted order."""
        items = self._items
        if type(items) is list:
            items.sort(key=key, reverse=reverse)
        else:
            _storage.overwrite(items, _storage.arranged(items, key=key, reverse=reverse))
        return self

    @consuming(quick=True)
    def reverse(self: Linear[Array[T]]) -> Linear[Array[T]]:
        """Consume the array, and return it back to front."""
        items = self._items
        if type(items) is _storage.Window:
            _storage.overwrite(items, _storage.copied(items, slice(None, None, -1)))
        else:
            items.reverse()
        return self

    @consuming(_check_resize)
    def resize(self: Linear[Array[T]], size: int, fill: T) -> Linear[Array[T]]:
        """Consume the array, and return it cut or padded to `size`, on a buffer of its own."""
        items = _storage.copied(self._items, slice(size))
        items += _storage.repeated(length(size) - len(items), fill, self.typecode)
        self._items = items
        return self

    @consuming(cut)
    def split(self: Linear[Array[T]], index: int) -> tuple[Linear[Array[T]], Linear[Array[T]]]:
        """Consume the array, and return `[:index]` and `[index:]`, which share its buffer."""
        left, right = _storage.halves(self._items, index)
        return Array._around(left), Array._around(right)

    @consuming(_check_join)
    def join(self: Linear[Array[T]], right: Linear[Array[T]]) -> Linear[Array[T]]:
        """`Array.join(left, right)`: consume two neighbours from `split`, and return one array."""
        buffer, before = _storage.extent(self._items)
        _, after = _storage.extent(right.freeze()._items)
        self._items = _storage.window(buffer, range(before.start, after.stop))
        return self

    @consuming(ends=True)
    def freeze(self: Linear[Array[T]]) -> FrozenArray[T]:
        """Consume the array, and return an immutable sequence on the same buffer."""
        return frozen(self._items)

    @consuming(ends=True)
    def to_list(self: Linear[Array[T]]) -> list[T]:
        """Consume the array, and return its items."""
        return list(self._items)

    @consuming()
    def pull(self: Linear[Array[T]]) -> Linear[PullArray[T]]:
        """Consume the array, and return a pull array that reads it with no copy."""
        from ._fusion import PullArray

        return PullArray.from_iterable(frozen(self._items))


_hot.tune(Array)


@linear
def with_array(
    size: int,
    fill: T,
    function: Callable[[Linear[Array[T]]], R],
    typecode: str | None = None,
) -> R:
    """Call `function` with a new array, which it must consume, and return its result."""
    return function(Array.alloc(size, fill, typecode))
