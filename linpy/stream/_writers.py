"""Write a stream's items to a file or a socket."""

from __future__ import annotations

import codecs
import errno
import inspect
import io
import os
import socket
import stat
import sys
from typing import Any, Protocol

from .._system.awaitables import is_pending, refuse
from ._jobs import Job, arun, in_thread, run, wait
from ._pipes import Pipe
from ._readers import BLOCK, is_path, name_of
from ._sinks import each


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
    if not awaits and inspect.iscoroutinefunction(getattr(target, name)):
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


def _chunk(item: Any) -> Any:
    if not isinstance(item, bytes | bytearray | memoryview):
        raise TypeError(f"write_chunks() writes bytes, not {item.__class__.__name__}")
    return b"" + item


def _takes_text(target: Any) -> bool | None:
    """None if only trying can tell."""
    if isinstance(target, io.TextIOBase):
        return True
    stream_writer = getattr(sys.modules.get("asyncio"), "StreamWriter", ())
    binary = isinstance(target, (io.RawIOBase, io.BufferedIOBase, stream_writer))
    return False if binary or _writer(target) != "write" else None


class _Outlet:
    """Gives a target the whole of each piece, as text or as bytes, whichever it takes."""

    def __init__(self, target: Any, encoding: str, awaits: bool) -> None:
        name = _writer(target) or "write"
        self._put, self._awaits = getattr(target, name), awaits
        self._may_be_partial = name == "write"
        self._counts = isinstance(target, io.RawIOBase)  # so that None means "nothing taken"
        self._takes_text = _takes_text(target)
        self._encode = codecs.getincrementalencoder(encoding)().encode  # one byte-order mark
        # An asyncio writer buffers without limit unless it is drained.
        self._drain = getattr(target, "drain", None) if awaits else None

    def writing(self, piece: Any) -> Job[None]:
        if isinstance(piece, str) and self._takes_text is not False:
            try:
                yield from self._putting(piece)
            except TypeError:
                if self._takes_text:
                    raise
                self._takes_text = False
            else:
                self._takes_text = True
                return
        rest = self._encode(piece) if isinstance(piece, str) else piece
        while rest:
            count = yield from self._putting(rest)
            if type(count) is int and self._may_be_partial:
                self._counts = True
            elif count is not None or not self._counts:
                return
            if not count:
                raise BlockingIOError(errno.EAGAIN, "the target takes no more bytes for now")
            rest = rest[count:]

    def _putting(self, piece: Any) -> Job[Any]:
        result = self._put(piece)
        if is_pending(result):
            if not self._awaits:
                refuse(result, "a Stream cannot wait for a write; use an AsyncStream")
            return (yield from wait(result))
        if self._drain is not None and is_pending(draining := self._drain()):
            yield from wait(draining)
        return result


def written(pipe: Pipe, target: Any, text: bool, encoding: str | None) -> Job[int]:
    """A sink: write lines or chunks, and count them."""
    _check_not_read(pipe, target)
    if not is_path(target):
        return (yield from _writing(pipe, target, text, encoding or "utf-8"))
    with open(os.fspath(target), "w" if text else "wb", encoding=encoding) as file:
        return (yield from _writing(pipe, file, text, encoding or "utf-8"))


def _writing(pipe: Pipe, target: Any, text: bool, encoding: str) -> Job[int]:
    threaded = pipe.awaits and isinstance(target, io.IOBase)
    outlet = _Outlet(target, encoding, pipe.awaits and not threaded)
    convert, join = (_line, "".join) if text else (_chunk, b"".join)
    # These promise to take everything, and most items go to one of them.
    whole = isinstance(target, io.TextIOWrapper if text else io.BufferedWriter)
    count = size = 0
    batch: list[Any] = []

    def write(item: Any) -> Any:
        nonlocal count
        count += 1
        if whole:
            return target.write(convert(item))
        return (arun if pipe.awaits else run)(outlet.writing(convert(item)))

    # A trip to a thread for each item would cost far more than the write.
    def gather(item: Any) -> Any:
        nonlocal count, size
        batch.append(convert(item))
        count, size = count + 1, size + len(batch[-1])
        return in_thread(flush) if size >= BLOCK else None

    def flush() -> None:
        nonlocal batch, size
        full, batch, size = batch, [], 0
        run(outlet.writing(join(full)))

    try:
        yield from each(pipe, gather if threaded else write)
    except GeneratorExit:
        raise
    except BaseException:
        if batch:
            flush()  # at once, since a cancelled task cannot wait for a thread
        raise
    if batch:
        yield from wait(in_thread(flush))
    return count
