"""How one body of code serves both kinds of stream.

Steps, sinks and releases are ordinary generators. Where an asynchronous stream has to await
something, the generator yields a `Wait` in place of an item, and every step passes it on until it
reaches `arun`. A synchronous stream never makes one.
"""

from __future__ import annotations

import sys
import types
from collections.abc import Awaitable, Callable, Generator
from typing import Any, TypeVar

from linpy.unsafe import manual, shielded

R = TypeVar("R")


class Wait:
    __slots__ = ("error", "pending", "result")

    result: Any

    def __init__(self, pending: Awaitable[Any]) -> None:
        self.pending = pending
        self.error: BaseException | None = None

    async def settle(self) -> None:
        """Await it. Any error, cancellation included, is kept for the step that asked."""
        try:
            self.result = await self.pending
        except GeneratorExit:
            raise
        except BaseException as error:
            self.error = error


# Work that yields only `Wait`s, and ends with a result.
Job = Generator[Wait, None, R]


def wait(pending: Awaitable[R]) -> Job[R]:
    """`yield from wait(x)` is a step's `await x`."""
    # Most awaits do not suspend, and those need not travel through every step to the loop.
    steps = pending.__await__()
    try:
        signal = next(steps)
    except StopIteration as stop:
        return stop.value  # type: ignore[no-any-return]
    request = Wait(_resumed(steps, signal))
    yield request
    if request.error is not None:
        raise request.error
    if not hasattr(request, "result"):
        raise RuntimeError("two tasks are reading this stream at once; let one read and share out")
    return request.result  # type: ignore[no-any-return]


@types.coroutine
def _resumed(steps: Generator[Any, Any, R], signal: Any) -> Generator[Any, Any, R]:
    """The rest of an await that has already suspended once, with `signal` for the loop."""
    while True:
        resume: Callable[[Any], Any] = steps.send
        try:
            answer = yield signal
        except GeneratorExit:
            steps.close()
            raise
        except BaseException as error:
            resume, answer = steps.throw, error
        try:
            signal = resume(answer)
        except StopIteration as stop:
            return stop.value  # type: ignore[no-any-return]


def run(job: Job[R]) -> R:
    try:
        next(job)
    except StopIteration as stop:
        return stop.value  # type: ignore[no-any-return]
    raise AssertionError("a synchronous stream has asked to wait")


advanced = manual(next)  # so that a linearity error loses the frames of the stages


async def arun(job: Job[R]) -> R:
    while True:
        try:
            request = advanced(job)
        except StopIteration as stop:
            return stop.value  # type: ignore[no-any-return]
        await request.settle()


async def to_the_end(pending: Awaitable[Any]) -> Any:
    """Await `pending` whatever happens, and only then let a cancellation through."""
    interruptions: list[BaseException] = []
    try:
        return await shielded(pending, interruptions)
    finally:
        if interruptions:
            raise interruptions[0]


def running_trio() -> Any:
    """The `trio` module if it is running this task, and None under asyncio."""
    trio = sys.modules.get("trio")
    try:
        return trio if trio is not None and trio.lowlevel.current_task() else None
    except RuntimeError:
        return None


async def in_thread(function: Callable[..., Any], *args: Any) -> Any:
    """Run a file operation off the loop. It is never abandoned, as a `close` would race with it."""
    trio = running_trio()
    if trio is not None:
        return await trio.to_thread.run_sync(function, *args)
    import asyncio

    return await to_the_end(asyncio.to_thread(function, *args))
