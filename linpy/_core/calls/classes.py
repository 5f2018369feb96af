"""`@linear` on a class: its marked methods are checked, and calling it can give a token."""

from __future__ import annotations

import functools
import inspect
from typing import Any

from .. import messages
from ..annotations import LINEAR_CLASS, annotations_of, is_record
from ..errors import AnnotationError, LinearityError
from ..markers import Marker
from ..shapes import ANY
from ..sites import here, hide_our_frames
from ..tokens.cells import is_token
from ..tokens.making import wrap
from ..tokens.owners import Owner, current_lane, current_owner, link
from ..tokens.profiles import PLAN, PROFILES, class_compiler, is_function, profile_of
from ..tokens.walking import INERT
from .arguments import linear_tokens
from .decorating import decorate, from_plan, is_decorated, local_names
from .plans import PASS, Plan, all_shapes, marker_of
from .results import common_home

# On each class that has been called: what builds its instances, with its plan.
_BUILDER = "__linpy_builder__"


def decorate_class(cls: type) -> type:
    if LINEAR_CLASS in vars(cls):
        return cls
    functions = [each for member in vars(cls).values() for each in _functions(member)]
    inherited = hasattr(cls, LINEAR_CLASS)
    setattr(cls, LINEAR_CLASS, local_names(cls, *functions))
    _decorate_methods(cls)
    if not inherited or "__new__" in vars(cls):
        cls.__new__ = staticmethod(_constructor(cls))  # type: ignore[method-assign]
    return cls


def _functions(member: Any) -> list[Any]:
    if isinstance(member, property):
        return [each for each in (member.fget, member.fset, member.fdel) if is_function(each)]
    member = member.__func__ if isinstance(member, classmethod | staticmethod) else member
    return [member] if is_function(member) else []


def _decorate_methods(cls: type) -> None:
    for name, member in list(vars(cls).items()):
        functions = [each for each in _functions(member) if not hasattr(each, PLAN)]
        if name not in ("__init__", "__new__", "__replace__"):
            if any(_mentions_marker(cls, function) for function in functions):
                setattr(cls, name, decorate(member, vars(cls).get(LINEAR_CLASS, {})))
    PROFILES.pop(cls, None)


def _mentions_marker(cls: type, function: Any) -> bool:
    compiler = class_compiler(cls, getattr(inspect.unwrap(function), "__globals__", {}))
    try:
        shapes = [compiler.shape(each) for each in annotations_of(function).values()]
    except AnnotationError:
        return True  # the first call reports it, unless it has been mended by then
    return any(each.marked for shape in shapes for each in all_shapes(shape))


def _prepare(cls: type, new: Any) -> tuple[Any, Plan | None]:
    """Finish what had to wait for the first instance: later aliases, `@dataclass`, subclasses."""
    for base in cls.__mro__:
        if hasattr(base, LINEAR_CLASS) and _BUILDER not in vars(base):
            _decorate_methods(base)
            if base is not cls:
                _prepare(base, new)
    named_tuple = issubclass(cls, tuple)
    function: Any = new if named_tuple else cls.__init__  # type: ignore[misc]
    plan = None
    if is_function(function):
        names = vars(cls).get(LINEAR_CLASS, {})
        if is_decorated(function):
            function, names = getattr(function, PLAN).function, getattr(function, PLAN).local_names
        plan = Plan(function, names)
        plan.fields = profile_of(cls).fields()
        generated = function.__code__.co_filename.startswith(("<string>", "<attrs"))
        plan.wraps_plain = not (is_record(cls) and generated)
        function = from_plan(plan)
        plan.compile().name = cls.__name__
        plan.title, plan.moved = f"{cls.__name__}()", messages.MOVED.format(cls.__name__)
        if not named_tuple and (plan.takes_tokens or plan.polymorphic or "__init__" in vars(cls)):
            cls.__init__ = function  # type: ignore[misc]
    setattr(cls, _BUILDER, (function, plan))
    return function, plan


def _takes_a_token(plan: Plan, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    params = [*plan.positional[1:], *[plan.rest] * len(args)]
    given = [*zip(params, args, strict=False)]
    given += [(plan.named.get(key, plan.extra), value) for key, value in kwargs.items()]
    return any(
        linear_tokens(value, shape)
        for (_, shape), value in given
        if type(value) not in INERT and (shape is PASS or marker_of(shape) is not Marker.BORROW)
    )


def _constructor(decorated: type) -> Any:
    new: Any = decorated.__new__

    def __new__(cls: type, /, *args: Any, **kwargs: Any) -> Any:
        try:
            build, plan = vars(cls).get(_BUILDER) or _prepare(cls, new)
            named_tuple = issubclass(cls, tuple)
            takes = plan is not None and _takes_a_token(plan, args, kwargs)
            instance = None
            if not (takes and named_tuple):
                instance = new(cls) if new is object.__new__ else new(cls, *args, **kwargs)
            if is_token(instance) or not (takes or profile_of(cls).declared_ways):
                return instance  # Python goes on to call `__init__`, unless it is a token
            if not args and not kwargs and _needs_arguments(plan):
                return instance  # as `copy` and `pickle` ask for it
            if plan is None and (args or kwargs) and new is object.__new__:
                raise TypeError(f"{cls.__name__}() takes no arguments")
            return _build(cls, instance, build if plan else None, args, kwargs)
        except LinearityError as error:
            hide_our_frames(error)
            raise

    shown = new if is_function(new) else decorated.__init__  # type: ignore[misc]
    return functools.wraps(shown, ("__doc__",), ())(__new__) if is_function(shown) else __new__


def _needs_arguments(plan: Plan | None) -> bool:
    if plan is None or plan.signature is None:
        return False
    variadic = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    parameters = list(plan.signature.parameters.values())[1:]
    return any(each.default is each.empty and each.kind not in variadic for each in parameters)


def _build(cls: type, instance: Any, build: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    """Initialise an instance. The tokens that end up in it become parts of its own token."""
    owner, lane, nest = current_owner(), current_lane(), Owner()
    lane.top = nest
    try:
        if instance is None:
            instance = build(cls, *args, **kwargs)
        elif build is not None and not issubclass(cls, tuple):
            build(instance, *args, **kwargs)
    finally:
        lane.top = owner
        nest.open = False
    parts = list(nest.live)
    token = wrap(instance, ANY, owner, here(""))
    cell = token._linpy_.cell
    for part in parts:
        link(part, cell)
    if parts:
        cell.since = min(cell.since, *(part.since for part in parts))
        cell.home = None if cell.kind.must_release else common_home(parts)
    return token
