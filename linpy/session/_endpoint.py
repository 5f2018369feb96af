"""One end of a channel.

An endpoint at `Dual[P]` is never rewritten: each step has a second overload that looks through
the `Dual`, which is how one declaration types both ends with no plugin.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass
from types import TracebackType
from typing import Any, Generic, TypeVar, overload

from linpy import Linear
from linpy.unsafe import advance, end, linear, manual, misuse

from . import _steps
from ._errors import ProtocolError
from ._links import CANCELLED, DROPPED, Link, raised
from ._machine import CLOSE, OFFER, RECV, Positioned, State
from ._protocols import Choose, Dual, End, Offer, P_co, Recv, Send
from ._steps import CALLS, Arrival, check_over, position
from ._tasks import note_use, running_loop

T = TypeVar("T")
P = TypeVar("P")
Q = TypeVar("Q")


@linear
class Endpoint(Positioned, Generic[P_co]):
    """One end of a channel, at the step `P` of its protocol.

    Each step consumes it and returns the endpoint for the next. A step that is refused, times out
    or is cancelled consumes nothing. After `PeerError` it needs no closing.
    """

    __module__ = "linpy.session"
    __slots__ = ("_link",)
    __linpy_ends__ = ("close", "cancel")

    def __init__(self, link: Link, state: State) -> None:
        self._link = link
        self._state = state
        if running_loop():
            note_use(link)

    @overload
    def send(self: Linear[Endpoint[Send[T, P]]], value: Linear[T]) -> Linear[Endpoint[P]]: ...
    @overload
    def send(
        self: Linear[Endpoint[Dual[Recv[T, P]]]], value: Linear[T]
    ) -> Linear[Endpoint[Dual[P]]]: ...
    @manual
    def send(self: Linear[Endpoint[Any]], value: Linear[Any]) -> Linear[Endpoint[Any]]:
        """Consume the endpoint and `value`, and return the next endpoint."""
        return _steps.send(self, advance(self, "send"), value)  # type: ignore[no-any-return]

    @overload
    def recv(
        self: Linear[Endpoint[Recv[T, P]]], timeout: float | None = None
    ) -> tuple[T, Linear[Endpoint[P]]]: ...
    @overload
    def recv(
        self: Linear[Endpoint[Dual[Send[T, P]]]], timeout: float | None = None
    ) -> tuple[T, Linear[Endpoint[Dual[P]]]]: ...
    @manual
    def recv(self: Linear[Endpoint[Any]], timeout: float | None = None) -> Any:
        """Consume the endpoint, wait for a value, and return it with the next endpoint."""
        return _steps.receive(self, advance(self, "recv"), "recv", RECV, timeout)

    @overload
    async def arecv(
        self: Linear[Endpoint[Recv[T, P]]], timeout: float | None = None
    ) -> tuple[T, Linear[Endpoint[P]]]: ...
    @overload
    async def arecv(
        self: Linear[Endpoint[Dual[Send[T, P]]]], timeout: float | None = None
    ) -> tuple[T, Linear[Endpoint[Dual[P]]]]: ...
    @manual
    def arecv(self: Linear[Endpoint[Any]], timeout: float | None = None) -> Any:
        """`recv`, without blocking the event loop."""
        return Arrival(self, advance(self, "arecv"), "arecv", RECV, timeout, _pair)

    @overload
    def left(self: Linear[Endpoint[Choose[P, Q]]]) -> Linear[Endpoint[P]]: ...
    @overload
    def left(self: Linear[Endpoint[Dual[Offer[P, Q]]]]) -> Linear[Endpoint[Dual[P]]]: ...
    @manual
    def left(self: Linear[Endpoint[Any]]) -> Linear[Endpoint[Any]]:
        """Consume the endpoint, choose the first branch, and return the endpoint for it."""
        return _steps.choose(self, advance(self, "left"), "left", 0)  # type: ignore[no-any-return]

    @overload
    def right(self: Linear[Endpoint[Choose[P, Q]]]) -> Linear[Endpoint[Q]]: ...
    @overload
    def right(self: Linear[Endpoint[Dual[Offer[P, Q]]]]) -> Linear[Endpoint[Dual[Q]]]: ...
    @manual
    def right(self: Linear[Endpoint[Any]]) -> Linear[Endpoint[Any]]:
        """Consume the endpoint, choose the second branch, and return the endpoint for it."""
        return _steps.choose(self, advance(self, "right"), "right", 1)  # type: ignore[no-any-return]

    @overload
    def offer(
        self: Linear[Endpoint[Offer[P, Q]]], timeout: float | None = None
    ) -> Linear[Left[P] | Right[Q]]: ...
    @overload
    def offer(
        self: Linear[Endpoint[Dual[Choose[P, Q]]]], timeout: float | None = None
    ) -> Linear[Left[Dual[P]] | Right[Dual[Q]]]: ...
    @manual
    def offer(self: Linear[Endpoint[Any]], timeout: float | None = None) -> Any:
        """Consume the endpoint, wait for a choice, and return the next one in `Left` or `Right`."""
        return _branch(*_steps.receive(self, advance(self, "offer"), "offer", OFFER, timeout))

    @overload
    async def aoffer(
        self: Linear[Endpoint[Offer[P, Q]]], timeout: float | None = None
    ) -> Linear[Left[P] | Right[Q]]: ...
    @overload
    async def aoffer(
        self: Linear[Endpoint[Dual[Choose[P, Q]]]], timeout: float | None = None
    ) -> Linear[Left[Dual[P]] | Right[Dual[Q]]]: ...
    @manual
    def aoffer(self: Linear[Endpoint[Any]], timeout: float | None = None) -> Any:
        """`offer`, without blocking the event loop."""
        return Arrival(self, advance(self, "aoffer"), "aoffer", OFFER, timeout, _branch)

    @manual
    def close(self: Linear[Endpoint[End | Dual[End]]]) -> None:
        """Consume an endpoint that has reached `End`. It does not wait for the peer."""
        check_over(self)
        endpoint = end(self, "close")
        endpoint._link.hang_up(None)

    def cancel(self: Linear[Endpoint[Any]]) -> None:
        """Consume the endpoint at any step. A peer that needs it gets `PeerError`."""
        self._link.hang_up(None if self._state.kind is CLOSE else CANCELLED)

    def __enter__(self) -> Endpoint[P_co]:
        return self

    def __exit__(
        self: Linear[Endpoint[Any]],
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        """Close the endpoint, wherever it has moved. Before `End`, the peer gets `PeerError`."""
        state, link = self._state, self._link
        early = state.kind is not CLOSE and link.lost is None
        link.hang_up(raised(error) if early else None)
        if early and error is None:
            raise misuse(
                ProtocolError,
                f"the `with` block ended while the next step was {position(state)}",
                fix=f"{CALLS[state.kind]}, or `.cancel()` to leave early",
            )

    @manual
    def __consume__(self: Linear[Endpoint[Any]]) -> None:
        self.close()

    def __abort__(self: Linear[Endpoint[Any]]) -> None:
        self._link.hang_up(None if self._state.kind is CLOSE else raised(sys.exc_info()[1]))

    def __del__(self) -> None:
        if hasattr(self, "_state"):
            self._link.hang_up(None if self._state.kind is CLOSE else DROPPED, finalizing=True)

    def __repr__(self) -> str:
        return f"<Endpoint at {position(self._state)}>"


@dataclass(slots=True)
class Left(Generic[P_co]):
    """The peer chose the first branch, and `endpoint` goes on with it."""

    __module__ = "linpy.session"
    endpoint: Linear[Endpoint[P_co]]


@dataclass(slots=True)
class Right(Generic[P_co]):
    """The peer chose the second branch, and `endpoint` goes on with it."""

    __module__ = "linpy.session"
    endpoint: Linear[Endpoint[P_co]]


def _pair(value: object, rest: Any) -> tuple[object, Any]:
    return value, rest


def _branch(right: int, rest: Any) -> Left[Any] | Right[Any]:
    return Right(rest) if right else Left(rest)
