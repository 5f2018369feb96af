"""The steps of a protocol, as the methods of an endpoint's token.

Each first claims its token, so that of two threads only one goes on to touch the transport, and
gives the claim back if the step is refused or times out. `advance` must be called directly by the
method, which is why they repeat their outline. They read the value from behind the fresh token
themselves, as three calls for `bare` show in a round trip.
"""

from __future__ import annotations

import contextlib
import reprlib
from collections.abc import Callable, Coroutine, Generator
from typing import Any

from .._core.errors import LinearityError
from .._kit import advance, bare, forfeit, hide_our_frames, misuse, retreat
from ._branches import Left, Right
from ._errors import PeerError, ProtocolError
from ._links import raised, seconds
from ._machine import CHOOSE, CLOSE, OFFER, RECV, SEND, State, step
from ._payloads import shown

CALLS = {
    SEND: "call `.send(value)`",
    RECV: "call `.recv()`",
    CHOOSE: "call `.left()` or `.right()`",
    OFFER: "call `.offer()`",
    CLOSE: "call `.close()`",
}
_brief = reprlib.Repr()
_brief.maxother = 100


def position(state: State) -> str:
    where = f" (in {state.name})" if state.name and state.kind is not CLOSE else ""
    return f"`{step(state.kind, shown(state.payload.name))}`{where}"


def _out_of_order(method: str, state: State) -> LinearityError:
    leave = ", or `.cancel()` to leave early" * (method == "close")
    return misuse(
        ProtocolError,
        f"{method}() is out of order: the next step is {position(state)}",
        fix=CALLS[state.kind] + leave,
    )


def _check_payload(state: State, value: object) -> None:
    misfit = state.payload.check(value)
    if misfit is not None:
        part, place = bare(misfit[0]), misfit[1]
        raise misuse(
            ProtocolError,
            f"the next step is {position(state)}, but {place}the payload is "
            f"{_brief.repr(part)} ({type(part).__name__})",
            fix="nothing was sent; send a value of the declared type",
        )


def check_over(self: Any) -> None:
    state = bare(self)._state
    if state.kind is not CLOSE:
        raise _out_of_order("close", state)


def _failed(token: Any, rest: Any, method: str, error: BaseException) -> None:
    """A lost peer ends the endpoint. Any other failure has left the channel as it was."""
    if isinstance(error, LinearityError | PeerError | TimeoutError):
        hide_our_frames(error)
    if rest is None:
        return
    try:
        link = bare(rest)._link
    except LinearityError:  # its owner has released it meanwhile
        return
    if isinstance(error, PeerError) or link.lost is not None:
        link.farewell = error.args
        link.hang_up(raised(error))
        forfeit(token, rest, method)
    else:
        retreat(token, rest)


def _received(end: Any, message: Any, rest: Any) -> Any:
    state = end._state
    if state.kind is RECV:
        end._state = state.next[0]
        return message, rest
    end._state = state.next[message]
    return Right(rest) if message else Left(rest)


def _silence(method: str, state: State, timeout: float | None) -> TimeoutError:
    return TimeoutError(f"{method}() waited {timeout} s at {position(state)}, and nothing came")


def _choosing(method: str, branch: int) -> Callable[..., Any]:
    event = f"consumed by {method}()"

    def choose(self: Any) -> Any:
        rest = None
        try:
            rest = advance(self, event)
            end = rest._linpy_.cell.value
            state = end._state
            if state.kind is not CHOOSE:
                raise _out_of_order(method, state)
            end._link.put(branch)
        except BaseException as error:
            _failed(self, rest, method, error)
            raise
        end._state = state.next[branch]
        return rest

    return choose


def _receiving(method: str, kind: str) -> Callable[..., Any]:
    event = f"consumed by {method}()"

    def receive(self: Any, timeout: float | None = None) -> Any:
        rest = None
        try:
            rest = advance(self, event)
            end = rest._linpy_.cell.value
            state = end._state
            if state.kind is not kind:
                raise _out_of_order(method, state)
            try:
                message = end._link.take(None if timeout is None else seconds(timeout))
            except TimeoutError:
                raise _silence(method, state, timeout) from None
        except BaseException as error:
            _failed(self, rest, method, error)
            raise
        return _received(end, message, rest)

    return receive


class _Arrival(Coroutine[Any, Any, Any]):
    """An awaited receive. A real coroutine runs no code if it is cancelled before it has begun."""

    def __init__(self, token: Any, rest: Any, method: str, timeout: float | None) -> None:
        self._token, self._rest, self._method = token, rest, method
        self._end = bare(rest)
        self._timeout = timeout
        self._steps = self._end._link.atake(seconds(timeout))

    def __await__(self) -> Generator[Any, None, Any]:
        return self  # type: ignore[return-value]

    def __next__(self) -> Any:
        return self._resume(self._steps.send, None)

    def send(self, value: Any) -> Any:
        return self._resume(self._steps.send, value)

    def throw(self, *error: Any) -> Any:
        return self._resume(self._steps.throw, *error)

    def close(self) -> None:
        with contextlib.suppress(GeneratorExit, RuntimeError):  # the second if it has finished
            self.throw(GeneratorExit())

    def _resume(self, resume: Callable[..., Any], *arguments: Any) -> Any:
        end, rest = self._end, self._rest
        try:
            return resume(*arguments)
        except StopIteration as stop:
            self._end = self._rest = None
            raise StopIteration(_received(end, stop.value, rest)) from None
        except BaseException as error:
            self._end = self._rest = None
            _failed(self._token, rest, self._method, error)
            if type(error) is TimeoutError and end is not None:
                raise _silence(self._method, end._state, self._timeout) from None
            raise


def _awaiting(method: str, kind: str) -> Callable[..., Any]:
    event = f"consumed by {method}()"

    def receive(self: Any, timeout: float | None = None) -> Any:
        rest = None
        try:
            rest = advance(self, event)
            if bare(rest)._state.kind is not kind:
                raise _out_of_order(method, bare(rest)._state)
            return _Arrival(self, rest, method, timeout)
        except BaseException as error:
            _failed(self, rest, method, error)
            raise

    return receive


def _send(self: Any, value: Any) -> Any:
    rest = None
    try:
        rest = advance(self, "consumed by send()")
        end = rest._linpy_.cell.value
        state = end._state
        if state.kind is not SEND:
            raise _out_of_order("send", state)
        if type(value) is not state.payload.exact:
            _check_payload(state, value)
        end._link.put(value)
    except BaseException as error:
        _failed(self, rest, "send", error)
        raise
    end._state = state.next[0]
    return rest


STEPS = {
    "send": _send,
    "recv": _receiving("recv", RECV),
    "arecv": _awaiting("arecv", RECV),
    "left": _choosing("left", 0),
    "right": _choosing("right", 1),
    "offer": _receiving("offer", OFFER),
    "aoffer": _awaiting("aoffer", OFFER),
}
