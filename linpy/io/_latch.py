"""Wait for something that happens once, from a thread or from an asyncio task."""

from __future__ import annotations

import _thread
import contextlib
from collections.abc import Callable


class Latch:
    """An event that is set once. `set` takes no lock, so a finalizer may call it."""

    __slots__ = ("_wakers", "is_set")

    def __init__(self) -> None:
        self.is_set = False
        self._wakers: dict[Callable[[], object], None] = {}

    def set(self) -> None:
        # A waiter signs up and then looks at the flag, so one of us sees the other.
        self.is_set = True
        for wake in self._wakers.copy():
            with contextlib.suppress(RuntimeError):  # woken already, or its loop has closed
                wake()

    def wait(self, timeout: float | None) -> bool:
        """Block this thread, and tell whether the latch was set in time."""
        gate = _thread.allocate_lock()
        gate.acquire()
        wake = gate.release
        self._wakers[wake] = None
        try:
            if not self.is_set:
                gate.acquire(timeout=-1 if timeout is None else timeout)
        finally:
            del self._wakers[wake]
        return self.is_set

    async def suspend(self, timeout: float | None) -> bool:
        """`wait`, for a task. Nothing is handed over here, so a cancellation loses nothing."""
        import asyncio

        loop = asyncio.get_running_loop()
        woken = loop.create_future()

        def resume() -> None:
            if not woken.done():
                woken.set_result(None)

        def wake() -> None:
            loop.call_soon_threadsafe(resume)

        timer = None if timeout is None else loop.call_later(timeout, resume)
        self._wakers[wake] = None
        try:
            if not self.is_set:
                await woken
        finally:
            del self._wakers[wake]
            if timer is not None:
                timer.cancel()
        return self.is_set
