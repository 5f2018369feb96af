"""A resource that works again after its end, such as a session, a pipeline or a lock.

An ending only settles it, as a `close` that nobody has described does.
"""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from .. import messages
from ..errors import DoubleUseError
from ..kernel.cells import Cell, Token, is_loan
from ..kernel.faults import refuse
from ..kernel.states import live_cell, usable
from ..marks import boundary, called_by_library, here
from ..stubs import REGISTRY, StubMember
from ..values.debts import owe_again
from .endings import guess_closed
from .objects import Method, Object


class Reusable(Object):
    __slots__ = ()

    def method(self, name: str) -> Method:
        method = Object.method(self, name)
        if name.startswith("_") or not self.profile.ownership.signs:
            return method
        return _noticing_use(method)


def afterwards(result: Any, step: Callable[[Any], object]) -> Any:
    """Take a step once a method has given its result: now, or when that has been awaited."""
    if isinstance(result, Coroutine):
        return _awaited(result, step)
    step(result)
    return result


async def _awaited(pending: Awaitable[Any], step: Callable[[Any], object]) -> Any:
    result = await pending
    step(result)
    return result


def _reopen(cell: Cell) -> None:
    if cell.closed and cell.end is None and not cell.free:
        cell.closed = False
        cell.settled = True  # so that it may show its next end by itself
        owe_again(cell)


def _noticing_use(forward: Method) -> Method:
    """A call that takes away the signs of its end makes the value owed again."""

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        cell = live_cell(token)
        if cell is None or not (cell.closed and REGISTRY.has_ended(cell.value)):
            return forward(token, *args, **kwargs)

        def look(_: object) -> None:
            if not REGISTRY.has_ended(cell.value):
                _reopen(cell)

        return afterwards(forward(token, *args, **kwargs), look)

    return boundary(method)


def owing(forward: Method) -> Method:
    """A method that makes the value owed. If it gives False, there is nothing to end."""

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        cell = usable(token)

        def look(result: object) -> None:
            if result is not False:
                _reopen(cell)
            elif cell.release is None:
                guess_closed(cell)

        return afterwards(forward(token, *args, **kwargs), look)

    return boundary(method)


def settling(stub: StubMember, forward: Method) -> Method:
    """An ending. One whose `self` is `Linear` may not be the very next call again."""
    event = messages.CALLED.format(stub.name)

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        cell = usable(token)
        last = cell.just_closed
        if last is not None and last[2] == event and not called_by_library():
            refuse(DoubleUseError, "spent", token, last)
        mark = None if stub.outlives or is_loan(token) or cell.free else here(event)
        try:
            return forward(token, *args, **kwargs)
        finally:
            cell.just_closed = mark
            if cell.release is None:
                guess_closed(cell)

    return boundary(method)
