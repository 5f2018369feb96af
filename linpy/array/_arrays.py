"""The array, and the pull and push arrays that it turns into and comes back from."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Generic, NoReturn, TypeVar, cast, final, overload

from .. import DoubleUseError, Linear
from .._containers import hot, storage
from .._containers.arguments import check_function, check_key, cut, length, position, spend
from .._containers.frozen_array import FrozenArray, frozen, read
from .._containers.handles import Handle, consuming, direct
from .._containers.listings import shown
from .._containers.sequences import Indexed
from .._containers.sources import emptied
from .._kit import bare, boundary, is_token, issue, linear, misuse, spending, unguest, unrestricted
from . import _pieces
from ._pieces import Piece, Step

T = TypeVar("T")
U = TypeVar("U")
R = TypeVar("R")


def _check_set(array: Array[Any], index: int, value: object) -> None:
    position(array, index)
    _check_fill(array, value)


def _check_fill(array: Array[Any], value: object) -> None:
    storage.admit(value, array.typecode)


def _check_resize(array: Array[Any], size: int, fill: object) -> None:
    length(size)
    _check_fill(array, fill)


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
        items = storage.repeated(length(size), fill, typecode)
        spend(size)
        return Array._token(items)

    @staticmethod
    @boundary
    def from_iterable(items: Linear[Iterable[U]], typecode: str | None = None) -> Linear[Array[U]]:
        """A new array with a copy of `items`, which it consumes."""
        storage.check_typecode(typecode)
        return Array._token(storage.collected(emptied(items), typecode))

    @property
    def typecode(self) -> str | None:
        """The typecode of compact storage, or None."""
        return storage.typecode_of(self._items)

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
        self._items[position(self, index)] = storage.admit(value, self.typecode)
        spend(index)

    def __iter__(self) -> Iterator[T]:
        return iter(cast("Sequence[T]", self._items))

    def __reversed__(self) -> Iterator[T]:
        return reversed(cast("Sequence[T]", self._items))

    def __repr__(self) -> str:
        return shown("Array", self._items, self.typecode)

    def __dup__(self) -> Array[T]:
        return Array._around(storage.copied(self._items))

    @direct
    def unsafe_buffer(self) -> memoryview:
        """A writable view of a typed array, for C code. Nothing stops it outliving the token."""
        buffer, span = storage.extent(bare(self)._items)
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
        storage.overwrite(self._items, storage.repeated(len(self), value, self.typecode))
        return self

    @consuming(check_function)
    def map(self: Linear[Array[T]], function: Callable[[T], U]) -> Linear[Array[U]]:
        """Consume the array, and return it with each item replaced by `function(item)`."""
        results = storage.collected((function(item) for item in self._items), self.typecode)
        storage.overwrite(self._items, results)
        return cast("Array[U]", self)

    @consuming(check_key)
    def sort(
        self: Linear[Array[T]], *, key: Callable[[T], Any] | None = None, reverse: bool = False
    ) -> Linear[Array[T]]:
        """Consume the array, and return it in stable sorted order."""
        storage.overwrite(self._items, storage.arranged(self._items, key=key, reverse=reverse))
        return self

    @consuming(quick=True)
    def reverse(self: Linear[Array[T]]) -> Linear[Array[T]]:
        """Consume the array, and return it back to front."""
        items = self._items
        if type(items) is storage.Window:
            storage.overwrite(items, storage.copied(items, slice(None, None, -1)))
        else:
            items.reverse()
        return self

    @consuming(_check_resize)
    def resize(self: Linear[Array[T]], size: int, fill: T) -> Linear[Array[T]]:
        """Consume the array, and return it cut or padded to `size`, on a buffer of its own."""
        items = storage.copied(self._items, slice(size))
        items += storage.repeated(length(size) - len(items), fill, self.typecode)
        self._items = items
        return self

    @direct
    def split(self: Linear[Array[T]], index: int) -> tuple[Linear[Array[T]], Linear[Array[T]]]:
        """Consume the array, and return `[:index]` and `[index:]`, which share its buffer."""
        array = bare(self)
        left, right = storage.halves(array._items, cut(array, index))
        with spending(filter(is_token, [self]), "consumed by split()"):
            spend(index)
        return issue(Array._around(left)), issue(Array._around(right))

    @direct
    def join(self: Linear[Array[T]], right: Linear[Array[T]]) -> Linear[Array[T]]:
        """`Array.join(left, right)`: consume two neighbours from `split`, and return one array."""
        if not isinstance(second := bare(right), Array):
            given = type(second).__name__
            raise TypeError(f"join() takes two arrays, and the second is of type {given}")
        if bare(self) is second:
            raise misuse(DoubleUseError, "join() is given one Array twice", "give it both parts")
        whole = storage.joined(bare(self)._items, second._items)
        with spending(filter(is_token, [self, right]), "consumed by join()"):
            return issue(Array._around(whole))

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
        return PullArray.from_iterable(frozen(self._items))


hot.tune(Array)


@linear
def with_array(
    size: int,
    fill: T,
    function: Callable[[Linear[Array[T]]], R],
    typecode: str | None = None,
) -> R:
    """Call `function` with a new array, which it must consume, and return its result."""
    return function(Array.alloc(size, fill, typecode))


def _check_typecode(_: object, typecode: str | None = None) -> None:
    storage.check_typecode(typecode)


def _check_same(recipe: object, other: object) -> None:
    if type(bare(other)) is not type(recipe):
        raise TypeError(
            f"expected a {type(recipe).__name__}, not {type(bare(other)).__name__}; "
            "`.pull()` turns an Array into a PullArray, and `.push()` that into a PushArray"
        )


def _check_zip(pull: PullArray[Any], other: PullArray[Any]) -> None:
    _check_same(pull, other)
    _pieces.zipped(pull._items, bare(other)._items)


def _check_fold(_: object, function: object, initial: object) -> None:
    check_function(_, function)


class _Recipe(Handle, Generic[T]):
    """Its `_items` are pieces. Nothing runs until it is frozen or folded, and then only once."""

    __slots__ = ()
    __linpy_droppable__ = True
    __linpy_ends__ = ("freeze", "to_array", "fold")

    def __new__(cls, *args: NoReturn) -> _Recipe[T]:
        raise TypeError(f"a {cls.__name__} is made by {cls.__name__}.from_iterable()")

    @consuming(_check_typecode)
    def freeze(self: Linear[_Recipe[T]], typecode: str | None = None) -> FrozenArray[T]:
        """Consume the recipe, run it, and return the items."""
        return frozen(storage.collected(_pieces.stream(self._items), typecode))

    @consuming(_check_typecode)
    def to_array(self: Linear[_Recipe[T]], typecode: str | None = None) -> Linear[Array[T]]:
        """Consume the recipe, run it, and return the items as a new array."""
        return Array.from_iterable(_pieces.stream(self._items), typecode)

    @consuming()
    def to_list(self: Linear[_Recipe[T]]) -> list[T]:
        """Consume the recipe, run it, and return the items as a list."""
        return list(storage.admit_all(_pieces.stream(self._items), None))

    @consuming(_check_fold)
    def fold(self: Linear[_Recipe[T]], function: Callable[[U, T], U], initial: Linear[U]) -> U:
        """Consume the recipe and `initial`, and combine the items from the left, storing none."""
        return functools.reduce(function, _pieces.stream(self._items), unguest(initial))

    @consuming(ends=True)
    def _taken(self: Linear[_Recipe[T]]) -> list[Piece]:
        return list(self._items)


@final
class PullArray(_Recipe[T]):
    """A length, and a way to compute the item at any index. It can be zipped and split."""

    __slots__ = ()
    __module__ = "linpy.array"

    @staticmethod
    @boundary
    def from_function(size: int, function: Callable[[int], U]) -> Linear[PullArray[U]]:
        """The items `function(0)` to `function(size - 1)`."""
        check_function(None, unrestricted(function, "the function of a PullArray"))
        piece = Piece(range(length(size)), iter, (Step(function),))
        spend(size)
        return PullArray._token([piece])

    @staticmethod
    @boundary
    def from_iterable(items: Linear[Iterable[U]]) -> Linear[PullArray[U]]:
        """Consume `items`. An immutable sequence is read where it is; any other is copied."""
        source = emptied(items)
        if type(source) is FrozenArray:
            source = source._items
        elif type(source) not in (range, str, bytes):
            source = storage.collected(source, None)
        read = functools.partial(map, source.__getitem__)
        return PullArray._token([Piece(range(len(source)), read)])

    def __len__(self) -> int:
        return _pieces.size(self._items)

    def __repr__(self) -> str:
        return f"<PullArray of {len(self)} items>"

    @consuming(check_function)
    def map(self: Linear[PullArray[T]], function: Callable[[T], U]) -> Linear[PullArray[U]]:
        """Consume it, and return the pull array of `function(item)`."""
        return PullArray._around(_pieces.then(self._items, Step(function)))

    @consuming(_check_zip)
    def zip(
        self: Linear[PullArray[T]], other: Linear[PullArray[U]]
    ) -> Linear[PullArray[tuple[T, U]]]:
        """Consume two pull arrays of one length, and return that of their pairs."""
        return PullArray._around([_pieces.zipped(self._items, other._taken())])

    @consuming(_check_same)
    def append(self: Linear[PullArray[T]], other: Linear[PullArray[T]]) -> Linear[PullArray[T]]:
        """Consume both, and return one after the other."""
        return PullArray._around(self._items + other._taken())

    @consuming(cut)
    def split(
        self: Linear[PullArray[T]], index: int
    ) -> tuple[Linear[PullArray[T]], Linear[PullArray[T]]]:
        """Consume it, and return `[:index]` and `[index:]`."""
        whole = range(len(self))
        left, right = (_pieces.part(self._items, span) for span in (whole[:index], whole[index:]))
        return PullArray._around(left), PullArray._around(right)

    @consuming()
    def reverse(self: Linear[PullArray[T]]) -> Linear[PullArray[T]]:
        """Consume it, and return it back to front."""
        return PullArray._around(_pieces.part(self._items, range(len(self))[::-1]))

    @consuming(check_function)
    def filter(self: Linear[PullArray[T]], function: Callable[[T], object]) -> Linear[PushArray[T]]:
        """Consume it, and return the items that pass. Their number is unknown, so they push."""
        return PushArray._around(_pieces.then(self._items, Step(function, filters=True)))

    @consuming()
    def push(self: Linear[PullArray[T]]) -> Linear[PushArray[T]]:
        """Consume it, and return the same items as a push array."""
        return PushArray._around(self._items)


@final
class PushArray(_Recipe[T]):
    """A way to produce items in order, however many. It can be filtered and appended to."""

    __slots__ = ()
    __module__ = "linpy.array"

    @staticmethod
    @boundary
    def from_iterable(items: Iterable[U]) -> Linear[PushArray[U]]:
        """The items of an unrestricted iterable, which is not read until the array is made."""
        source = iter(unrestricted(items, "the source of a PushArray"))
        return PushArray._token([Piece(range(0), lambda _: source)])

    def __repr__(self) -> str:
        return "<PushArray>"

    @consuming(check_function)
    def map(self: Linear[PushArray[T]], function: Callable[[T], U]) -> Linear[PushArray[U]]:
        """Consume it, and return the push array of `function(item)`."""
        return PushArray._around(_pieces.then(self._items, Step(function)))

    @consuming(check_function)
    def filter(self: Linear[PushArray[T]], function: Callable[[T], object]) -> Linear[PushArray[T]]:
        """Consume it, and return the items that pass."""
        return PushArray._around(_pieces.then(self._items, Step(function, filters=True)))

    @consuming(_check_same)
    def append(self: Linear[PushArray[T]], other: Linear[PushArray[T]]) -> Linear[PushArray[T]]:
        """Consume both, and return one after the other."""
        return PushArray._around(self._items + other._taken())
