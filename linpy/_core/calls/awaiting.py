"""Linear coroutines and async generators."""

from __future__ import annotations

import contextlib
import sys
import types
from collections.abc import AsyncGenerator, Awaitable, Callable, Coroutine
from typing import Any

from ..errors import LinearityError, boundary
from ..shapes import ANY
from ..sites import hide_our_frames
from ..tokens.cells import ABANDONED
from ..tokens.owners import Owner
from ..tokens.teardown import arun
from .suspended import Suspended


class _Steps:
    """An awaitable of the body, each of whose steps runs as its owner."""

    def __init__(self, suspended: Suspended, awaitable: Awaitable[Any]) -> None:
        self._step = suspended._step
        self._steps = awaitable.__await__()

    def __await__(self) -> Any:
        return self

    def __next__(self) -> Any:
        return self._step(self._steps.send, None)

    def send(self, value: Any) -> Any:
        return self._step(self._steps.send, value)

    def throw(self, *error: Any) -> Any:
        return self._step(self._steps.throw, *error)

    def close(self) -> None:
        self._steps.close()  # perhaps from a finalizer, which must not touch the context


class LinearCoroutine(Suspended):
    _imitates = types.CoroutineType
    _outer: Any = None

    def _running(self) -> Any:
        if self._outer is None:
            # On a twin, so that no cycle keeps this object from being collected.
            twin = Suspended.__new__(Suspended)
            vars(twin).update(vars(self))
            self._outer = _to_the_end(twin)
        return self._outer

    def __await__(self) -> Any:
        outer = self._running()
        if outer.cr_await is not None:
            raise RuntimeError("coroutine is being awaited already")
        return outer.__await__()

    def send(self, value: Any) -> Any:
        return self._running().send(value)

    def throw(self, *error: Any) -> Any:
        if self._outer is not None:
            return self._outer.throw(*error)
        try:
            return self._inner.throw(*error)  # cancelled before it began
        except BaseException as raised:
            self._over().fail(raised)
            raise

    def close(self) -> None:
        try:
            self._step(self._inner.close)
        finally:
            if self._call.owner.open:
                self._over().fail(GeneratorExit())
            if self._outer is not None:
                self._outer.close()

    def __del__(self) -> None:
        if self._outer is None and self._call.owner.open:
            self._abandon(self._creator)


async def _to_the_end(suspended: Suspended) -> Any:
    call = suspended._call
    if not call.owner.open:
        return await suspended._inner  # Python's own error
    suspended._tasks = Owner()
    try:
        try:
            result = await _Steps(suspended, suspended._inner)
        except GeneratorExit:
            suspended._abandon(suspended._creator)
            raise
        except BaseException as error:
            suspended._claim_results(error)
            await arun(suspended._over().failing(error))
            raise
        await arun(suspended._over().ending(result, call.result))
    except LinearityError as error:
        hide_our_frames(error)
        raise
    return call.value


class _Request:
    """What `asend` and its kin return. Cancelled before it has begun, it still tells the body."""

    _steps: Any = None

    def __init__(self, drive: Callable[..., Any], inner: Any, name: str, *args: Any) -> None:
        self._drive, self._inner, self._name, self._args = drive, inner, name, args

    def _running(self) -> Any:
        if self._steps is None:
            self._steps = self._drive(getattr(self._inner, self._name), *self._args)
        return self._steps

    def __await__(self) -> Any:
        return self._running().__await__()

    def __next__(self) -> Any:
        return self._running().send(None)

    def send(self, value: Any) -> Any:
        return self._running().send(value)

    def throw(self, *error: Any) -> Any:
        if self._steps is not None:
            return self._steps.throw(*error)
        self._name, self._args = "athrow", error
        return self.send(None)

    def close(self) -> None:
        if self._steps is not None:
            self._steps.close()


class LinearAsyncGenerator(Suspended):
    _imitates = types.AsyncGeneratorType
    _finalizer: Callable[[Any], object] | None = None
    _abandoned = False

    def __aiter__(self) -> LinearAsyncGenerator:
        return self

    def __anext__(self) -> Awaitable[Any]:
        return _Request(self._resume, self._inner, "asend", None)

    @boundary
    def asend(self, value: Any) -> Awaitable[Any]:
        value = self._sent(value, self._inner.ag_running, "async generator")
        return _Request(self._resume, self._inner, "asend", value)

    def athrow(self, *error: Any) -> Awaitable[Any]:
        return _Request(self._resume, self._inner, "athrow", *error)

    def aclose(self) -> Awaitable[Any]:
        return _Request(self._close, self._inner, "aclose")

    async def _close(self, method: Callable[..., Any], *args: Any) -> None:
        # The event loop closes an abandoned generator late, when a scope may have released its
        # tokens already.
        quiet = (StopAsyncIteration, LinearityError) if self._abandoned else (StopAsyncIteration,)
        if self._call.owner.open:
            with contextlib.suppress(*quiet):
                await self._guarded(method, *args)
        if self._call.owner.open and self._inner.ag_frame is None:
            await arun(self._over().failing(GeneratorExit()))

    def _first(self, method: Callable[..., Any], *args: Any) -> Any:
        """Make the event loop finalise this object in place of the body, so that it releases."""
        hooks = sys.get_asyncgen_hooks()
        if hooks.finalizer is None:
            return method(*args)
        self._finalizer = hooks.finalizer
        if hooks.firstiter is not None:
            hooks.firstiter(self)  # type: ignore[arg-type]
        sys.set_asyncgen_hooks(None, _left_to_the_wrapper)
        try:
            return method(*args)
        finally:
            sys.set_asyncgen_hooks(*hooks)

    async def _guarded(self, method: Callable[..., Any], *args: Any) -> Any:
        try:
            step = method(*args) if self._started else self._first(method, *args)
            return await _Steps(self, step)
        except StopAsyncIteration:
            raise
        except BaseException as error:
            if self._inner.ag_frame is None:
                await arun(self._over().failing(error))
            raise

    async def _resume(self, method: Callable[..., Any], *args: Any) -> Any:
        try:
            while self._call.owner.open:
                try:
                    item = await self._guarded(method, *args)
                except StopAsyncIteration:
                    pass
                else:
                    try:
                        return self._yielded(item)
                    except LinearityError as error:
                        method, args = self._inner.athrow, (error,)
                        continue
                await arun(self._over().ending(None, ANY))
                raise StopAsyncIteration
        except LinearityError as error:
            hide_our_frames(error)
            raise
        return await method(*args)

    def __del__(self) -> None:
        call = self._call
        if not call.owner.open:
            return
        if self._finalizer is None:
            self._abandon(self._creator)
            return
        self._abandoned = True
        call.unpin()
        for cell in list(call.owner.live):
            if self._table is not None or cell.table is not None:
                cell.flags |= ABANDONED  # no leak, if the scope ends before the loop gets to it
        self._finalizer(self)


def _left_to_the_wrapper(_: object) -> None:
    pass


Coroutine.register(LinearCoroutine)
AsyncGenerator.register(LinearAsyncGenerator)
