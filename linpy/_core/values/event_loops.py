"""The questions to asyncio, trio and anyio that no public name answers.

Each private name is used here alone, and `tests/scopes/test_event_loops.py` fails if one goes.
None of the three is imported: whoever runs on one has done that.
"""

from __future__ import annotations

import sys
from typing import Any

_ANYIO_ON_ASYNCIO = "anyio._backends._asyncio"


def running_asyncio() -> Any:
    """The asyncio module, if one of its tasks is running."""
    asyncio = sys.modules.get("asyncio")
    return asyncio if asyncio is not None and _asked(asyncio.current_task) is not None else None


def trio_task() -> Any:
    trio = sys.modules.get("trio")
    return None if trio is None else _asked(trio.lowlevel.current_task)


def _asked(current_task: Any) -> Any:
    try:
        return current_task()
    except RuntimeError:
        return None


def anyio_on_asyncio() -> Any:
    """The anyio module, if its cancel scopes may be in use on asyncio."""
    return sys.modules["anyio"] if _ANYIO_ON_ASYNCIO in sys.modules else None


def cancel_scope() -> object:
    """The running task's innermost cancel scope of trio or anyio, as far as can be told."""
    task = trio_task()
    if task is not None:
        return getattr(task, "_cancel_status", None)
    asyncio = running_asyncio()
    states = getattr(sys.modules.get(_ANYIO_ON_ASYNCIO), "_task_states", None)
    if asyncio is None or states is None:
        return None
    return getattr(states.get(asyncio.current_task()), "cancel_scope", None)


def hide_task(task: Any) -> None:
    """On its way out, `asyncio.run` cancels every task that it can see."""
    asyncio = sys.modules["asyncio"]
    asyncio._unregister_task(task)


def take_over_waiting(future: Any) -> None:
    """Say, as a task does, that a future which a coroutine has yielded is being waited for."""
    future._asyncio_future_blocking = False


def runs_in_a_thread(awaitable: Any) -> bool:
    """Cancelling such a job does not stop it: it only throws the result away."""
    asyncio = sys.modules["asyncio"]
    if getattr(awaitable, "cr_code", None) is asyncio.to_thread.__code__:
        return True
    callbacks = getattr(awaitable, "_callbacks", None) if asyncio.isfuture(awaitable) else None
    names = (getattr(each, "__qualname__", "") for each, _ in callbacks or ())
    return any(name.startswith("_chain_future.") for name in names)
