"""End a value the default way: `consume`, `release` and `arelease`."""

from __future__ import annotations

from typing import Any

from .. import messages
from ..calls.decorators import CATALOGUE
from ..errors import BorrowError, LinearityError, MultiplicityError, ScopeError
from ..kernel.cells import Cell, TokenType
from ..kernel.faults import fault, kind_of, refuse
from ..kernel.owners import NOBODY, link
from ..kernel.states import consumable, live_cell, mint, reserve, retry, spend, use_up
from ..kinds.containers import Container
from ..kinds.endings import has_ended
from ..kinds.reusables import Reusable
from ..markers import Linear
from ..marks import here, leave
from ..shapes import ANY, INERT
from ..sites import Mark
from ..values.actions import EXITS, act, action_for, exit_details, is_async, is_pending
from ..values.teardown import Pending, Teardown
from ..values.tokens import check_movable, track
from ..values.walks import tokens_in

_CONSUMED = messages.CALLED.format("consume")
_RELEASED = messages.CALLED.format("release")
# On a library class whose instances hold nothing to release but their parts.
DROPPABLE = "__linpy_droppable__"


def begin_ending(value: Any, mark: Mark, awaiting: bool) -> Teardown | Pending | None:
    """End a value, as far as one action does it. It is checked first: a refusal changes nothing.

    What is left is the teardown of its parts, or an action that has to be awaited.
    """
    if type(type(value)) is not TokenType:
        return None if type(value) in INERT else _end_plain(value, mark, awaiting)
    token = value
    retry(token, "")
    cell = live_cell(token)
    if cell is None and kind_of(token).lenient and has_ended(token):  # type: ignore[attr-defined]
        return None  # before its class had a stub, `consume` had to follow its `close`
    cell = consumable(token, cell is not None and not _is_container(cell))
    if cell.free:
        return None if cell.closed else _end_plain(cell.value, mark, awaiting)
    if cell.closed and "close" in cell.kind.ways and not isinstance(cell.kind, Reusable):
        cell.closed = False  # it was only a guess that its `with` block had ended it
    action = None if cell.opened else action_for(cell, False)
    _check(cell, action, token, awaiting)
    if type(action) is str:  # exactly as if the user had called the method
        result = getattr(token, action)(*(exit_details(None) if action in EXITS else ()))
        if cell.closed and live_cell(token) is cell:  # a reusable value has only been settled
            use_up(token, cell, mark)
    elif not awaiting and (action is not None or not (cell.kind.whole or cell.live)):
        use_up(token, cell, mark)
        result = None if action is None else act(cell, action, None)
    else:
        if action is None:
            _check_parts(cell, awaiting)
        reserve(token, cell)
        spend(token, cell, mark)
        return Teardown([cell], mark, False)
    return (cell, result) if is_pending(result, cell.value) else None


def _is_container(cell: Cell) -> bool:
    """What is left of one may be consumed, where a record or a tuple must be whole."""
    return isinstance(cell.kind, Container) and not cell.kind.fixed


def _end_plain(value: Any, mark: Mark, awaiting: bool) -> Teardown | Pending | None:
    check_movable(value)
    owners = [(cell, cell.owner) for cell in [consumable(it) for it, _ in tokens_in(value)]]
    whole = track(CATALOGUE, value, ANY, NOBODY, mark, NOBODY)
    if whole is None:
        return None
    try:
        return begin_ending(mint(whole), mark, awaiting)
    except LinearityError:
        for cell, owner in owners if whole.end is None else ():
            link(cell, owner)
        raise


def _check_parts(whole: Cell, awaiting: bool) -> None:
    """Down to the parts that have a way of their own to end."""
    cells, seen = whole.kind.parts(whole), {id(whole.value)}
    for cell in cells:
        if cell.end is None and id(cell.value) not in seen:
            action = None if cell.opened else action_for(cell, False)
            _check(cell, action, cell, awaiting)
            if action is None and (cell.kind.whole or cell.live):
                seen.add(id(cell.value))
                cells += cell.kind.parts(cell)


def _check(cell: Cell, action: Any, subject: Any, awaiting: bool) -> None:
    if cell.pins and subject is cell:
        refuse(BorrowError, "lent", subject)
    if cell.opened:
        return
    if action is None or (type(action) is str and action == "__abort__"):
        if cell.kind.must_release and not (cell.failed or cell.closed or cell.kind.lenient):  # type: ignore[attr-defined]
            if not hasattr(cell.kind.type, DROPPABLE):
                refuse(MultiplicityError, "choice", subject, ways=cell.kind.ways_out(cell))  # type: ignore[attr-defined]
    elif not awaiting:
        if cell.release is not None:
            asynchronous = cell.release.asynchronous
        else:
            asynchronous = is_async(getattr(cell.kind.type, action, None))
        if asynchronous:
            raise fault(ScopeError, "async-release", subject)


def _end(value: Any, mark: Mark) -> None:
    rest = begin_ending(value, mark, False)
    if isinstance(rest, Teardown):
        rest.run()
    elif rest is not None:
        teardown = Teardown((), mark, False)
        teardown.postpone(rest[0], rest[1])
        teardown.conclude()


def consume(value: Linear[object]) -> None:
    """Finish with `value`: its parts in turn, a resource by its release action or its `close`.

    A value that offers only a choice, such as `commit` or `rollback`, is refused and stays usable.
    """
    try:
        _end(value, here(_CONSUMED))
    except LinearityError as error:
        leave(error)
        raise


def release(value: Linear[object]) -> None:
    """Consume a resource: run its release action on the bare value, and strike its entry."""
    try:
        _end(value, here(_RELEASED))
    except LinearityError as error:
        leave(error)
        raise
