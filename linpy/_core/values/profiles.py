"""What a class declares about ownership: in its annotations, and in the stubs."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Hashable, Iterable, Iterator
from types import BuiltinFunctionType, ClassMethodDescriptorType, CodeType, FunctionType
from typing import Any, get_args, get_origin

from .. import rules
from ..annotations import (
    LINEAR_CLASS,
    Compiler,
    annotations_of,
    is_record,
    module_names,
    type_parameters,
)
from ..bytecode import always_calls, hands_on_self
from ..markers import MARKER_NAMES, Marker
from ..marks import is_ours
from ..shapes import ANY, Form, Shape, substitute
from ..stubs import REGISTRY

# Set on a function that `@linear` has wrapped, to its plan.
PLAN = "__linpy_plan__"
# Set on a method that a token is to call as it is, with itself as `self`.
MANUAL = "__linpy_manual__"
CACHE_LIMIT = 2048  # classes made at run time, such as mocks, must not pile up
_NEVER_INTIMATE = {"__init__", "__repr__", "__eq__", "__hash__", "__del__", "__replace__"}
_NOT_METHODS = (staticmethod, classmethod, ClassMethodDescriptorType, type)


def is_function(member: object) -> bool:
    return isinstance(member, FunctionType) or _is_marked_manual(member)


def _is_marked_manual(member: object) -> bool:
    return type(getattr(member, "__dict__", None)) is dict and MANUAL in vars(member)


def is_manual(member: object) -> bool:
    return _is_marked_manual(member.fget if isinstance(member, property) else member)


def _is_method(member: object) -> bool:
    """By what it does, as Cython, pybind11 and the like each have function types of their own."""
    binds = hasattr(type(member), "__get__") or type(member) is BuiltinFunctionType
    return binds and callable(member) and not isinstance(member, _NOT_METHODS)


class Profile:
    def __init__(self, cls: type) -> None:
        self.cls = cls
        self.members: dict[str, Any] = {
            name: member
            for base in reversed(cls.__mro__[:-1])
            for name, member in list(vars(base).items())
        }
        self.ownership = REGISTRY.for_class(cls)
        self.stubs = {
            name: stub
            for name, stub in self.ownership.members.items()
            if name in self.members or not stub.is_method or "__getattr__" in self.members
        }
        # Functions whose annotations take part in a call, and whether they need a token as `self`.
        self.annotated: dict[str, bool] = {}
        self.ways = [name for name, stub in self.stubs.items() if stub.consumes]
        self.declared_ways: set[str] = set()
        for base in reversed(cls.__mro__[:-1]):
            for name, member in list(vars(base).items()):
                self._read_method(base, name, member)
        self.declares = bool(self.declared_ways) or hasattr(cls, LINEAR_CLASS)
        self.is_record = is_record(cls) or self.declares
        self._fields: dict[tuple[Shape, ...], dict[str, Shape]] = {}
        # Nothing says how it ends, but it has a `close`.
        self.closable = not self.ways and any(
            _is_method(self.members.get(name)) for name in rules.CLOSING
        )

    def has(self, name: str) -> bool:
        return self.members.get(name) is not None

    def _read_method(self, base: type, name: str, member: Any) -> None:
        function: Any = member.fget if isinstance(member, property) else member
        if not is_function(function) or name in ("__init__", "__new__"):
            return
        annotations = annotations_of(function)
        if not annotations:
            return
        original = inspect.unwrap(function)
        code = getattr(original, "__code__", None)
        receiver = annotations.get(code.co_varnames[0]) if code and code.co_argcount else None
        result = annotations.get("return")
        # Other people's classes have hundreds of annotations that are not worth resolving.
        if isinstance(result, str) and not hasattr(function, PLAN):
            result = result if any(marker in result for marker in MARKER_NAMES) else None
        if receiver is None and (result is None or isinstance(result, type)):
            return
        compiler = class_compiler(base, getattr(original, "__globals__", {}), function)
        marker, returned = compiler.shape(receiver).marker, compiler.shape(result)
        if marker in (Marker.LINEAR, Marker.AFFINE):
            self.declared_ways.add(name)
            self.ways += [name] * (name not in self.ways)
        if marker is not None or returned.marked:
            self.annotated[name] = marker is not None or _lends(returned)

    def function(self, name: str) -> Callable[..., Any] | None:
        """The Python function behind a method or a property."""
        member = self.members.get(name)
        function = member.fget if isinstance(member, property) else member
        return function if is_function(function) else None

    def methods(self) -> Iterator[str]:
        fields = self.fields() if self.is_record else {}
        for name, member in self.members.items():
            if _is_method(member) and name not in fields:
                yield name

    def surely_calls(self, name: str, targets: Iterable[str]) -> bool:
        """Whether a method calls one of `targets` on `self`, whatever its arguments."""
        names = [name]
        for each in names:
            code = getattr(inspect.unwrap(self.function(each)), "__code__", None)  # type: ignore[arg-type]
            names += (always_calls(code) if code else set()).difference(names)
        return not set(names[1:]).isdisjoint(targets)

    @functools.cached_property
    def intimate(self) -> frozenset[str]:
        """The methods that can reach a consuming method or a linear field through `self`.

        They get the token as `self`. For the rest it makes no difference, so they run on the bare
        value at full speed.
        """
        if not self.is_record or issubclass(self.cls, tuple):
            return frozenset()
        fields = self.fields().items()
        reach = {*self.declared_ways, *(name for name, it in fields if it.marked)}
        if not self.declares:
            reach |= {name for name, shape in fields if _names_a_resource(shape)}
        reach |= {name for name, wants_token in self.annotated.items() if wants_token}
        bodies = {
            name: inspect.unwrap(function).__code__
            for name in self.members.keys() - _NEVER_INTIMATE
            if (function := self.function(name)) and is_function(inspect.unwrap(function))
        }
        mentions = {name: _names(code) for name, code in bodies.items()}
        if not self.declares:  # a getter stands for its field
            owed = [{name} for name, shape in fields if not shape.plain]
            reach |= {name for name, used in mentions.items() if used in owed}
        if self.declared_ways:  # our own libraries know what their helpers do with `self`
            reach |= {name for name, it in bodies.items() if not is_ours(it) and hands_on_self(it)}
        while grown := {name for name, used in mentions.items() if used & reach} - reach:
            reach |= grown
        return frozenset(reach & mentions.keys())

    def fields(self, args: tuple[Shape, ...] = ()) -> dict[str, Shape]:
        """A record's fields, with `args` for its type variables."""
        found = self._fields.get(args)
        if found is None:
            found = _instantiate(self.cls, self.fields() if args else self._own_fields(), args)
            self._fields[args] = found
        return found

    def _own_fields(self) -> dict[str, Shape]:
        declared = _declared_fields(self.cls)
        if hasattr(self.cls, "__dataclass_fields__"):
            from dataclasses import fields

            names = [field.name for field in fields(self.cls)]
        elif hasattr(self.cls, "__attrs_attrs__"):
            names = [attribute.name for attribute in self.cls.__attrs_attrs__]
        else:
            names = list(getattr(self.cls, "_fields", ()) if is_record(self.cls) else declared)
        names += [name for name, shape in declared.items() if shape.marked and name not in names]
        return {name: declared.get(name, ANY) for name in names}


