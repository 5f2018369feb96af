"""Which action ends a value when nobody has chosen one, and how it is run."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import Any

from ..kernel.cells import Cell, Release
from ..kernel.owners import NOBODY, link

# The consuming methods that end a value by default, in order of preference.
_DEFAULT_WAYS = ("__consume__", "close", "aclose")
# Failing those, a block's exit, if a stub says that it releases.
EXITS = ("__exit__", "__aexit__")
_ORDERLY = (*_DEFAULT_WAYS, "__abort__")
_ABORTING = ("__abort__", *_DEFAULT_WAYS)

Action = Callable[[Any], object] | str


class BlockExit:
    """The action that leaves a context manager. `closes` says that it is the value's own close."""

    def __init__(self, leave: Callable[..., object], closes: bool = False) -> None:
        self.leave = leave
        self.closes = closes

    def __call__(self, value: object, error: BaseException | None = None) -> object:
        return self.leave(*exit_details(error))


def exit_details(error: BaseException | None) -> tuple[Any, Any, Any]:
    return (None, None, None) if error is None else (type(error), error, error.__traceback__)


def new_release(
    action: Any, method: str, abort: Action | None, asynchronous: bool, table: Any
) -> Release:
    release = Release.__new__(Release)
    release.action = action
    release.method = method
    release.abort = abort
    release.asynchronous = asynchronous
    release.table = table
    release.fingerprint = None
    return release


def enter_in(cell: Cell, table: Any) -> None:
    """Make another scope, or none, answer for an acquired value."""
    old = cell.release
    assert old is not None
    if old.table is not None:
        old.table.entries.pop(cell, None)
    cell.release = new_release(old.action, old.method, old.abort, old.asynchronous, table)
    cell.release.fingerprint = old.fingerprint
    if table is not None:
        table.entries[cell] = None


def is_bypassed(cell: Cell) -> bool:
    """Whether the value's own consuming methods would skip its release action."""
    release = cell.release
    return not (release is None or release.method or getattr(release.action, "closes", False))


def action_for(cell: Cell, failing: bool) -> Action | None:
    """The function to call on the bare value, or the name of the method that ends it."""
    release = cell.release
    if release is not None:
        abort = release.abort
        if failing and abort is not None and not (type(abort) is str and abort in cell.failed):
            return abort
        if not release.method:
            return release.action
        return None if release.method in cell.failed else release.method
    ways = cell.kind.ways
    if not ways or cell.closed:
        return None
    if cell.home is NOBODY and cell.kind.lenient:  # type: ignore[attr-defined]
        # It is a plain value that `consume` was given, and may well have ended already.
        return "close" if _has_plain_close(cell) else None
    for name in _ABORTING if failing else _ORDERLY:
        if name in ways and name not in cell.failed:
            # Where both have to be awaited, `close` is the older name and may be deprecated.
            is_older = name == "close" and "aclose" in ways and "aclose" not in cell.failed
            return "aclose" if is_older and is_async(getattr(cell.kind.type, name, None)) else name
    if set(cell.failed).isdisjoint(_DEFAULT_WAYS) and not cell.kind.profile.declared_ways:  # type: ignore[attr-defined]
        for name in EXITS:
            if name in ways and name not in cell.failed:
                return name
    return None


def _has_plain_close(cell: Cell) -> bool:
    return "close" in cell.kind.ways and not is_async(getattr(cell.kind.type, "close", None))


def act(cell: Cell, action: Action, cause: BaseException | None) -> object:
    """Run an action on a finished cell's value. A block's exit is told of `cause`."""
    release = cell.release
    if release is not None and release.fingerprint is not None:
        if fingerprint(cell.value) != release.fingerprint:
            return None  # it was closed by hand, and the number may be somebody else's by now
    if type(action) is str:
        details = exit_details(cause) if action in EXITS else ()
        return cell.kind.end(cell, action, details)  # type: ignore[attr-defined]
    if cell.live:
        for part in list(cell.live):  # they go wherever the action puts the value
            link(part, NOBODY)
            part.handed = part.affine = True
    if type(action) is BlockExit:
        return action(cell.value, cause)
    return action(cell.value)  # type: ignore[operator]


def fingerprint(descriptor: int) -> object:
    """What tells the file behind a descriptor from another; None if it is closed."""
    try:
        status = os.fstat(descriptor)
    except (OSError, OverflowError):
        return None
    return status.st_dev, status.st_ino


def is_async(action: Any) -> bool:
    """Whether calling `action` is known to give a coroutine."""
    function = action.__func__ if type(action) is MethodType else action
    if type(function) is BuiltinFunctionType or function is None:
        return False
    if type(function) is FunctionType:
        return bool(function.__code__.co_flags & inspect.CO_COROUTINE)
    if isinstance(function, functools.partial):  # since Python 3.14, a method descriptor too
        return is_async(function.func)
    if inspect.ismethoddescriptor(function) and not hasattr(function, "__code__"):
        return False
    if inspect.iscoroutinefunction(function):
        return True
    call = inspect.getattr_static(type(function), "__call__", None)
    return type(call) is FunctionType and is_async(call)


def is_pending(result: object, value: object) -> bool:
    """An action may turn out to be asynchronous only by what it returns."""
    return result is not None and result is not value and inspect.isawaitable(result)
