"""How the items of a block are turned into bytes and back."""

from __future__ import annotations

import functools
import numbers
import struct
from typing import Any

_CODES: tuple[tuple[type, str], ...] = ((bool, "?"), (numbers.Integral, "q"), (numbers.Real, "d"))


class Layout:
    """Items are scalars, or tuples of the class `record`."""

    def __init__(self, format: str, record: type[tuple[Any, ...]] | None) -> None:
        try:
            self._struct = struct.Struct(format if format[:1] in "@=<>!" else "=" + format)
        except struct.error as error:
            raise ValueError(f"{format!r} is not a struct format: {error}") from None
        self.format = format
        self.size = self._struct.size
        self.record = record
        self.blank = self._struct.unpack(bytes(self.size))
        if not self.size or not self.blank:
            raise ValueError(f"an item of format {format!r} holds nothing")
        # `struct` would cut long bytes short, and take anything at all for a bool.
        self._lax = [at for at, each in enumerate(self.blank) if type(each) in (bool, bytes)]

    def read(self, memory: memoryview, index: int) -> Any:
        fields = self._struct.unpack_from(memory, index * self.size)
        return fields[0] if self.record is None else tuple.__new__(self.record, fields)

    def encode(self, item: Any) -> bytes:
        fields = (item,) if self.record is None else item
        if not isinstance(fields, tuple) or len(fields) != len(self.blank):
            count = len(self.blank)
            raise TypeError(f"an item of format {self.format!r} has {count} field(s), not {item!r}")
        try:
            encoded = self._struct.pack(*fields)
        except (struct.error, OverflowError) as error:
            kinds = [int if type(each) is int else type(each) | int for each in self.blank]
            typed = all(map(isinstance, fields, kinds))
            raise (OverflowError if typed else TypeError)(self._misfit(item, error)) from None
        for at in self._lax:
            blank, field = self.blank[at], fields[at]
            if blank is False and field not in (False, True):
                raise TypeError(self._misfit(item, "a bool is required"))
            if blank is not False and len(field) > len(blank):
                raise ValueError(self._misfit(item, f"there is room for {len(blank)} bytes"))
        return encoded

    def _misfit(self, item: Any, reason: object) -> str:
        return f"{item!r} does not fit an item of format {self.format!r}: {reason}"


_cached = functools.lru_cache(maxsize=256)(Layout)


def layout_for(sample: object, format: str | None) -> Layout:
    """The layout of items like `sample`."""
    if format is not None and not isinstance(format, str):
        raise TypeError(f"format is a struct format such as 'f' or 'Hd', not {format!r}")
    if not isinstance(sample, tuple):
        return _cached(_code(sample) if format is None else format, None)
    record: Any = sample.__class__
    if format is None:
        # `Point(0, 0)` is a fair way to write a point of floats.
        declared = getattr(record, "__annotations__", {})
        names = getattr(record, "_fields", [""] * len(sample))
        format = "".join(
            "d" if _says_float(declared.get(name)) else _code(field)
            for name, field in zip(names, sample, strict=True)
        )
    return _cached(format, record)


def _says_float(annotation: object) -> bool:
    return getattr(annotation, "__forward_arg__", annotation) in (float, "float")


def _code(value: object) -> str:
    if isinstance(value, bytes):
        return f"{len(value)}s"
    for cls, code in _CODES:
        if isinstance(value, cls):
            return code
    raise TypeError(
        f"{value!r} cannot be stored off the heap; an item is an int, a float, "
        "a bool, bytes, or a flat tuple or NamedTuple of these"
    )
