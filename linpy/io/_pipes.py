"""Serve all of a child's pipes at once, so that none fills up while another is waited for.

`Popen.communicate` would skip what an earlier `readline` has buffered, cannot be awaited, and
keeps all output even when none is wanted.
"""

from __future__ import annotations

import contextlib
import io
import os
import subprocess
from collections.abc import Iterator
from typing import IO, Any

from .._system.readiness import ready

_CHUNK = 1 << 16
_PIPEFUL = 1 << 20  # the most that a pipe holds, unless the system is told otherwise


class _Collected(io.BufferedReader):
    """The bytes under a text pipe. Once they are collected, its text layer reads them from here.

    Only that layer can decode them, as it may hold half of a character or of a line ending.
    """

    rest: bytes | None = None

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(size) if self.rest is None else self.rest


def collectable(pipe: IO[Any] | None) -> IO[Any] | None:
    """An equal of a new output pipe, which `Pipes` can take over half-way."""
    if not isinstance(pipe, io.TextIOWrapper):
        return pipe
    encoding, errors, below = pipe.encoding, pipe.errors, pipe.detach()
    raw = below.detach() if isinstance(below, io.BufferedReader) else below
    return io.TextIOWrapper(_Collected(raw), encoding, errors)


def bytes_under(pipe: IO[Any]) -> Any:
    return pipe.buffer if isinstance(pipe, io.TextIOWrapper) else pipe


def close_unflushed(pipe: IO[Any] | None) -> None:
    """Close a pipe, and drop what is buffered for it, as writing that could block."""
    if pipe is not None and not pipe.closed:
        below = bytes_under(pipe)
        getattr(below, "raw", below).close()


@contextlib.contextmanager
def _not_blocking(pipe: IO[Any]) -> Iterator[None]:
    """Only for a moment, as another child may share this end, and the flag with it."""
    os.set_blocking(pipe.fileno(), False)
    try:
        yield
    finally:
        os.set_blocking(pipe.fileno(), True)


class Pipes:
    """What is still to be written to a child, and what has been read. It never waits."""

    def __init__(self, popen: subprocess.Popen[Any], data: bytes, keep: bool) -> None:
        stdin, *outputs = (
            None if pipe is None or pipe.closed else pipe
            for pipe in (popen.stdin, popen.stdout, popen.stderr)
        )
        self._unsent, self._keep, self._outputs = memoryview(data), keep, outputs
        self.writers = {} if stdin is None else {stdin.fileno(): stdin}
        self.readers = {pipe.fileno(): pipe for pipe in outputs if pipe is not None}
        self._read: dict[IO[Any], list[bytes]] = {pipe: [] for pipe in self.readers.values()}

    def serve(self) -> bool:
        """Move what can be moved at once, and tell whether there was anything."""
        found = ready(self.readers, self.writers, 0)
        for number in found:
            if number in self.writers:
                self._write(number)
            else:
                self._take(number)
        return bool(found)

    def _write(self, number: int) -> None:
        pipe = self.writers[number]
        try:
            with _not_blocking(pipe):
                pipe.flush()
                while self._unsent:
                    self._unsent = self._unsent[os.write(number, self._unsent) :]
        except BlockingIOError:
            return
        except BrokenPipeError:  # a child may exit without reading all of its input
            pass
        close_unflushed(self.writers.pop(number))

    def _take(self, number: int) -> None:
        pipe = self.readers[number]
        below = bytes_under(pipe)
        data = getattr(below, "read1", below.read)(_CHUNK)
        if data == b"":
            del self.readers[number]
        elif data and self._keep:
            self._read[pipe].append(data)

    def output(self) -> list[Any]:
        """All that was unread of stdout and of stderr, once they have ended."""
        return [pipe and _decoded(pipe, b"".join(self._read[pipe])) for pipe in self._outputs]

    def output_so_far(self) -> list[bytes | None]:
        """The same before they have. It is bytes, as text may stop in the middle of a character."""
        for pipe in self.readers.values():
            with _not_blocking(pipe):
                self._read[pipe].append(bytes_under(pipe).read(_PIPEFUL) or b"")
        return [
            None if pipe is None else _read_ahead(pipe) + b"".join(self._read[pipe]) or None
            for pipe in self._outputs
        ]


def _decoded(pipe: IO[Any], data: bytes) -> Any:
    if not isinstance(pipe, io.TextIOWrapper):
        return data
    bytes_under(pipe).rest = data
    return pipe.read()


def _read_ahead(pipe: IO[Any]) -> bytes:
    """What a text layer has decoded, and nobody has asked for."""
    with contextlib.suppress(UnicodeError):
        if isinstance(pipe, io.TextIOWrapper) and (text := _decoded(pipe, b"")):
            return text.encode(pipe.encoding, pipe.errors)  # type: ignore[no-any-return]
    return b""
