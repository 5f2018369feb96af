"""`catchL` and `lift_io`: run code apart from the tokens around it."""

from __future__ import annotations

import functools
import inspect
import types
from collections.abc import Awaitable, Callable, Coroutine, Generator
from typing import Any, ParamSpec, TypeVar, overload

from .. import messages
from ..calls.arguments import linear_tokens
from ..calls.frames import Frame
from ..calls.plans import Mode, mode_of, plan_for_shape
from ..calls.results import Delivery, captured
from ..calls.running import hold
from ..errors import LinearityError, MultiplicityError, ScopeError, boundary
from ..shapes import ANY
from ..sites import here, hide_our_frames
from ..tokens.cells import is_loan, is_token, live_cell, next_serial
from ..tokens.faults import fault
from ..tokens.owners import (
    FENCES,
    LANE,
    NOBODY,
    Lane,
    awaiting_table,
    current_lane,
    current_owner,
    enter_in,
    root_of,
    table_on,
)
from ..tokens.teardown import Steps, arun, run
from ..tokens.walking import tokens_in
from .acquiring import refusal
from .tables import Scope

T = TypeVar("T")
U = TypeVar("U")
E = TypeVar("E", bound=BaseException)
P = ParamSpec("P")


class _Attempt(Scope):
    """The body or the handler of a `catchL`, behind a fence and with a table of its own."""

    value: Any

    def __init__(self, function: Callable[..., Any], role: str) -> None:
        super().__init__()
        self.function = function
        self.title = f"the {role} of catchL()"

    def attach(self) -> None:
        """Become the innermost scope of the running context, which may not be the first time."""
        FENCES.append(None)
        self.previous = current_lane()
        self.lane = Lane(self, self.opened)
        self._reset = LANE.set(self.lane)

    def detach(self) -> None:
        super().detach()
        FENCES.pop()

    def begin(self, *args: Any) -> Any:
        """Call the function. If the result is a coroutine, `finish` has yet to be awaited."""
        self.opened, self.parent = next_serial(), table_on(current_lane())
        self.attach()
        try:
            result = self.function(*args)
        except BaseException as error:
            self.detach()
            run(self.ending(error))
            raise
        if inspect.iscoroutine(result) and not is_token(result):
            self.detach()
            return _Pending(self, result)
        run(self.returning(result))
        return self.value

    async def finish(self, pending: Awaitable[Any]) -> Any:
        self.awaits = True
        self.attach()
        try:
            result = await pending
        except BaseException as error:
            self.detach()
            await arun(self.ending(error))
            raise
        await arun(self.returning(result))
        return self.value

    def returning(self, result: Any) -> Steps:
        """What the result holds joins the outer table. Anything else that is left has leaked."""
        plan = plan_for_shape(self.function, ANY)
        delivery = Delivery(Frame(plan, self, here("")), plan.leaving(messages.RETURNED), hold)
        try:
            try:
                self.value = delivery.collect(result, ANY)
            finally:
                self.detach()
            leaving = [cell for cell in self.entries if root_of(cell).owner is delivery.outbox]
            table = table_on(current_lane())
            for cell in leaving:
                if table is None or not table.open:
                    raise refusal(table, cell)
                if cell.asynchronous and awaiting_table(table) is None:
                    raise fault(ScopeError, "no-async-scope", cell)
                enter_in(cell, table)
            yield from self.ending(None)
        except GeneratorExit:
            raise
        except BaseException as error:
            self.live.update(delivery.outbox.live)
            yield from self.ending(error)
            raise
        delivery.commit(current_owner())


class _Pending:
    def __init__(self, attempt: _Attempt, coroutine: Awaitable[Any]) -> None:
        self.attempt = attempt
        self.coroutine = coroutine


async def _finished(outcome: Any) -> Any:
    return await outcome.attempt.finish(outcome.coroutine) if type(outcome) is _Pending else outcome


