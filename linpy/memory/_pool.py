"""The pool: it hands out blocks, and answers for those that are never freed."""

from __future__ import annotations

import itertools
import mmap
import operator
import os
import threading
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

from .. import DoubleUseError, LeakError, Linear
from .._containers.sources import copying
from ..unsafe import bare, follow, linear, manual, misuse, own, reclaim
from ._arena import Arena
from ._block import Block, repeat
from ._formats import layout_for
from ._items import freed
from ._layout import Layout

T = TypeVar("T")

# One lock for all pools, so that a fork can wait for it: the child would never see it released.
_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release
    )


class _Entry(NamedTuple):
    memory: memoryview
    place: int | mmap.mmap
    followed: Any


class _Ledger:
    """A pool's live blocks. Blocks refer to it, and never to the pool, which moves."""

    def __init__(self) -> None:
        self.arena = Arena()
        self.entries: dict[Block[Any], _Entry] = {}
        self.nbytes = 0
        self.open = True

    def alloc(self, size: int, layout: Layout, fill: Callable[[memoryview], None]) -> Any:
        with _LOCK:
            if not self.open:
                raise misuse(
                    DoubleUseError, "this Pool is used after it was closed", "close it last"
                )
            memory, place = self.arena.take(size)
            try:
                fill(memory)
            except BaseException:  # an interrupt, in a long fill
                self.arena.give_back(memory, place)
                raise
            block: Block[Any] = Block(memory, layout, self.free)
            token = own(block)
            self.entries[block] = _Entry(memory, place, follow(token))
            self.nbytes += size
            return token

    def free(self, block: Block[Any]) -> None:
        with _LOCK:
            entry = self.entries.pop(block, None)
            if entry is not None:
                self.nbytes -= len(entry.memory)
                if block._numbers is not None:
                    block._numbers.release()
                self.arena.give_back(entry.memory, entry.place)
            elif self.open:  # else the pool has closed in another thread, and freed it
                raise freed()

    def close(self) -> LeakError | None:
        with _LOCK:
            self.open = False
            followed = [entry.followed for entry in self.entries.values()]
            leak = reclaim(followed, "the Pool", "released when its Pool closed")
            for block in list(self.entries):
                self.free(block)
            self.arena.close()
            return leak


@linear
class Pool:
    """Memory that the garbage collector never looks at.

    `close`, or the end of a `with` block, consumes it. Any thread that it is lent to may allocate.
    """

    __module__ = "linpy.memory"
    __slots__ = ("_ledger",)

    def __init__(self) -> None:
        self._ledger = _Ledger()

    @manual
    def alloc(self, size: int, fill: T, format: str | None = None) -> Linear[Block[T]]:
        """A block of `size` items, each equal to `fill`. It borrows the pool.

        The items have the type of `fill`; `format`, a `struct` format, chooses their widths.
        """
        if (size := operator.index(size)) < 0:
            raise ValueError(f"a block cannot have {size} items")
        layout = layout_for(fill, format)
        encoded = layout.encode(fill)
        block: Block[T] = bare(self)._ledger.alloc(
            size * layout.size, layout, lambda memory: repeat(memory, encoded)
        )
        return block

    @manual
    def from_iterable(
        self, items: Linear[Iterable[T]], format: str | None = None
    ) -> Linear[Block[T]]:
        """Borrow the pool, and consume `items` for a block of them, with the type of the first."""
        ledger = bare(self)._ledger
        with copying(items) as source:
            rest = iter(source)
            first = list(itertools.islice(rest, 1))
            if not first and format is None:
                raise ValueError("there is no item to take the type from; give a `format`")
            layout = layout_for(first[0] if first else 0, format)
            staged = bytearray()
            for item in itertools.chain(first, rest):
                staged += layout.encode(item)
        block: Block[T] = ledger.alloc(
            len(staged), layout, lambda memory: memory.__setitem__(slice(None), staged)
        )
        return block

    @property
    def blocks(self) -> int:
        """How many blocks have not been freed."""
        return len(self._ledger.entries)

    @property
    def nbytes(self) -> int:
        """The size of their items together."""
        return self._ledger.nbytes

    def close(self: Linear[Pool]) -> None:
        """Consume the pool and free everything. Then raise `LeakError` if any block was left."""
        leak = self._ledger.close()
        if leak is not None:
            raise leak

    def __abort__(self: Linear[Pool]) -> None:
        self._ledger.close()

    def __enter__(self) -> Pool:
        return self

    def __exit__(self: Linear[Pool], failure: object, *details: object) -> None:
        if failure is None:
            self.close()
        else:
            self.__abort__()

    def __repr__(self) -> str:
        return f"<Pool: {self.blocks} block(s), {self.nbytes} bytes>"
