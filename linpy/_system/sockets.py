"""From an address to a bare socket that listens or is connected."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import socket
import time
from collections.abc import Iterator
from typing import Any

from .timeouts import Backoff, Deadline, for_socket

Address = tuple[Any, ...] | str | bytes | os.PathLike[str]
# Text that was surely meant as a host. As a path, `listen("127.0.0.1", 80)` would make a file.
_HOST = r"|localhost|\d+(\.\d+){3}|[\da-f]*:[\da-f]*:[\da-f:]*|[^/\0]*:\d+|\w+://.*"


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


def needs_lookup(address: Address, family: int) -> bool:
    """Whether the address has a host's name in it, not its number."""
    if not isinstance(address, tuple):
        return False
    try:
        socket.inet_pton(family, address[0])
    except (OSError, TypeError):
        return True
    return False


@contextlib.contextmanager
def closed_on_error(raw: socket.socket) -> Iterator[socket.socket]:
    try:
        yield raw
    except BaseException:
        raw.close()
        raise


def bind_as_server(raw: socket.socket, address: Address) -> None:
    # So that a server can restart at once. On Windows it would let a second one steal the port.
    if os.name == "posix" and isinstance(address, tuple):
        raw.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    raw.bind(native(address))


def listening(address: Address, backlog: int) -> socket.socket:
    with closed_on_error(socket.socket(family_of(address))) as raw:
        bind_as_server(raw, address)
        raw.listen(backlog)
        return raw


def try_to_connect(raw: socket.socket, address: Address, deadline: Deadline) -> bool:
    """`raw.connect`, but False if it has to be tried again before the deadline.

    Only a socket with no timeout waits for room in the backlog of a Unix socket.
    """
    try:
        raw.connect(native(address))
    except FileNotFoundError as error:  # it does not say which file, nor why it wanted one
        reason = "an address that is not (host, port) is a Unix socket's path, and none is at"
        raise FileNotFoundError(error.errno, reason, native(address)) from None
    except BlockingIOError as error:
        if error.errno != errno.EAGAIN or isinstance(address, tuple):
            raise
        if deadline.passed:
            raise TimeoutError("timed out") from None
        return False
    return True


def connect(raw: socket.socket, address: Address, timeout: float | None) -> socket.socket:
    """Connect `raw`, or close it."""
    with closed_on_error(raw):
        backoff = Backoff(timeout)
        raw.settimeout(for_socket(timeout))
        while not try_to_connect(raw, address, backoff):
            time.sleep(backoff.pause())
        return raw


def connected(address: Address, timeout: float | None) -> socket.socket:
    """A new connection. It tries each of a host's addresses in turn."""
    family, deadline = family_of(address), Deadline(timeout)
    choices: list[tuple[int, Any]] = [(family, address)]
    if isinstance(address, tuple) and needs_lookup(address, family):
        found = socket.getaddrinfo(*address[:2], type=socket.SOCK_STREAM)  # type: ignore[misc]
        choices = [(each[0], each[4]) for each in found]
    while True:
        allowed, (kind, target) = deadline.share(len(choices)), choices.pop(0)
        try:
            return connect(socket.socket(kind), target, allowed)
        except OSError:
            if not choices:
                raise
