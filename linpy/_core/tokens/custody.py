"""Tokens held by other values: put in, taken out, lent, and stripped back to bare values."""

from __future__ import annotations

from typing import Any

from .. import messages
from ..errors import DoubleUseError
from ..shapes import ANY, Shape
from ..sites import Mark, here
from .cells import FREE, WHOLE, Cell, Holder, Token, is_loan, is_token, live_cell
from .faults import fault
from .making import lend_value
from .owners import current_owner, link
from .states import consumable, finish, lend, lendable, move_to, sources_of, use_up
from .walking import INERT, rewrite, tokens_in


def take_in(whole: Cell, item: Any) -> Any:
    """Move the tokens of `item` into `whole`, and return what to store.

    A plain argument is stored plain, so that its caller never finds a token in its own list.
    """
    if type(item) in INERT:
        return item
    if not tokens_in(item, ANY):
        return item
    check_movable(item)
    mark = here(messages.STORED)
    whole.adopted = True

    def store(token: Token, _: Shape) -> Any:
        cell = consumable(token)
        ours = cell.home is not None and (cell.home is whole.home or cell.home is current_owner())
        if ours or cell.flags & FREE:
            return strip(token, cell, whole, mark)
        return move_to(token, whole, mark)

    return rewrite(item, ANY, store)


def take_out(item: Any, event: str = messages.TAKEN) -> Any:
    """Move the tokens of a stored `item` to the running code."""
    if type(item) in INERT:
        return item
    mark = here(event)
    return rewrite(item, ANY, lambda token, _: move_to(token, current_owner(), mark))


def lend_part(whole: Token, part: Any, shape: Shape = ANY, name: str = "") -> Any:
    """A loan of a part, token or plain, that lasts as long as the token `whole`."""
    claim: Any = whole._linpy_
    sources = claim.sources if is_loan(whole) else sources_of(whole)
    if not is_token(part):
        return lend_value(part, shape, sources, claim.origin[0], name)
    cell = lendable(part)
    return part if is_loan(part) else lend(cell, sources, sources_of(part)[0])


def strip(token: Token, cell: Cell, heir: Holder, mark: Mark) -> Any:
    """Consume a token and return its bare value. Tokens inside that value pass to `heir`."""
    value = use_up(token, cell, mark)
    if not cell.flags & WHOLE or not cell.live:
        return value
    # Parts that were plain until somebody read them are views of the bare value: they end here.
    stack = [cell]
    while stack:
        whole = stack.pop()
        for view in views_of(whole):
            finish(view, mark)
            stack.append(view)
        for inner in list(whole.live):
            link(inner, heir)
    return value


def views_of(whole: Cell) -> list[Cell]:
    """The cells of the parts that the bare value still holds plain."""
    cells = (live_cell(token) for token, held in whole.parts.values() if held is not token)
    return [cell for cell in cells if cell is not None and cell.owner is whole]


def check_movable(value: Any) -> None:
    """Raise unless every token of `value` could move now."""
    cells: set[Cell] = set()
    for token, _ in tokens_in(value, ANY):
        if (cell := consumable(token)) in cells:
            raise fault(DoubleUseError, "twice", token)
        cells.add(cell)
