"""Await a release to its end, whatever cancels the task meanwhile."""

from __future__ import annotations

import sys
from collections.abc import Awaitable
from typing import Any


async def shielded(pending: Awaitable[Any], interruptions: list[BaseException]) -> Any:
    """Await `pending`. A cancellation meanwhile is appended, for the caller to raise."""
    trio, asyncio = sys.modules.get("trio"), sys.modules.get("asyncio")
    if trio is not None and _in_task(trio.lowlevel.current_task):
        with trio.CancelScope(shield=True):
            return await pending
    if asyncio is None or not _in_task(asyncio.current_task):
        return await pending
    # A task of its own, so that a timeout inside the release still works.
    task = asyncio.ensure_future(_outcome(pending))
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as cancelled:
            interruptions[:] = interruptions or [cancelled]
    result, error = task.result()
    if error is not None:
        raise error
    return result


def running_asyncio() -> Any:
    """The asyncio module, if one of its tasks is running."""
    asyncio = sys.modules.get("asyncio")
    return asyncio if asyncio is not None and _in_task(asyncio.current_task) else None


def _in_task(current_task: Any) -> bool:
    try:
        return current_task() is not None
    except RuntimeError:
        return False


async def _outcome(pending: Awaitable[Any]) -> tuple[Any, BaseException | None]:
    """A task that raised `KeyboardInterrupt` would stop the loop, so errors are returned."""
    try:
        return await pending, None
    except BaseException as error:
        return None, error
