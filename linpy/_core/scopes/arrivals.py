"""`aacquire`: await a resource so that no cancellation can lose it on its way to the table."""

from __future__ import annotations

import types
from collections.abc import Awaitable, Callable, Coroutine, Generator
from typing import Any, TypeVar

from ..errors import LinearityError
from ..kernel.cells import Cell
from ..kernel.states import mint
from ..markers import Linear
from ..marks import here, hide_our_frames
from ..values.event_loops import running_asyncio, runs_in_a_thread
from ..values.shields import awaited, shielded
from .entries import check_actions, enter, giving_up, objection, require_scope

T = TypeVar("T")


async def aacquire(
    awaitable: Awaitable[T],
    release: Callable[[T], object],
    *,
    abort: Callable[[T], object] | None = None,
) -> Linear[T]:
    """Await a value, enter it in the innermost scope's table, and return its token.

    The wait can be cancelled. If the value arrives together with the cancellation, it is
    released at once, through `abort` if that is given, and the cancellation goes on.
    """
    try:
        mark = here("moved into aacquire()")
        try:
            check_actions(release, abort)
            if isinstance(awaitable, Coroutine):  # anything else may be under way already
                require_scope("aacquire", awaitable)
        except BaseException:
            if isinstance(awaitable, Coroutine):
                awaitable.close()
            raise
        late: list[BaseException] = []
        value = await arrival(awaitable, late)
        return await keep(enter(value, release, abort, mark), late)  # type: ignore[no-any-return]
    except LinearityError as error:
        hide_our_frames(error)
        raise


async def keep(cell: Cell, late: list[BaseException]) -> Any:
    """The token for a new entry, unless it was cancelled or has no scope to stay in."""
    error = late[0] if late else objection(cell)
    if error is not None:
        await giving_up(cell, error, bool(late)).arun()
    return mint(cell)


async def arrival(awaitable: Awaitable[Any], late: list[BaseException]) -> Any:
    """Await. A cancellation that would have lost the result is appended to `late` instead."""
    asyncio = running_asyncio()
    if asyncio is None:  # trio never cancels an operation that has happened
        return await awaitable
    try:
        if runs_in_a_thread(awaitable):
            return await shielded(awaitable, late)
        return await _results_first(awaited(awaitable), late, asyncio)
    except Exception:
        if late:
            raise late[0]  # noqa: B904  (the failure is its context, not its cause)
        raise


@types.coroutine
def _results_first(steps: Any, late: list[BaseException], asyncio: Any) -> Generator[Any, Any, Any]:
    """Drive a coroutine as its task would, except that a finished future gets to deliver.

    asyncio throws a cancellation into a task even when the future that it waits for has its
    result. Here the coroutine takes the result, and is cancelled where it next waits.
    """
    method, argument = steps.send, None
    while True:
        try:
            waited = method(argument)
        except StopIteration as stop:
            return stop.value
        if late and waited is None:  # `sleep(0)`
            method, argument = steps.throw, late.pop()
            continue
        if late and asyncio.isfuture(waited) and waited.cancel(*late[0].args[:1]):
            late.clear()
        try:
            method, argument = steps.send, (yield waited)
        except BaseException as error:
            method, argument = steps.throw, error
            if isinstance(error, asyncio.CancelledError) and asyncio.isfuture(waited):
                if waited.done() and not waited.cancelled() and waited.exception() is None:
                    late[:] = [error]
                    method, argument = steps.send, None
