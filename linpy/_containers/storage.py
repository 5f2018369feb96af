"""The buffers under arrays: a list or a typed `array.array`, whole or in part."""

from __future__ import annotations

import array
import math
from collections.abc import Iterable, Iterator
from typing import Any

from .._kit import INERT, unrestricted

Buffer = Any  # a list, or an array.array
TYPECODES = tuple("bBhHiIlLqQfd")


class Window:
    """A stretch of a buffer, indexed like one. Other windows may cover the rest."""

    __slots__ = ("buffer", "span")

    def __init__(self, buffer: Buffer, span: range) -> None:
        self.buffer = buffer
        self.span = span

    def __len__(self) -> int:
        return len(self.span)

    def __getitem__(self, index: int) -> Any:
        return self.buffer[self.span[index]]

    def __setitem__(self, index: int, value: Any) -> None:
        self.buffer[self.span[index]] = value

    def __iter__(self) -> Iterator[Any]:
        return map(self.buffer.__getitem__, self.span)

    def __reversed__(self) -> Iterator[Any]:
        return map(self.buffer.__getitem__, reversed(self.span))


Storage = Any  # a buffer or a window


def extent(items: Storage) -> tuple[Buffer, range]:
    return (items.buffer, items.span) if type(items) is Window else (items, range(len(items)))


def window(buffer: Buffer, span: range) -> Storage:
    """The buffer itself if `span` covers it, because that is indexed much faster."""
    return buffer if span == range(len(buffer)) else Window(buffer, span)


def halves(items: Storage, at: int) -> tuple[Storage, Storage]:
    buffer, span = extent(items)
    return window(buffer, span[:at]), window(buffer, span[at:])


def joined(left: Storage, right: Storage) -> Storage:
    (ours, before), (theirs, after) = extent(left), extent(right)
    if ours is not theirs:
        raise ValueError("join() takes two parts of one split() array, and these are strangers")
    if before.stop != after.start:
        raise ValueError(
            "join() takes neighbours, the left one first; these are the parts "
            f"[{before.start}:{before.stop}] and [{after.start}:{after.stop}]"
        )
    return window(ours, range(before.start, after.stop))


def typecode_of(items: Storage) -> str | None:
    return getattr(extent(items)[0], "typecode", None)


def check_typecode(typecode: str | None) -> None:
    if typecode is not None and typecode not in TYPECODES:
        raise ValueError(f"a typecode is one of {' '.join(TYPECODES)}, not {typecode!r}")


def admit(value: Any, typecode: str | None) -> Any:
    """`value` as an array stores it. A token, or what does not fit the typecode, is refused."""
    value = unrestricted(value, "an item of an array")
    if typecode is not None:
        try:
            (stored,) = array.array(typecode, (value,))
            if math.isinf(stored) and not math.isinf(value):  # `array` overflows in silence
                raise OverflowError("it is too large")
        except (TypeError, OverflowError) as error:
            raise type(error)(f"{value!r} does not fit typecode {typecode!r}: {error}") from None
    return value


def admit_all(items: Iterable[Any], typecode: str | None) -> Iterator[Any]:
    trusted = _trusted(typecode)
    for item in items:
        yield item if type(item) in trusted else admit(item, typecode)


def _trusted(typecode: str | None) -> frozenset[type]:
    """The types that are no tokens, and that the buffer itself refuses if they do not fit."""
    return frozenset() if typecode == "f" else INERT


def repeated(size: int, fill: Any, typecode: str | None) -> Buffer:
    check_typecode(typecode)
    return _buffer([admit(fill, typecode)], typecode) * size


def collected(items: Iterable[Any], typecode: str | None) -> Buffer:
    """A new buffer, filled without a copy in between."""
    check_typecode(typecode)
    known = type(items) in (list, tuple) and _trusted(typecode).issuperset(map(type, items))
    if type(items) is range:
        known = int in _trusted(typecode)
    return _buffer(items if known else admit_all(items, typecode), typecode)


def _buffer(items: Iterable[Any], typecode: str | None) -> Buffer:
    return list(items) if typecode is None else array.array(typecode, items)


def copied(items: Storage, part: slice = slice(None)) -> Buffer:
    buffer, span = extent(items)
    span = span[part]
    if not span:
        return buffer[:0]
    # A range that runs down to the first item stops at -1, which a slice would read as the last.
    return buffer[span.start : None if span.stop < 0 else span.stop : span.step]


def overwrite(items: Storage, new: Buffer) -> None:
    """Put a buffer of the same length and kind in the place of `items`."""
    buffer, span = extent(items)
    if span:  # `array` takes an empty slice for a deletion, which an exported buffer refuses
        buffer[span.start : span.stop] = new


def arranged(items: Storage, **order: Any) -> Buffer:
    return _buffer(sorted(items, **order), typecode_of(items))
