"""Write a stream's items to a file or a socket."""

from __future__ import annotations

import codecs
import inspect
import io
import os
import socket
import stat
from collections.abc import Callable
from typing import Any, Protocol

from ._files import BLOCK, is_path, name_of
from ._pipes import Pipe
from ._sinks import each
from ._waiting import Job, in_thread, wait


class _Output(Protocol):
    def write(self, data: Any, /) -> object: ...


class _Socket(Protocol):
    def sendall(self, data: bytes, /) -> object: ...


class _TrioStream(Protocol):
    def send_all(self, data: bytes, /) -> object: ...


Target = str | bytes | os.PathLike[str] | _Output | _Socket | _TrioStream
# The first of these that a target has is used. A TLS socket's `write` may send only a part.
_WRITERS = ("send_all", "sendall", "write")


def _writer(target: Any) -> str | None:
    return next((name for name in _WRITERS if hasattr(target, name)), None)


def check_writable(target: Any, awaits: bool, step: str) -> None:
    if is_path(target):
        return
    kind, name = target.__class__, _writer(target)
    if name is None:
        raise TypeError(f"{step}() writes to a path, a file or a socket, not {kind.__name__}")
    if not awaits and inspect.iscoroutinefunction(getattr(kind, name, None)):
        raise TypeError(f"{step}() cannot wait for {kind.__name__}; use an AsyncStream")
    if awaits and isinstance(target, socket.socket):
        raise TypeError(
            f"{step}() would block the event loop on a {kind.__name__}; "
            "give it a socket from linpy.io.aconnect(), or one of the loop's own streams"
        )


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


def _encoded_line(encoding: str) -> Callable[[Any], bytes]:
    encode = codecs.getincrementalencoder(encoding)().encode  # one byte-order mark, not one a line
    return lambda item: encode(_line(item))


def _chunk(item: Any) -> Any:
    if not isinstance(item, bytes | bytearray | memoryview):
        raise TypeError(f"write_chunks() writes bytes, not {item.__class__.__name__}")
    return b"" + item


def written(pipe: Pipe, target: Any, text: bool, encoding: str | None) -> Job[int]:
    """A sink: write lines or chunks, and count them."""
    _check_not_read(pipe, target)
    convert: Callable[[Any], Any] = _line if text else _chunk
    if not is_path(target):
        if text and _writer(target) != "write":
            convert = _encoded_line(encoding or "utf-8")
        return (yield from _writing(pipe, target, convert))
    with open(os.fspath(target), "w" if text else "wb", encoding=encoding) as file:
        return (yield from _writing(pipe, file, convert))


def _writing(pipe: Pipe, file: Any, convert: Callable[[Any], Any]) -> Job[int]:
    count = size = 0
    batch: list[Any] = []
    put = getattr(file, _writer(file) or "write")
    # An asyncio writer buffers without limit unless it is drained.
    drain = getattr(file, "drain", None) if pipe.awaits else None

    def write(item: Any) -> Any:
        nonlocal count
        count += 1
        result = put(convert(item))
        return result if drain is None else drain()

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
