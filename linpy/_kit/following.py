"""Follow values through their moves, for an owner that may have to end them all."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .._core import settings
from .._core.errors import LeakError
from .._core.sites import here
from .._core.tokens.cells import latest
from .._core.tokens.faults import leak_error
from .._core.tokens.states import GONE, finish, usable


def watch(token: Any) -> Any:
    """A handle that follows a token's value through its moves, for `reclaim`."""
    return usable(token)


def reclaim(watched: Iterable[Any], owner: str, event: str) -> LeakError | None:
    """End the tokens of watched values, wherever they are. Return the error that lists them."""
    mark = here(event)
    left = [cell for cell in map(latest, watched) if finish(cell, mark) is not GONE]
    return leak_error(owner, left) if left and settings.CHECKS else None
