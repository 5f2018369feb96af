"""Pickles over a socket, framed as `multiprocessing.connection` frames them.

The reading is our own, because a `Connection` cannot time out in the middle of a message.
"""

from __future__ import annotations

import contextlib
import pickle
import socket
import struct
from typing import Any

from linpy import LinearityError, MultiplicityError
from linpy.unsafe import misuse

from .._system.readiness import ready, until_ready
from .._system.timeouts import Deadline
from ._errors import PeerError, ProtocolError
from ._links import Link, Loss

_SHORT, _LONG = struct.Struct("!i"), struct.Struct("!iQ")
_NOTICE = b"!"  # no pickle begins so
_PICKLE = 5  # every supported Python reads it
_CHUNK = 1 << 16
_LARGEST = 4 << 30  # bytes in one message
_CLOSED = "the peer's connection closed before the protocol was over; its process may have died"
# A machine that vanishes is noticed after about a minute.
_TCP_OPTIONS = {"TCP_NODELAY": 1, "TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}


def _framed(data: bytes) -> bytes:
    size = len(data)
    return (_SHORT.pack(size) if size < 1 << 31 else _LONG.pack(-1, size)) + data


class Wire(Link):
    def __init__(self, connected: socket.socket) -> None:
        super().__init__()
        self._socket = connected
        self._buffer = bytearray()
        connected.setblocking(True)
        connected.set_inheritable(False)
        if connected.family in (socket.AF_INET, socket.AF_INET6):
            with contextlib.suppress(OSError):  # already reset: the first read will tell
                connected.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
                # Without NODELAY, a choice followed by a send waits for a delayed acknowledgement.
                for name, value in _TCP_OPTIONS.items():
                    if hasattr(socket, name):
                        connected.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)

    def put(self, value: Any) -> None:
        try:
            data = pickle.dumps(value, _PICKLE)
        except MultiplicityError as error:
            raise _cannot_cross(error) from None
        except RecursionError:
            raise _too_much("is nested too deeply for pickle at this recursion limit") from None
        if len(data) > _LARGEST:
            raise _too_much(f"takes {len(data)} bytes as a pickle, and the limit is {_LARGEST}")
        self.write(data)

    def write(self, data: bytes) -> None:
        try:
            self._send(_framed(data))
        except ConnectionError:
            raise self._last_words() from None
        except BaseException as error:
            lost = self.lost
            self.hang_up(None)  # half of a message may have gone, and nothing can follow that
            if _is_from_the_system(error):
                raise (lost or Loss(_CLOSED)).error() from None
            raise

    # An event loop that has watched the socket may have left it non-blocking.
    def _send(self, data: bytes | memoryview) -> None:
        while data:
            try:
                sent = self._socket.send(data)
            except BlockingIOError:
                ready((), [self._socket.fileno()], None)
            else:
                data = memoryview(data)[sent:] if sent < len(data) else b""

    def _receive(self, deadline: Deadline | None) -> bytes | None:
        """What comes next: nothing at the end, and None if the time runs out."""
        while deadline is None or ready([self._socket.fileno()], (), deadline.left()):
            try:
                return self._socket.recv(_CHUNK)
            except BlockingIOError:
                deadline = deadline or Deadline(None)
        return None

    def _last_words(self) -> PeerError:
        """The peer has gone. Its reason may be waiting behind messages that we will never read."""
        try:
            while True:
                self.read(0)
        except PeerError as error:
            return error
        except TimeoutError:
            return PeerError(_CLOSED)

    def take(self, timeout: float | None) -> Any:
        data = self.read(timeout)
        try:
            return pickle.loads(data)
        except Exception as error:
            raise PeerError(f"the peer sent what cannot be unpickled here: {error!r}") from error
        except BaseException:
            self._buffer[:0] = _framed(bytes(data))
            raise

    def read(self, timeout: float | None, longest: int | None = None) -> bytearray:
        """The next frame. What has come of it stays in the buffer if the time runs out.

        Only the greeting gives `longest`. Its frames hold digests, and are never notices.
        """
        buffer = self._buffer
        deadline = None if timeout is None else Deadline(timeout)
        while True:
            if len(buffer) >= 4:
                start, size = 4, _SHORT.unpack_from(buffer)[0]
                if size == -1:
                    start, size = 12, _LONG.unpack_from(buffer)[1] if len(buffer) >= 12 else 0
                if not 0 <= size <= (longest or _LARGEST):
                    raise _bad_frame(size, greeting=longest is not None)
                if len(buffer) >= start + size:
                    data = buffer[start : start + size]
                    del buffer[: start + size]
                    if longest is None and data.startswith(_NOTICE):
                        raise PeerError(data[1:].decode("utf-8", "replace"))
                    return data
            try:
                chunk = self._receive(deadline)
            except (OSError, ValueError) as error:
                # Reset, unreachable, or closed by another thread.
                if self.lost is None and not _is_from_the_system(error):
                    raise
                chunk = b""
            if chunk is None:
                raise TimeoutError
            if not chunk:
                raise (self.lost or Loss(_CLOSED)).error()
            buffer += chunk

    async def arrival(self, timeout: float | None) -> None:
        # A duplicate, so that the loop never watches a descriptor that another thread has closed.
        with self._socket.dup() as watched:
            await until_ready([watched.fileno()], (), timeout)

    def _hang_up(self, loss: Loss | None, finalizing: bool) -> None:
        with self._socket as connected:
            if loss is not None:
                with contextlib.suppress(OSError):  # no room: the peer still sees the end
                    connected.setblocking(False)
                    connected.send(_framed(_NOTICE + loss.text[:1000].encode("utf-8", "replace")))
            with contextlib.suppress(OSError):
                connected.shutdown(socket.SHUT_RDWR)  # other processes may hold it open

    def disown(self) -> None:
        super().disown()
        self._socket.close()


def _is_from_the_system(error: BaseException) -> bool:
    """A signal's handler may raise an `OSError` too, such as a `TimeoutError` with no number."""
    return isinstance(error, OSError) and error.errno is not None


def _bad_frame(size: int, greeting: bool) -> Exception:
    if greeting:
        return ProtocolError("the peer is not a linpy.session endpoint")
    return PeerError(f"the peer announced a message of {size} bytes, and the limit is {_LARGEST}")


def _too_much(problem: str) -> LinearityError:
    return misuse(ProtocolError, f"the payload {problem}", fix="nothing was sent; send it in parts")


def _cannot_cross(error: LinearityError) -> MultiplicityError:
    return MultiplicityError(
        f"the payload holds a linear {error.type_name}, which cannot go to another process",
        name=error.name,
        type_name=error.type_name,
        made=error.made,
        used=error.used,
        fix="nothing was sent; send `move(x)` if it is plain data, or keep it in this process",
    )
