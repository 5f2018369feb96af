"""Listening and connected sockets for asyncio.

A task waits until the socket is ready, and then makes the call itself. The loop's `sock_accept`
and `sock_recv` make it in a callback, and lose the result if the task is cancelled just then.
"""

from __future__ import annotations

import asyncio
import os
import socket
from collections.abc import Callable
from typing import Any, TypeVar

from typing_extensions import Buffer

from linpy import Linear

from .._system.readiness import ready
from .._system.sockets import (
    Address,
    closed_on_error,
    family_of,
    listening,
    needs_lookup,
    try_to_connect,
)
from .._system.timeouts import Backoff, Deadline, seconds
from ._endpoints import Endpoint
from ._handles import issue
from ._inbox import CHUNK, Inbox

_R = TypeVar("_R")
_READ, _WRITE = False, True


class _AsyncEndpoint(Endpoint):
    __slots__ = ("_waiters",)

    def __init__(self, raw: socket.socket, timeout: float | None = None) -> None:
        super().__init__(raw, timeout)
        self._waiters: tuple[list[asyncio.Future[None]], ...] = ([], [])

    def settimeout(self, timeout: float | None) -> None:
        """Make each later call raise `TimeoutError` after this many seconds. Borrows."""
        self._timeout = seconds(timeout)
        self._socket.setblocking(False)

    async def _when_ready(
        self, writing: bool, deadline: Deadline, call: Callable[..., _R], *args: object
    ) -> _R:
        while True:
            try:
                return call(*args)
            except BlockingIOError:
                if deadline.passed:
                    raise TimeoutError("timed out") from None
            await self._ready(writing, deadline.left())

    async def _ready(self, writing: bool, timeout: float | None) -> None:
        """Return once it is worth looking again: the socket is ready, or the time is up."""
        loop, waiters = asyncio.get_running_loop(), self._waiters[writing]
        woken: asyncio.Future[None] = loop.create_future()
        if not waiters:
            (loop.add_writer if writing else loop.add_reader)(self.fileno(), self._wake, writing)
        waiters.append(woken)
        timer = None if timeout is None else loop.call_later(timeout, _settle, woken)
        try:
            await woken
        finally:
            if timer is not None:
                timer.cancel()
            if waiters == [woken]:
                self._wake(writing)
            elif woken in waiters:
                waiters.remove(woken)

    def _wake(self, writing: bool) -> None:
        """Stop watching the socket, and let every waiter try again."""
        waiters = self._waiters[writing]
        if waiters and not (loop := waiters[0].get_loop()).is_closed():
            (loop.remove_writer if writing else loop.remove_reader)(self.fileno())
            for woken in waiters:
                _settle(woken)
        waiters.clear()

    def _give_up(self) -> None:
        # First, or the loop would go on watching a number that the next socket may get.
        if not self._inherited:  # a child shares its parent's list of what is watched
            self._wake(_READ)
            self._wake(_WRITE)
        self._socket.close()


def _settle(woken: asyncio.Future[None]) -> None:
    if not woken.done():
        woken.set_result(None)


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

        If that fails or is cancelled part of the way, nothing more can be sent.
        """
        rest = whole = memoryview(data).cast("B")
        deadline = Deadline(self._timeout)
        async with self._sending:
            try:
                while rest:
                    rest = rest[await self._when_ready(_WRITE, deadline, self._socket.send, rest) :]
            finally:
                if 0 < len(rest) < len(whole):
                    self._stop_sending()

    async def recv(self, size: int = CHUNK) -> bytes:
        """Up to `size` bytes; `b""` at the end of file. A cancellation loses none."""
        if self._inbox:
            return self._inbox.take(size)
        return await self._receive(size, Deadline(self._timeout))

    async def recv_exactly(self, size: int) -> bytes:
        """Exactly `size` bytes, or `EOFError`. After any error, what did come can still be read."""
        deadline = Deadline(self._timeout)
        while missing := self._inbox.missing(size):
            self._inbox.add(await self._receive(missing, deadline), size)
        return self._inbox.take(size)

    async def recv_until(self, delimiter: bytes = b"\n", limit: int = CHUNK) -> bytes:
        """The bytes up to and with `delimiter`; `EOFError`, or `ValueError` beyond `limit`."""
        fresh, deadline = len(self._inbox), Deadline(self._timeout)
        while (message := self._inbox.until(delimiter, limit, fresh)) is None:
            fresh = self._inbox.add(await self._receive(CHUNK, deadline), delimiter)
        return message

    async def _receive(self, size: int, deadline: Deadline) -> bytes:
        # A peer that never pauses must not keep other tasks, or a cancellation, waiting.
        await asyncio.sleep(0)
        return await self._when_ready(_READ, deadline, self._socket.recv, size)

    async def _connect(self, address: Address, timeout: float | None) -> None:
        raw, backoff = self._socket, Backoff(timeout)
        if isinstance(address, tuple) and needs_lookup(address, raw.family):
            address = (await _resolve(address, raw.family))[0][1]
        try:
            while not try_to_connect(raw, address, backoff):
                await asyncio.sleep(backoff.pause())
            return
        except BlockingIOError:
            pass  # it is under way
        await self._when_ready(_WRITE, backoff, self._check_connected, address)

    def _check_connected(self, address: Address) -> None:
        if not ready((), [self.fileno()], 0):
            raise BlockingIOError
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
        raw, address = await self._when_ready(_READ, Deadline(self._timeout), self._socket.accept)
        return issue(AsyncConnectedSocket(raw)), address


async def _resolve(address: tuple[Any, ...], family: int = 0) -> list[tuple[int, Any]]:
    found = await asyncio.get_running_loop().getaddrinfo(
        *address[:2], family=family, type=socket.SOCK_STREAM
    )
    return [(each[0], each[4]) for each in found]


async def connected(
    raw: socket.socket, address: Address, timeout: float | None, allowed: float | None
) -> Linear[AsyncConnectedSocket]:
    """Connect `raw` in the time `allowed`, or close it. `timeout` is for later calls.

    Nothing is awaited between success and the token.
    """
    with closed_on_error(raw):
        endpoint = AsyncConnectedSocket(raw, timeout)
        await endpoint._connect(address, allowed)
    return issue(endpoint)


async def aconnect(address: Address, timeout: float | None = None) -> Linear[AsyncConnectedSocket]:
    """`connect`, for asyncio."""
    family, timeout = family_of(address), seconds(timeout)
    deadline = Deadline(timeout)
    choices: list[tuple[int, Any]] = [(family, address)]
    if isinstance(address, tuple) and needs_lookup(address, family):
        choices = await _resolve(address)
    while True:
        allowed, (kind, target) = deadline.share(len(choices)), choices.pop(0)
        try:
            return await connected(socket.socket(kind), target, timeout, allowed)
        except OSError:
            if not choices:
                raise


async def alisten(
    address: Address, backlog: int = socket.SOMAXCONN
) -> Linear[AsyncListeningSocket]:
    """`listen`, for asyncio."""
    family = family_of(address)
    if isinstance(address, tuple) and address[0] and needs_lookup(address, family):
        address = (await _resolve(address, family))[0][1]
    return issue(AsyncListeningSocket(listening(address, backlog)))
