"""`@linear` on a class: its marked methods are checked, and calling it can give a token."""

from __future__ import annotations

import _thread
import copyreg
import functools
import inspect
from typing import Any

from .. import messages
from ..annotations import LINEAR_CLASS, annotations_of, is_record
from ..errors import AnnotationError, LinearityError
from ..markers import Marker
from ..shapes import ANY, Shape
from ..sites import here, hide_our_frames
from ..tokens.cells import Token, is_loan, live_cell
from ..tokens.making import wrap
from ..tokens.owners import Owner, current_lane, current_owner, link
from ..tokens.profiles import PLAN, PROFILES, class_compiler, is_function, profile_of
from ..tokens.states import move_to
from ..tokens.walking import INERT, rewrite
from .arguments import linear_tokens
from .decorating import decorate, from_plan, is_decorated, local_names
from .plans import PASS, Plan, all_shapes, marker_of
from .results import common_home

# On each class that has been called: its real `__new__`, what initialises it, and that one's plan.
_BUILDER = "__linpy_builder__"
_Builder = tuple[Any, Any, Plan | None]
# On a `__new__` of ours: the one that the class itself defined, if any.
_OWN_NEW = "__linpy_new__"
_NEW_OBJECT = vars(copyreg)["__newobj__"]
_PREPARING = _thread.RLock()


def decorate_class(cls: type) -> type:
    if LINEAR_CLASS in vars(cls):
        return cls
    functions = [each for member in vars(cls).values() for each in _functions(member)]
    inherited = hasattr(cls, LINEAR_CLASS)
    setattr(cls, LINEAR_CLASS, local_names(cls, *functions))
    _decorate_methods(cls)
    _intercept_new(cls)
    if not inherited:
        _intercept_subclasses(cls)
        if not any("__reduce_ex__" in vars(base) for base in cls.__mro__[:-1]):
            cls.__reduce_ex__ = _reduce  # type: ignore[assignment]
    return cls


def _reduce(self: object, protocol: int) -> Any:
    """`copy` and `pickle` want a blank instance, where `cls.__new__(cls)` could give a token."""
    found: Any = object.__reduce_ex__(self, protocol)
    if found[0] is _NEW_OBJECT and len(found[1]) == 1 and _next_new(type(self)) is object.__new__:
        return (object.__new__, *found[1:])
    return found


def _intercept_subclasses(decorated: type) -> None:
    own = vars(decorated).get("__init_subclass__")

    def __init_subclass__(cls: type, /, **kwargs: Any) -> None:
        if own is None:
            _after(cls, "__init_subclass__", hook).__init_subclass__(**kwargs)
        else:
            own.__get__(None, cls)(**kwargs)
        _intercept_new(cls)

    hook: Any = classmethod(__init_subclass__)
    decorated.__init_subclass__ = hook  # type: ignore[method-assign]


def _after(cls: type, name: str, member: object) -> Any:
    """`super()` for a member that we have added. `slots=True` copies it to another class."""
    return super(next(each for each in cls.__mro__ if vars(each).get(name) is member), cls)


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


def plan_of_class(cls: type) -> Plan | None:
    """The plan of what initialises the instances of a `@linear` class."""
    return (vars(cls).get(_BUILDER) or _prepare(cls))[2]


def _prepare(cls: type) -> _Builder:
    """Finish what had to wait for the first instance: later aliases, `@dataclass`, subclasses."""
    with _PREPARING:
        for base in reversed(cls.__mro__):
            if hasattr(base, LINEAR_CLASS) and _BUILDER not in vars(base):
                _decorate_methods(base)
                setattr(base, _BUILDER, _builder(base))
    return vars(cls)[_BUILDER]  # type: ignore[no-any-return]


def _builder(cls: type) -> _Builder:
    new, named_tuple = _next_new(cls), issubclass(cls, tuple)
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
    return new, function, plan


