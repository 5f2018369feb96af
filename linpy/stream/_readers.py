"""Read blocks from files and sockets."""

from __future__ import annotations

import contextlib
import errno
import inspect
import io
import os
import socket
import sys
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from linpy.unsafe import bare

from .._system.awaitables import refuse_awaitable
from .._system.readiness import until_ready
from ._jobs import Job, in_thread, running_trio, wait
from ._pipes import Pipe

BLOCK = 65536
# The first of these that a source has is used. Those before `read` return what has arrived.
_READERS = ("receive_some", "recv", "read")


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
    if not awaits and inspect.iscoroutinefunction(getattr(source, name)):
        raise TypeError(f"{step}() cannot wait for {kind.__name__}; use an AsyncStream")
    if awaits and isinstance(source, getattr(sys.modules.get("ssl"), "SSLSocket", ())):
        raise TypeError(f"{step}() cannot wait for a TLS socket; use the loop's own streams")


def name_of(source: Any) -> str:
    name = getattr(source, "name", None)
    return os.fsdecode(name) if isinstance(name, str | bytes) else f"<{source.__class__.__name__}>"


def blocks(pipe: Pipe, source: Any, size: int, by_line: bool) -> Iterator[Any]:
    name = next(name for name in _READERS if hasattr(source, name))
    if name == "read" and (yield from _has_read1(pipe, source)):
        name = "read1"
    elif by_line and isinstance(source, io.TextIOBase) and not source.seekable():
        name = "readline"  # `read` would hold back the lines that a pipe has delivered
    read = getattr(source, name)
    while True:
        block = yield from _reading(pipe, source, read, size)
        if name == "read1" and not block and _may_have_no_data(source):
            block = yield from _reading(pipe, source, source.read, 1)
        if block is None:
            raise BlockingIOError(errno.EAGAIN, "a non-blocking file has no data yet")
        if not block:
            return
        yield bytes(block) if type(block) is bytearray else block


def _has_read1(pipe: Pipe, source: Any) -> Job[bool]:
    """Whether `read1` gives what `read` gives, only sooner.

    A wrapper that decodes often passes that name on to the bytes below it, or inherits it.
    """
    if not hasattr(source, "read1") or _distance(source, "read1") > _distance(source, "read"):
        return False
    return not isinstance((yield from _reading(pipe, source, source.read, 0)), str)


def _distance(source: Any, name: str) -> int:
    """How far from the object's own class `name` is defined. One that is forwarded is furthest."""
    classes = source.__class__.__mro__
    return next((at for at, cls in enumerate(classes) if name in vars(cls)), len(classes))


def _may_have_no_data(source: Any) -> bool:
    """`read1` says the same at the end of a file as when a non-blocking one has nothing yet."""
    try:
        return not os.get_blocking(source.fileno())
    except (AttributeError, OSError, TypeError, ValueError):
        return False


def _reading(pipe: Pipe, source: Any, read: Callable[[int], Any], size: int) -> Job[Any]:
    if not pipe.awaits:
        return refuse_awaitable(read(size), "a Stream cannot wait for a read; use an AsyncStream")
    if isinstance(source, socket.socket):
        return (yield from wait(_receive(bare(source), size)))
    if isinstance(source, io.IOBase):
        return (yield from wait(in_thread(read, size)))
    return (yield from pipe.calling(read, size))


async def _receive(connection: socket.socket, size: int) -> bytes:
    connection.setblocking(False)
    trio = running_trio()
    while True:
        if trio is None:
            await until_ready([connection.fileno()], (), None)
        else:
            await trio.lowlevel.wait_readable(connection.fileno())
        with contextlib.suppress(BlockingIOError):
            return connection.recv(size)
