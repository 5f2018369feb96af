"""Making, copying and overwriting the storage of arrays, and what it admits."""

from __future__ import annotations

import array
import math
from collections.abc import Iterable, Iterator
from typing import Any

from ..unsafe import unrestricted
from .contents import PLAIN, Buffer, Storage, Window, extent

TYPECODES = tuple("bBhHiIlLqQfd")


def typecode_of(items: Storage) -> str | None:
    return getattr(items.buffer if type(items) is Window else items, "typecode", None)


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
    return frozenset() if typecode == "f" else PLAIN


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
    buffer, start, stop = extent(items)
    span = range(start, stop)[part]
    if not span:
        return buffer[:0]
    # A range that runs down to the first item stops at -1, which a slice would read as the last.
    return buffer[span.start : None if span.stop < 0 else span.stop : span.step]


def overwrite(items: Storage, new: Buffer) -> None:
    """Put a buffer of the same length and kind in the place of `items`."""
    buffer, start, stop = extent(items)
    if (
        start < stop
    ):  # `array` takes an empty slice for a deletion, which an exported buffer refuses
        buffer[start:stop] = new


def reverse(items: Storage) -> None:
    if type(items) is Window:
        overwrite(items, copied(items, slice(None, None, -1)))
    else:
        items.reverse()


def arranged(items: Storage, **order: Any) -> Buffer:
    return _buffer(sorted(items, **order), typecode_of(items))
