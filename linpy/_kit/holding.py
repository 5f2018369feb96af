"""Tokens that a library keeps in structures of its own."""

from __future__ import annotations

from typing import Any, TypeVar

from .._core.calls import arguments
from .._core.errors import DoubleUseError, LeakError
from .._core.helpers.owning import handoff
from .._core.shapes import ANY
from .._core.sites import here
from .._core.tokens import custody
from .._core.tokens.cells import FREE, is_loan, is_token, live_cell
from .._core.tokens.debts import unpaid
from .._core.tokens.faults import fault
from .._core.tokens.making import lend_value
from .._core.tokens.owners import link
from .._core.tokens.states import (
    lineage,
    sources_of,
    usable,
    value_of,
)
from .._core.tokens.walking import INERT, tokens_in

_T = TypeVar("_T")


def bare(value: _T) -> _T:
    """The value behind a live token or loan, for one borrowing operation."""
    return value_of(value) if is_token(value) else value  # type: ignore[arg-type]


def has_tokens(item: object) -> bool:
    """Whether `item` is a token, or holds one near its surface."""
    return type(item) not in INERT and bool(tokens_in(item, ANY))


def stow(holder: Any, item: _T) -> _T:
    """Move the tokens of `item` into the token or loan `holder`, and return what to store."""
    whole = usable(holder)
    for token in owned(item):
        if usable(token) in lineage(whole):  # it would hold itself
            raise fault(DoubleUseError, "twice", token)
    return custody.take_in(whole, item)  # type: ignore[no-any-return]


def unstow(item: _T) -> _T:
    """Move the tokens of a stored item out, to the running code."""
    return custody.take_out(item)  # type: ignore[no-any-return]


def lend(holder: Any, item: _T) -> _T:
    """A stored token as a loan that ends with the token `holder`; a plain item as it is."""
    if not has_tokens(item):
        return item
    if type(item) is tuple:
        return tuple(lend(holder, each) for each in item)  # type: ignore[attr-defined, return-value]
    return custody.lend_part(holder, item)  # type: ignore[no-any-return]


def transfer(source: Any, target: Any) -> None:
    """Make `target` answer for everything that was stowed in `source`."""
    heir = usable(target)
    for cell in list(usable(source).live):
        link(cell, heir)


def check_droppable(item: object) -> None:
    """Raise `LeakError` if losing a stored item would lose a token that is still owed."""
    for token, _ in tokens_in(item, ANY):
        cell = live_cell(token)
        if cell is not None and next(unpaid(cell), None) is not None:
            raise fault(LeakError, "overwritten", token)


def loan(holder: Any, value: _T) -> _T:
    """A loan of `value`, plain or not, that ends with the token or loan `holder`."""
    usable(holder)
    if is_token(value):
        return custody.lend_part(holder, value)  # type: ignore[no-any-return]
    return lend_value(value, ANY, sources_of(holder), here(""))  # type: ignore[no-any-return]


def owned(value: object) -> list[Any]:
    """The live tokens near the surface of `value`, without loans and untracked values."""
    return [
        token
        for token, _ in tokens_in(value, ANY)
        if not is_loan(token) and (cell := live_cell(token)) and not cell.flags & FREE
    ]


def may_drop(token: Any) -> bool:
    """Whether a live token owes nothing, or would be accepted as `Affine`."""
    cell = token._linpy_.cell
    return next(unpaid(cell), None) is None or arguments.may_drop(cell)


def dispatch(value: Any, event: str) -> tuple[bool, Any]:
    """Spend all the tokens of `value` or none: whether it has any, and it with ownerless ones."""
    if not tokens_in(value, ANY):
        return False, value
    custody.check_movable(value)
    value = handoff(custody.take_out(value, event))
    cells = [cell for token, _ in tokens_in(value, ANY) if (cell := live_cell(token))]
    for cell in cells:  # their receiver answers for them, so they leave the sender's table
        cells += cell.live
        if cell.table is not None:
            cell.table.entries.pop(cell, None)
            cell.table = None
    return True, value