def class_compiler(cls: type, module: Any, member: object = None) -> Compiler:
    plan = getattr(member, PLAN, None)
    where = getattr(member, "__qualname__", cls.__qualname__)
    local = {**vars(cls).get(LINEAR_CLASS, {}), **(plan.local_names if plan else {})}
    return Compiler(where, {cls.__name__: cls, **type_parameters(cls)}, local, module)


def _declared_fields(cls: type) -> dict[str, Shape]:
    compiler = class_compiler(cls, module_names(cls))
    found: dict[str, Shape] = {}
    for alias in reversed(vars(cls).get("__orig_bases__", cls.__bases__)):
        base = get_origin(alias) or alias
        if isinstance(base, type) and base is not object:
            args = tuple(map(compiler.shape, get_args(alias)))
            found.update(_instantiate(base, _declared_fields(base), args))
    for name, annotation in annotations_of(cls).items():
        compiler.where = f"field `{name}` of {cls.__qualname__}"
        shape = compiler.shape(annotation)
        if shape.name != "ClassVar":
            found[name] = shape
    return found


def _instantiate(cls: type, fields: dict[str, Shape], args: tuple[Shape, ...]) -> dict[str, Shape]:
    variables = [each.__name__ for each in getattr(cls, "__parameters__", ())]
    bindings: dict[Hashable, Shape] = dict(zip(variables, args, strict=False))
    if not bindings:
        return fields
    return {name: substitute(shape, bindings) for name, shape in fields.items()}


def _names_a_resource(shape: Shape) -> bool:
    named = profile_of(shape.origin) if shape.form is Form.CLASS and shape.origin else None
    return bool(named and (named.ways or named.closable)) or (
        shape.form is not Form.CALLABLE and any(map(_names_a_resource, shape.args))
    )


def _lends(shape: Shape) -> bool:
    return shape.marker is Marker.BORROW or any(map(_lends, shape.args))


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


PROFILES: dict[type, Profile] = {}


def profile_of(cls: type) -> Profile:
    profile = PROFILES.get(cls)
    if profile is None:
        if len(PROFILES) >= CACHE_LIMIT:
            PROFILES.clear()
        profile = PROFILES[cls] = Profile(cls)
    return profile
