"""Channels between processes and machines: authenticate, compare protocols, and only then talk."""

from __future__ import annotations

import contextlib
import json
import os
import socket
from multiprocessing import AuthenticationError
from multiprocessing.connection import Connection, answer_challenge, deliver_challenge
from types import TracebackType
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

from linpy import Linear
from linpy.unsafe import linear, manual

from .._system import forks, sockets
from .._system.timeouts import Deadline, for_socket
from ._endpoint import Endpoint
from ._errors import PeerError, ProtocolError
from ._machine import State, difference, start_of, table
from ._payloads import shown
from ._protocols import Dual
from ._wire import Wire

if TYPE_CHECKING:
    from typing_extensions import TypeForm

P = TypeVar("P")
Address = tuple[str, int] | str | os.PathLike[str]

_HELLO = b"linpy.session 1\n"
_LONGEST_HELLO = 1 << 24
_PATIENCE = 10.0  # seconds for a client that has connected to say who it is


class _Greeting:
    """A wire with a deadline, in the shape that `multiprocessing`'s challenges expect."""

    def __init__(self, wire: Wire, deadline: Deadline) -> None:
        self.send_bytes = wire.write
        self._wire = wire
        self._deadline = deadline

    def recv_bytes(self, longest: int) -> bytes:
        try:
            return bytes(self._wire.read(self._deadline.left(), longest))
        except TimeoutError:
            raise TimeoutError("the peer did not introduce itself in time") from None

    def authenticate(self, authkey: bytes, serving: bool) -> None:
        steps = (deliver_challenge, answer_challenge)
        try:
            for each in steps if serving else reversed(steps):
                each(cast(Any, self), authkey)
        except (AuthenticationError, AssertionError):  # the second before Python 3.12
            raise AuthenticationError("the two ends do not have the same authkey") from None

    def compare(self, start: State) -> None:
        # Each end says what it expects of the other, so that a difference reads from this side.
        self.send_bytes(_HELLO + json.dumps(table(start.dual)).encode())
        hello = self.recv_bytes(_LONGEST_HELLO)
        try:
            if not hello.startswith(_HELLO):
                raise ValueError
            found = difference(table(start), json.loads(hello[len(_HELLO) :]))
        except (ValueError, TypeError, LookupError):
            raise ProtocolError(
                "the peer is not a linpy.session endpoint",
                fix="open the other end with attach(), listen() or connect()",
            ) from None
        if found is not None:
            way, ours, theirs = found
            where = f"after {shown(', '.join(way))}" if way else "at the start"
            alike = shown(ours) == shown(theirs)
            raise ProtocolError(
                f"the two ends have different protocols: {where}, this end would "
                f"`{shown(ours, alike)}`, but the peer expects it to `{shown(theirs, alike)}`",
                fix="give one end a protocol, and the other its dual",
            )


def greeted(
    connected: socket.socket,
    start: State,
    deadline: Deadline,
    authkey: bytes | None = None,
    serving: bool = False,
) -> Wire:
    """Take over a socket whose peer has the key and the dual protocol, and close any other."""
    with sockets.closed_on_error(connected):
        wire = Wire(connected)
    try:
        greeting = _Greeting(wire, deadline)
        if authkey is not None:
            greeting.authenticate(authkey, serving)
        greeting.compare(start)
    except BaseException:
        wire.hang_up(None)
        raise
    return wire


def _check_key(authkey: bytes) -> None:
    if not isinstance(authkey, bytes):
        raise TypeError(f"authkey must be bytes, not {type(authkey).__name__}")
    if not authkey:
        raise ValueError("authkey must not be empty: whoever connects can run code here")


def _path(address: Address) -> str | None:
    """The path of a Unix socket, or None for a host and a port."""
    sockets.family_of(address)
    if isinstance(address, str | os.PathLike):
        return os.fspath(address)
    if not isinstance(address, tuple) or len(address) != 2:
        raise TypeError(f"an address is (host, port) or a Unix socket's path, not {address!r}")
    return None


