"""Read blocks from files and sockets."""

from __future__ import annotations

import errno
import inspect
import io
import os
import socket
from collections.abc import Iterator
from typing import Any, Protocol

from ._pipes import Pipe
from ._waiting import in_thread, running_trio, wait

BLOCK = 65536
# The first of these that a source has is used. Those before `read` return what has arrived.
_READERS = ("receive_some", "recv", "read1", "read")


class _File(Protocol):
    def read(self, size: int, /) -> object: ...


class _Socket(Protocol):
    def recv(self, size: int, /) -> object: ...


class _TrioStream(Protocol):
    def receive_some(self, size: int, /) -> object: ...


Source = str | bytes | os.PathLike[str] | _File | _Socket | _TrioStream


def is_path(value: object) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


def check_encoding(encoding: str | None) -> None:
    if encoding is not None:
        "".encode(encoding)  # raises LookupError, also for a codec that is not for text


def check_readable(source: Any, awaits: bool, step: str) -> None:
    if is_path(source):
        return
    kind = source.__class__
    name = next((name for name in _READERS if hasattr(source, name)), None)
    if name is None:
        raise TypeError(
            f"{step}() reads a path, a file or a socket, not {kind.__name__}; "
            "for an iterable, use from_iterable()"
        )
    if not awaits and inspect.iscoroutinefunction(getattr(kind, name, None)):
        raise TypeError(f"{step}() cannot wait for {kind.__name__}; use an AsyncStream")


def name_of(source: Any) -> str:
    name = getattr(source, "name", None)
    return os.fsdecode(name) if isinstance(name, str | bytes) else f"<{source.__class__.__name__}>"


def blocks(pipe: Pipe, source: Any, size: int, by_line: bool) -> Iterator[Any]:
    read = getattr(source, next(name for name in _READERS if hasattr(source, name)))
    if by_line and isinstance(source, io.TextIOBase) and not source.seekable():
        read = source.readline  # `read` would hold back the lines that a pipe has delivered
    while True:
        if not pipe.awaits:
            block = read(size)
        elif isinstance(source, socket.socket):
            block = yield from wait(_receive(source, size))
        elif isinstance(source, io.IOBase):
            block = yield from wait(in_thread(read, size))
        else:
            block = yield from pipe.calling(read, size)
        if block is None:
            raise BlockingIOError(errno.EAGAIN, "a non-blocking file has no data yet")
        if not block:
            return
        yield bytes(block) if type(block) is bytearray else block


async def _receive(connection: socket.socket, size: int) -> bytes:
    connection.setblocking(False)
    trio = running_trio()
    if trio is None:
        import asyncio

        await asyncio.sleep(0)  # `sock_recv` does not suspend while a peer keeps it busy
        return await asyncio.get_running_loop().sock_recv(connection, size)
    while True:
        await trio.lowlevel.wait_readable(connection.fileno())
        try:
            return connection.recv(size)
        except BlockingIOError:
            continue
