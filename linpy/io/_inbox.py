"""Cut a byte stream into messages, whatever pieces it arrives in. It does no I/O."""

from __future__ import annotations

import operator

CHUNK = 65536


class Inbox(bytearray):
    """Bytes that were received and not yet asked for. A failed read leaves them all here."""

    __slots__ = ()

    def take(self, size: int) -> bytes:
        if size < 0:
            raise ValueError(f"size cannot be negative, and it is {size}")
        taken = bytes(self[:size])
        del self[:size]
        return taken

    def missing(self, size: int) -> int:
        """How much to ask for next. Never more than is needed, nor a huge buffer at once."""
        return max(0, min(operator.index(size) - len(self), 16 * CHUNK))

    def until(self, delimiter: bytes, limit: int, fresh: int) -> bytes | None:
        """Take a message if it is whole. Only the last `fresh` bytes have not been searched."""
        if not delimiter:
            raise ValueError("the delimiter cannot be empty")
        at = self.find(delimiter, max(0, len(self) - fresh - len(delimiter)), max(0, limit))
        if at >= 0:
            return self.take(at + len(delimiter))
        if len(self) >= limit:
            raise ValueError(f"no {delimiter!r} came within the limit of {limit} bytes")
        return None

    def add(self, data: bytes, wanted: int | bytes) -> int:
        """Keep what a read has given, and return its length. Nothing means the end of file."""
        if not data:
            what = f"{wanted} bytes" if isinstance(wanted, int) else repr(wanted)
            raise EOFError(f"the peer closed after {len(self)} bytes, before {what} had come")
        self.extend(data)
        return len(data)
