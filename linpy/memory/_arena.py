"""The allocator: small regions are cut from shared chunks, and a large one is its own mapping."""

from __future__ import annotations

import mmap
from array import array
from collections import defaultdict

CHUNK = 1 << 20
LARGEST_SHARED = 1 << 16
SMALLEST = 16


def _map(size: int) -> mmap.mmap:
    try:
        # The default would share the memory with a forked child.
        return mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    except (OSError, OverflowError) as error:
        raise MemoryError(f"cannot allocate {size} bytes: {error}") from None


def _size_class(size: int) -> int:
    return max(SMALLEST, 1 << (size - 1).bit_length())


class Arena:
    """Each region is reached only through its own memoryview.

    Giving a region back releases that view first. So no stale handle, in any thread, can touch
    memory that has been reused or unmapped.
    """

    def __init__(self) -> None:
        self._chunks: list[mmap.mmap] = []
        self._top = 0  # an address is a chunk's number times CHUNK, plus an offset
        self._spare: defaultdict[int, array[int]] = defaultdict(lambda: array("Q"))

    def take(self, size: int) -> tuple[memoryview, int | mmap.mmap]:
        """A region with any contents, and the place to give it back to."""
        if size > LARGEST_SHARED:
            mapping = _map(size)
            return memoryview(mapping), mapping
        rounded = _size_class(size)
        if self._spare[rounded]:
            address = self._spare[rounded].pop()
        else:
            if self._top + rounded > len(self._chunks) * CHUNK:
                self._chunks.append(_map(CHUNK))
                self._top = (len(self._chunks) - 1) * CHUNK
            address, self._top = self._top, self._top + rounded
        chunk, offset = divmod(address, CHUNK)
        return memoryview(self._chunks[chunk])[offset : offset + size], address

    def give_back(self, memory: memoryview, place: int | mmap.mmap) -> None:
        size = len(memory)
        memory.release()
        if isinstance(place, int):
            self._spare[_size_class(size)].append(place)
        else:
            place.close()

    def close(self) -> None:
        """Unmap the chunks. Every region has been given back."""
        while self._chunks:
            self._chunks.pop().close()
        self._spare.clear()
