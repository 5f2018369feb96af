"""Linear async generators."""

from __future__ import annotations

import contextlib
import sys
import types
import weakref
from collections.abc import AsyncGenerator, Awaitable, Callable
from typing import Any

from ..errors import LinearityError
from ..kernel.owners import Owner, current_owner
from ..marks import boundary, hide_our_frames
from ..shapes import ANY
from .bodies import Body
from .endings import failing, returning
from .plans import Call, release_pins


class _Steps:
    """An awaitable of the body, each of whose steps runs as its owner."""

    def __init__(self, body: Body, awaitable: Awaitable[Any]) -> None:
        self._step = body._step
        self._steps = awaitable.__await__()

    def __await__(self) -> Any:
        return self

    def __next__(self) -> Any:
        return self._step(self._steps.send, (None,))

    def send(self, value: Any) -> Any:
        return self._step(self._steps.send, (value,))

    def throw(self, *error: Any) -> Any:
        return self._step(self._steps.throw, error)

    def close(self) -> None:
        self._steps.close()  # perhaps from a finalizer, which must not touch the context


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


class LinearAsyncGenerator(Body):
    _finalizer: Callable[[Any], object] | None = None
    _resumer: Owner | None = None
    _abandoned = _closing = False

    def __init__(self, call: Call, inner: Any) -> None:
        super().__init__(call, inner)
        self._register(weakref.ref(self))

    def _register(self, get: Callable[[], Any]) -> None:
        """Let the owner that called it close it, rather than leave that to the collector."""
        if self._creator.open:
            self._creator.generators = self._creator.generators or {}
            self._creator.generators[self._call] = get

    def _is_forsaken(self, failing: bool) -> bool:
        """Whether nobody will go on with it, now that the owner that called it has ended."""
        if not self._call.open or self._closing or self._inner.ag_running:
            return False
        return self._abandoned or (failing and not (self._resumer and self._resumer.open))

    def _ended(self) -> Call:
        if self._creator.generators:
            self._creator.generators.pop(self._call, None)
        return self._over()

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return types.AsyncGeneratorType  # for `inspect.isasyncgen`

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
        # An abandoned generator is closed by its owner or by the event loop, whichever is first.
        # By then a scope may have released its tokens.
        if self._abandoned and self._closing:
            return
        self._closing = self._abandoned
        quiet = (StopAsyncIteration, LinearityError) if self._abandoned else (StopAsyncIteration,)
        if self._call.open:
            with contextlib.suppress(*quiet):
                await self._guarded(method, *args)
        if self._call.open and self._inner.ag_frame is None:
            await failing(self._ended(), GeneratorExit()).arun()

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
                await failing(self._ended(), error).arun()
            raise

    async def _resume(self, method: Callable[..., Any], *args: Any) -> Any:
        self._resumer = current_owner()
        try:
            while self._call.open:
                try:
                    item = await self._guarded(method, *args)
                except StopAsyncIteration:
                    pass
                else:
                    try:
                        return self._yielded(item, 0)
                    except LinearityError as error:  # it belongs at the `yield`
                        hide_our_frames(error)
                        method, args = self._inner.athrow, (error,)
                        continue
                teardown = returning(self._ended(), None, ANY)
                if teardown is not None:
                    await teardown.arun()
                raise StopAsyncIteration
        except LinearityError as error:
            hide_our_frames(error)
            raise
        return await method(*args)

    def _excuse(self) -> None:
        """No leak, if the scope ends before it is closed. Nor for the generators it reads from."""
        for cell in list(self._call.live):
            if self._table is not None or cell.release is not None:
                cell.abandoned = True
        for get in list((self._call.generators or {}).values()):
            inner = get()
            if inner is not None and inner._resumer is self._call:
                inner._excuse()

    def __del__(self) -> None:
        call = self._call
        if call is None or not call.open:
            return
        if self._finalizer is None:
            if self._creator.generators:
                self._creator.generators.pop(call, None)
            self._abandon()
            return
        self._abandoned = True
        release_pins(call)
        self._excuse()
        self._register(lambda: self)
        self._finalizer(self)


def _left_to_the_wrapper(_: object) -> None:
    pass


AsyncGenerator.register(LinearAsyncGenerator)
