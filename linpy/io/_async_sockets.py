"""Listening and connected sockets for asyncio.

A task waits until the socket is ready, and then makes the call itself. The loop's `sock_accept`
and `sock_recv` make it in a callback, and lose the result if the task is cancelled just then.
"""

from __future__ import annotations

import asyncio
import errno
import os
import socket
from collections.abc import Callable
from typing import Any, TypeVar

from typing_extensions import Buffer

from .._core.markers import Linear
from .._kit import issue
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
from ._waiting import Deadline, check_timeout

_R = TypeVar("_R")
_READ, _WRITE = False, True


class _AsyncEndpoint(Endpoint):
    __slots__ = ("_waiters",)

    def __init__(self, raw: socket.socket, timeout: float | None = None) -> None:
        super().__init__(raw, timeout)
        raw.setblocking(False)
        self._waiters: tuple[list[asyncio.Future[bool]], ...] = ([], [])

    def settimeout(self, timeout: float | None) -> None:
        """Make each later wait raise `TimeoutError` after this many seconds. Borrows."""
        check_timeout(timeout)
        self._timeout = timeout

    async def _when_ready(self, writing: bool, call: Callable[..., _R], *args: object) -> _R:
        deadline = None
        while True:
            try:
                return call(*args)
            except BlockingIOError:
                deadline = deadline or Deadline(self._timeout)
            await self._ready(writing, deadline.left())

    async def _ready(self, writing: bool, timeout: float | None) -> None:
        loop, waiters = asyncio.get_running_loop(), self._waiters[writing]
        ready: asyncio.Future[bool] = loop.create_future()
        if not waiters:
            (loop.add_writer if writing else loop.add_reader)(self.fileno(), self._wake, writing)
        waiters.append(ready)
        timer = None if timeout is None else loop.call_later(timeout, _settle, ready, False)
        try:
            if not await ready:
                raise TimeoutError("timed out")
        finally:
            if timer is not None:
                timer.cancel()
            if waiters == [ready]:
                self._wake(writing)
            elif ready in waiters:
                waiters.remove(ready)

    def _wake(self, writing: bool) -> None:
        """Stop watching the socket, and let every waiter try again."""
        waiters = self._waiters[writing]
        if waiters and not (loop := waiters[0].get_loop()).is_closed():
            (loop.remove_writer if writing else loop.remove_reader)(self.fileno())
            for ready in waiters:
                _settle(ready, True)
        waiters.clear()

    def _give_up(self) -> None:
        # First, or the loop would go on watching a number that the next socket may get.
        self._wake(_READ)
        self._wake(_WRITE)
        self._socket.close()


def _settle(ready: asyncio.Future[bool], outcome: bool) -> None:
    if not ready.done():
        ready.set_result(outcome)