async def _catch_async(first: Callable[[], Any], handler: Callable[..., Any], on: Any) -> Any:
    try:
        try:
            return await _finished(first())
        except on as error:
            if _is_linearity(error):
                raise
            return await _finished(_Attempt(handler, "handler").begin(error))
    except LinearityError as error:
        hide_our_frames(error)
        raise


def _is_linearity(error: BaseException) -> bool:
    """Also inside an exception group, as a task group raises it."""
    grouped = getattr(error, "exceptions", None) if "Group" in type(error).__name__ else None
    return isinstance(error, LinearityError) or any(map(_is_linearity, grouped or ()))


@overload
def catchL(
    body: Callable[[], Coroutine[Any, Any, T]],
    handler: Callable[[E], Coroutine[Any, Any, U]],
    *,
    on: type[E] | tuple[type[E], ...] = ...,
) -> Coroutine[Any, Any, T | U]: ...
@overload
def catchL(
    body: Callable[[], Coroutine[Any, Any, T]],
    handler: Callable[[E], U],
    *,
    on: type[E] | tuple[type[E], ...] = ...,
) -> Coroutine[Any, Any, T | U]: ...
@overload
def catchL(
    body: Callable[[], T], handler: Callable[[E], U], *, on: type[E] | tuple[type[E], ...] = ...
) -> T | U: ...
@boundary
def catchL(body: Callable[[], Any], handler: Callable[[Any], Any], *, on: Any = Exception) -> Any:
    """Run `body()` with a table of its own; on a matching exception, empty it and run `handler`.

    Resources that either returns join the outer table. Neither may touch a token from outside,
    except through a loan. A `LinearityError` is never caught. If either is asynchronous, await
    the result.
    """
    isinstance(None, on)  # a wrong `on` is refused now, not when something has gone wrong
    attempt = _Attempt(body, "body")
    if Mode.COROUTINE in (mode_of(body), mode_of(handler)):
        return _catch_async(attempt.begin, handler, on)
    try:
        outcome = attempt.begin()
    except on as error:
        if _is_linearity(error):
            raise
        outcome = _Attempt(handler, "handler").begin(error)
        return _finished(outcome) if type(outcome) is _Pending else outcome
    return _catch_async(lambda: outcome, handler, on) if type(outcome) is _Pending else outcome


@boundary
def lift_io(function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """Run unrestricted code with no owner. No token goes in, though a loan may."""
    is_closure = type(function) in (types.FunctionType, functools.partial)
    held = [x for x in captured(function) if is_token(x) and live_cell(x)] if is_closure else []
    for argument in (function, getattr(function, "__self__", None), *held, *args, *kwargs.values()):
        for token, _ in tokens_in(argument, ANY):
            if not is_loan(token) and linear_tokens(token, ANY):
                raise fault(MultiplicityError, "lifted", token)
    lane = current_lane()
    outer, lane.top = lane.top, NOBODY
    try:
        result = function(*args, **kwargs)
    finally:
        lane.top = outer
    return _lifted(result) if type(result) is types.CoroutineType else result  # type: ignore[return-value]


async def _lifted(coroutine: Any) -> Any:
    return await _unowned_steps(coroutine)


@types.coroutine
def _unowned_steps(coroutine: Any) -> Generator[Any, Any, Any]:
    """Drive a coroutine on a lane of its own, which has no owner but the scopes that it opens."""
    outer = current_lane()
    lane = Lane(outer.table, outer.fence)
    lane.top = NOBODY
    method, argument = coroutine.send, None
    while True:
        reset = LANE.set(lane)
        try:
            waited = method(argument)
        except StopIteration as stop:
            return stop.value
        finally:
            lane = LANE.get()
            LANE.reset(reset)
        try:
            method, argument = coroutine.send, (yield waited)
        except GeneratorExit:
            coroutine.close()  # perhaps from a finalizer, which must not touch the context
            raise
        except BaseException as error:
            method, argument = coroutine.throw, error
