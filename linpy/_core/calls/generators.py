"""Linear generators, and the start of every call that suspends."""

from __future__ import annotations

import inspect
import types
from collections.abc import AsyncGenerator, Coroutine, Generator
from typing import Any

from ..errors import LinearityError
from ..marks import hide_our_frames, leave
from ..shapes import ANY, Shape
from ..values.tokens import wrap
from .async_generators import LinearAsyncGenerator
from .bodies import Body
from .coroutines import LinearCoroutine
from .endings import failing, returning
from .plans import Call, Mode

_NOTHING = (None,)


class LinearGenerator(Body):
    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return types.GeneratorType  # for `inspect.isgenerator`

    def __iter__(self) -> LinearGenerator:
        return self

    def __next__(self) -> Any:
        try:
            return self._resume(self._inner.send, _NOTHING)
        except LinearityError as raised:
            leave(raised)
            raise

    def send(self, value: Any) -> Any:
        try:
            value = self._sent(value, self._inner.gi_running, "generator")
            return self._resume(self._inner.send, (value,))
        except LinearityError as error:
            leave(error)
            raise

    def throw(self, *error: Any) -> Any:
        try:
            return self._resume(self._inner.throw, error)
        except LinearityError as raised:
            leave(raised)
            raise

    def close(self) -> Any:
        if not self._call.open:
            return None
        try:
            result = self._guarded(self._inner.close, ())  # from Python 3.13 on, the body's
            try:
                return None if result is None else self._yielded(result, 2)
            finally:
                failing(self._over(), GeneratorExit()).run()
        except LinearityError as error:
            leave(error)
            raise

    def _guarded(self, method: Any, args: tuple[Any, ...]) -> Any:
        if self._inner.gi_running:
            return method(*args)  # Python's own error
        try:
            return self._step(method, args)
        except StopIteration:
            raise
        except BaseException as error:
            if self._inner.gi_frame is None:
                failing(self._over(), error).run()
            raise

    def _resume(self, method: Any, args: tuple[Any, ...]) -> Any:
        while self._call.open:
            try:
                item = self._guarded(method, args)
            except StopIteration as stop:
                result = stop.value
            else:
                try:
                    return self._yielded(item, 0)
                except LinearityError as error:  # it belongs at the `yield`
                    hide_our_frames(error)
                    method, args = self._inner.throw, (error,)
                    continue
            result = _ended(self._over(), result, self._part(2))
            raise StopIteration if result is None else StopIteration(result)
        return method(*args)

    def __del__(self) -> None:
        if self._call is not None and self._call.open:
            try:
                self._inner.close()  # Python would do this anyway
            except LinearityError:  # what a scope has released meanwhile was reported
                pass
            finally:
                self._abandon()


class _AwaitableGenerator(LinearGenerator):
    """One that `types.coroutine` has marked."""

    def __await__(self) -> LinearGenerator:
        return self


Generator.register(LinearGenerator)


def _ended(call: Call, result: Any, shape: Shape) -> Any:
    teardown = returning(call, result, shape)
    result, call.value = call.value, None
    if teardown is not None:
        teardown.run()
    return result


def suspend(call: Call, function: Any, values: list[Any], kwargs: dict[str, Any]) -> Any:
    """Start a call whose body runs later."""
    try:
        inner = function(*values, **kwargs)
    except BaseException as error:
        failing(call, error).run()
        raise
    plan, cls = call.plan, type(inner)
    if cls is not types.CoroutineType and cls is not types.GeneratorType:
        if issubclass(cls, Body):  # decorated twice: the inner call has taken everything
            return _ended(call, inner, ANY)
        if not isinstance(inner, (Generator, Coroutine, AsyncGenerator)):  # a decorator has run it
            return _ended(call, inner, plan.result)
    if not plan.pauses:
        return LinearCoroutine(call, inner)
    body: Body
    if plan.mode is Mode.ASYNC_GENERATOR:
        body = LinearAsyncGenerator(call, inner)
    elif plan.code is not None and not plan.code.co_flags & inspect.CO_ITERABLE_COROUTINE:
        body = LinearGenerator(call, inner)
    else:
        body = (_AwaitableGenerator if inspect.isawaitable(inner) else LinearGenerator)(call, inner)
    if plan.result.moves and plan.result.marker is not None:
        return wrap(plan.catalogue, body, ANY.with_marker(plan.result.marker), call.heir, call.mark)
    return body
