"""Where a container keeps its items, and the hot ways to an array's. It is compiled."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

Buffer = Any  # a list, or an array.array
Storage = Any  # a buffer or a window

# Values that are no tokens and hold none, which one look-up can tell.
PLAIN: frozenset[type] = frozenset({int, float, complex, bool, str, bytes, type(None)})
_plain = PLAIN
_LARGE_SINGLE = 3e38  # a little more is too much for typecode "f"


class Window:
    """A stretch of a buffer, indexed like one. Other windows may cover the rest."""

    __slots__ = ("buffer", "start", "stop")

    def __init__(self, buffer: Buffer, start: int, stop: int) -> None:
        self.buffer = buffer
        self.start = start
        self.stop = stop

    def _locate(self, index: int) -> int:
        size = self.stop - self.start
        if not -size <= index < size:
            raise IndexError(index)
        return (self.stop if index < 0 else self.start) + index

    def __len__(self) -> int:
        return self.stop - self.start

    def __getitem__(self, index: int) -> Any:
        return self.buffer[self._locate(index)]

    def __setitem__(self, index: int, value: Any) -> None:
        self.buffer[self._locate(index)] = value

    def __iter__(self) -> Iterator[Any]:
        return map(self.buffer.__getitem__, range(self.start, self.stop))

    def __reversed__(self) -> Iterator[Any]:
        return map(self.buffer.__getitem__, reversed(range(self.start, self.stop)))


def extent(items: Storage) -> tuple[Buffer, int, int]:
    if type(items) is Window:
        return items.buffer, items.start, items.stop
    return items, 0, len(items)


def window(buffer: Buffer, start: int, stop: int) -> Storage:
    """The buffer itself if the stretch covers it, because that is indexed faster."""
    return buffer if stop - start == len(buffer) else Window(buffer, start, stop)


def halves(items: Storage, at: int) -> tuple[Storage, Storage]:
    """The items before `at`, which is not negative, and those from there on."""
    buffer, start, stop = extent(items)
    return window(buffer, start, start + at), window(buffer, start + at, stop)


def joined(left: Storage, right: Storage) -> Storage:
    ours, start, middle = extent(left)
    theirs, resumed, stop = extent(right)
    if ours is not theirs:
        raise ValueError("join() takes two parts of one split() array, and these are strangers")
    if middle != resumed:
        raise ValueError(
            "join() takes neighbours, the left one first; these are the parts "
            f"[{start}:{middle}] and [{resumed}:{stop}]"
        )
    return window(ours, start, stop)


class Contents:
    """The base of every container."""

    __slots__ = ("_items",)

    if TYPE_CHECKING:  # a declared field would be searched for tokens, item by item
        _items: Any


class Elements(Contents):
    """Indexing by an `int`. Every other case, and every error, is left to `_read` and `_write`."""

    __slots__ = ("_single",)

    if TYPE_CHECKING:
        _single: bool  # its typecode is "f"

        def _read(self, index: Any) -> Any: ...
        def _write(self, index: Any, value: Any) -> None: ...

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        if type(index) is int:
            try:
                return self._items[index]
            except (IndexError, OverflowError):
                pass
        return self._read(index)

    def __setitem__(self, index: Any, value: Any) -> None:
        if type(index) is int and type(value) in _plain:
            try:
                if not self._single or -_LARGE_SINGLE < value < _LARGE_SINGLE:
                    self._items[index] = value
                    return
            except (IndexError, OverflowError, TypeError):
                pass
        self._write(index, value)

    def __delitem__(self, index: Any) -> None:
        raise TypeError("an Array has a fixed length, so its items cannot be deleted")
