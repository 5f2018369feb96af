"""How the items of a block are turned into bytes and back. It is compiled."""

from __future__ import annotations

import itertools
import math
import numbers
import re
import struct
from collections.abc import Iterator
from typing import Any

_ACCEPTED: dict[type, Any] = {int: numbers.Integral, float: numbers.Real, bytes: bytes | bytearray}
_LARGEST_SINGLE = 2.0**128 - 2.0**103  # from here on, 32 bits round to infinity
_EXACT = frozenset("bBhHiIlLqQd")
_new_tuple = vars(tuple)["__new__"]


def _fields(format: str) -> Iterator[tuple[str, int]]:
    """For each field of a valid format: its code, and for bytes how many it can hold."""
    for digits, code in re.findall(r"(\d*)([A-Za-z?])", format):
        count = int(digits or 1)
        if code == "s":
            yield code, count
        elif code == "p":  # one byte holds the length
            yield code, min(count - 1, 255)
        elif code != "x":
            yield from itertools.repeat((code, 1), count)


class Layout:
    """Items are scalars, or tuples of the class `record`."""

    def __init__(self, format: str, record: type[tuple[Any, ...]] | None) -> None:
        try:
            codec = struct.Struct(format if format[:1] in "@=<>!" else "=" + format)
        except (struct.error, UnicodeError) as error:
            raise ValueError(f"{format!r} is not a struct format: {error}") from None
        self.format = format
        self.size = codec.size
        self.record = record
        self._pack, self._unpack_from = codec.pack, codec.unpack_from
        if ("p", -1) in _fields(format):  # `struct` cannot read what it has written there
            raise ValueError(f"the `0p` in {format!r} has no room for its own length")
        self._blank = codec.unpack(bytes(self.size))
        if not self.size or not self._blank:
            raise ValueError(f"an item of format {format!r} holds nothing")
        # `struct` would take anything for a bool, cut long bytes short, and make `inf` of a
        # native float that is too large. For those fields: where they are, their code, their room.
        self._lax = [
            (at, code, room) for at, (code, room) in enumerate(_fields(format)) if code in "?spf"
        ]

    def cast(self, memory: memoryview) -> memoryview | None:
        """`memory` as a view of its items, if they are numbers that a view checks as well."""
        code = self.format.lstrip("@=")
        if self.record is None and code in _EXACT and struct.calcsize(code) == self.size:
            return memory.cast(code) if memory else None  # type: ignore[call-overload]
        return None

    def read(self, memory: memoryview, index: int) -> Any:
        fields = self._unpack_from(memory, index * self.size)
        if self.record is None:
            return fields[0]
        return fields if self.record is tuple else _new_tuple(self.record, fields)

    def encode(self, item: Any) -> bytes:
        fields = (item,) if self.record is None else item
        if not isinstance(fields, tuple) or len(fields) != len(self._blank):
            count = len(self._blank)
            raise TypeError(f"an item of format {self.format!r} has {count} field(s), not {item!r}")
        try:
            encoded: bytes = self._pack(*fields)
        except (struct.error, OverflowError) as error:
            raise self._error_for(fields)(self._misfit(item, error)) from None
        for at, code, room in self._lax:
            field = fields[at]
            if code == "?":
                if field not in (False, True):
                    raise TypeError(self._misfit(item, "a bool is required"))
            elif code == "f":
                if _LARGEST_SINGLE <= abs(float(field)) < math.inf:
                    raise OverflowError(self._misfit(item, "it is too large"))
            elif len(field) > room:
                raise ValueError(self._misfit(item, f"there is room for {room} bytes"))
        return encoded

    def _error_for(self, fields: tuple[Any, ...]) -> type[Exception]:
        """Why `struct` has refused `fields`, for which it has one error."""
        for field, blank, (code, _) in zip(fields, self._blank, _fields(self.format), strict=True):
            if not isinstance(field, _ACCEPTED.get(type(blank), object)):
                return TypeError
            if code == "c" and len(field) != 1:
                return ValueError
        return OverflowError

    def _misfit(self, item: Any, reason: object) -> str:
        return f"{item!r} does not fit an item of format {self.format!r}: {reason}"
