"""Linear generators, and the start of every call that suspends."""

from __future__ import annotations

import contextlib
import inspect
import types
from collections.abc import AsyncGenerator, Callable, Coroutine, Generator
from typing import Any

from ..errors import LinearityError, boundary
from ..markers import Marker
from ..shapes import ANY
from ..tokens.making import wrap
from ..tokens.owners import current_owner
from ..tokens.teardown import run
from .awaiting import LinearAsyncGenerator, LinearCoroutine
from .plans import Mode
from .running import Call
from .suspended import Suspended


class LinearGenerator(Suspended):
    _imitates = types.GeneratorType

    def __iter__(self) -> LinearGenerator:
        return self

    @boundary
    def __next__(self) -> Any:
        return self._resume(self._inner.send, None)

    @boundary
    def send(self, value: Any) -> Any:
        value = self._sent(value, self._inner.gi_running, "generator")
        return self._resume(self._inner.send, value)

    @boundary
    def throw(self, *error: Any) -> Any:
        return self._resume(self._inner.throw, *error)

    @boundary
    def close(self) -> Any:
        if not self._call.owner.open:
            return None
        result = self._guarded(self._inner.close)  # what the body returns, from Python 3.13 on
        try:
            return None if result is None else self._yielded(result, 2)
        finally:
            self._over().fail(GeneratorExit())

    def _guarded(self, method: Callable[..., Any], *args: Any) -> Any:
        if self._inner.gi_running:
            return method(*args)  # Python's own error
        try:
            return self._step(method, *args)
        except StopIteration:
            raise
        except BaseException as error:
            if self._inner.gi_frame is None:
                self._over().fail(error)
            raise

    def _resume(self, method: Callable[..., Any], *args: Any) -> Any:
        call = self._call
        while call.owner.open:
            try:
                item = self._guarded(method, *args)
            except StopIteration as stop:
                result = stop.value
            else:
                try:
                    return self._yielded(item)
                except LinearityError as error:  # it belongs at the `yield`
                    method, args = self._inner.throw, (error,)
                    continue
            run(self._over().ending(result, self._part(2)))
            raise StopIteration(*(() if call.value is None else (call.value,)))
        return method(*args)

    def __del__(self) -> None:
        if self._call.owner.open:
            try:
                # Python would do this anyway. What a scope has released meanwhile was reported.
                with contextlib.suppress(LinearityError):
                    self._inner.close()
            finally:
                self._abandon(self._creator)


class _AwaitableGenerator(LinearGenerator):
    """One that `types.coroutine` has marked."""

    def __await__(self) -> LinearGenerator:
        return self


Generator.register(LinearGenerator)
_CLASSES: dict[str, type[Suspended]] = {
    Mode.GENERATOR: LinearGenerator,
    Mode.COROUTINE: LinearCoroutine,
    Mode.ASYNC_GENERATOR: LinearAsyncGenerator,
}


def _suspend(call: Call, function: Callable[..., Any]) -> Any:
    try:
        inner = function(*call.args, **call.kwargs)
    except BaseException as error:
        call.fail(error)
        raise
    del call.args, call.kwargs
    mode, result = call.plan.mode, call.result
    if isinstance(inner, Suspended):  # decorated twice: the inner call has taken everything
        run(call.ending(inner, ANY))
        return inner
    if not isinstance(inner, Generator | Coroutine | AsyncGenerator):  # a decorator has run it
        return call.end(inner)
    awaitable = mode is Mode.GENERATOR and inspect.isawaitable(inner)
    suspended = (_AwaitableGenerator if awaitable else _CLASSES[mode])(call, inner)
    if mode is not Mode.COROUTINE and result.marker in (Marker.LINEAR, Marker.AFFINE):
        return wrap(suspended, ANY.with_marker(result.marker), current_owner(), call.mark)
    return suspended


Call.suspend = _suspend
