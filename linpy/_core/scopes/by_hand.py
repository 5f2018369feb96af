"""A release action that the user calls on the token is `release`. This finds where to see it."""

from __future__ import annotations

import functools
import inspect
import os
import sys
from collections.abc import Iterator
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

from ..kinds.interceptions import Intercepted, intercept_takers, wrap_all
from ..values.profiles import CACHE_LIMIT

# Wrapping `print` or `len` would make every use of them a release.
_LEFT_ALONE = frozenset({"builtins", "linpy", "operator", "_operator"})
_PUBLIC_NAMES = {"posix": "os", "nt": "os"}
_tried: dict[tuple[Any, Any], None] = {}


def closes_descriptors(action: Any) -> bool:
    """Whether an action is `os.close`, or calls it."""
    action = inspect.unwrap(action)
    if action is inspect.unwrap(os.close):
        return True
    return type(action) is FunctionType and {"os", "close"}.issubset(action.__code__.co_names)


def follow_descriptors() -> None:
    _follow_descriptors(len(sys.modules))


@functools.lru_cache(maxsize=1)
def _follow_descriptors(modules: int) -> None:
    """Again after any import, which may have brought another function that takes one over."""
    intercept_takers(os.close)


def intercept(action: Any) -> None:
    """Wrap an action where it is defined, if it has such a place."""
    cls = type(action)
    if cls is MethodType:
        receiver = action.__self__
        key = action.__name__, receiver if isinstance(receiver, type) else receiver.__class__
    elif cls is BuiltinFunctionType and type(action.__self__) is not ModuleType:
        return
    elif isinstance(action, (FunctionType, BuiltinFunctionType)) and cls is not Intercepted:
        if "<" in action.__qualname__:
            return
        key = action, None
    else:
        return
    if key not in _tried:
        if len(_tried) >= CACHE_LIMIT:
            _tried.clear()
        _tried[key] = None
        wrap_all(list(_homes(*key)))
        if cls is not MethodType:
            intercept_takers(action)


def _homes(action: Any, cls: type | None) -> Iterator[tuple[Any, str]]:
    """Where a method of `cls` is defined, or a function and the modules that re-export it."""
    if cls is not None:
        base = next((each for each in cls.__mro__ if action in vars(each)), None)
        if base is not None and str(base.__module__).partition(".")[0] not in _LEFT_ALONE:
            yield base, action
        return
    module, path = str(action.__module__), action.__qualname__.split(".")
    if module.partition(".")[0] in _LEFT_ALONE:
        return
    packages = [module.rsplit(".", up)[0] for up in range(module.count(".") + 1)]
    for name in dict.fromkeys([*packages, _PUBLIC_NAMES.get(module, module.lstrip("_"))]):
        holder: Any = sys.modules.get(name)
        for step in path[:-1]:
            holder = getattr(holder, "__dict__", {}).get(step)
        member: Any = getattr(holder, "__dict__", {}).get(path[-1])
        if inspect.unwrap(getattr(member, "__func__", member)) is inspect.unwrap(action):
            yield holder, path[-1]
