"""`@linear` on functions, and on whatever else can be called."""

from __future__ import annotations

import contextlib
import functools
import re
import sys
from collections.abc import Callable
from types import FunctionType, MethodType
from typing import Any

from ..annotations import annotations_of
from ..tokens.kind import Calls
from ..tokens.profiles import PLAN
from . import suspending as suspending
from .generating import wrapper_for
from .plans import Mode, Plan

_CONTEXT_MANAGERS = {
    decorator(print).__code__: decorator  # type: ignore[arg-type]
    for decorator in (contextlib.contextmanager, contextlib.asynccontextmanager)
}
_WORDS = re.compile(r"\w+").findall


def local_names(*owners: Any) -> dict[str, Any]:
    """The local variables, around a definition that is being decorated, that its annotations name.

    A string annotation is resolved later, when the frames that hold them are gone.
    """
    if not any("." in getattr(owner, "__qualname__", "") for owner in owners):
        return {}
    found: dict[str, Any] = {}
    words = {
        word
        for owner in owners
        for annotation in annotations_of(owner).values()
        if not isinstance(annotation, type)
        for word in _WORDS(str(annotation))
    }
    module = getattr(owners[0], "__module__", None)
    scopes = getattr(owners[0], "__qualname__", "").split(".")[:-1]
    frame = sys._getframe(1)
    while frame.f_back is not None and words and scopes:
        frame = frame.f_back
        if frame.f_code.co_name in scopes and frame.f_globals.get("__name__") == module:
            names = frame.f_locals
            # A class's own methods would shadow `list` or `set` in the annotations after them.
            in_class = "__qualname__" in names
            for word in words.intersection(names.keys()):
                if not (in_class and isinstance(names[word], FunctionType | property)):
                    found.setdefault(word, names[word])
            scopes = [each for each in scopes if each not in (frame.f_code.co_name, "<locals>")]
    return found


def decorate(function: Any, names: dict[str, Any] | None = None) -> Any:
    """Hold a callable, or the functions of a descriptor, to its annotations."""
    if isinstance(function, classmethod | staticmethod):
        return type(function)(decorate(function.__func__, names))
    if isinstance(function, property):
        accessors = (function.fget, function.fset, function.fdel)
        get, set_, delete = (each and decorate(each, names) for each in accessors)
        return type(function)(get, set_, delete, function.__doc__)
    if isinstance(function, functools.cached_property):
        raise TypeError("@linear cannot go on a cached_property, which hands out its value twice")
    if not callable(function):
        raise TypeError(f"@linear goes on a function or a class, not on {function!r}")
    if is_decorated(function):
        return function
    outer = _CONTEXT_MANAGERS.get(getattr(function, "__code__", None))  # type: ignore[arg-type]
    if outer is not None:  # the generator inside is what takes the tokens
        return outer(decorate(function.__wrapped__, names))
    return from_plan(Plan(function, local_names(function) if names is None else names))


def is_decorated(function: Any) -> bool:
    plan = getattr(function, PLAN, None)
    return isinstance(plan, Plan) and plan.wrapper is function


def from_plan(plan: Plan) -> Any:
    function = plan.function
    wrapper: Any = wrapper_for(plan)
    if type(function) is FunctionType and plan.mode is Mode.CALL:
        functools.update_wrapper(wrapper, function)
        setattr(wrapper, PLAN, plan)
    else:
        wrapper.__name__ = plan.name
        wrapper.__qualname__ = getattr(function, "__qualname__", plan.name)
        wrapper = _proxy_class()(function, wrapper, plan)
    plan.wrapper = wrapper
    return wrapper


@functools.cache
def _proxy_class() -> Callable[..., Any]:
    """`inspect` knows a coroutine function by its code, so the wrapper must pass for it."""
    import wrapt

    from ..errors import boundary

    class LinearCallable(wrapt.ObjectProxy):  # type: ignore[type-arg]
        def __init__(self, wrapped: Any, call: Any, plan: Plan) -> None:
            super().__init__(wrapped)
            self._self_call = call
            self._self_plan = plan

        @property
        def __linpy_plan__(self) -> Plan:
            return self._self_plan

        # Else the empty dict that Python adds when a tool asks this class would hide the real one.
        @property
        def __annotations__(self) -> Any:  # type: ignore[override]
            return self.__wrapped__.__annotations__

        @boundary
        def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
            return self._self_call(*args, **kwargs)

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            binds = hasattr(type(self.__wrapped__), "__get__")
            return MethodType(self, instance) if binds and instance is not None else self

        def __reduce_ex__(self, protocol: object) -> Any:
            name = getattr(self.__wrapped__, "__qualname__", None)
            return name or (decorate, (self.__wrapped__,))

        def __copy__(self) -> Any:
            return self

        def __deepcopy__(self, memo: object) -> Any:
            return self

    return LinearCallable


def _checked(function: Any, consumes: bool) -> Any:
    """A method as its token calls it, decorated or not."""
    plan = getattr(function, PLAN, None)
    if isinstance(plan, Plan):
        first = plan.compile().positional[:1]
        if not consumes or (first and first[0].shape.marked):
            plan.has_receiver = bool(first)
            return function
        function = plan.function if is_decorated(function) else function
    return _checked_anew(function, consumes)


@functools.lru_cache(maxsize=2048)
def _checked_anew(function: Any, consumes: bool) -> Any:
    plan = Plan(function)
    plan.consumes = consumes
    return from_plan(plan)


Calls.checked = _checked
