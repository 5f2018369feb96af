"""Guards: a lock is held for as long as its guard is unconsumed."""

from __future__ import annotations

import inspect
from collections.abc import Awaitable
from typing import Any, Protocol

from linpy import Linear
from linpy.unsafe import bare, end, manual

from .._system.awaitables import refuse_awaitable
from .._system.timeouts import seconds
from ._handles import Handle, issue

# A forked child has a copy of these modules' locks. Any other may be one that it shares.
_IN_MEMORY = ("_thread", "threading", "asyncio", "trio")


class _Lock(Protocol):
    def acquire(self, *, timeout: float = ...) -> object: ...
    def release(self) -> object: ...


class _AsyncLock(Protocol):
    def acquire(self) -> Awaitable[object]: ...
    def release(self) -> object: ...


class Guard(Handle):
    """A held lock, from `hold` or `ahold`. It must be released."""

    __module__ = "linpy.io"
    __slots__ = ("_lock",)

    def __init__(self, lock: _Lock | _AsyncLock) -> None:
        super().__init__()
        self._lock = lock

    def __repr__(self) -> str:
        return f"<Guard of {self._lock!r}>"

    @manual
    def release(self: Linear[Guard]) -> None:
        """Consume the guard, and release its lock."""
        end(self, "release")._give_up()

    def __consume__(self: Linear[Guard]) -> None:
        self._give_up()

    def _give_up(self) -> None:
        # Once only: by a second call the lock may be somebody else's.
        lock, self._lock = self._lock, _NO_LOCK
        if lock is not _NO_LOCK:
            refuse_awaitable(lock.release(), "a guard cannot await its lock's release()")

    def _disown(self) -> None:
        if type(self._lock).__module__.partition(".")[0] in _IN_MEMORY:
            self._give_up()


_NO_LOCK: Any = None


def _is_async(lock: _Lock | _AsyncLock) -> bool:
    acquire = getattr(lock, "acquire", None)
    if acquire is None or not hasattr(lock, "release"):
        raise TypeError(f"a lock has `acquire` and `release` methods, and {lock!r} does not")
    return not inspect.isbuiltin(acquire) and inspect.iscoroutinefunction(acquire)


def hold(lock: _Lock, timeout: float | None = None) -> Linear[Guard]:
    """Acquire a lock, semaphore or condition of `threading` or `multiprocessing`.

    Borrows `lock` and returns its guard. Raises `TimeoutError` after `timeout` seconds.
    """
    lock = bare(lock)
    if _is_async(lock):
        raise TypeError(f"{lock!r} is asynchronous: use `await ahold(lock)`")
    timeout, guard = seconds(timeout), Guard(lock)
    acquired = lock.acquire() if timeout is None else lock.acquire(timeout=timeout)
    if refuse_awaitable(acquired, "hold() cannot await this lock's acquire()") is False:
        raise TimeoutError(f"{lock!r} was not free within {timeout} s")
    return issue(guard)


async def ahold(lock: _AsyncLock) -> Linear[Guard]:
    """`hold`, for a lock, semaphore or condition of asyncio or trio."""
    lock = bare(lock)
    if not _is_async(lock):
        raise TypeError(f"{lock!r} would block the event loop: use `hold(lock)`, or an async lock")
    if inspect.iscoroutinefunction(lock.release):
        raise TypeError(f"a guard cannot await the release() of {lock!r}: use `aenter_context`")
    guard = Guard(lock)
    if await lock.acquire() is False:
        raise TimeoutError(f"{lock!r} was not free")
    return issue(guard)
