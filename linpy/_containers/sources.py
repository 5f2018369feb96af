"""The iterable that a container is filled from, which is consumed if it is a token."""

from __future__ import annotations

from typing import Any

from .. import consume
from .._kit import as_declared, bare, is_token, owned, unguest


def emptied(items: Any) -> Any:
    """An argument that is consumed by a loop over it. A container of ours hands its items over."""
    if not is_token(items) or not owned(items):
        return items
    if _outlasts_a_loop(items):
        return items.to_list() if hasattr(items, "to_list") else items.freeze()
    return unguest(as_declared(items))


def used_up(items: Any) -> None:
    """Consume an argument that has been copied, if the loop over it has not done so."""
    if is_token(items) and owned(items) and _outlasts_a_loop(items):
        consume(items)


def _outlasts_a_loop(items: Any) -> bool:
    kind = type(bare(items))
    return hasattr(kind, "__linpy_droppable__") and hasattr(kind, "__iter__")
