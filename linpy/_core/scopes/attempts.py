"""`catchL` and `lift_io`: run code apart from the tokens around it."""

from __future__ import annotations

import functools
import types
from collections.abc import Awaitable, Callable, Coroutine, Generator
from typing import Any, ParamSpec, TypeVar, overload

from ..calls.decorators import CATALOGUE
from ..calls.plans import Mode, leaving, new_call
from ..calls.results import deliver
from ..calls.signatures import mode_of, plan_for_shape
from ..errors import LinearityError, MultiplicityError, ScopeError
from ..kernel.cells import is_loan, is_token, root_of
from ..kernel.faults import fault, refuse
from ..kernel.owners import (
    LANE,
    NOBODY,
    PROCESS,
    Owner,
    awaiting_table,
    begin,
    current_lane,
    current_owner,
    link,
    new_lane,
    table_on,
    tick,
)
from ..kernel.states import live_cell
from ..marks import boundary, here, hide_our_frames
from ..shapes import ANY
from ..values.actions import enter_in
from ..values.searches import captured
from ..values.teardown import Teardown, unwinding
from ..values.tokens import linear_tokens
from ..values.walks import ENDLESS, tokens_in
from .entries import refusal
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

    def _open(self) -> None:
        """Become the innermost scope of the running context, which may not be the first time."""
        PROCESS.fences += 1
        self.attach(self.began)

    def _shut(self) -> None:
        self.detach()
        PROCESS.fences -= 1

    def start(self, *args: Any) -> Any:
        """Call the function. If the result is a coroutine, `finish` has yet to be awaited."""
        self.began, self.parent = tick(), table_on(current_lane())
        self._open()
        try:
            result = self.function(*args)
        except BaseException as error:
            self._failing(error).run()
            raise
        if isinstance(result, Coroutine) and not is_token(result):
            self._shut()
            return _Pending(self, result)
        self._returning(result).run()
        return self.value

    async def finish(self, pending: Awaitable[Any]) -> Any:
        self.awaits = True
        self._open()
        try:
            result = await pending
        except BaseException as error:
            await self._failing(error).arun()
            raise
        await self._returning(result).arun()
        return self.value

    def _failing(self, error: BaseException) -> Teardown:
        self._shut()
        return self.ending(error) or unwinding(self, (), error)

    def _returning(self, result: Any) -> Teardown:
        """What the result holds joins the outer table. Anything else that is left has leaked."""
        outbox = begin(Owner(), 0)
        try:
            try:
                self.value = self._delivered(result, outbox)
            finally:
                self._shut()
            self._pass_on([cell for cell in self.entries if root_of(cell).owner is outbox])
        except BaseException as error:
            for cell in list(outbox.live):
                link(cell, self)
            teardown = self.ending(error) or unwinding(self, (), error)
            teardown.raises = True
            return teardown
        teardown = self.ending(None) or Teardown((), here(""), False)
        teardown.results = list(outbox.live)
        for cell in teardown.results:
            link(cell, current_owner())
        return teardown

    def _delivered(self, result: Any, outbox: Owner) -> Any:
        """The result, as a call that owned what this scope does would give it."""
        plan = plan_for_shape(CATALOGUE, self.function, ANY)
        call = new_call(plan, outbox, here(""))
        for cell in list(self.live):
            link(cell, call)
        try:
            return deliver(call, result, ANY, leaving(plan), ENDLESS)
        finally:
            for cell in list(call.live):
                link(cell, self)

    def _pass_on(self, cells: list[Any]) -> None:
        table = table_on(current_lane())
        for cell in cells:
            if table is None or not table.open:
                raise refusal(table, cell)
            if cell.release.asynchronous and awaiting_table(table) is None:
                raise fault(ScopeError, "no-async-scope", cell)
            enter_in(cell, table)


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
            return await _finished(_Attempt(handler, "handler").start(error))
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
        return _catch_async(attempt.start, handler, on)
    try:
        outcome = attempt.start()
    except on as error:
        if _is_linearity(error):
            raise
        outcome = _Attempt(handler, "handler").start(error)
        return _finished(outcome) if type(outcome) is _Pending else outcome
    return _catch_async(lambda: outcome, handler, on) if type(outcome) is _Pending else outcome


@boundary
def lift_io(function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """Run unrestricted code with no owner. No token goes in, though a loan may."""
    is_closure = type(function) in (types.FunctionType, functools.partial)
    held = [x for x in captured(function) if is_token(x) and live_cell(x)] if is_closure else []
    for argument in (function, getattr(function, "__self__", None), *held, *args, *kwargs.values()):
        for token, _ in tokens_in(argument):
            if not is_loan(token) and linear_tokens(token, ANY):
                refuse(MultiplicityError, "lifted", token)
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
    lane = new_lane(outer.table, outer.fence)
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
