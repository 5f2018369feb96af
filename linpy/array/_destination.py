"""Destination arrays: the right to write some cells of a result, each exactly once."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Generic, NoReturn, TypeVar, final

from .. import DoubleUseError, LeakError, Linear
from .._containers import storage
from .._containers.arguments import check_iterable, cut, length, position
from .._containers.frozen_array import FrozenArray, frozen
from .._containers.handles import SizedHandle, consuming
from .._kit import bare, linear, misuse, own, unrestricted

T = TypeVar("T")


def _check_set(destination: Destination[Any], index: int, value: object) -> None:
    at = position(destination, index)
    if destination._written[at]:
        problem = f"cell {at} of this Destination is written a second time"
        raise misuse(DoubleUseError, problem, "write each cell once, or use an Array")
    _check_fill(destination, value)


def _check_fill(destination: Destination[Any], value: object) -> None:
    storage.admit(value, storage.typecode_of(destination._items))


def _check_written(written: storage.Storage, what: str) -> None:
    flags = storage.copied(written)
    if missing := flags.count(0):
        others = f", nor were {missing - 1} more" if missing > 1 else ""
        problem = f"cell {flags.index(0)} of {what} was never written{others}"
        raise misuse(LeakError, problem, "write every cell; `.fill(value)` writes those left")


def _check_finish(destination: Destination[Any]) -> None:
    _check_written(destination._written, "this Destination")


@final
class Destination(SizedHandle, Generic[T]):
    """Cells that cannot be read, and must each be written once. `with_destination` makes one."""

    __slots__ = ("_written",)
    __module__ = "linpy.array"
    __linpy_ends__ = ("finish", "fill", "fill_from")

    if TYPE_CHECKING:
        _written: storage.Storage  # a flag for each cell

    def __new__(cls, *args: NoReturn) -> Destination[T]:
        raise TypeError("a Destination is made by with_destination()")

    @staticmethod
    def _over(items: storage.Storage, written: storage.Storage) -> Destination[Any]:
        made: Destination[Any] = Destination._around(items)
        made._written = written
        return made

    def __repr__(self) -> str:
        return f"<Destination: {sum(self._written)} of {len(self)} cells written>"

    @consuming(_check_set, quick=True)
    def set(self: Linear[Destination[T]], index: int, value: T) -> Linear[Destination[T]]:
        """Consume the destination, and return it with one more cell written."""
        self._items[index] = unrestricted(value, "")
        self._written[index] = 1
        return self

    @consuming(cut)
    def split(
        self: Linear[Destination[T]], index: int
    ) -> tuple[Linear[Destination[T]], Linear[Destination[T]]]:
        """Consume the destination, and return one for `[:index]` and one for `[index:]`."""
        items, written = (storage.halves(each, index) for each in (self._items, self._written))
        return Destination._over(items[0], written[0]), Destination._over(items[1], written[1])

    @consuming(_check_fill)
    def fill(self: Linear[Destination[T]], value: T) -> None:
        """Consume the destination, writing `value` to each cell that is left."""
        value = unrestricted(value, "")
        _write_rest(bare(self), lambda: value)

    @consuming(check_iterable)
    def fill_from(self: Linear[Destination[T]], items: Iterable[T]) -> None:
        """Consume the destination, writing `items` to the cells that are left, in order.

        There must be exactly one item for each.
        """
        target = bare(self)
        left = len(target) - sum(target._written)
        source = storage.admit_all(items, storage.typecode_of(target._items))
        try:
            _write_rest(target, source.__next__)
        except StopIteration:
            raise ValueError(f"fill_from() got too few items for {left} cells") from None
        for _ in source:
            raise ValueError(f"fill_from() got too many items for {left} cells")

    @consuming(_check_finish)
    def finish(self: Linear[Destination[T]]) -> None:
        """Consume a destination whose cells have all been written."""


def _write_rest(target: Destination[Any], next_item: Callable[[], object]) -> None:
    (buffer, span), (written, _) = map(storage.extent, (target._items, target._written))
    for at in span:
        if not written[at]:
            buffer[at] = next_item()
            written[at] = 1


@linear
def with_destination(
    size: int, writer: Callable[[Linear[Destination[T]]], object], typecode: str | None = None
) -> FrozenArray[T]:
    """Call `writer` with a destination of `size` cells, and return what it wrote to them."""
    items = storage.repeated(length(size), 0, typecode)
    written = bytearray(len(items))
    writer(own(Destination._over(items, written)))
    # A part may have been handed to a thread that is still at work, or lost to an exception.
    _check_written(written, "the result of with_destination()")
    return frozen(items)
