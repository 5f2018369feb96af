"""Results that must be awaited, where code cannot await; and the loop that could."""

from __future__ import annotations

import sys
import types
from typing import TYPE_CHECKING, NoReturn, TypeVar

if TYPE_CHECKING:
    from asyncio import AbstractEventLoop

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


def running_loop() -> AbstractEventLoop | None:
    # `get_running_loop` answers no with an exception, which is too slow for every message.
    asyncio = sys.modules.get("asyncio")
    return None if asyncio is None else asyncio._get_running_loop()
