"""What a socket offers in every state."""

from __future__ import annotations

import contextlib
import socket
from typing import Any

from linpy import Linear

from .._system.sockets import closed_on_error
from .._system.timeouts import for_socket, seconds
from ._handles import Handle


class Endpoint(Handle):
    """A stream socket in some state. Each state is a class with only the calls that fit it."""

    __slots__ = ("_socket", "_timeout")

    def __init__(self, raw: socket.socket, timeout: float | None = None) -> None:
        super().__init__()
        self._socket = raw
        with closed_on_error(raw):
            self.settimeout(timeout)

    def __repr__(self) -> str:
        try:
            return f"<{type(self).__name__} at {self.getsockname()!r}>"
        except OSError:
            return f"<{type(self).__name__}>"

    def fileno(self) -> int:
        return self._socket.fileno()

    def getsockname(self) -> Any:
        return self._socket.getsockname()

    def getsockopt(self, level: int, option: int) -> int:
        return self._socket.getsockopt(level, option)

    def setsockopt(self, level: int, option: int, value: int | bytes) -> None:
        self._socket.setsockopt(level, option, value)

    def settimeout(self, timeout: float | None) -> None:
        """Make each later call raise `TimeoutError` after this many seconds. Borrows."""
        self._timeout = seconds(timeout)
        self._socket.settimeout(for_socket(self._timeout))

    def close(self: Linear[Endpoint]) -> None:
        """Consume the socket, and close it."""
        self._give_up()

    def _give_up(self) -> None:
        self._socket.close()

    def _disown(self) -> None:
        self._socket.close()

    def _stop_sending(self) -> None:
        """After a send that stopped at an unknown byte, anything more would garble the stream."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
