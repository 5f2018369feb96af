"""The steps of a protocol, on an endpoint's token.

Each is given the spent `token` and the next one, `rest`: of two threads, only one has got so far.
If the step is refused or times out, that move is taken back.
"""

from __future__ import annotations

import contextlib
import reprlib
from collections.abc import Callable, Coroutine, Generator
from typing import Any

from linpy import LinearityError
from linpy.unsafe import bare, forfeit, misuse, retreat

from .._system.timeouts import seconds
from ._errors import PeerError, ProtocolError
from ._links import raised
from ._machine import CHOOSE, CLOSE, OFFER, RECV, SEND, State, step
from ._payloads import misfit_in, shown
from ._tasks import note_use, running_loop

CALLS = {
    SEND: "call `.send(value)`",
    RECV: "call `.recv()`",
    CHOOSE: "call `.left()` or `.right()`",
    OFFER: "call `.offer()`",
    CLOSE: "call `.close()`",
}
_brief = reprlib.Repr()
_brief.maxother = 100

# Makes a receiving step's result from the message and the next token.
Outcome = Callable[[Any, Any], Any]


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


def _silence(method: str, state: State, timeout: float | None) -> TimeoutError:
    return TimeoutError(f"{method}() waited {timeout} s at {position(state)}, and nothing came")


def _check_payload(state: State, value: object) -> None:
    misfit = misfit_in(value, state.payload)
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


def send(token: Any, rest: Any, value: Any) -> Any:
    end = bare(rest)
    state = end._state
    try:
        if state.kind is not SEND:
            raise _out_of_order("send", state)
        if type(value) is not state.payload.exact:
            _check_payload(state, value)
        end._link.put(value)
    except BaseException as error:
        _failed(token, rest, "send", error)
        raise
    end._state = state.next[0]
    if running_loop():
        note_use(end._link)
    return rest


def choose(token: Any, rest: Any, method: str, branch: int) -> Any:
    end = bare(rest)
    state = end._state
    try:
        if state.kind is not CHOOSE:
            raise _out_of_order(method, state)
        end._link.put(branch)
    except BaseException as error:
        _failed(token, rest, method, error)
        raise
    end._state = state.next[branch]
    if running_loop():
        note_use(end._link)
    return rest


def receive(
    token: Any, rest: Any, method: str, kind: str, timeout: float | None
) -> tuple[Any, Any]:
    """The next message, which after an offer is the branch, and `rest`."""
    end = bare(rest)
    state = end._state
    if running_loop():
        note_use(end._link)
    try:
        if state.kind is not kind:
            raise _out_of_order(method, state)
        try:
            message = end._link.take(None if timeout is None else seconds(timeout))
        except TimeoutError:
            raise _silence(method, state, timeout) from None
    except BaseException as error:
        _failed(token, rest, method, error)
        raise
    end._state = state.next[0 if kind is RECV else message]
    return message, rest


class Arrival(Coroutine[Any, Any, Any]):
    """An awaited `receive`. A real coroutine would run no code if cancelled before it began."""

    def __init__(
        self, token: Any, rest: Any, method: str, kind: str, timeout: float | None, outcome: Outcome
    ) -> None:
        self._token, self._rest, self._end = token, rest, bare(rest)
        self._method, self._timeout, self._outcome = method, timeout, outcome
        try:
            if self._end._state.kind is not kind:
                raise _out_of_order(method, self._end._state)
            self._steps = self._end._link.atake(seconds(timeout))
        except BaseException as error:
            _failed(token, rest, method, error)
            raise
        if running_loop():
            note_use(self._end._link)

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
        if end is None:
            raise RuntimeError("cannot reuse already awaited coroutine")
        try:
            return resume(*arguments)
        except StopIteration as stop:
            self._end = self._rest = None
            end._state = end._state.next[0 if end._state.kind is RECV else stop.value]
            raise StopIteration(self._outcome(stop.value, rest)) from None
        except BaseException as error:
            self._end = self._rest = None
            _failed(self._token, rest, self._method, error)
            if type(error) is TimeoutError:
                raise _silence(self._method, end._state, self._timeout) from None
            raise
