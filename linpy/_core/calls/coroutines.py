"""Linear coroutines."""

from __future__ import annotations

import types
from collections.abc import Coroutine
from typing import Any

from .. import native
from ..errors import LinearityError
from ..kernel.owners import Owner, begin, link
from ..kernel.states import live_cell
from ..marks import leave
from ..values.teardown import Teardown
from ..values.walks import SMALL, tokens_in
from .bodies import Body
from .endings import failing, returning
from .plans import Call, note_sole

_NOTHING = (None,)


class LinearCoroutine(Body):
    def __init__(self, call: Call, inner: Any) -> None:
        Body.__init__(self, call, inner)
        self._rest: Any = None  # the coroutine that releases what the body has left

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return types.CoroutineType  # for `inspect.iscoroutine`

    def __await__(self) -> Any:
        if self._started and (self._rest or self._inner).cr_await is not None:
            raise RuntimeError("coroutine is being awaited already")
        return _steps_of(self)

    def send(self, value: Any) -> Any:
        try:
            return self._resume("send", (value,))
        except LinearityError as raised:
            leave(raised)
            raise

    def throw(self, *error: Any) -> Any:
        try:
            return self._resume("throw", error)
        except LinearityError as raised:
            leave(raised)
            raise

    def _resume(self, name: str, args: tuple[Any, ...]) -> Any:
        if self._rest is not None or not self._call.open:
            return getattr(self._rest or self._inner, name)(*args)
        teardown: Teardown | None
        if self._tasks is None:
            self._tasks = begin(Owner.__new__(Owner), 0)
        try:
            return self._step(getattr(self._inner, name), args)
        except StopIteration as stop:
            result = stop.value
        except BaseException as error:
            if self._inner.cr_frame is not None:  # Python's own refusal to resume it
                raise
            self._claim_results(error)
            teardown = failing(self._over(), error)
            teardown.raises = True
            self._rest = _releasing(teardown, None)
            return self._rest.send(None)  # from here, so that an action sees `sys.exc_info()`
        call = self._over()
        if native.references(result) == 1:
            note_sole(call, result)
        teardown = returning(call, result, call.plan.result)
        result, call.value = call.value, None
        if teardown is None:
            raise StopIteration(result)
        self._rest = _releasing(teardown, result)
        return self._rest.send(None)

    def _claim_results(self, error: BaseException) -> None:
        """Own what the failed body had awaited from its tasks, as by `gather` or `wait_for`."""
        entry = error.__traceback__ if self._tasks is not None and self._tasks.live else None
        while entry is not None:
            if entry.tb_frame.f_code is self._inner.cr_code:
                for token, _ in tokens_in(list(entry.tb_frame.f_locals.values()), widest=SMALL):
                    cell = live_cell(token)
                    if cell is not None and cell.owner is self._tasks and not cell.pins:
                        link(cell, self._call)
            entry = entry.tb_next

    def close(self) -> None:
        try:
            self._step(self._inner.close, ())
        finally:
            if self._call.open:
                failing(self._over(), GeneratorExit()).run()
            if self._rest is not None:
                self._rest.close()

    def _drop(self) -> None:
        """Close it, perhaps from a finalizer, which must neither release nor touch the context."""
        try:
            if self._started:
                (self._rest or self._inner).close()
        finally:
            if self._call.open:
                self._abandon()

    def __del__(self) -> None:
        if self._call is not None and self._call.open:
            self._drop()


class _Steps:
    """What `await` drives. Its `close` means that whoever awaited has been dropped or closed."""

    __slots__ = ("coroutine",)

    coroutine: LinearCoroutine

    def __iter__(self) -> _Steps:
        return self

    def __next__(self) -> Any:
        try:
            return self.coroutine._resume("send", _NOTHING)
        except LinearityError as raised:
            leave(raised)
            raise

    def send(self, value: Any) -> Any:
        try:
            return self.coroutine._resume("send", (value,))
        except LinearityError as raised:
            leave(raised)
            raise

    def throw(self, *error: Any) -> Any:
        try:
            return self.coroutine._resume("throw", error)
        except LinearityError as raised:
            leave(raised)
            raise

    def close(self) -> None:
        self.coroutine._drop()


def _steps_of(coroutine: LinearCoroutine) -> _Steps:
    steps = _Steps.__new__(_Steps)
    steps.coroutine = coroutine
    return steps


async def _releasing(teardown: Teardown, result: Any) -> Any:
    await teardown.arun()
    return result


Coroutine.register(LinearCoroutine)