class AsyncConnectedSocket(_AsyncEndpoint):
    """One end of a connection, for asyncio. Everything borrows it, except `close`."""

    __module__ = "linpy.io"
    __slots__ = ("_inbox", "_sending")

    def __init__(self, raw: socket.socket, timeout: float | None = None) -> None:
        super().__init__(raw, timeout)
        self._inbox = Inbox()
        self._sending = asyncio.Lock()

    def getpeername(self) -> Any:
        return self._socket.getpeername()

    def shutdown(self, how: int = socket.SHUT_WR) -> None:
        """Send the end of file. By default the socket can still receive; it must still close."""
        self._socket.shutdown(how)

    async def sendall(self, data: Buffer) -> None:
        """Send all of `data`, unmixed with other tasks' sends.

        If that times out or is cancelled part of the way, nothing more can be sent.
        """
        rest = whole = memoryview(data).cast("B")
        async with self._sending:
            try:
                while rest:
                    rest = rest[await self._when_ready(_WRITE, self._socket.send, rest) :]
            finally:
                if 0 < len(rest) < len(whole):
                    stop_sending(self._socket)

    async def recv(self, size: int = CHUNK) -> bytes:
        """Up to `size` bytes; `b""` at the end of file. A cancellation loses none."""
        return self._inbox.take(size) if self._inbox else await self._receive(size)

    async def recv_exactly(self, size: int) -> bytes:
        """Exactly `size` bytes, or `EOFError`. After any error, what did come can still be read."""
        while missing := self._inbox.missing(size):
            self._inbox.add(await self._receive(missing), size)
        return self._inbox.take(size)

    async def recv_until(self, delimiter: bytes = b"\n", limit: int = CHUNK) -> bytes:
        """The bytes up to and with `delimiter`; `EOFError`, or `ValueError` beyond `limit`."""
        fresh = len(self._inbox)
        while (message := self._inbox.until(delimiter, limit, fresh)) is None:
            fresh = self._inbox.add(await self._receive(CHUNK), delimiter)
        return message

    async def _receive(self, size: int) -> bytes:
        # A peer that never pauses must not keep other tasks, or a cancellation, waiting.
        await asyncio.sleep(0)
        return await self._when_ready(_READ, self._socket.recv, size)

    async def _connect(self, address: Address) -> None:
        target = native(address)
        if isinstance(target, tuple) and not _is_numeric(self._socket.family, target[0]):
            target = (await _resolve(target, self._socket.family))[0][1]
        try:
            self._socket.connect(target)
        except BlockingIOError as error:
            if error.errno == errno.EAGAIN:  # a Unix socket's full backlog: nothing is under way
                raise
        else:
            return
        await self._ready(_WRITE, self._timeout)
        if code := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(code, f"{os.strerror(code)}: {address!r}")


class AsyncListeningSocket(_AsyncEndpoint):
    """A socket that accepts connections, for asyncio."""

    __module__ = "linpy.io"
    __slots__ = ()

    async def accept(self) -> tuple[Linear[AsyncConnectedSocket], Any]:
        """Borrow the listener, and return the next connection with its peer's address.

        After a cancellation the connection is still there for the next call.
        """
        await asyncio.sleep(0)  # as for `recv`
        raw, address = await self._when_ready(_READ, self._socket.accept)
        return issue(AsyncConnectedSocket(raw)), address


def _is_numeric(family: int, host: Any) -> bool:
    try:
        socket.inet_pton(family, host)
    except (OSError, TypeError):
        return False
    return True


async def _resolve(address: tuple[Any, ...], family: int = 0) -> list[tuple[int, Any]]:
    found = await asyncio.get_running_loop().getaddrinfo(
        *address[:2], family=family, type=socket.SOCK_STREAM
    )
    return [(each[0], each[4]) for each in found]


async def connected(
    raw: socket.socket, address: Address, timeout: float | None
) -> Linear[AsyncConnectedSocket]:
    """Connect `raw`, or close it. Nothing is awaited between success and the token."""
    with closed_on_error(raw), naming(address):
        endpoint = AsyncConnectedSocket(raw, timeout)
        await endpoint._connect(address)
    return issue(endpoint)


async def aconnect(address: Address, timeout: float | None = None) -> Linear[AsyncConnectedSocket]:
    """`connect`, for asyncio. It tries each of the host's addresses in turn."""
    family = family_of(address)
    check_timeout(timeout)
    choices: list[tuple[int, Any]] = [(family, address)]
    if isinstance(address, tuple) and not _is_numeric(family, address[0]):
        choices = await _resolve(address)
    for each, target in choices[:-1]:
        try:
            return await connected(socket.socket(each), target, timeout)
        except OSError:
            continue
    return await connected(socket.socket(choices[-1][0]), choices[-1][1], timeout)


async def alisten(
    address: Address, backlog: int = socket.SOMAXCONN
) -> Linear[AsyncListeningSocket]:
    """`listen`, for asyncio."""
    family = family_of(address)
    if isinstance(address, tuple) and address[0] and not _is_numeric(family, address[0]):
        address = (await _resolve(address, family))[0][1]
    return issue(AsyncListeningSocket(listening(address, backlog)))
