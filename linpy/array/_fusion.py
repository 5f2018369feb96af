"""Pull and push arrays: recipes for an array, so that a chain of steps allocates one result."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, NamedTuple, NoReturn, TypeVar, final

from .._core.markers import Linear
from .._kit import bare, boundary, unguest, unrestricted
from . import _storage
from ._array import Array
from ._frozen import FrozenArray, frozen
from ._handle import Handle, check_function, consuming, cut, emptied, length, spend

T = TypeVar("T")
U = TypeVar("U")
Step = Callable[[Iterator[Any]], Iterator[Any]]


class Piece(NamedTuple):
    """A run of items: `read(span)` makes them, and each step then works on the stream."""

    span: range
    read: Callable[[range], Iterator[Any]]
    steps: tuple[Step, ...] = ()

    def run(self) -> Iterator[Any]:
        return functools.reduce(lambda items, step: step(items), self.steps, self.read(self.span))


def _stream(pieces: list[Piece]) -> Iterator[Any]:
    return itertools.chain.from_iterable(map(Piece.run, pieces))


def _then(pieces: list[Piece], step: Step) -> list[Piece]:
    return [piece._replace(steps=(*piece.steps, step)) for piece in pieces]


def _size(pieces: list[Piece]) -> int:
    return sum(len(piece.span) for piece in pieces)


def _part(pieces: list[Piece], wanted: range) -> list[Piece]:
    """The items at `wanted`, which runs up or down by one."""
    if wanted.step < 0:
        return [each._replace(span=each.span[::-1]) for each in _part(pieces, wanted[::-1])][::-1]
    found, start = [], 0
    for piece in pieces:
        span = piece.span[max(wanted.start - start, 0) : max(wanted.stop - start, 0)]
        found += [piece._replace(span=span)] * bool(span)
        start += len(piece.span)
    return found


# A StopIteration from a user's function would silently cut the built-in `map` and `filter` short.
def _mapping(function: Callable[[Any], Any]) -> Callable[[Iterable[Any]], Iterator[Any]]:
    return lambda items: (function(item) for item in items)


def _keeping(predicate: Callable[[Any], object]) -> Step:
    return lambda items: (item for item in items if predicate(item))


def _check_typecode(_: object, typecode: str | None = None) -> None:
    _storage.check_typecode(typecode)


def _check_same(recipe: object, other: object) -> None:
    if type(bare(other)) is not type(recipe):
        raise TypeError(
            f"expected a {type(recipe).__name__}, not {type(bare(other)).__name__}; "
            "`.pull()` turns an Array into a PullArray, and `.push()` that into a PushArray"
        )


def _check_zip(pull: PullArray[Any], other: PullArray[Any]) -> None:
    _check_same(pull, other)
    if len(pull) != len(other):
        raise ValueError(f"zip() takes arrays of one length, not {len(pull)} and {len(other)}")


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
        return frozen(_storage.collected(_stream(self._items), typecode))

    @consuming(_check_typecode)
    def to_array(self: Linear[_Recipe[T]], typecode: str | None = None) -> Linear[Array[T]]:
        """Consume the recipe, run it, and return the items as a new array."""
        return Array.from_iterable(_stream(self._items), typecode)

    @consuming()
    def to_list(self: Linear[_Recipe[T]]) -> list[T]:
        """Consume the recipe, run it, and return the items as a list."""
        return list(_storage.admit_all(_stream(self._items), None))

    @consuming(_check_fold)
    def fold(self: Linear[_Recipe[T]], function: Callable[[U, T], U], initial: Linear[U]) -> U:
        """Consume the recipe and `initial`, and combine the items from the left, storing none."""
        return functools.reduce(function, _stream(self._items), unguest(initial))

    @consuming(ends=True)
    def _pieces(self: Linear[_Recipe[T]]) -> list[Piece]:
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
        piece = Piece(range(length(size)), _mapping(function))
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
            source = _storage.collected(source, None)
        read = functools.partial(map, source.__getitem__)
        return PullArray._token([Piece(range(len(source)), read)])

    def __len__(self) -> int:
        return _size(self._items)

    def __repr__(self) -> str:
        return f"<PullArray of {len(self)} items>"

    @consuming(check_function)
    def map(self: Linear[PullArray[T]], function: Callable[[T], U]) -> Linear[PullArray[U]]:
        """Consume it, and return the pull array of `function(item)`."""
        return PullArray._around(_then(self._items, _mapping(function)))

    @consuming(_check_zip)
    def zip(
        self: Linear[PullArray[T]], other: Linear[PullArray[U]]
    ) -> Linear[PullArray[tuple[T, U]]]:
        """Consume two pull arrays of one length, and return that of their pairs."""
        sides = (self._items, other._pieces())

        def read(span: range) -> Iterator[Any]:
            return zip(*(_stream(_part(side, span)) for side in sides), strict=True)

        return PullArray._around([Piece(range(len(self)), read)])

    @consuming(_check_same)
    def append(self: Linear[PullArray[T]], other: Linear[PullArray[T]]) -> Linear[PullArray[T]]:
        """Consume both, and return one after the other."""
        return PullArray._around(self._items + other._pieces())

    @consuming(cut)
    def split(
        self: Linear[PullArray[T]], index: int
    ) -> tuple[Linear[PullArray[T]], Linear[PullArray[T]]]:
        """Consume it, and return `[:index]` and `[index:]`."""
        whole = range(len(self))
        left, right = (_part(self._items, span) for span in (whole[:index], whole[index:]))
        return PullArray._around(left), PullArray._around(right)

    @consuming()
    def reverse(self: Linear[PullArray[T]]) -> Linear[PullArray[T]]:
        """Consume it, and return it back to front."""
        return PullArray._around(_part(self._items, range(len(self))[::-1]))

    @consuming(check_function)
    def filter(self: Linear[PullArray[T]], function: Callable[[T], object]) -> Linear[PushArray[T]]:
        """Consume it, and return the items that pass. Their number is unknown, so they push."""
        return PushArray._around(_then(self._items, _keeping(function)))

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
        return PushArray._around(_then(self._items, _mapping(function)))

    @consuming(check_function)
    def filter(self: Linear[PushArray[T]], function: Callable[[T], object]) -> Linear[PushArray[T]]:
        """Consume it, and return the items that pass."""
        return PushArray._around(_then(self._items, _keeping(function)))

    @consuming(_check_same)
    def append(self: Linear[PushArray[T]], other: Linear[PushArray[T]]) -> Linear[PushArray[T]]:
        """Consume both, and return one after the other."""
        return PushArray._around(self._items + other._pieces())