@manual
def attach(
    protocol: TypeForm[P], connection: Linear[Connection[Any, Any]], *, timeout: float | None = 30
) -> Linear[Endpoint[P]]:
    """Consume a `multiprocessing` connection, and return an endpoint that follows `protocol`.

    It waits for the other end, which must attach with the dual. Messages are pickled.
    """
    start, deadline = start_of(protocol), Deadline(timeout)
    if not isinstance(connection, Connection) or not (connection.readable and connection.writable):
        raise TypeError(f"attach() takes a two-way pipe or socket Connection, not {connection!r}")
    connected = socket.socket(fileno=socket.dup(connection.fileno()))
    connection.close()
    return Endpoint(greeted(connected, start, deadline), start)


@manual
def connect(
    protocol: TypeForm[P], address: Address, *, authkey: bytes, timeout: float | None = 30
) -> Linear[Endpoint[Dual[P]]]:
    """The client's end of a conversation with whoever listens for `protocol` at `address`.

    Messages are pickled, so the server must be one that you trust.
    """
    start, deadline = start_of(protocol).dual, Deadline(timeout)
    _check_key(authkey)
    connected = sockets.connected(_path(address) or address, timeout)
    return Endpoint(greeted(connected, start, deadline, authkey), start)


@linear
class Listener(Generic[P]):
    """Accepts conversations that follow `P`. It must be closed; its endpoints outlive it."""

    __module__ = "linpy.session"
    __slots__ = ("_authkey", "_generation", "_path", "_socket", "_start")

    def __init__(self, listening: socket.socket, start: State, authkey: bytes) -> None:
        self._socket, self._start, self._authkey = listening, start, authkey
        self._generation = forks.generation
        name = listening.getsockname()
        self._path = os.path.abspath(name) if isinstance(name, str) else None

    @property
    def address(self) -> tuple[str, int] | str:
        """What to give to `connect`, with the port that the system chose for port 0."""
        name = self._socket.getsockname()
        return name[:2] if isinstance(name, tuple) else self._path or os.fsdecode(name)

    def accept(self, timeout: float | None = None) -> Linear[Endpoint[P]]:
        """Borrow the listener, wait for a client, and return the server's end.

        A client that is refused raises here as well, and the listener stays usable.
        """
        self._socket.settimeout(for_socket(timeout))
        try:
            connected, _ = self._socket.accept()
        except TimeoutError:
            raise TimeoutError(f"accept() waited {timeout} s, and no client came") from None
        try:
            wire = greeted(connected, self._start, Deadline(_PATIENCE), self._authkey, True)
        except TimeoutError as error:
            raise PeerError(str(error)) from None
        return Endpoint(wire, self._start)

    def close(self: Linear[Listener[P]]) -> None:
        """Consume the listener, and remove its Unix socket if it has one.

        In a forked child it closes only the child's copy.
        """
        if self._generation != forks.generation:
            self._socket.close()
            return
        try:
            with self._socket, contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)  # wakes a thread that waits in accept()
        finally:
            _remove(self._path)

    def __enter__(self) -> Listener[P]:
        return self

    def __exit__(
        self: Linear[Listener[P]],
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Listener at {self.address!r}>"


def listen(protocol: TypeForm[P], address: Address, *, authkey: bytes) -> Linear[Listener[P]]:
    """Listen at `(host, port)` or at a Unix socket's path, for clients that have `authkey`.

    Messages are pickled, so whoever has the key can run code in this process.
    """
    start = start_of(protocol)
    _check_key(authkey)
    path = _path(address)
    with contextlib.ExitStack() as unless_made:
        raw = unless_made.enter_context(socket.socket(sockets.family_of(address)))
        if raw.family == socket.AF_INET6:  # so that "::" lets no more in than it says
            raw.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        sockets.bind_as_server(raw, address)
        unless_made.callback(_remove, path)
        raw.listen(socket.SOMAXCONN)
        listener: Listener[P] = Listener(raw, start, authkey)
        unless_made.pop_all()
    return listener


def _remove(path: str | None) -> None:
    if path is not None and not path.startswith("\0"):  # that kind is no file
        with contextlib.suppress(FileNotFoundError):
            os.unlink(path)
