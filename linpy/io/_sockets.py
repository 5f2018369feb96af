"""Blocking sockets that are listening or connected."""

from __future__ import annotations

import socket
from typing import Any

from typing_extensions import Buffer

from linpy import Linear

from .._system.readiness import ready
from .._system.sockets import Address, connected, listening
from .._system.timeouts import Deadline, seconds
from ._endpoints import Endpoint
from ._handles import issue
from ._inbox import CHUNK, Inbox


class ConnectedSocket(Endpoint):
    """One end of a connection. Everything borrows it, except `close`."""

    __module__ = "linpy.io"
    __slots__ = ("_inbox",)

    def __init__(self, raw: socket.socket, timeout: float | None = None) -> None:
        super().__init__(raw, timeout)
        self._inbox = Inbox()

    def getpeername(self) -> Any:
        return self._socket.getpeername()

    def shutdown(self, how: int = socket.SHUT_WR) -> None:
        """Send the end of file. By default the socket can still receive; it must still close."""
        self._socket.shutdown(how)

    def sendall(self, data: Buffer) -> None:
        """Send all of `data`. If that fails or is interrupted, nothing more can be sent."""
        try:
            self._socket.sendall(data)
        except (TypeError, BufferError):  # `data` was refused
            raise
        except BaseException:
            self._stop_sending()
            raise

    def recv(self, size: int = CHUNK) -> bytes:
        """Up to `size` bytes, as soon as there are any; `b""` at the end of file."""
        return self._inbox.take(size) if self._inbox else self._socket.recv(size)

    def recv_exactly(self, size: int) -> bytes:
        """Exactly `size` bytes, or `EOFError`. After any error, what did come can still be read."""
        deadline = Deadline(self._timeout)
        while missing := self._inbox.missing(size):
            self._inbox.add(self._receive(missing, deadline), size)
        return self._inbox.take(size)

    def recv_until(self, delimiter: bytes = b"\n", limit: int = CHUNK) -> bytes:
        """The bytes up to and with `delimiter`; `EOFError`, or `ValueError` beyond `limit`."""
        fresh, deadline = len(self._inbox), Deadline(self._timeout)
        while (message := self._inbox.until(delimiter, limit, fresh)) is None:
            fresh = self._inbox.add(self._receive(CHUNK, deadline), delimiter)
        return message

    def _receive(self, size: int, deadline: Deadline) -> bytes:
        # The socket's own timeout would begin anew with each piece of a message.
        left, number = deadline.left(), self.fileno()
        if left is not None and number >= 0 and not ready([number], (), left):
            raise TimeoutError("timed out")
        return self._socket.recv(size)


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
    timeout = seconds(timeout)
    return issue(ConnectedSocket(connected(address, timeout), timeout))
