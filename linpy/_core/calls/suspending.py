"""Linear coroutines and generators: their owner is current only while they run.

Their arguments move at the call, so these are objects of our own: a real generator that is
closed before it has begun runs no code, and could release nothing.
"""

from __future__ import annotations

import contextlib
import types
from collections.abc import AsyncGenerator, Awaitable, Callable, Coroutine, Generator
from typing import Any

from .. import messages
from ..errors import LinearityError, boundary
from ..markers import Marker
from ..shapes import ANY, Form, Shape
from ..sites import here, hide_our_frames
from ..tokens.cells import ABANDONED, is_token
from ..tokens.making import wrap
from ..tokens.owners import LANE, NOBODY, Lane, Owner, current_lane, current_owner, link, table_on
from ..tokens.states import set_free
from ..tokens.teardown import arun, run, unwinding
from .arguments import Admission
from .plans import Mode, Param, plan_for_shape
from .results import Delivery
from .running import Call, hold


class _Suspended:
    __linpy_owns__ = True  # its tokens are its own: a search for a leak does not enter it
    _imitates: type
    _started = False

    def __init__(self, call: Call, inner: Any) -> None:
        lane = current_lane()
        self._call = call
        self._inner = inner
        self._creator = current_owner()
        self._own = self._lane = Lane(lane.table, lane.fence)
        self._own.since = call.since
        self._table = table_on(lane) if call.taken else None
        if self._table is not None:
            self._table.suspended[call.owner] = list(call.taken)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self._imitates  # for `inspect.isgenerator` and its kin

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("_inner"), name)

    def __repr__(self) -> str:
        return repr(self._inner)

    def _step(self, method: Callable[..., Any], *args: Any) -> Any:
        """Run the body until it next suspends, with the scopes that it has opened."""
        own, resumer = self._own, current_lane()
        own.thread, own.table, own.top = resumer.thread, resumer.table, self._call.owner
        own.fast = None if own.fence else own.thread
        self._started = True
        reset = LANE.set(self._lane)
        try:
            return method(*args)
        finally:
            self._lane = LANE.get()
            own.top = own.table or NOBODY  # what a task that it has started will see
            LANE.reset(reset)

    def _over(self) -> Call:
        if self._table is not None:
            self._table.suspended.pop(self._call.owner, None)
        return self._call

    def _abandon(self, heir: Owner) -> None:
        """Collected unfinished. A finalizer releases nothing, so the tokens go back."""
        call = self._over()
        call.owner.open = False
        call.unpin()
        for cell in list(call.owner.live):
            if cell.home is call.owner:
                set_free(cell)
            else:
                link(cell, heir if heir.open else NOBODY)
                if self._started and (heir.open or cell.table is not None):
                    cell.flags |= ABANDONED  # the body has met a GeneratorExit

    def _part(self, index: int) -> Shape:
        result = self._call.result
        return (
            result.args[index] if result.form is Form.STREAM and index < len(result.args) else ANY
        )

    def _sent(self, value: Any) -> Any:
        shape, call = self._part(1), self._call
        if value is None or not call.owner.open or (shape is ANY and not is_token(value)):
            return value
        plan = plan_for_shape(call.plan.function, ANY)
        shape = shape.with_marker(Marker.LINEAR) if shape is ANY else shape
        plan.positional = [Param("the value sent", shape)]
        sending = Call(plan, call.owner, here(call.plan.moved))
        sending.term = call.term
        (value,), _ = Admission(sending, hold).run((value,), {})
        sending.unpin()
        call.term = sending.term
        return value

    def _yielded(self, item: Any) -> Any:
        call, shape = self._call, self._part(0)
        if not shape.marked and not is_token(item) and (shape.plain or not call.owner.live):
            return item
        delivery = Delivery(call, call.plan.leaving(messages.YIELDED), hold)
        try:
            item = delivery.collect(item, shape, final=False)
        except LinearityError as error:
            run(unwinding(call.owner, delivery.outbox.live, error))
            hide_our_frames(error)
            raise
        delivery.commit(current_owner())
        return item


class _Steps:
    """An awaitable of the body, each of whose steps runs as its owner."""

    def __init__(self, suspended: _Suspended, awaitable: Awaitable[Any]) -> None:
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


class LinearGenerator(_Suspended):
    _imitates = types.GeneratorType

    def __iter__(self) -> LinearGenerator:
        return self

    @boundary
    def __next__(self) -> Any:
        return self._resume(self._inner.send, None)

    @boundary
    def send(self, value: Any) -> Any:
        return self._resume(self._inner.send, self._sent(value) if self._started else value)

    @boundary
    def throw(self, *error: Any) -> Any:
        return self._resume(self._inner.throw, *error)

    @boundary
    def close(self) -> None:
        if self._call.owner.open:
            self._guarded(self._inner.close)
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


class LinearCoroutine(_Suspended):
    _imitates = types.CoroutineType
    _outer: Any = None

    def _running(self) -> Any:
        if self._outer is None:
            # On a twin, so that no cycle keeps this object from being collected.
            twin = _Suspended.__new__(_Suspended)
            vars(twin).update(vars(self))
            self._outer = _to_the_end(twin)
        return self._outer

    def __await__(self) -> Any:
        return self._running().__await__()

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


async def _to_the_end(suspended: _Suspended) -> Any:
    call = suspended._call
    if not call.owner.open:
        return await suspended._inner  # Python's own error
    try:
        try:
            result = await _Steps(suspended, suspended._inner)
        except GeneratorExit:
            suspended._abandon(suspended._creator)
            raise
        except BaseException as error:
            await arun(suspended._over().failing(error))
            raise
        await arun(suspended._over().ending(result, call.result))
    except LinearityError as error:
        hide_our_frames(error)
        raise
    return call.value


class LinearAsyncGenerator(_Suspended):
    _imitates = types.AsyncGeneratorType

    def __aiter__(self) -> LinearAsyncGenerator:
        return self

    def __anext__(self) -> Awaitable[Any]:
        return self._resume(self._inner.asend, None)

    @boundary
    def asend(self, value: Any) -> Awaitable[Any]:
        return self._resume(self._inner.asend, self._sent(value) if self._started else value)

    def athrow(self, *error: Any) -> Awaitable[Any]:
        return self._resume(self._inner.athrow, *error)

    async def aclose(self) -> None:
        if self._call.owner.open:
            await self._guarded(self._inner.aclose)
            await arun(self._over().failing(GeneratorExit()))

    async def _guarded(self, method: Callable[..., Any], *args: Any) -> Any:
        try:
            return await _Steps(self, method(*args))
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
        if self._call.owner.open:
            # Once begun, the event loop closes the body later, and the body needs its tokens then.
            self._abandon(NOBODY if self._started else self._creator)


Generator.register(LinearGenerator)
Coroutine.register(LinearCoroutine)
AsyncGenerator.register(LinearAsyncGenerator)
_CLASSES: dict[str, type[_Suspended]] = {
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
    if isinstance(inner, _Suspended):  # decorated twice: the inner call has taken everything
        run(call.ending(inner, ANY))
        return inner
    suspended = _CLASSES[mode](call, inner)
    if mode is not Mode.COROUTINE and result.marker in (Marker.LINEAR, Marker.AFFINE):
        return wrap(suspended, ANY.with_marker(result.marker), current_owner(), call.mark)
    return suspended


Call.suspend = _suspend
