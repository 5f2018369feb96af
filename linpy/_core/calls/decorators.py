"""`@linear` on functions, and on whatever else can be called."""

from __future__ import annotations

import contextlib
import functools
import re
import sys
from types import FunctionType
from typing import Any

from ..annotations import annotations_of
from ..kernel.cells import Cell, is_token
from ..kinds.table import KindTable
from ..shapes import ANY, Shape
from ..stand_ins import StandIn
from ..values.profiles import CACHE_LIMIT, PLAN
from .functions import LinearFunction
from .plans import Plan
from .recursion import calls_itself, recursive
from .signatures import FunctionPlan, plan_for_shape

_CONTEXT_MANAGERS = {
    decorator(print).__code__: decorator  # type: ignore[arg-type]
    for decorator in (contextlib.contextmanager, contextlib.asynccontextmanager)
}
_WORDS = re.compile(r"\w+").findall
# What a class statement makes of these, but only if they are real functions.
_IMPLIED: dict[str, Any] = {
    "__new__": staticmethod,
    "__init_subclass__": classmethod,
    "__class_getitem__": classmethod,
}

if isinstance(LinearFunction.__get__, FunctionType):  # Cython supplies this, and forbids writing it
    LinearFunction.__get__.__defaults__ = (None,)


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
    return from_plan(
        FunctionPlan(CATALOGUE, function, local_names(function) if names is None else names)
    )


def is_decorated(function: Any) -> bool:
    plan = getattr(function, PLAN, None)
    return isinstance(plan, FunctionPlan) and plan.wrapper is function


class _Decorated(LinearFunction, StandIn):
    def __reduce_ex__(self, protocol: object) -> Any:
        return getattr(self, "__qualname__", None) or (decorate, (self._body,))

    def __set_name__(self, owner: type, name: str) -> None:
        if name in _IMPLIED and vars(owner).get(name) is self:
            type.__setattr__(owner, name, _IMPLIED[name](self))


class _Held(LinearFunction, StandIn):
    """It is made for each call that takes the function, so it copies nothing from it."""

    __wrapped__ = vars(LinearFunction)["_body"]
    __linpy_plan__ = vars(LinearFunction)["_plan"]


def from_plan(plan: FunctionPlan) -> Any:
    if calls_itself(plan.function):
        wrapper = recursive(plan.function, plan)
    else:
        wrapper = _Decorated(plan.function, plan)
        wrapper._pass_for(plan.function)
    plan.wrapper = wrapper
    setattr(wrapper, PLAN, plan)
    return wrapper


def _through_token(function: Any) -> Any:
    """`Door.close` as a function means the token's own `close`."""

    @functools.wraps(function)
    def method(*args: Any, **kwargs: Any) -> Any:
        name = function.__name__
        if args and is_token(args[0]) and getattr(args[0].__class__, name, None) is function:
            return getattr(args[0], name)(*args[1:], **kwargs)
        return function(*args, **kwargs)

    return method


class _Catalogue(KindTable):
    def __init__(self) -> None:
        super().__init__()
        self._plans: dict[tuple[int, str, Shape], tuple[Plan, bool, object]] = {}

    def checked(self, function: Any, consumes: bool) -> Any:
        plan = getattr(function, PLAN, None)
        if isinstance(plan, FunctionPlan):
            first = plan.compile().positional[:1]
            if not consumes or (first and first[0].shape.marked):
                plan.take_receiver()
                return function
            function = plan.function if is_decorated(function) else function
        plan = FunctionPlan(self, function)
        plan.consumes = consumes
        return from_plan(plan)

    def _plan_for(self, function: Any, shape: Shape) -> tuple[Plan, bool, object]:
        """The plan, and whether the function is a method. One code has one plan for a shape."""
        code = function.__code__ if type(function) is FunctionType else None
        key = id(code), getattr(function, "__qualname__", ""), shape
        found = self._plans.get(key)
        if found is None:
            plan = plan_for_shape(self, function, shape)
            found = plan, "." in key[1].rpartition("<locals>.")[2] and bool(plan.positional), code
            if code is not None and not vars(function):
                if len(self._plans) >= CACHE_LIMIT:
                    self._plans.clear()
                self._plans[key] = found
        return found

    def held(self, function: Any, shape: Shape) -> Any:
        plan, is_method, _ = self._plan_for(function, shape)
        return _Held(_through_token(function) if is_method else function, plan)

    def run_closure(self, cell: Cell, function: Any, args: Any, kwargs: Any) -> Any:
        return LinearFunction(function, self._plan_for(function, ANY)[0], cell)(*args, **kwargs)


CATALOGUE = _Catalogue()
