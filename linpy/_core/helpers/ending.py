"""End a value the default way: `consume`, `release` and `arelease`."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from sys import _getframe
from typing import Any

from .. import messages
from ..errors import (
    BorrowError,
    DoubleUseError,
    LinearityError,
    MultiplicityError,
    ScopeError,
    boundary,
)
from ..markers import Linear
from ..shapes import ANY
from ..sites import USER_FILES, Mark, here, hide_our_frames
from ..tokens.cells import FREE, LOANED, OPENED, WHOLE, Cell, Token, TokenType, is_token, live_cell
from ..tokens.containers import CONTAINER
from ..tokens.faults import fault, ways_of
from ..tokens.making import wrap
from ..tokens.owners import FENCES, NOBODY, link
from ..tokens.states import consumable, retry, spend, use_up
from ..tokens.teardown import EXITS, Teardown, action_for, is_async
from ..tokens.walking import INERT, tokens_in

_CONSUMED = messages.CALLED.format("consume")
_RELEASED = messages.CALLED.format("release")
_ARELEASED = messages.CALLED.format("arelease")
# On a library class whose instances hold nothing to release but their parts.
DROPPABLE = "__linpy_droppable__"


class _Ending(Teardown):
    """A teardown that the user asked for. It is checked first, so a refusal changes nothing."""

    @boundary
    def __init__(self, value: Any, mark: Mark, awaiting: bool) -> None:
        super().__init__([], mark, failing=False)
        self.direct: tuple[Cell, Any] | None = None
        if is_token(value) and (cell := live_cell(value)) and cell.flags & FREE:
            value = cell.value
        if is_token(value):
            self._take(value, awaiting)
            return
        held: dict[Cell, Any] = {}
        for token, _ in tokens_in(value, ANY):
            if (cell := consumable(token)) in held:
                raise fault(DoubleUseError, "twice", token)
            held[cell] = cell.owner
        token = wrap(value, ANY, NOBODY, mark, "", NOBODY)
        try:
            if is_token(token):
                self._take(token, awaiting)
        except LinearityError:
            for cell, owner in held.items():
                link(cell, owner)
            raise

    def _take(self, token: Token, awaiting: bool) -> None:
        retry(token, "")
        cell = consumable(token, whole=type(token)._linpy_kind_ is not CONTAINER)
        for each in _with_parts(cell):
            _check(each, token if each is cell else each, awaiting)
        action = None if cell.flags & OPENED else action_for(cell, failing=False)
        if isinstance(action, str):  # exactly as if the user had called the method
            self.direct = (cell, getattr(token, action)(*[None] * 3 * (action in EXITS)))
        else:
            spend(token, cell, self.mark)
            self.cells = [cell]

    def steps(self) -> Iterator[tuple[Cell, Any]]:
        if self.direct is not None and inspect.isawaitable(self.direct[1]):
            yield self.direct
        yield from super().steps()


def _with_parts(cell: Cell) -> Iterator[Cell]:
    """`cell` and its parts, down to those that have a way of their own to end."""
    stack, seen = [cell], set()
    while stack:
        cell = stack.pop()
        if cell.end is None and id(cell.value) not in seen:
            yield cell
            if cell.flags & WHOLE and (cell.flags & OPENED or not action_for(cell, False)):
                seen.add(id(cell.value))
                stack += cell.kind.parts(cell)


def _check(cell: Cell, subject: Any, awaiting: bool) -> None:
    if cell.pins:
        raise fault(BorrowError, "lent", subject)
    if cell.flags & OPENED:
        return
    action = action_for(cell, failing=False)
    if action is None or action == "__abort__":
        droppable = hasattr(type(cell.value), DROPPABLE)
        if cell.kind.must_release and not droppable and not cell.failed:
            raise fault(MultiplicityError, "choice", subject, ways=ways_of(cell))
    elif not awaiting:
        function = getattr(type(cell.value), action, None) if isinstance(action, str) else action
        if cell.asynchronous or is_async(function):
            raise fault(ScopeError, "async-release", subject)


def _leave_awaitable(cell: Cell, result: object, mark: Mark) -> None:
    """An action may turn out to be asynchronous only by what it returns."""
    if result is not None and inspect.isawaitable(result):
        ending = _Ending(None, mark, False)
        ending.run([(cell, result)])
        ending.raise_failure()


def _end(value: Any, event: str) -> None:
    if type(value) in INERT:
        return
    mark = here(event, 3)
    if type(type(value)) is TokenType:
        cell = getattr(value._linpy_, "cell", None)
        if cell is not None and not (cell.flags or cell.release_method or cell.asynchronous):
            action = cell.release
            if action is not None:
                bare = use_up(value, consumable(value), mark)
                if (result := action(bare)) is not bare:
                    _leave_awaitable(cell, result, mark)
                return
            if not cell.cls._linpy_ways_:
                use_up(value, consumable(value), mark)
                return
        elif cell is not None and cell.release_method and not (cell.asynchronous or cell.failed):
            if not cell.flags & ~LOANED and cell.release_method not in EXITS:
                consumable(value)
                _leave_awaitable(cell, getattr(value, cell.release_method)(), mark)
                return
    ending = _Ending(value, mark, awaiting=False)
    ending.run()
    ending.raise_failure()


def consume(value: Linear[object]) -> None:
    """Finish with `value`: its parts in turn, a resource by its release action or its `close`.

    A value that offers only a choice, such as `commit` or `rollback`, is refused and stays usable.
    """
    try:
        _end(value, _CONSUMED)
    except LinearityError as error:
        hide_our_frames(error)
        raise


def release(value: Linear[object]) -> None:
    """Consume a resource: run its release action on the bare value, and strike its entry."""
    try:
        # What `_end` would do for a plain entry, without its calls.
        if type(type(value)) is TokenType and not FENCES:
            claim: Any = value._linpy_  # type: ignore[attr-defined]
            try:
                cell = claim.cell
                action = cell.release
                frame = _getframe(1)
                code = frame.f_code
                if cell.flags or cell.release_method or cell.asynchronous:
                    action = None
                elif action is not None and code.co_filename in USER_FILES:
                    del claim.cell
                else:
                    action = None
            except (AttributeError, ValueError):
                action = None
            if action is not None:
                mark = claim.end = (code, frame.f_lasti, _RELEASED)
                try:
                    if cell.flags:
                        raise AttributeError
                    bare = cell.value
                    del cell.value
                except AttributeError:  # another thread has just lent it, or ended its scope
                    claim.cell = cell
                else:
                    cell.end = mark
                    if (table := cell.table) is not None:
                        table.entries.pop(cell, None)
                    if live := cell.owner.live:
                        live.pop(cell, None)
                    result = action(bare)
                    if result is not None and result is not bare:
                        _leave_awaitable(cell, result, mark)
                    return
        _end(value, _RELEASED)
    except LinearityError as error:
        hide_our_frames(error)
        raise


async def arelease(value: Linear[object]) -> None:
    """`release`, for an action that may be asynchronous. It finishes despite cancellation."""
    try:
        ending = _Ending(value, here(_ARELEASED), awaiting=True)
        await ending.arun()
        ending.raise_failure()
    except LinearityError as error:
        hide_our_frames(error)
        raise
