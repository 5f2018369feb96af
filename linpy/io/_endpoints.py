"""What a socket offers in every state, and how an address becomes a socket."""

from __future__ import annotations

import contextlib
import os
import re
import socket
from collections.abc import Iterator
from typing import Any

from .._core.markers import Linear
from ._handles import Handle
from ._waiting import check_timeout

Address = tuple[Any, ...] | str | bytes | os.PathLike[str]
# Text that was surely meant as a host. As a path, `listen("127.0.0.1", 80)` would make a file.
_HOST = r"|localhost|\d+(\.\d+){3}|[\da-f]*:[\da-f]*:[\da-f:]*|[^/\0]*:\d+|\w+://.*"


class Endpoint(Handle):
    """A stream socket in some state. Each state is a class with only the calls that fit it."""

    __slots__ = ("_socket", "_timeout")

    def __init__(self, raw: socket.socket, timeout: float | None = None) -> None:
        self._socket = raw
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
        """Make each later wait raise `TimeoutError` after this many seconds. Borrows."""
        check_timeout(timeout)
        self._timeout = timeout
        self._socket.settimeout(timeout)

    def close(self: Linear[Endpoint]) -> None:
        """Consume the socket, and close it."""
        self._give_up()

    def _give_up(self) -> None:
        self._socket.close()


@contextlib.contextmanager
def closed_on_error(raw: socket.socket) -> Iterator[socket.socket]:
    try:
        yield raw
    except BaseException:
        raw.close()
        raise


@contextlib.contextmanager
def naming(address: Address) -> Iterator[None]:
    """Around a connect. The system does not say which file it missed, nor why it wanted one."""
    try:
        yield
    except FileNotFoundError as error:
        reason = "an address that is not (host, port) is a Unix socket's path, and none is at"
        raise FileNotFoundError(error.errno, reason, native(address)) from None


def stop_sending(raw: socket.socket) -> None:
    """After a send that stopped at an unknown byte, anything more would garble the stream."""
    with contextlib.suppress(OSError):
        raw.shutdown(socket.SHUT_WR)


def native(address: Address) -> Any:
    return os.fspath(address) if isinstance(address, os.PathLike) else address


def family_of(address: Address) -> socket.AddressFamily:
    if not isinstance(address, tuple | str | bytes | os.PathLike):
        raise TypeError(f"an address is (host, port) or a Unix socket's path, not {address!r}")
    if isinstance(address, str) and re.fullmatch(_HOST, address, re.IGNORECASE):
        raise ValueError(
            f"{address!r} would be taken as a Unix socket's path; give a host and a port as one "
            'tuple, like ("localhost", 8000), or begin the path with ./'
        )
    if not isinstance(address, tuple):
        return socket.AF_UNIX
    return socket.AF_INET6 if address and ":" in str(address[0]) else socket.AF_INET


def listening(address: Address, backlog: int) -> socket.socket:
    family = family_of(address)
    with closed_on_error(socket.socket(family)) as raw:
        # So that a server can restart at once. On Windows it would let a second one steal the port.
        if os.name == "posix" and isinstance(address, tuple):
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        raw.bind(native(address))
        raw.listen(backlog)
        return raw
