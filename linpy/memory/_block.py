"""A block of typed items in a pool, and views of parts of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Generic, SupportsIndex, TypeVar, overload

from .. import Borrow, DoubleUseError, Linear
from ..unsafe import advance, bare, end, manual
from ._items import Items, freed, get_item
from ._layout import Layout

T = TypeVar("T")
_BATCH = 1 << 16  # bytes that `repeat` writes at a time
_SHOWN = 8


def repeat(memory: memoryview, encoded: bytes) -> None:
    """Fill `memory` with copies of one item, with no temporary of its size."""
    batch = encoded * (min(len(memory), _BATCH) // len(encoded) + 1)
    for start in range(0, len(memory), len(batch)):
        memory[start : start + len(batch)] = batch[: len(memory) - start]


class _Readable(Items, Generic[T]):
    """What a block and a view share. All of it borrows."""

    __slots__ = ()

    @property
    def format(self) -> str:
        """The `struct` format of one item."""
        return self._layout.format

    @property
    def nbytes(self) -> int:
        return len(self._indices) * self._layout.size

    def _view(self, part: slice) -> View[T]:
        return View(self._memory, self._numbers, self._layout, self._indices[part])

    def get(self, index: SupportsIndex) -> T:
        """A copy of one item."""
        return self._read(self._locate(index))  # type: ignore[no-any-return]

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, index: SupportsIndex) -> T: ...
        @overload
        def __getitem__(self, index: slice) -> Borrow[View[T]]: ...
        def __getitem__(self, index: SupportsIndex | slice) -> Any: ...

        @overload
        def __setitem__(self, index: SupportsIndex, value: T) -> None: ...
        @overload
        def __setitem__(self, index: slice, value: Borrow[Iterable[T]]) -> None: ...
        def __setitem__(self, index: SupportsIndex | slice, value: Any) -> None: ...
    else:
        __getitem__ = manual(get_item)

    def __iter__(self) -> Iterator[T]:
        return map(self._read, self._indices)

    def __reversed__(self) -> Iterator[T]:
        return map(self._read, reversed(self._indices))

    def tobytes(self) -> bytes:
        """A copy of the items' bytes."""
        memory, size, indices = self._memory, self._layout.size, self._indices
        try:
            if indices.step == 1:
                return memory[indices.start * size : indices.stop * size].tobytes()
            return b"".join(memory[at * size : (at + 1) * size].tobytes() for at in indices)
        except ValueError:
            raise freed() from None

    def __repr__(self) -> str:
        try:
            shown = [repr(self._read(at)) for at in self._indices[:_SHOWN]]
        except DoubleUseError:
            return f"<freed {type(self).__name__}>"
        more = [f"... {len(self) - _SHOWN} more"] * (len(self) > _SHOWN)
        return f"{type(self).__name__}([{', '.join(shown + more)}], format={self.format!r})"


class View(_Readable[T]):
    """Some of a block's items. It is a loan, which ends when the block is moved or freed."""

    __module__ = "linpy.memory"
    __slots__ = ()


class Block(_Readable[T]):
    """A fixed number of items of one type, from `Pool.alloc`. `free` consumes it."""

    __module__ = "linpy.memory"
    __slots__ = ("_free",)
    __linpy_ends__ = ("free",)

    def __init__(self, memory: memoryview, layout: Layout, free: Callable[[Any], None]) -> None:
        super().__init__(memory, layout.cast(memory), layout, range(len(memory) // layout.size))
        self._free = free

    @manual
    def set(self: Linear[Block[T]], index: SupportsIndex, value: T) -> Linear[Block[T]]:
        """Consume the block, write one item, and return the block."""
        block = bare(self)
        at, encoded = block._locate(index), block._layout.encode(value)
        fresh = advance(self, "set")
        block._write(at, encoded)
        return fresh

    @manual
    def fill(self: Linear[Block[T]], value: T) -> Linear[Block[T]]:
        """Consume the block, write `value` to every item, and return the block."""
        block = bare(self)
        encoded = block._layout.encode(value)
        fresh = advance(self, "fill")
        try:
            repeat(block._memory, encoded)
        except ValueError:
            raise freed() from None
        return fresh

    @manual
    def free(self: Linear[Block[T]]) -> None:
        """Consume the block, and give its memory back to the pool."""
        block = end(self, "free")
        block._free(block)

    __consume__ = free