def _takes_a_token(plan: Plan, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    params = [*plan.positional[1:], *[plan.rest] * len(args)]
    given = [*zip(params, args, strict=False)]
    given += [(plan.named.get(key, plan.extra), value) for key, value in kwargs.items()]
    return any(
        linear_tokens(value, shape)
        for (_, shape), value in given
        if type(value) not in INERT and (shape is PASS or marker_of(shape) is not Marker.BORROW)
    )


def _intercept_new(decorated: type) -> None:
    """Make sure that the first `__new__` which a call of the class meets is ours."""
    if hasattr(decorated.__new__, _OWN_NEW):
        return

    def __new__(cls: type, /, *args: Any, **kwargs: Any) -> Any:
        if cls.__new__ is not __new__:  # a subclass's `__new__` has called `super()`
            return _blank(cls, own or _after(cls, "__new__", hook).__new__, args, kwargs)
        try:
            return _construct(cls, args, kwargs)
        except LinearityError as error:
            hide_our_frames(error)
            raise

    own = decorated.__new__ if "__new__" in vars(decorated) else None
    shown = decorated.__new__ if is_function(decorated.__new__) else decorated.__init__  # type: ignore[misc]
    if is_function(shown):
        functools.update_wrapper(__new__, shown, ("__doc__",), ())
    setattr(__new__, _OWN_NEW, own)
    hook: Any = staticmethod(__new__)
    decorated.__new__ = hook  # type: ignore[method-assign]


def _next_new(cls: type) -> Any:
    """The `__new__` that `cls` would have without ours."""
    found = (each.__new__ for each in cls.__mro__ if "__new__" in vars(each))
    return next(filter(None, (getattr(new, _OWN_NEW, new) for new in found)))


def _blank(cls: type, new: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    return new(cls) if new is object.__new__ else new(cls, *args, **kwargs)


def _construct(cls: type, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    new, build, plan = vars(cls).get(_BUILDER) or _prepare(cls)
    takes = plan is not None and _takes_a_token(plan, args, kwargs)
    instance = None if takes and issubclass(cls, tuple) else _blank(cls, new, args, kwargs)
    if not (takes or profile_of(cls).declared_ways):
        return instance  # Python goes on to call `__init__`
    if instance is not None and cls not in type(instance).__mro__:
        return instance  # the class's own `__new__` has chosen something else
    if not args and not kwargs and _needs_arguments(plan):
        return instance  # for Python's own error
    if plan is None and (args or kwargs) and new is object.__new__:
        if cls.__init__ is object.__init__:  # type: ignore[misc]
            raise TypeError(f"{cls.__name__}() takes no arguments")
    return _build(cls, instance, build, takes, args, kwargs)


def _needs_arguments(plan: Plan | None) -> bool:
    if plan is None or plan.signature is None:
        return False
    variadic = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    parameters = list(plan.signature.parameters.values())[1:]
    return any(each.default is each.empty and each.kind not in variadic for each in parameters)


def _build(cls: type, instance: Any, build: Any, takes: bool, args: Any, kwargs: Any) -> Any:
    """Initialise an instance. The tokens that end up in it become parts of its own token."""
    owner, lane, nest = current_owner(), current_lane(), Owner()
    lane.top = nest
    try:
        if instance is None:
            instance = build(cls, *args, **kwargs)
        elif build is not object.__init__ and not issubclass(cls, tuple):
            build(instance, *args, **kwargs)
    finally:
        lane.top = owner
        nest.open = False
    if takes and not issubclass(cls, tuple):
        _move_fields(instance, nest)
    parts = list(nest.live)
    token = wrap(instance, ANY, owner, here(""))
    cell = token._linpy_.cell
    for part in parts:
        link(part, cell)
    if parts:
        cell.since = min(cell.since, *(part.since for part in parts))
        cell.home = None if cell.kind.must_release else common_home(parts)
    return token


def _move_fields(instance: Any, nest: Owner) -> None:
    """Move in the tokens that reached marked fields through parameters with no annotation."""

    def moved(token: Token, shape: Shape) -> Any:
        cell = live_cell(token)
        if cell is None or is_loan(token) or shape.marker is Marker.BORROW or cell.owner is nest:
            return token
        return move_to(token, nest, here(messages.MOVED.format(type(instance).__name__)))

    for name, shape in profile_of(type(instance)).fields().items():
        held = getattr(instance, name, None) if shape.marked else None
        if held is not None and (new := rewrite(held, shape, moved)) is not held:
            object.__setattr__(instance, name, new)
