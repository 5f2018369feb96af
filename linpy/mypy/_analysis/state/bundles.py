"""Lists, dicts, sets and records that were built in this function, followed item by item."""

from __future__ import annotations

from collections.abc import Hashable

from ..._report.findings import Site
from . import ledger
from .flow import Flow
from .values import Bundle, Form, Token, Value, has_stand_ins, mutable, tokens

_MAX_ITEMS = 8


def held(flow: Flow, value: Value, site: Site) -> Value:
    """What is followed of a value that goes into a bundle: only tokens."""
    if value is None or (isinstance(value, (Token, Bundle)) and not has_stand_ins(value)):
        return value
    ledger.escape(flow, value, site)
    return None


def position(bundle: Bundle, place: Hashable) -> int | None:
    """Where the item with an index, a key or a field's name is, if that is known."""
    if not bundle.exact:
        return None
    if bundle.form in (Form.MAPPING, Form.RECORD) or isinstance(place, str):
        return bundle.fields.index(place) if place in bundle.fields else None
    count = len(bundle.items)
    return place % count if isinstance(place, int) and -count <= place < count else None


def give_up(flow: Flow, bundle: Bundle) -> None:
    """Any item may be reached in a way that is not followed."""
    ledger.surrender(flow, bundle, wholly=False)


def add(flow: Flow, bundle: Bundle, value: Value, site: Site, place: Hashable = None) -> None:
    """Append a value, or give it a new key. With `place` as `...`, it goes no one knows where."""
    value, current = held(flow, value, site), flow.env.current(bundle)
    if current is None or len(current.items) >= _MAX_ITEMS:
        ledger.escape(flow, value, site)
        give_up(flow, current or bundle)
        return
    exact = current.exact and place is not ... and not flow.in_loop
    if value is None and not exact:
        new = current._replace(exact=False) if current.exact else current
    else:
        fields = (*current.fields, place) if current.form is Form.MAPPING else ()
        new = current._replace(items=(*current.items, value), fields=fields, exact=exact)
    flow.env.rewrite(current, new)


def store(flow: Flow, bundle: Bundle, place: Hashable, value: Value, site: Site) -> Value:
    """Assign to an index, a key or a field. Returns what was there."""
    current = flow.env.current(bundle) if bundle.identity is not None else None
    index = position(current, place) if current else None
    if current and index is not None:
        items = list(current.items)
        old, items[index] = items[index], held(flow, value, site)
        flow.env.rewrite(current, current._replace(items=tuple(items)))
        return old
    is_new = current and current.exact and isinstance(place, str | int)
    if current and current.form is Form.MAPPING and (is_new or not _has_spent(flow, current)):
        add(flow, current, value, site, place if is_new else ...)
    else:
        ledger.escape(flow, value, site)
        give_up(flow, bundle)
    return None


def _has_spent(flow: Flow, bundle: Bundle) -> bool:
    return any(token not in flow.env.owed for token in tokens(bundle))


def take(flow: Flow, bundle: Bundle, place: Hashable) -> Value:
    """Remove an item, and return it."""
    current = flow.env.current(bundle)
    index = position(current, place) if current else None
    if current is None or index is None:
        give_up(flow, current or bundle)
        return None
    rest = current._replace(
        items=current.items[:index] + current.items[index + 1 :],
        fields=current.fields[:index] + current.fields[index + 1 :],
    )
    flow.env.rewrite(current, rest)
    if flow.in_loop:  # how many go this way is not known
        give_up(flow, rest)
    return current.items[index]


def shuffle(flow: Flow, bundle: Bundle) -> None:
    """It keeps its items, but they may change places, and others may join them."""
    if bundle.identity is not None and bundle.exact and (current := flow.env.current(bundle)):
        flow.env.rewrite(current, current._replace(exact=False))


def listed(bundle: Bundle, exact: bool = True) -> Bundle:
    """A new list of the same items."""
    return mutable(Form.LIST, bundle.items)._replace(exact=exact and bundle.exact)
