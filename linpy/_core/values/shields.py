"""Await a release to its end, whatever cancels the task meanwhile.

trio has shields. asyncio has none that waits, and a timeout inside the release cancels the task
just as one outside does, so the two must be told apart. Usually the release gets a task of its
own. The exit of a context manager stays in the task that entered it, where its context variables
and its locks belong.
"""

from __future__ import annotations

import contextlib
import functools
import sys
import types
from collections.abc import Awaitable, Coroutine, Generator
from contextvars import ContextVar
from typing import Any

from .event_loops import anyio_on_asyncio, hide_task, running_asyncio, take_over_waiting, trio_task

# Callbacks inherit the context that scheduled them, so this marks a release's own timeouts.
_RELEASING: ContextVar[object] = ContextVar("linpy.releasing", default=None)
_BACKGROUND: set[Any] = set()  # the loop itself holds its tasks only weakly


async def shielded(
    pending: Awaitable[Any], interruptions: list[BaseException], same_task: bool = False
) -> Any:
    """Await `pending`. A cancellation meanwhile is appended, for the caller to raise."""
    if trio_task() is not None:
        with sys.modules["trio"].CancelScope(shield=True):
            return await pending
    asyncio = running_asyncio()
    if asyncio is None:
        return await pending
    if not same_task:
        return await _in_new_task(pending, interruptions, asyncio)
    anyio = anyio_on_asyncio()
    with anyio.CancelScope(shield=True) if anyio else contextlib.nullcontext():
        return await _in_this_task(pending, interruptions, asyncio)


def leave_running(pending: Coroutine[Any, Any, Any]) -> None:
    """Nobody can await this release. On asyncio it can still run, in the background."""
    asyncio = running_asyncio()
    if asyncio is None:
        pending.close()
    else:
        _BACKGROUND.add(task := asyncio.ensure_future(pending))
        task.add_done_callback(_BACKGROUND.discard)


async def awaited(awaitable: Awaitable[Any]) -> Any:
    """Any awaitable, as a coroutine."""
    return await awaitable


async def _in_new_task(
    pending: Awaitable[Any], interruptions: list[BaseException], asyncio: Any
) -> Any:
    task = asyncio.ensure_future(_outcome(pending))
    hide_task(task)  # whoever cancels this task waits for it, and so for that one
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as cancelled:
            interruptions[:] = interruptions or [cancelled]
    result, error = task.result()
    if error is not None:
        raise error
    return result


async def _outcome(pending: Awaitable[Any]) -> tuple[Any, BaseException | None]:
    """A task that raised `KeyboardInterrupt` would stop the loop, so errors are returned."""
    try:
        return await pending, None
    except BaseException as error:
        return None, error


async def _in_this_task(
    pending: Awaitable[Any], interruptions: list[BaseException], asyncio: Any
) -> Any:
    task = asyncio.current_task()
    withheld: list[Any] = []  # the message of each cancellation from outside
    reset = _RELEASING.set(withheld)
    try:
        return await _behind_gates(awaited(pending), task, withheld, asyncio)
    finally:
        if asyncio.current_task(task.get_loop()) is task:  # not in a finalizer
            _RELEASING.reset(reset)
            if withheld:
                for message in reversed(withheld):  # a timeout outside counts the requests
                    task.cancel(message)
                try:
                    await asyncio.sleep(0)
                except asyncio.CancelledError as cancelled:
                    interruptions[:] = interruptions or [cancelled]


@functools.cache
def _gate_class(future: Any) -> Any:
    class Gate(future):  # type: ignore[misc]
        """What a task waits for in place of a release's future, and so what it tries to cancel."""

        on_cancel: Any

        def cancel(self, msg: Any = None) -> bool:
            self.on_cancel(msg)
            return True

    return Gate


@types.coroutine
def _behind_gates(
    steps: Any, task: Any, withheld: list[Any], asyncio: Any
) -> Generator[Any, Any, Any]:
    loop = task.get_loop()
    thrown: list[BaseException] = []

    def on_cancel(message: Any) -> None:
        if _RELEASING.get() is not withheld or asyncio.current_task(loop) is task:
            withheld.append(message)
            if hasattr(task, "uncancel"):  # or a timeout inside would not recognise its own
                task.uncancel()
        elif waited is None or not waited.cancel(message):
            thrown[:] = [asyncio.CancelledError(message)]

    while True:
        try:
            waited = steps.throw(thrown.pop()) if thrown else steps.send(None)
        except StopIteration as stop:
            return stop.value
        gate = _gate_class(asyncio.Future)(loop=loop)
        gate.on_cancel = on_cancel
        if waited is None:  # `sleep(0)`
            loop.call_soon(gate.set_result, None)
        else:
            take_over_waiting(waited)
            waited.add_done_callback(gate.set_result)
        yield from gate
