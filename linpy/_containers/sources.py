"""The iterable that a container is filled from, which is consumed if it is a token."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .. import consume
from ..unsafe import bare, is_token, owned, plain


@contextmanager
def emptying(items: Any) -> Iterator[Any]:
    """A source to take items from. One of our containers hands over those that it holds."""
    if _is_ours(items):
        yield items.to_list() if hasattr(items, "to_list") else items.freeze()
    else:
        with copying(items) as source:
            yield source


@contextmanager
def copying(items: Any) -> Iterator[Any]:
    """A source to read. It is consumed afterwards, unless the block raises or it is a resource."""
    if _is_owned(items):
        items = plain(items)
    yield items
    if _is_ours(items) or (_is_owned(items) and isinstance(items, list | dict | set | deque)):
        consume(items)


def _is_owned(items: Any) -> bool:
    return is_token(items) and bool(owned(items))


def _is_ours(items: Any) -> bool:
    if not _is_owned(items):
        return False
    kind = type(bare(items))
    return hasattr(kind, "__linpy_droppable__") and hasattr(kind, "__iter__")
