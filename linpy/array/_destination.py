"""Destination arrays: the right to write some cells of a result, each exactly once."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Generic, NoReturn, TypeVar, final

from .. import DoubleUseError, LeakError, Linear
from .._containers import storage
from .._containers.arguments import check_iterable, cut, length, position, spend
from .._containers.contents import Storage, extent, halves
from .._containers.frozen_array import FrozenArray, frozen
from .._containers.handles import SizedHandle, calling
from ..unsafe import bare, end, linear, manual, misuse, own, step

T = TypeVar("T")


def _check_written(written: Storage, what: str) -> None:
    flags = storage.copied(written)
    if missing := flags.count(0):
        others = f", nor were {missing - 1} more" if missing > 1 else ""
        problem = f"cell {flags.index(0)} of {what} was never written{others}"
        raise misuse(LeakError, problem, "write every cell; `.fill(value)` writes those left")


@final
class Destination(SizedHandle, Generic[T]):
    """Cells that cannot be read, and must each be written once. `with_destination` makes one."""

    __slots__ = ("_written",)
    __module__ = "linpy.array"
    __linpy_ends__ = ("finish", "fill", "fill_from")

    if TYPE_CHECKING:
        _written: Storage  # a flag for each cell

    def __new__(cls, *args: NoReturn) -> Destination[T]:
        raise TypeError("a Destination is made by with_destination()")

    @staticmethod
    def _over(items: Storage, written: Storage) -> Destination[Any]:
        made: Destination[Any] = Destination._around(items)
        made._written = written
        return made

    def __repr__(self) -> str:
        return f"<Destination: {sum(self._written)} of {len(self)} cells written>"

    def _admit(self, value: T) -> T:
        return storage.admit(value, storage.typecode_of(self._items))  # type: ignore[no-any-return]

    def _write_rest(self, next_item: Callable[[], object]) -> None:
        (buffer, start, stop), (written, _, _) = extent(self._items), extent(self._written)
        for at in range(start, stop):
            if not written[at]:
                buffer[at] = next_item()
                written[at] = 1

    @step
    def set(self: Linear[Destination[T]], index: int, value: T) -> Linear[Destination[T]]:
        """Consume the destination, and return it with one more cell written."""
        target = bare(self)
        at = position(target, index)
        if target._written[at]:
            problem = f"cell {at} of this Destination is written a second time"
            raise misuse(DoubleUseError, problem, "write each cell once, or use an Array")
        target._items[at], target._written[at] = target._admit(value), 1
        spend(index)
        return self

    @manual
    def split(
        self: Linear[Destination[T]], index: int
    ) -> tuple[Linear[Destination[T]], Linear[Destination[T]]]:
        """Consume the destination, and return one for `[:index]` and one for `[index:]`."""
        at = cut(bare(self), index)
        whole = end(self, "split")
        spend(index)
        left, right = map(Destination._over, halves(whole._items, at), halves(whole._written, at))
        return own(left), own(right)

    @manual
    def fill(self: Linear[Destination[T]], value: T) -> None:
        """Consume the destination, writing `value` to each cell that is left."""
        value = bare(self)._admit(value)
        end(self, "fill")._write_rest(lambda: value)

    @calling(check_iterable)
    def fill_from(self: Linear[Destination[T]], items: Iterable[T]) -> None:
        """Consume the destination, writing `items` to the cells that are left, in order.

        There must be exactly one item for each.
        """
        target = bare(self)
        left = len(target) - sum(target._written)
        source = storage.admit_all(items, storage.typecode_of(target._items))
        try:
            target._write_rest(source.__next__)
        except StopIteration:
            raise ValueError(f"fill_from() got too few items for {left} cells") from None
        for _ in source:
            raise ValueError(f"fill_from() got too many items for {left} cells")

    @manual
    def finish(self: Linear[Destination[T]]) -> None:
        """Consume a destination whose cells have all been written."""
        _check_written(bare(self)._written, "this Destination")
        end(self, "finish")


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
