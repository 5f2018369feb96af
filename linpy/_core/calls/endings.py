"""The two ways in which a call ends: with a result, or by an exception."""

from __future__ import annotations

from typing import Any

from .. import native
from ..errors import LeakError
from ..kernel.cells import Cell, Loan, Token, is_token, root_of
from ..kernel.faults import cell_of
from ..kernel.owners import NOBODY, current_owner, link
from ..kernel.states import allow_retry, finish, live_cell
from ..shapes import INERT, Shape
from ..sites import resolve
from ..values.notes import explain
from ..values.searches import NEARBY, replace_in, search
from ..values.teardown import Teardown, closing, unwinding
from ..values.tokens import track
from ..values.walks import ENDLESS, is_flat
from .plans import Call, end_loans, leaving
from .results import deliver, deliver_attributes
from .stores import deliver_stores, rescue_stores

_endless = ENDLESS
_inert = INERT


def returning(call: Call, result: Any, shape: Shape) -> Teardown | None:
    """Deliver a call's result into `call.value`. If anything is left, its teardown must be run."""
    plan = call.plan
    teardown: Teardown | None
    try:
        if plan.constructs and not is_token(call.subject):
            if call.live or call.suspect:
                deliver_attributes(call, call.subject, leaving(plan))
        elif shape.marked or type(result) not in _inert:
            if call.live or plan.takes_tokens or plan.polymorphic or _may_hold(result, shape):
                result = deliver(call, result, shape, leaving(plan), _endless)
        if call.shared is not None and call.live:
            for _, copy, _ in call.shared:
                if copy is None:
                    deliver_stores(call)
                    break
    except BaseException as error:
        _close(call)
        teardown = unwinding(call, [*_results(call), *call.live], error)
        teardown.raises = True
        return teardown
    call.value = result
    _close(call)
    if not (call.live or call.generators):
        return None
    teardown = closing(call, call.live, plan.title)
    if teardown is not None:
        teardown.results = _results(call) if teardown.raises else call.delivered
        if isinstance(teardown.error, LeakError) and plan.code is not None:
            teardown.error.used = resolve((plan.code, -1, ""))
    return teardown


def _may_hold(result: Any, shape: Shape) -> bool:
    return shape.marked or is_token(result) or type(result) is tuple


def _results(call: Call) -> list[Cell]:
    """What a call that fails at its end must release, besides what it still owns."""
    plain = [
        track(call.plan.catalogue, cell.value, cell.shape, NOBODY, call.mark, call)
        for cell in call.stripped or ()
    ]
    return [*call.delivered, *filter(None, plain)]


def failing(call: Call, error: BaseException) -> Teardown:
    """The teardown of a call that has raised `error`."""
    if not isinstance(error, RecursionError):  # then there may be no stack to look with
        explain(error)
    if call.opened is not None:
        _spare_receiver(call, call.opened)
    for value in error.args:
        if is_token(value):  # `raise ValueError(x)` gives a plain caller its value
            error.args = tuple([_as_given(call, each) for each in error.args])
            break
    if call.shared is not None and call.live:
        rescue_stores(call)
    _close(call)
    return unwinding(call, call.live, error)


def _close(call: Call) -> None:
    call.open = False
    native.empty(call.sole)
    if call.term is not None or call.pinned is not None:
        end_loans(call)
    if call.shared is not None:
        shared, call.shared = call.shared, None
        for original, copy, first in shared:
            if copy is not None:
                _write_back(original, copy, first)
    if call.opened is not None and root_of(call.opened).owner is not call:
        call.opened.opened = False
    call.subject = call.receiver = call.opened = None


def _write_back(original: Any, copy: Any, first: list[Any]) -> None:
    """Show the caller what the body did to its container."""
    now = list(copy.values() if type(copy) is dict else copy)
    if len(now) == len(first) and _is_same(now, first):
        return
    before = original.values() if type(copy) is dict else original
    was = {id(new): old for new, old in zip(first, before, strict=False)}
    items = [was.get(id(item), item) for item in now]
    original.clear()
    if type(copy) is dict:
        original.update(zip(copy, items, strict=True))
    else:
        original.extend(items)


def _is_same(now: list[Any], first: list[Any]) -> bool:
    for at in range(len(now)):
        if now[at] is not first[at]:
            return False
    return True


def unwrap_kept(call: Call, values: list[Any], kwargs: dict[str, Any]) -> None:
    """A plain scalar that was looked at, and stored in another argument, goes back plain."""
    for cell in call.live:
        if cell.settled and cell.home is call and cell.kind.scalar:
            break
    else:
        return
    others = [each for each in (*values, *kwargs.values()) if not is_token(each)]
    if not is_flat(others):
        for token, holder in list(search(others, NEARBY)):
            kept = live_cell(token)
            if kept is not None and kept.settled and kept.home is call and kept.kind.scalar:
                replace_in(holder, token, kept.value)


def _as_given(call: Call, value: Any) -> Any:
    if not is_token(value):
        return value
    token: Token = value
    claim, cell = token._linpy_, cell_of(token)
    if isinstance(claim, Loan):
        return claim.lent.value if claim.sources[0] is call.term and not claim.part else value
    # An inner call may have unwound it.
    return cell.value if cell is not None and cell.home is call and not cell.live else value


def _spare_receiver(call: Call, cell: Cell) -> None:
    """A consuming method has raised. Another may follow, so `self` goes back to its owner."""
    if cell.owner is not call or not finish(cell, call.mark):
        return
    if call.receiver is None:  # a plain `self` is its caller's business
        for part in list(cell.live or ()):
            if part.home is not call:
                link(part, current_owner())
        return
    name = call.plan.name
    has_others = bool(set(cell.kind.ways) - {name})
    allow_retry(call.receiver, cell, call.former if has_others else call, name)  # type: ignore[arg-type]
