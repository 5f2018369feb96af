"""Read blocks from files and sockets, and write items to files."""

from __future__ import annotations

import errno
import inspect
import io
import os
import socket
import stat
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from ._pipes import Pipe
from ._sinks import each
from ._waiting import Job, in_thread, running_trio, wait

BLOCK = 65536
# The first of these that a source has is used. Those before `read` return what has arrived.
_READERS = ("receive_some", "recv", "read1", "read")


class _File(Protocol):
    def read(self, size: int, /) -> object: ...


class _Socket(Protocol):
    def recv(self, size: int, /) -> object: ...


class _TrioStream(Protocol):
    def receive_some(self, size: int, /) -> object: ...


class _Output(Protocol):
    def write(self, data: Any, /) -> object: ...


Source = str | bytes | os.PathLike[str] | _File | _Socket | _TrioStream
Target = str | bytes | os.PathLike[str] | _Output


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


def check_writable(target: Any, step: str) -> None:
    if not is_path(target) and not hasattr(target, "write"):
        kind = target.__class__.__name__
        raise TypeError(f"{step}() writes to a path or an open file, not {kind}")


def _status(file: Any) -> os.stat_result | None:
    """What identifies a regular file, given its path or the open file."""
    try:
        found = os.stat(file if is_path(file) else file.fileno())
    except (AttributeError, OSError, TypeError, ValueError):
        return None
    return found if stat.S_ISREG(found.st_mode) else None


def _check_not_read(pipe: Pipe, target: Any) -> None:
    """Opening a source for writing would empty it, and appending to it would never end."""
    written = _status(target)
    for stage in pipe.tree() if written else ():
        for source in stage.resources:
            read = None if is_path(source) else _status(source)
            if read and written and os.path.samestat(read, written):
                import shutil

                raise shutil.SameFileError(
                    f"{name_of(source)} is both read and written by this stream; "
                    "write to another file, and rename it afterwards"
                )


def _line(item: Any) -> Any:
    if not isinstance(item, str):
        kind = item.__class__.__name__
        raise TypeError(f"write_lines() writes str, not {kind}; put map(str) before it")
    return item + "\n"


def _chunk(item: Any) -> Any:
    if not isinstance(item, bytes | bytearray | memoryview):
        raise TypeError(f"write_chunks() writes bytes, not {item.__class__.__name__}")
    return b"" + item


def written(pipe: Pipe, target: Any, text: bool, encoding: str | None) -> Job[int]:
    """A sink: write lines or chunks, and count them."""
    _check_not_read(pipe, target)
    convert = _line if text else _chunk
    if not is_path(target):
        return (yield from _writing(pipe, target, convert))
    with open(os.fspath(target), "w" if text else "wb", encoding=encoding) as file:
        return (yield from _writing(pipe, file, convert))


def _writing(pipe: Pipe, file: Any, convert: Callable[[Any], Any]) -> Job[int]:
    count = size = 0
    batch: list[Any] = []

    def write(item: Any) -> Any:
        nonlocal count
        count += 1
        return file.write(convert(item))

    def gather(item: Any) -> Any:
        nonlocal count, size
        batch.append(convert(item))
        count, size = count + 1, size + len(batch[-1])
        return flush() if size >= BLOCK else None

    def flush() -> Any:
        nonlocal batch, size
        full, batch, size = batch, [], 0
        return in_thread(file.writelines, full)

    # A trip to a thread for each item would cost far more than the write.
    try:
        yield from each(pipe, gather if pipe.awaits and isinstance(file, io.IOBase) else write)
    except GeneratorExit:
        raise
    except BaseException:
        if batch:
            file.writelines(batch)  # at once, since a cancelled task cannot wait for a thread
        raise
    if batch:
        yield from wait(flush())
    return count
