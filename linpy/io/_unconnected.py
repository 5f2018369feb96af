"""A socket's first states. Each step consumes one state and returns the next, or closes it."""

from __future__ import annotations

import operator
import socket

from linpy import Linear
from linpy.unsafe import linear

from .._system.sockets import Address, closed_on_error, connect, family_of, native
from ._async_sockets import AsyncConnectedSocket, AsyncListeningSocket, connected
from ._endpoints import Endpoint
from ._handles import issue, refusing
from ._sockets import ConnectedSocket, ListeningSocket


def _check_address(endpoint: _Unconnected, address: Address) -> None:
    family_of(address)
    if isinstance(address, tuple) == (endpoint._family not in (socket.AF_INET, socket.AF_INET6)):
        raise TypeError(f"{address!r} is no address for a socket of {endpoint._family!r}")
    if isinstance(address, tuple):
        if len(address) < 2 or not isinstance(address[0], str | bytes):
            raise TypeError(f"an address is (host, port), not {address!r}")
        if not 0 <= operator.index(address[1]) <= 65535:
            raise ValueError(f"a port is from 0 to 65535, not {address[1]}")


def _check_backlog(_: BoundSocket, backlog: int = 0) -> None:
    operator.index(backlog)


class _Unconnected(Endpoint):
    __slots__ = ()

    @property
    def _family(self) -> socket.AddressFamily:
        return self._socket.family

    @refusing(_check_address)
    def connect(self: Linear[_Unconnected], address: Address) -> Linear[ConnectedSocket]:
        """Consume this socket, and return it connected."""
        raw = connect(self._socket, address, self._timeout)
        return issue(ConnectedSocket(raw, self._timeout))

    @refusing(_check_address)
    async def aconnect(
        self: Linear[_Unconnected], address: Address
    ) -> Linear[AsyncConnectedSocket]:
        """Consume this socket, and return it connected, for asyncio."""
        return await connected(self._socket, address, self._timeout, self._timeout)


class BoundSocket(_Unconnected):
    """A socket with a local address, that can listen or connect."""

    __module__ = "linpy.io"
    __slots__ = ()
    __linpy_ends__ = ("listen", "connect", "close")

    @refusing(_check_backlog)
    def listen(
        self: Linear[BoundSocket], backlog: int = socket.SOMAXCONN
    ) -> Linear[ListeningSocket]:
        """Consume this socket, and return it listening."""
        return issue(ListeningSocket(self._listening(backlog), self._timeout))

    @refusing(_check_backlog)
    async def alisten(
        self: Linear[BoundSocket], backlog: int = socket.SOMAXCONN
    ) -> Linear[AsyncListeningSocket]:
        """Consume this socket, and return it listening, for asyncio."""
        return issue(AsyncListeningSocket(self._listening(backlog), self._timeout))

    def _listening(self, backlog: int) -> socket.socket:
        with closed_on_error(self._socket) as raw:
            raw.listen(backlog)
        return raw


@linear
class UnboundSocket(_Unconnected):
    """A new stream socket, that can bind or connect. Calling the class gives a token."""

    __module__ = "linpy.io"
    __slots__ = ()
    __linpy_ends__ = ("bind", "connect", "close")

    def __init__(self, family: int = socket.AF_INET) -> None:
        super().__init__(socket.socket(family))

    @refusing(_check_address)
    def bind(self: Linear[UnboundSocket], address: Address) -> Linear[BoundSocket]:
        """Consume this socket, and return it bound."""
        with closed_on_error(self._socket) as raw:
            raw.bind(native(address))
        return issue(BoundSocket(raw, self._timeout))
