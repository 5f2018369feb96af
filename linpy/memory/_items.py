"""Reading and writing the items of a block or a view. It is compiled."""

from __future__ import annotations

import itertools
import operator
from typing import Any

from .. import DoubleUseError, LinearityError
from ..unsafe import bare, loan, misuse
from ._layout import Layout


def freed() -> LinearityError:
    """Tokens and loans refuse sooner. This is for a bare block that was kept from `borrow`."""
    return misuse(
        DoubleUseError, "this Block is used after it was freed", "make `free` its last use"
    )


class Items:
    """The items at some `indices` of a region."""

    __slots__ = ("_indices", "_layout", "_length", "_memory", "_numbers", "_start", "_step")

    def __init__(self, memory: memoryview, numbers: Any, layout: Layout, indices: range) -> None:
        self._memory = memory
        self._numbers = numbers  # `layout.cast(memory)`
        self._layout = layout
        self._indices = indices
        self._length = len(indices)
        self._start = indices.start
        self._step = indices.step if self._length > 1 else 1  # which may be of any size

    def _locate(self, index: Any) -> int:
        number = index if type(index) is int else operator.index(index)
        try:
            at: int = number
        except OverflowError:  # compiled, `at` is a machine number
            at = self._length
        if not -self._length <= at < self._length:
            raise IndexError(f"index {number} is out of range for {self._length} items")
        return self._start + self._step * (at + self._length if at < 0 else at)

    def _read(self, at: int) -> Any:
        try:
            if self._numbers is not None:
                return self._numbers[at]
            return self._layout.read(self._memory, at)
        except ValueError:
            raise freed() from None

    def _write(self, at: int, encoded: bytes) -> None:
        start = at * len(encoded)
        try:
            self._memory[start : start + len(encoded)] = encoded
        except ValueError:
            raise freed() from None

    def __len__(self) -> int:
        return self._length

    def __setitem__(self, index: Any, value: Any) -> None:
        """Write one item, or all the items of a slice. A refused write changes nothing."""
        if type(index) is slice:
            self._write_all(index, value)
            return
        at = self._locate(index)
        if self._numbers is not None and (type(value) is float or type(value) is int):
            try:
                self._numbers[at] = value
                return
            except (TypeError, ValueError):
                pass  # the layout says why
        self._write(at, self._layout.encode(value))

    def _write_all(self, index: slice, value: Any) -> None:
        indices = self._indices[index]
        encoded = [self._layout.encode(item) for item in itertools.islice(value, len(indices) + 1)]
        if len(encoded) != len(indices):
            given = len(encoded) if len(encoded) < len(indices) else "more"
            raise ValueError(f"a slice of {len(indices)} items cannot take {given}")
        for at, each in zip(indices, encoded, strict=True):
            self._write(at, each)

    def __delitem__(self, index: Any) -> None:
        raise TypeError("a Block has a fixed length, so its items cannot be deleted")


def get_item(self: Any, index: Any) -> Any:
    """A copy of one item, or a view that is a loan."""
    items = bare(self)
    if type(index) is slice:
        return loan(self, items._view(index))
    return items._read(items._locate(index))
