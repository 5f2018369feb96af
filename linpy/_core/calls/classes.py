"""`@linear` on a class: its marked methods are checked, and calling it can give a token."""

from __future__ import annotations

import _thread
import copyreg
import functools
import inspect
from typing import Any

from ..annotations import LINEAR_CLASS, annotations_of, is_record
from ..errors import AnnotationError
from ..values.profiles import PLAN, class_compiler, is_function, is_manual, profile_of
from .constructors import BUILDER, Builder, blank, new_hook
from .decorators import CATALOGUE, decorate, from_plan, is_decorated, local_names
from .plans import Plan
from .signatures import FunctionPlan
from .variance import CONSTRUCTION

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
        setattr(cls, CONSTRUCTION, classmethod(_construction))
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
        functions = [
            each for each in _functions(member) if not (hasattr(each, PLAN) or is_manual(each))
        ]
        if name not in ("__init__", "__new__", "__replace__"):
            if any(_mentions_marker(cls, function) for function in functions):
                setattr(cls, name, decorate(member, vars(cls).get(LINEAR_CLASS, {})))
    CATALOGUE.forget(cls)


def _mentions_marker(cls: type, function: Any) -> bool:
    compiler = class_compiler(cls, getattr(inspect.unwrap(function), "__globals__", {}))
    try:
        shapes = [compiler.shape(each) for each in annotations_of(function).values()]
    except AnnotationError:
        return True  # the first call reports it, unless it has been mended by then
    return any(each.marked for shape in shapes for each in shape.walk())


def _construction(cls: type) -> Plan | None:
    return (vars(cls).get(BUILDER) or _prepare(cls)).plan


def _prepare(cls: type) -> Builder:
    """Finish what had to wait for the first instance: later aliases, `@dataclass`, subclasses."""
    with _PREPARING:
        for base in reversed(cls.__mro__):
            if hasattr(base, LINEAR_CLASS) and BUILDER not in vars(base):
                _decorate_methods(base)
                setattr(base, BUILDER, _builder(base))
    return vars(cls)[BUILDER]  # type: ignore[no-any-return]


def _builder(cls: type) -> Builder:
    new, named_tuple = _next_new(cls), issubclass(cls, tuple)
    function: Any = new if named_tuple else cls.__init__  # type: ignore[misc]
    plan = None
    if is_function(function):
        names = vars(cls).get(LINEAR_CLASS, {})
        if is_decorated(function):
            function, names = getattr(function, PLAN).function, getattr(function, PLAN).local_names
        plan = FunctionPlan(CATALOGUE, function, names)
        plan.name, plan.fields = cls.__name__, profile_of(cls).fields()
        generated = function.__code__.co_filename.startswith(("<string>", "<attrs"))
        plan.wraps_plain = not (is_record(cls) and generated)
        function = from_plan(plan.compile())
        if not named_tuple and (plan.takes_tokens or plan.polymorphic or "__init__" in vars(cls)):
            cls.__init__ = function  # type: ignore[misc]
    return Builder(CATALOGUE, cls, new, function, plan)


def _intercept_new(decorated: type) -> None:
    """Make sure that the first `__new__` which a call of the class meets is ours."""
    if hasattr(decorated.__new__, _OWN_NEW):
        return

    def inherited(cls: type, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        return blank(cls, own or _after(cls, "__new__", hook).__new__, args, kwargs)

    own = decorated.__new__ if "__new__" in vars(decorated) else None
    new = new_hook(_prepare, inherited)
    shown = decorated.__new__ if is_function(decorated.__new__) else decorated.__init__  # type: ignore[misc]
    if is_function(shown):
        functools.update_wrapper(new, shown, ("__doc__",), ())
    setattr(new, _OWN_NEW, own)
    hook: Any = staticmethod(new)
    decorated.__new__ = hook  # type: ignore[method-assign]


def _next_new(cls: type) -> Any:
    """The `__new__` that `cls` would have without ours."""
    found = (each.__new__ for each in cls.__mro__ if "__new__" in vars(each))
    return next(filter(None, (getattr(new, _OWN_NEW, new) for new in found)))
