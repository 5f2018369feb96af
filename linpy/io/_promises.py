"""One-shot promises: settled exactly once, so that no waiter hangs."""

from __future__ import annotations

import contextlib
from collections.abc import Generator
from typing import Any, Generic, TypeVar

from linpy import DoubleUseError, Linear
from linpy.unsafe import check_movable, end, linear, manual, misuse, owned, stow, unstow

from .._system.timeouts import seconds
from ._handles import refusing
from ._latch import Latch

T = TypeVar("T")


class BrokenPromiseError(Exception):
    """The promise was given up without being resolved or rejected."""

    __module__ = "linpy.io"


class Future(Generic[T]):
    """The waiting end of a `Promise`. It is not linear: any thread or task may wait, or none."""

    __module__ = "linpy.io"
    __slots__ = ("_error", "_is_linear", "_settled", "_values")

    def __init__(self) -> None:
        self._settled = Latch()
        self._error: BaseException | None = None
        self._values: list[T] = []  # the first waiter takes a linear value out
        self._is_linear = False

    def __repr__(self) -> str:
        state = "resolved" if self._error is None else f"failed with {self._error!r}"
        return f"<Future {state if self.done() else 'pending'}>"

    def done(self) -> bool:
        """Whether `result` would return or raise at once."""
        return self._settled.is_set

    @manual
    def result(self, timeout: float | None = None) -> T:
        """Wait, and return the value or raise the error. A linear value moves to the caller.

        After `timeout` seconds it raises `TimeoutError`, and may be called again.
        """
        return self._outcome(self._settled.wait(seconds(timeout)), timeout)

    async def aresult(self, timeout: float | None = None) -> T:
        """`result`, for an asyncio task. `await future` is the same with no timeout."""
        return self._outcome(await self._settled.suspend(seconds(timeout)), timeout)

    def __await__(self) -> Generator[Any, None, T]:
        return self.aresult().__await__()

    def _outcome(self, settled: bool, timeout: float | None) -> T:
        if not settled:
            raise TimeoutError(f"the promise was not settled within {timeout} s")
        if self._error is not None:
            raise self._error
        if not self._is_linear:
            return self._values[0]
        with contextlib.suppress(IndexError):
            return unstow(self._values.pop())
        raise misuse(
            DoubleUseError,
            "this future's value is linear, and has been taken already",
            "wait for it once, and keep the result",
        )

    def _succeed(self, value: T) -> None:
        stored = stow(None, value, "resolve")
        self._is_linear = bool(owned(stored))
        self._values.append(stored)
        self._settled.set()

    def _fail(self, error: BaseException) -> None:
        if not self.done():
            self._error = error
            self._settled.set()


def _check_error(_: object, error: BaseException) -> None:
    # Raised inside the waiter's coroutine, a StopIteration would turn into a RuntimeError.
    if not isinstance(error, BaseException) or isinstance(error, StopIteration):
        raise TypeError(f"reject() takes an exception other than StopIteration, not {error!r}")


@linear
class Promise(Generic[T]):
    """The duty to settle `future` once. Calling the class gives a token."""

    __module__ = "linpy.io"
    __slots__ = ("_future",)

    def __init__(self) -> None:
        self._future: Future[T] = Future()

    def __repr__(self) -> str:
        return f"<Promise of {self._future!r}>"

    @property
    def future(self) -> Future[T]:
        """The waiting end. Read it before the promise moves on."""
        return self._future

    @manual  # a checked call would make a plain tuple of results linear
    def resolve(self: Linear[Promise[T]], value: Linear[T]) -> None:
        """Consume the promise, and move `value` to whoever waits."""
        check_movable((self, value))
        promise = end(self, "resolve")  # kept, as it breaks when it is collected
        promise._future._succeed(value)

    @refusing(_check_error)
    def reject(self: Linear[Promise[T]], error: BaseException) -> None:
        """Consume the promise, and raise `error` in whoever waits."""
        self._future._fail(error)

    def __abort__(self: Linear[Promise[T]]) -> None:
        self._break()

    def _break(self) -> None:
        self._future._fail(BrokenPromiseError("the promise was neither resolved nor rejected"))

    def __del__(self) -> None:
        # With no owner to abort it, this is the last chance to wake the waiters.
        if hasattr(self, "_future"):
            self._break()
