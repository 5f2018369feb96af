"""Tokens held by other values: put in, taken out, lent, and stripped back to bare values."""

from __future__ import annotations

from typing import Any

from .. import messages
from ..shapes import ANY, Shape
from ..sites import Mark, here
from .cells import FREE, WHOLE, Cell, Holder, Token, is_loan, is_token, live_cell
from .making import lend_value
from .owners import current_owner, link
from .states import consumable, finish, lend, lendable, move_to, sources_of, use_up
from .walking import INERT, put, rewrite, tokens_in


def take_in(whole: Cell, item: Any) -> Any:
    """Move the tokens of `item` into `whole`, and return what to store.

    A plain argument is stored plain, so that its caller never finds a token in its own list.
    """
    if type(item) in INERT:
        return item
    found = tokens_in(item, ANY)
    if not found:
        return item
    for token, _ in found:
        consumable(token)
    mark = here(messages.STORED)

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
    views: list[tuple[Cell, Any, Cell | None, Any]] = [(cell, value, None, None)]
    for whole, _, _, _ in views:
        for key, (part, held) in whole.parts.items():
            view = live_cell(part)
            if view is not None and held is not part and view.owner is whole:
                views.append((view, finish(view, mark), whole, key))
        for inner in list(whole.live):
            link(inner, heir)
    changes: dict[Cell, dict[tuple[type, Any], Any]] = {}
    for view, bare, parent, key in reversed(views):
        value = put(bare, changes[view]) if view in changes else bare
        if parent is not None and value is not parent.parts[key][1]:  # a tuple that was rebuilt
            changes.setdefault(parent, {})[type(key), key] = value
    return value
