"""Choose an encoding from a byte-order mark."""

from __future__ import annotations

import codecs

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_for(head: bytes, default: str = "utf-8") -> str:
    """The codec that reads and skips the mark in a file's first four bytes, or else `default`."""
    return next((codec for mark, codec in _MARKS if head.startswith(mark)), default)


def is_undecided(head: bytes) -> bool:
    """Whether more bytes could still turn `head` into a mark, or into a longer one."""
    return any(len(head) < len(mark) and mark.startswith(head) for mark, _ in _MARKS)
