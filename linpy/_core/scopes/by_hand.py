"""A release action that the user calls on the token is `release`.

To see such a call, linpy wraps the action where it is defined. Anything but a token passes
straight through the wrapper.
"""

from __future__ import annotations

import contextlib
import inspect
import os
import sys
from collections.abc import Iterator
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

from .. import messages
from ..kernel.cells import Cell, Token, is_token
from ..kernel.faults import cell_of, kept_value, kind_of
from ..kernel.owners import NOBODY, link
from ..kernel.states import consumable, live_cell, usable, use_up
from ..kinds.endings import is_repeated_by_library, nothing
from ..marks import boundary, here
from ..stand_ins import StandIn
from ..values.actions import is_async
from ..values.profiles import CACHE_LIMIT

# Wrapping `print` or `len` would make every use of them a release.
_LEFT_ALONE = frozenset({"builtins", "linpy", "operator", "_operator"})
_PUBLIC_NAMES = {"posix": "os", "nt": "os"}
_tried: dict[tuple[Any, Any], None] = {}


class Intercepted(StandIn):
    """A release action, as its module or class now holds it."""

    def __init__(self, function: Any) -> None:
        self._pass_for(function)

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        binds = instance is not None and hasattr(type(self.__wrapped__), "__get__")
        return MethodType(self, instance) if binds else self

    def __eq__(self, other: object) -> bool:
        return other is self or bool(other == self.__wrapped__)

    def __hash__(self) -> int:
        return hash(self.__wrapped__)

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        if any(map(is_token, args)) or any(map(is_token, kwargs.values())):
            return _with_tokens(self.__wrapped__, args, kwargs)
        return self.__wrapped__(*args, **kwargs)


@boundary
def _with_tokens(function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    for token in filter(is_token, (*args, *kwargs.values())):
        if not kind_of(token).must_release:
            continue
        if live_cell(token) is None and is_repeated_by_library(token):
            return nothing() if is_async(function) else None
        cell = usable(token)
        if _is_action(cell, function, args):
            if cell.free and cell.closed:  # under `LINPY_CHECKS=warn`, it has run already
                return nothing() if is_async(function) else None
            value = _released(token, function.__name__)
            args = tuple(value if each is token else each for each in args)
            kwargs = {key: value if each is token else each for key, each in kwargs.items()}
    return function(*args, **kwargs)


def _released(token: Token, name: str) -> Any:
    cell = consumable(token)
    value = use_up(token, cell, here(messages.CALLED.format(name)))
    for part in list(cell.live or ()):  # they go wherever the action puts the value
        link(part, NOBODY)
        part.handed = part.affine = True
    return value


def _is_action(cell: Cell, function: Any, args: tuple[Any, ...]) -> bool:
    release = cell.release
    if release is None:
        return False
    if release.fingerprint is not None and inspect.unwrap(function) is inspect.unwrap(os.close):
        return True
    for action in (release.action, release.abort):
        if type(action) is MethodType:
            if action.__name__ == function.__name__ and args:
                if _unveiled(action.__self__) is _unveiled(args[0]):
                    return True
        elif callable(action) and inspect.unwrap(action) is inspect.unwrap(function):
            return True
    return False


def _unveiled(value: Any) -> Any:
    """A pool may be a token itself, even one that has moved since."""
    if not is_token(value):
        return value
    cell = cell_of(value)
    return kept_value(value, value) if cell is None else cell.value


def closes_descriptors(action: Any) -> bool:
    """Whether an action is `os.close`, or calls it."""
    action = inspect.unwrap(action)
    if action is inspect.unwrap(os.close):
        return True
    return type(action) is FunctionType and {"os", "close"}.issubset(action.__code__.co_names)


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
        member = getattr(holder, "__dict__", {}).get(path[-1])
        if inspect.unwrap(getattr(member, "__func__", member)) is inspect.unwrap(action):
            yield holder, path[-1]


def wrap_all(homes: list[tuple[Any, str]]) -> None:
    """One function gets one wrapper, so that it is still the same object in each of its homes."""
    wrappers: dict[int, Intercepted] = {}
    for holder, name in homes:
        member = vars(holder)[name]
        is_static = isinstance(member, (staticmethod, classmethod))
        function = member.__func__ if is_static else member
        if callable(function) and type(function) is not Intercepted:
            wrapper = wrappers.setdefault(id(function), Intercepted(function))
            with contextlib.suppress(TypeError, AttributeError):  # a type that cannot be changed
                setattr(holder, name, type(member)(wrapper) if is_static else wrapper)
