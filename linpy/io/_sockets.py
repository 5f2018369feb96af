"""Blocking sockets that are listening or connected."""

from __future__ import annotations

import socket
from typing import Any, ClassVar

from typing_extensions import Buffer

from .._core.errors import LinearityError
from .._core.markers import Linear
from .._kit import FENCES, bare, hide_our_frames, issue
from ._endpoints import (
    Address,
    Endpoint,
    closed_on_error,
    family_of,
    listening,
    naming,
    native,
    stop_sending,
)
from ._inbox import CHUNK, Inbox
from ._waiting import check_timeout

_CUT_SHORT = (TimeoutError, BlockingIOError, KeyboardInterrupt)


# The two calls of a hot loop, as token methods that go straight to the socket.
def _sendall(token: Any, data: Buffer) -> None:
    try:
        raw = token._linpy_.cell.value._socket
    except AttributeError:
        raw = None
    try:
        if raw is None or FENCES:
            raw = bare(token)._socket
        raw.sendall(data)
    except LinearityError as error:
        hide_our_frames(error)
        raise
    except _CUT_SHORT:
        if raw is not None:
            stop_sending(raw)
        raise


def _recv(token: Any, size: int = CHUNK) -> Any:
    try:
        endpoint = token._linpy_.cell.value
    except AttributeError:
        endpoint = None
    if endpoint is None or FENCES or endpoint._inbox:
        try:
            return bare(token).recv(size)
        except LinearityError as error:
            hide_our_frames(error)
            raise
    return endpoint._socket.recv(size)


class ConnectedSocket(Endpoint):
    """One end of a connection. Everything borrows it, except `close`."""

    __module__ = "linpy.io"
    __slots__ = ("_inbox",)
    __linpy_fast__: ClassVar[dict[str, Any]] = {"sendall": _sendall, "recv": _recv}

    def __init__(self, raw: socket.socket, timeout: float | None = None) -> None:
        super().__init__(raw, timeout)
        self._inbox = Inbox()

    def getpeername(self) -> Any:
        return self._socket.getpeername()

    def shutdown(self, how: int = socket.SHUT_WR) -> None:
        """Send the end of file. By default the socket can still receive; it must still close."""
        self._socket.shutdown(how)

    def sendall(self, data: Buffer) -> None:
        """Send all of `data`. If that times out or is interrupted, nothing more can be sent."""
        try:
            self._socket.sendall(data)
        except _CUT_SHORT:
            stop_sending(self._socket)
            raise

    def recv(self, size: int = CHUNK) -> bytes:
        """Up to `size` bytes, as soon as there are any; `b""` at the end of file."""
        return self._inbox.take(size) if self._inbox else self._socket.recv(size)

    def recv_exactly(self, size: int) -> bytes:
        """Exactly `size` bytes, or `EOFError`. After any error, what did come can still be read."""
        while missing := self._inbox.missing(size):
            self._inbox.add(self._socket.recv(missing), size)
        return self._inbox.take(size)

    def recv_until(self, delimiter: bytes = b"\n", limit: int = CHUNK) -> bytes:
        """The bytes up to and with `delimiter`; `EOFError`, or `ValueError` beyond `limit`."""
        fresh = len(self._inbox)
        while (message := self._inbox.until(delimiter, limit, fresh)) is None:
            fresh = self._inbox.add(self._socket.recv(CHUNK), delimiter)
        return message


class ListeningSocket(Endpoint):
    """A socket that accepts connections."""

    __module__ = "linpy.io"
    __slots__ = ()

    def accept(self) -> tuple[Linear[ConnectedSocket], Any]:
        """Borrow the listener, and return the next connection with its peer's address."""
        raw, address = self._socket.accept()
        return issue(ConnectedSocket(raw)), address


def listen(address: Address, backlog: int = socket.SOMAXCONN) -> Linear[ListeningSocket]:
    """Listen on `(host, port)`, or on the path of a Unix socket. Port 0 picks a free port."""
    return issue(ListeningSocket(listening(address, backlog)))


def connect(address: Address, timeout: float | None = None) -> Linear[ConnectedSocket]:
    """Connect to `(host, port)`, or to a Unix socket. `timeout` stays set on the result."""
    family = family_of(address)
    check_timeout(timeout)
    if isinstance(address, tuple):
        raw = socket.create_connection(address[:2], timeout)
    else:
        with closed_on_error(socket.socket(family)) as raw, naming(address):
            raw.settimeout(timeout)
            raw.connect(native(address))
    return issue(ConnectedSocket(raw, timeout))
