"""The envelope of a packed tree: header, body, and a checksum for each page of the body.

docs/packed.md gives the format byte by byte. Files outlive releases, so none of this may change
without a new version number, and version 1 must stay readable.
"""

from __future__ import annotations

import struct
from typing import Any
from zlib import crc32

from .. import BorrowError
from ..unsafe import misuse

MAGIC = b"\x89linpy\r\n"
VERSION = 1
HEADER = struct.Struct("<8sI16sQ")  # magic, version, fingerprint, length of the body
CHECKSUM = struct.Struct("<I")
LENGTH = struct.Struct("<Q")
NUMBERS = {int: struct.Struct("<q"), float: struct.Struct("<d")}
BODY = HEADER.size + CHECKSUM.size
PAGE = 4096


class FormatError(ValueError):
    """The bytes are not a packed tree of this type, or are truncated or corrupt."""

    __module__ = "linpy.packed"


def seal(body: bytes | bytearray, fingerprint: bytes) -> bytes:
    header = HEADER.pack(MAGIC, VERSION, fingerprint, len(body))
    with memoryview(body) as view:
        sums = [CHECKSUM.pack(crc32(view[at : at + PAGE])) for at in range(0, len(body), PAGE)]
    return b"".join([header, CHECKSUM.pack(crc32(header)), body, *sums])


class Source:
    """A body whose pages are checked when they are first read, so that opening it is O(1)."""

    __slots__ = ("_checked", "_data", "end", "title")

    def __init__(self, data: Any, title: str, fingerprint: bytes, type_name: str) -> None:
        self._data = data
        self._checked: set[int] = set()
        self.title = title
        header = bytes(data[:BODY])
        if not MAGIC.startswith(header[: len(MAGIC)]):
            if MAGIC[1:6] in header[:12]:
                raise FormatError(f"{title} was altered as text would be; copy it as binary")
            raise FormatError(f"{title} is not a packed tree: it starts with {header[:8]!r}")
        if len(header) < BODY:
            raise FormatError(f"{title} is truncated: {len(header)} bytes are less than a header")
        _, version, found, length = HEADER.unpack_from(header)
        if version != VERSION:
            raise FormatError(
                f"{title} has format version {version}, and this linpy reads version {VERSION}: "
                "it was written by a later release, or is corrupt"
            )
        if CHECKSUM.pack(crc32(header[: HEADER.size])) != header[HEADER.size :]:
            raise self.corrupt(0, "the header does not match its checksum")
        if found != fingerprint:
            raise FormatError(
                f"{title} was written for another type than {type_name} as it is declared here: "
                f"its fingerprint is {found.hex()}, not {fingerprint.hex()}"
            )
        self.end: int = BODY + length
        size = self.end + CHECKSUM.size * -(-length // PAGE)
        if len(data) != size:
            problem = "is truncated" if len(data) < size else "goes on after its end"
            raise FormatError(
                f"{title} {problem}: it has {len(data)} bytes, and should have {size}"
            )

    def read(self, start: int, end: int) -> Any:
        """The bytes of a range that lies in the body."""
        first, last = (start - BODY) // PAGE, (end - 1 - BODY) // PAGE
        if first != last or first not in self._checked:
            self._check(first, last)
        return self._data[start:end]

    def length(self, at: int) -> int:
        return int.from_bytes(self.read(at, at + LENGTH.size), "little")

    def _check(self, first: int, last: int) -> None:
        data = self._data
        if data is None:
            raise misuse(
                BorrowError,
                f"this Reader is a loan that has ended: {self.title} was closed",
                "read before the file closes; `unpack()` gives objects that outlive it",
            )
        for page in range(first, last + 1):
            if page not in self._checked:
                start = BODY + page * PAGE
                end = min(start + PAGE, self.end)
                (expected,) = CHECKSUM.unpack_from(data, self.end + page * CHECKSUM.size)
                if crc32(data[start:end]) != expected:
                    raise self.corrupt(start, f"the {end - start} bytes there fail their checksum")
                self._checked.add(page)

    def corrupt(self, at: int, problem: str) -> FormatError:
        return FormatError(f"{self.title} is corrupt at byte {at}: {problem}")

    def close(self) -> None:
        self._data = None
        self._checked = set()
