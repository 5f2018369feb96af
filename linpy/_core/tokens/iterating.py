"""Iterating over a container token, which moves its items out and then consumes it."""

from __future__ import annotations

from collections import abc
from collections.abc import Iterator
from typing import Any

from .. import messages
from ..errors import DoubleUseError, LinearityError, boundary
from ..sites import Mark, here, hide_our_frames
from .cells import FREE, SETTLED, Token, is_loan, set_once
from .debts import settle
from .faults import fault
from .forwarding import checked_items
from .items import (
    give,
    in_pair,
    is_linear,
    is_plain,
    lend_item,
    unwalked,
)
from .owners import current_owner, link
from .states import consumable, usable, use_up, value_of


def iterate(token: Token, view: str = "", backwards: bool = False) -> Iterator[Any]:
    cell = usable(token)
    value = cell.value
    source = getattr(value, view or "keys")() if isinstance(value, dict) else value
    iterator: Iterator[Any] = reversed(source) if backwards else iter(source)
    if isinstance(value, dict) and view in ("", "keys") and not is_plain(cell):
        if any(is_linear(cell, item) for item in value.values()):
            return checked_items(token, iterator)  # keys alone take nothing out
    if is_loan(token):
        lent = (in_pair(view, each, lambda item: lend_item(token, cell, item)) for each in iterator)
        return checked_items(token, lent)
    if cell.flags & FREE:
        return iterator
    unwalked(token, consumable(token))
    if cell.flags & SETTLED and cell.walked and value:
        raise fault(DoubleUseError, "spent", token, cell.walked)
    keys = isinstance(value, dict) and view in ("", "keys")
    return _drain(token, iterator, view, keys, -1 if backwards else 1, here(messages.ITERATED))


def _drain(
    token: Token, iterator: Iterator[Any], view: str, keys: bool, step: int, mark: Mark
) -> Iterator[Any]:
    try:
        cell = usable(token)
        value, count = value_of(token), 0
        plain = keys or is_plain(cell)
        for each in iterator:
            count += 1
            if not plain or cell.live:
                item = each[1] if view == "items" else each
                if is_linear(cell, item):
                    consumable(token, whole=False)
                    if (first := set_once(cell, "drainer", mark)) is not mark:
                        raise fault(DoubleUseError, "part-gone", token, first, part="some of it")
                    cell.taken, cell.walked = count * step, mark
                    each = in_pair(view, each, lambda item: give(cell, item, mark))
            if count == len(value):  # `zip` never asks its last argument for more
                cell.walked = mark
                settle(cell)
            yield each
            value_of(token)
        use_up(token, consumable(token, whole=False), mark)
        for key in list(cell.live):  # a dict's keys, if they are tokens
            link(key, current_owner())
        if keys:
            token._linpy_.entered = cell  # `dict(d)` reads the keys, then looks each one up
            cell.parts = value
    except LinearityError as error:
        hide_our_frames(error)
        raise


class _View(abc.MappingView):
    _mapping: Any
    name: str

    def __iter__(self) -> Iterator[Any]:
        return boundary(iterate)(self._mapping, self.name)

    def __reversed__(self) -> Iterator[Any]:
        return boundary(iterate)(self._mapping, self.name, backwards=True)

    def __contains__(self, item: object) -> bool:
        return item in getattr(value_of(self._mapping), self.name)()

    def __repr__(self) -> str:
        return repr(getattr(value_of(self._mapping), self.name)())


VIEWS = {
    name: type(f"dict_{name}", (_View, base), {"name": name})
    for name, base in (("keys", abc.KeysView), ("values", abc.ValuesView), ("items", abc.ItemsView))
}
