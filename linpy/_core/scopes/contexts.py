"""`enter_context` and `aenter_context`: a context manager as a token for what it yields."""

from __future__ import annotations

import functools
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from typing import Any, TypeVar

from ..errors import LinearityError, ScopeError
from ..kernel.cells import Cell, is_token
from ..kernel.faults import fault
from ..kernel.owners import LANE, awaiting_table, current_lane
from ..kernel.states import mint
from ..markers import Linear
from ..marks import boundary, here, hide_our_frames
from ..sites import Mark
from ..values.actions import BlockExit
from ..values.event_loops import cancel_scope
from ..values.profiles import profile_of
from ..values.tokens import value_of
from .arrivals import arrival, keep
from .entries import enter, giving_up, objection, require_scope, taken_over
from .tables import Scope

T = TypeVar("T")

# By package and name, so that asking imports nothing.
_TASK_BOUND = {
    "asyncio": {"TaskGroup", "Timeout"},
    "async_timeout": {"Timeout", "timeout"},
    "taskgroup": {"TaskGroup", "Timeout"},
    "trio": {"CancelScope", "NurseryManager", "fail_after", "fail_at"},
    "anyio": {"CancelScope", "TaskGroup", "fail_after", "fail_at"},
}


def _is_task_bound(manager: object) -> bool:
    names = [(str(base.__module__), base.__name__) for base in type(manager).__mro__]
    if names[0][0] == "contextlib":  # made by a generator function, which is then what counts
        generator = getattr(manager, "gen", None)
        frame = getattr(generator, "gi_frame", None) or getattr(generator, "ag_frame", None)
        if frame is not None:
            names.append((frame.f_globals.get("__name__", ""), frame.f_code.co_name))
    known = (name in _TASK_BOUND.get(module.partition(".")[0], ()) for module, name in names)
    return isinstance(manager, Scope) or any(known)


def _checked(manager: Any, prefix: str, mark: Mark) -> Any:
    """The bare manager, once nothing speaks against entering it."""
    bare = value_of(manager) if is_token(manager) else manager
    if _is_task_bound(bare):
        raise fault(ScopeError, "task-bound", manager)
    if not all(hasattr(type(bare), f"__{prefix}{name}__") for name in ("enter", "exit")):
        other = "" if prefix else "a"
        hint = f"; use {other}enter_context()" * hasattr(type(bare), f"__{other}enter__")
        kind = "an asynchronous" if prefix else "a"
        raise TypeError(f"{type(bare).__name__} is not {kind} context manager{hint}")
    table = require_scope("enter_context", manager)
    if prefix and awaiting_table(table) is None:
        raise fault(ScopeError, "no-async-scope", manager)
    return taken_over(manager, mark) if is_token(manager) else manager


def _refusal(manager: Any) -> tuple[Any, ...]:
    """An error for the exit, so that a nursery cancels its tasks and does not wait for them."""
    return ScopeError, fault(ScopeError, "task-bound", manager), None


def _entry(manager: Any, value: Any, exit_name: str, mark: Mark) -> Cell:
    # A token that the manager yields stays the manager's, which ends it in its exit.
    value = value_of(value) if is_token(value) else value
    closes = value is manager and exit_name in profile_of(type(value)).ways
    leave = BlockExit(functools.partial(getattr(type(manager), exit_name), manager), closes)
    cell = enter(value, leave, None, mark)
    assert cell.release is not None
    cell.release.asynchronous = exit_name == "__aexit__"
    return cell


@boundary
def enter_context(manager: AbstractContextManager[T, Any]) -> Linear[T]:
    """Enter a context manager, and return a token for what it yields.

    `release` runs its exit, in any order. An exception that unwinds the token's owner, or the
    `LeakError`, is passed to the exit, which cannot suppress it.
    A manager that is itself a token is consumed.
    """
    mark = here("moved into enter_context()")
    bare = _checked(manager, "", mark)
    lane, scope = current_lane(), cancel_scope()
    value = type(bare).__enter__(bare)
    if cancel_scope() is not scope:  # it hides a task-bound one
        type(bare).__exit__(bare, *_refusal(bare))
        raise fault(ScopeError, "task-bound", bare)
    LANE.set(lane)  # a scope that the manager has opened is its own
    cell = _entry(bare, value, "__exit__", mark)
    if (error := objection(cell)) is not None:
        giving_up(cell, error, False).run()
    return mint(cell)  # type: ignore[no-any-return]


async def aenter_context(manager: AbstractAsyncContextManager[T, Any]) -> Linear[T]:
    """`enter_context`, for an asynchronous context manager. `arelease` runs its exit."""
    try:
        mark = here("moved into aenter_context()")
        bare = _checked(manager, "a", mark)
        lane, scope = current_lane(), cancel_scope()
        late: list[BaseException] = []
        value = await arrival(type(bare).__aenter__(bare), late)
        if cancel_scope() is not scope:
            try:
                await type(bare).__aexit__(bare, *_refusal(bare))
            except Exception:  # a nursery hands the refusal back in a group
                raise fault(ScopeError, "task-bound", bare)  # noqa: B904
            raise fault(ScopeError, "task-bound", bare)
        LANE.set(lane)
        return await keep(_entry(bare, value, "__aexit__", mark), late)  # type: ignore[no-any-return]
    except LinearityError as error:
        hide_our_frames(error)
        raise
