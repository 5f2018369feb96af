"""The iterable that a container is filled from, which is consumed if it is a token."""

from __future__ import annotations

from collections import deque
from typing import Any

from .. import consume
from ..unsafe import bare, is_token, owned, plain


class copying:
    """A source to read. It is consumed afterwards, unless the block raises or it is a resource."""

    def __init__(self, items: Any) -> None:
        self._items = plain(items) if _is_owned(items) else items

    def __enter__(self) -> Any:
        return self._items

    def __exit__(self, failure: object, *details: object) -> None:
        items = self._items
        if failure is None and _is_owned(items):
            if _is_ours(items) or isinstance(items, list | dict | set | frozenset | deque):
                consume(items)


def emptying(items: Any) -> copying:
    """A source to take items from. One of our containers hands over those that it holds."""
    if _is_owned(items) and _is_ours(items):
        items = items.to_list() if hasattr(items, "to_list") else items.freeze()
    return copying(items)


def _is_owned(items: Any) -> bool:
    return is_token(items) and bool(owned(items))


def _is_ours(items: Any) -> bool:
    kind = type(bare(items))
    return hasattr(kind, "__linpy_droppable__") and hasattr(kind, "__iter__")
