"""Where a container keeps its items, and the hot ways to an array's. It is compiled."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

Buffer = Any  # a list, or an array.array
Storage = Any  # a buffer or a window

# Values that are no tokens and hold none, which one look-up can tell.
PLAIN: frozenset[type] = frozenset({int, float, complex, bool, str, bytes, type(None)})
_plain = PLAIN
_large_single = 3e38  # a little more is too much for typecode "f"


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


def _put(items: list[Any], at: int, value: Any) -> None:
    """With the types that it is compiled for, this is a store into memory."""
    items[at] = value


class Contents:
    """The base of every container."""

    __slots__ = ("_items",)

    if TYPE_CHECKING:  # a declared field would be searched for tokens, item by item
        _items: Any


class Elements(Contents):
    """Indexing by an `int`. Every other case, and every error, is left to `_read` and `_write`."""

    __slots__ = ("_single", "_target")

    if TYPE_CHECKING:

        def _read(self, index: Any) -> Any: ...
        def _write(self, index: Any, value: Any) -> None: ...

    def _hold(self, items: Storage) -> Any:
        """Take `items` over, and return the array."""
        buffer, start, stop = extent(items)
        typed = type(buffer) is not list
        self._items = items
        self._single = typed and buffer.typecode == "f"
        # A view stores a number sooner than its `array` does.
        self._target = memoryview(buffer)[start:stop] if typed else items
        return self

    def _halves(self, at: int) -> tuple[Any, Any]:
        """Two bare arrays that take its items over."""
        left, right = halves(self._items, at)
        cls = type(self)
        return Elements.__new__(cls)._hold(left), Elements.__new__(cls)._hold(right)

    def __len__(self) -> int:
        return len(self._items)

    def get(self, index: Any) -> Any:
        """Borrow the array, and return an item."""
        if type(index) is slice:
            raise TypeError("an index must be an integer, not slice")
        return self[index]

    def __getitem__(self, index: Any) -> Any:
        if type(index) is int:
            try:
                return self._items[index]
            except (IndexError, OverflowError):
                pass
        return self._read(index)

    def __setitem__(self, index: Any, value: Any) -> None:
        kind, items = type(value), self._target
        if type(index) is int and (kind is float or kind is int or kind in _plain):
            try:
                if type(items) is list:
                    _put(items, index, value)
                    return
                if not self._single or -_large_single < value < _large_single:
                    items[index] = value
                    return
            except (IndexError, OverflowError, TypeError, ValueError):
                pass
        self._write(index, value)

    def __delitem__(self, index: Any) -> None:
        raise TypeError("an Array has a fixed length, so its items cannot be deleted")
