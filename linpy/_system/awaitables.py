"""Results that must be awaited, where code cannot await."""

from __future__ import annotations

import types
from typing import NoReturn, TypeVar

T = TypeVar("T")


def is_pending(result: object) -> bool:
    return hasattr(type(result), "__await__")


def refuse(pending: object, problem: str) -> NoReturn:
    if isinstance(pending, types.CoroutineType):
        pending.close()  # or a warning that it was never awaited would follow the error
    raise TypeError(problem)


def refuse_awaitable(result: T, problem: str) -> T:
    """Pass on the result of work that is done. A plain function may also return a promise of it."""
    if result is not None and is_pending(result):
        refuse(result, problem)
    return result
