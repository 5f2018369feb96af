"""A block of typed items in a pool, and views of parts of it."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any, ClassVar, Generic, SupportsIndex, TypeVar, overload

from .. import Borrow, DoubleUseError, Linear, LinearityError
from .._kit import advance, bare, boundary, ending, is_token, loan, misuse
from ._layout import Layout

T = TypeVar("T")
_BATCH = 1 << 16  # bytes that `repeat` writes at a time
_SHOWN = 8


def repeat(memory: memoryview, encoded: bytes) -> None:
    """Fill `memory` with copies of one item, with no temporary of its size."""
    batch = encoded * (min(len(memory), _BATCH) // len(encoded) + 1)
    for start in range(0, len(memory), len(batch)):
        memory[start : start + len(batch)] = batch[: len(memory) - start]


def freed() -> LinearityError:
    """Tokens and loans refuse sooner. This is for a bare block that was kept from `borrow`."""
    return misuse(
        DoubleUseError, "this Block is used after it was freed", "make `free` its last use"
    )


class _Items(Generic[T]):
    """What a block and a view share. All of it borrows."""

    __slots__ = ("_indices", "_layout", "_memory")

    def __init__(self, memory: memoryview, layout: Layout, indices: range) -> None:
        self._memory = memory
        self._layout = layout
        self._indices = indices

    @property
    def format(self) -> str:
        """The `struct` format of one item."""
        return self._layout.format

    @property
    def nbytes(self) -> int:
        return len(self._indices) * self._layout.size

    def __len__(self) -> int:
        return len(self._indices)

    def _locate(self, index: SupportsIndex) -> int:
        try:
            return self._indices[operator.index(index)]
        except IndexError:
            raise IndexError(f"index {index} is out of range for {len(self)} items") from None

    def _read(self, at: int) -> T:
        try:
            return self._layout.read(self._memory, at)  # type: ignore[no-any-return]
        except ValueError:
            raise freed() from None

    def _write(self, at: int, encoded: bytes) -> None:
        start = at * len(encoded)
        try:
            self._memory[start : start + len(encoded)] = encoded
        except ValueError:
            raise freed() from None

    def get(self, index: SupportsIndex) -> T:
        """A copy of one item."""
        return self._read(self._locate(index))

    @overload
    def __getitem__(self, index: SupportsIndex) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> Borrow[View[T]]: ...
    def __getitem__(self, index: SupportsIndex | slice) -> Any:
        """A copy of one item, or a view that is a loan."""
        items = bare(self)
        if not isinstance(index, slice):
            return items._read(items._locate(index))
        view: View[T] = View(items._memory, items._layout, items._indices[index])
        return loan(self, view) if is_token(self) else view

    @overload
    def __setitem__(self, index: SupportsIndex, value: T) -> None: ...
    @overload
    def __setitem__(self, index: slice, value: Borrow[Iterable[T]]) -> None: ...
    def __setitem__(self, index: SupportsIndex | slice, value: Any) -> None:
        """Write one item, or all the items of a slice. A refused write changes nothing."""
        items = bare(self)
        if not isinstance(index, slice):
            items._write(items._locate(index), items._layout.encode(value))
            return
        indices = items._indices[index]
        encoded = [items._layout.encode(item) for item in itertools.islice(value, len(indices) + 1)]
        if len(encoded) != len(indices):
            given = len(encoded) if len(encoded) < len(indices) else "more"
            raise ValueError(f"a slice of {len(indices)} items cannot take {given}")
        for at, each in zip(indices, encoded, strict=True):
            items._write(at, each)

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

    __linpy_fast__: ClassVar[dict[str, Any]] = {
        "__getitem__": boundary(__getitem__),
        "__setitem__": boundary(__setitem__),
    }


class View(_Items[T]):
    """Some of a block's items. It is a loan, which ends when the block is moved or freed."""

    __module__ = "linpy.memory"
    __slots__ = ()


class Block(_Items[T]):
    """A fixed number of items of one type, from `Pool.alloc`. `free` consumes it."""

    __module__ = "linpy.memory"
    __slots__ = ("_free",)
    __linpy_ends__ = ("free",)

    def __init__(self, memory: memoryview, layout: Layout, free: Callable[[Any], None]) -> None:
        super().__init__(memory, layout, range(len(memory) // layout.size))
        self._free = free

    def set(self: Linear[Block[T]], index: SupportsIndex, value: T) -> Linear[Block[T]]:
        """Consume the block, write one item, and return the block."""
        block = bare(self)
        at, encoded = block._locate(index), block._layout.encode(value)
        fresh: Block[T] = advance(self, "consumed by set()") if is_token(self) else self
        block._write(at, encoded)
        return fresh

    def fill(self: Linear[Block[T]], value: T) -> Linear[Block[T]]:
        """Consume the block, write `value` to every item, and return the block."""
        block = bare(self)
        encoded = block._layout.encode(value)
        fresh: Block[T] = advance(self, "consumed by fill()") if is_token(self) else self
        try:
            repeat(block._memory, encoded)
        except ValueError:
            raise freed() from None
        return fresh

    def free(self: Linear[Block[T]]) -> None:
        """Consume the block, and give its memory back to the pool."""
        self._free(self)

    __consume__ = free

    __linpy_fast__: ClassVar[dict[str, Any]] = {
        **_Items.__linpy_fast__,
        "set": boundary(set),
        "fill": boundary(fill),
        "free": ending(free),
    }
