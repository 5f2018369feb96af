"""Tokens that a handle keeps in structures of its own, for `linpy.unsafe`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NoReturn, TypeVar

from .. import messages, settings
from ..errors import DoubleUseError, LeakError, LinearityError, MultiplicityError
from ..kernel.cells import Cell, is_loan, is_token, lineage
from ..kernel.faults import fault, leak_error
from ..kernel.owners import current_owner, is_inherited, link
from ..kernel.states import finish, live_cell, owned_cell, sources_of, usable
from ..marks import here
from ..shapes import ANY, INERT, is_scalar
from ..sites import Mark, resolve
from ..values import debts
from ..values.actions import enter_in
from ..values.chains import combined, raise_keeping_context
from ..values.teardown import Teardown
from ..values.tokens import (
    check_movable,
    lend_part,
    lend_value,
    linear_tokens,
    move_all,
    strip,
    value_of,
)
from ..values.walks import SHALLOW, rewrite, tokens_in
from .ownership import handoff

T = TypeVar("T")


def owned(value: object) -> list[Any]:
    """The live tokens near the surface of `value`, without loans and untracked values."""
    found = []
    for token, _ in () if type(value) in INERT else tokens_in(value):
        cell = owned_cell(token)
        if cell is not None and not cell.free:
            found.append(token)
    return found


def stow(holder: Any, item: T, method: str = "") -> T:
    """Move the tokens of `item` into the token or loan `holder`, all or none; return what to store.

    With None for `holder` they have no owner, and leave their scope: whoever unstows them answers
    for them. A token that only stands for a caller's plain data comes back bare. A later use
    of the old tokens is told that they moved into `method`.
    """
    if type(item) in INERT or not tokens_in(item):
        return item
    mark = here(messages.MOVED.format(method) if method else messages.STORED)
    if holder is None:
        return _sent(item, mark)  # type: ignore[no-any-return]
    whole = usable(holder)
    for token in owned(item):
        if usable(token) in lineage(whole, 0):  # it would hold itself
            raise fault(DoubleUseError, "twice", token)
    check_movable(item)
    return move_all(rewrite(item, ANY, _unless_guest), whole, mark)  # type: ignore[no-any-return]


def plain(item: T) -> T:
    """`item` as its maker had it, whatever the parameters that it has passed through declare.

    A token that only stands for a caller's plain data is consumed, and comes back bare.
    """
    cell = owned_cell(item)
    if cell is not None and cell.parts is not None and cell.parts.declared is not None:
        cell.shape = cell.parts.declared
    return rewrite(item, ANY, _unless_guest)  # type: ignore[no-any-return]


def _unless_guest(token: Any, _: object) -> Any:
    cells = [usable(token)]
    for cell in cells:
        if cell.home is None or cell.kind.must_release or is_loan(token):
            return token
        cells += cell.live or ()
    return strip(token, cells[0], current_owner(), here(messages.STORED))


def _sent(item: Any, mark: Mark) -> Any:
    check_movable(item)
    item = handoff(move_all(item, current_owner(), mark))
    cells = [usable(token) for token in owned(item)]
    for cell in cells:
        cells += cell.live or ()
        if cell.release is not None:
            enter_in(cell, None)
    return item


def unstow(item: T) -> T:
    """Move the tokens of a stored item out, to the running code."""
    if type(item) in INERT:
        return item
    return move_all(item, current_owner(), here(messages.TAKEN))  # type: ignore[no-any-return]


def transfer(source: Any, target: Any) -> None:
    """Make the token `target` answer for everything that was stowed in `source`."""
    heir = usable(target)
    for cell in list(usable(source).live or ()):
        link(cell, heir)


def loan(holder: Any, value: T) -> T:
    """A loan of `value`, token or plain, that ends with the token or loan `holder`."""
    if not is_token(holder):
        return value
    cell = usable(holder)
    if is_token(value):
        return lend_part(holder, value)  # type: ignore[no-any-return]
    return lend_value(cell.kind.catalogue, value, ANY, sources_of(holder), here(""))  # type: ignore[no-any-return]


def is_owed(token: Any) -> bool:
    """Whether losing a live token would be a leak."""
    cell = owned_cell(token)
    return cell is not None and bool(debts.unpaid([cell]))


def may_drop(token: Any) -> bool:
    """Whether a live token owes nothing, or would be accepted as `Affine`."""
    return not is_owed(token) or debts.may_drop(usable(token))


def check_droppable(item: object) -> None:
    """Raise `LeakError` if losing a stored item would lose a token that is still owed."""
    for token in owned(item):
        if is_owed(token):
            raise fault(LeakError, "overwritten", token)


def unrestricted(value: T, place: str) -> T:
    """What to store in a `place` that may copy or drop it. A token is refused.

    A borrowed scalar is stored bare, as it must outlive its loan.
    """
    if type(value) in INERT:
        return value
    for token in linear_tokens(value, ANY, True):
        usable(token)
        raise fault(MultiplicityError, "unrestricted", token, place=place)
    return _outliving(value, SHALLOW)  # type: ignore[no-any-return]


def _outliving(value: Any, depth: int) -> Any:
    if type(value) is tuple and depth:
        items = [_outliving(item, depth - 1) for item in value]
        return value if list(map(id, items)) == list(map(id, value)) else tuple(items)
    if is_token(value) and (not is_loan(value) or is_scalar(value.__class__)):
        return value_of(value)
    return value


def follow(token: Any) -> object:
    """A handle that follows a token's value through its moves, for `reclaim`."""
    return usable(token)


def reclaim(followed: Iterable[Any], owner: str, event: str) -> LeakError | None:
    """End the tokens of followed values, wherever they are. Return the error that lists them.

    A forked child reports none of its parent's.
    """
    mark = here(event)
    left: list[Cell] = [cell for cell in followed if finish(cell, mark) and not is_inherited(cell)]
    return leak_error(owner, left) if left and settings.CHECKS else None


def aborting(value: object) -> Teardown:
    cells = [cell for cell in [live_cell(token) for token in owned(value)] if cell is not None]
    return Teardown(cells, here(messages.UNWOUND), True)


def abort(value: object) -> None:
    """End the live tokens of `value` as an exception would."""
    aborting(value).run()


def raise_together(errors: Sequence[BaseException]) -> NoReturn:
    """Raise the first of `errors`, or an interrupt among them, with the rest in its context."""
    raise_keeping_context(combined(errors))


def misuse(error: type[LinearityError], problem: str, fix: str) -> LinearityError:
    """An error about a rule of a library's own, placed at the user's current line."""
    return error(problem, used=resolve(here("")), fix=fix)
