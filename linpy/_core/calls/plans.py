"""A signature, compiled once: what each parameter takes and what the result gives."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import CodeType, MappingProxyType
from typing import Any, NamedTuple

from .. import messages
from ..annotations import Compiler, module_names, type_parameters
from ..markers import Marker
from ..shapes import ANY, ELLIPSIS, Form, Shape
from ..sites import Mark, here, is_ours
from ..tokens.profiles import PLAN

# A parameter that is not checked: `self`, or an argument that no annotation covers.
PASS = ANY._replace(name="_")
PRECHECK = "__linpy_precheck__"
_VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class Mode:
    CALL = "call"
    COROUTINE = "coroutine"
    GENERATOR = "generator"
    ASYNC_GENERATOR = "async_generator"


def mode_of(function: Any) -> str:
    if not inspect.isroutine(function) and not isinstance(function, type):
        call = type(function).__call__
        function = call if inspect.isfunction(call) else function
    if inspect.iscoroutinefunction(function):
        return Mode.COROUTINE
    if inspect.isasyncgenfunction(function):
        return Mode.ASYNC_GENERATOR
    return Mode.GENERATOR if inspect.isgeneratorfunction(function) else Mode.CALL


class Role:
    """What a parameter does with its argument, where that is all there is to say about it."""

    PASS = "pass"
    UNRESTRICTED = "unrestricted"
    LINEAR = "linear"
    BORROW = "borrow"


def role_of(shape: Shape) -> str | None:
    if shape.form is Form.UNION or any(arg.marked for arg in shape.args):
        return None
    if shape.marker is None:
        return Role.PASS if shape is PASS else Role.UNRESTRICTED
    return {Marker.LINEAR: Role.LINEAR, Marker.BORROW: Role.BORROW}.get(shape.marker)


class Param(NamedTuple):
    name: str
    shape: Shape


_UNCOVERED = Param("", PASS)


def all_shapes(shape: Shape) -> Iterator[Shape]:
    yield shape
    for arg in shape.args:
        yield from all_shapes(arg)


def has_contract(shape: Shape) -> bool:
    """Whether a callable's annotation asks something of the function that is given for it."""
    return shape.form is Form.CALLABLE and any(
        arg.marked or arg.form is Form.CALLABLE for arg in shape.args
    )


def marker_of(shape: Shape) -> Marker | None:
    """How a value is taken as a whole, when only its parts may be marked."""
    if shape.marker is not None or not shape.marked:
        return None if shape.marker is Marker.UR else shape.marker
    inner = {marker_of(arg) for arg in shape.args}
    order = (Marker.LINEAR, Marker.MULT, Marker.AFFINE, Marker.BORROW)
    return next((marker for marker in order if marker in inner), None)


def _globals_of(function: Any) -> Mapping[str, Any]:
    """Where the annotations of any callable were written."""
    while isinstance(function, functools.partial):
        function = inspect.unwrap(function.func)
    if not inspect.isroutine(function) and not isinstance(function, type):
        function = inspect.unwrap(type(function).__call__)
    return getattr(function, "__globals__", None) or module_names(function)


class Plan:
    """Annotations may name what is defined later, so `compile` waits for the first call."""

    compiled = False
    consumes = False  # its `self` is linear, whatever the annotation says
    fields: Mapping[str, Shape] | None = None  # of the `@linear` class that it constructs
    wraps_plain = True  # plain arguments become tokens in the body
    signature: inspect.Signature | None = None
    wrapper: Any = None

    positional: Sequence[Param] = ()
    named: Mapping[str, Param] = MappingProxyType({})
    rest = extra = _UNCOVERED
    result = ANY
    polymorphic = False  # it has multiplicity variables or callable contracts
    takes_tokens = False
    fast_names: list[str]  # the linear parameters, if the wrapper has a fast path

    def __init__(self, function: Any, local_names: Mapping[str, Any] | None = None) -> None:
        self.function = function
        self.local_names = local_names or {}
        self.name: str = getattr(function, "__name__", type(function).__name__)
        self.mode = mode_of(function)
        self.precheck: Callable[..., object] | None = getattr(function, PRECHECK, None)

    def compile(self) -> Plan:
        if not self.compiled:
            self._read_signature()
            self._summarise()
        return self

    def _read_signature(self) -> None:
        original = inspect.unwrap(self.function)
        qualified = getattr(original, "__qualname__", self.name).rpartition("<locals>.")[2]
        try:
            signature = self.signature = inspect.signature(self.function)
        except (TypeError, ValueError):  # C code that does not say
            return
        module = _globals_of(original)
        compiler = Compiler("", type_parameters(original), self.local_names, module)
        # Two threads may make the first call together, so neither shows a half-built list.
        positional, named = [], {}
        for index, parameter in enumerate(signature.parameters.values()):
            compiler.where = f"parameter `{parameter.name}` of {qualified}()"
            param = Param(parameter.name, self._shape_of(compiler, parameter, index == 0))
            if parameter.kind is parameter.VAR_POSITIONAL:
                self.rest = param
            elif parameter.kind is parameter.VAR_KEYWORD:
                self.extra = param
            else:
                if parameter.kind is not parameter.KEYWORD_ONLY:
                    positional.append(param)
                if parameter.kind is not parameter.POSITIONAL_ONLY:
                    named[param.name] = param
        self.positional, self.named = positional, named
        if signature.return_annotation is not signature.empty:
            compiler.where = f"the result of {qualified}()"
            self.result = compiler.shape(signature.return_annotation)
            self._check_result(compiler)

    def _shape_of(self, compiler: Compiler, parameter: inspect.Parameter, first: bool) -> Shape:
        name, declared = parameter.name, parameter.annotation is not parameter.empty
        field = self.fields and (self.fields.get(name) or self.fields.get("_" + name))
        if field and not self.wraps_plain:
            return field
        shape = compiler.shape(parameter.annotation) if declared else ANY
        if first and parameter.kind not in _VARIADIC and not shape.marked:
            if self.consumes:
                return shape.with_marker(Marker.LINEAR)
            if name in ("self", "cls") or self.fields is not None or self.name == "__init__":
                return PASS
        if field and field.marked and not shape.marked:
            return field
        return PASS if self.fields is not None and not declared else shape

    def _check_result(self, compiler: Compiler) -> None:
        result = self.result
        if self.name == "__init__" and result.marked:
            raise compiler.refuse("`__init__` returns nothing", "put @linear on the class")
        if self.mode in (Mode.GENERATOR, Mode.ASYNC_GENERATOR):
            if result.marked and (result.form is not Form.STREAM or result.marker is Marker.BORROW):
                raise compiler.refuse(
                    "this marker has no meaning on a generator",
                    "mark what it yields, as in Iterator[Linear[T]]",
                )

    def _summarise(self) -> None:
        shapes = [param.shape for param in (*self.params(), Param("", self.result))]
        self.polymorphic = any(
            each.marker is Marker.MULT or has_contract(each)
            for shape in shapes
            for each in all_shapes(shape)
        )
        self.takes_tokens = any(marker_of(shape) for shape in shapes[:-1])
        self.constructs = self.name == "__init__" and bool(self.positional)
        original = inspect.unwrap(self.function)
        if self.constructs:
            self.name = getattr(original, "__qualname__", ".").split(".")[-2:][0] or self.name
        first = self.positional[0] if self.positional else _UNCOVERED
        self.has_receiver = self.consumes or self.constructs or first.name == "self"
        consuming = self.has_receiver and first.shape.marker is Marker.LINEAR
        self.title = f"{self.name}()"
        self.moved = (messages.CALLED if consuming else messages.MOVED).format(self.name)
        code = getattr(original, "__code__", None)
        self.code = code if isinstance(code, CodeType) and not is_ours(code) else None
        self.loan_over = messages.LOAN_OVER.format(self.name)
        if self.mode in (Mode.GENERATOR, Mode.ASYNC_GENERATOR):
            self.loan_over = messages.LENT_TO_GENERATOR + self.title
        self.returned = None if self.code is None else self.leaving(messages.RETURNED)
        roles = [(role_of(shape), shape, name) for name, shape in self.positional]
        self.roles = None if self.polymorphic or not all(role for role, _, _ in roles) else roles
        self.compiled = True

    def params(self) -> list[Param]:
        keyword_only = [each for each in self.named.values() if each not in self.positional]
        found = [*self.positional, self.rest, *keyword_only, self.extra]
        return [param for param in found if param is not _UNCOVERED]

    def leaving(self, event: str) -> Mark:
        """Where a value leaves the function: its definition, or the call if it is linpy's."""
        event = event.format(self.name)
        return here(event) if self.code is None else (self.code, -1, event)


def plan_for_shape(function: Any, shape: Shape) -> Plan:
    """The plan that holds an undecorated callable to a `Callable[...]` annotation."""
    plan = Plan(function)
    code = getattr(function, "__code__", None)
    names = code.co_varnames[: code.co_argcount] if isinstance(code, CodeType) else ()
    names = names[1:] if inspect.ismethod(function) else names
    listed = [each for each in shape.args[:-1] if each is not ELLIPSIS]
    plan.positional = [
        Param(names[at] if at < len(names) else f"argument {at + 1}", each)
        for at, each in enumerate(listed)
    ]
    plan.named = {param.name: param for param in plan.positional}
    result = shape.args[-1] if shape.args else ANY
    awaited = plan.mode is Mode.COROUTINE and result.form is Form.AWAITABLE
    plan.result = result.args[0] if awaited else result
    plan._summarise()
    plan.has_receiver = plan.constructs = False
    return plan


def plan_of(function: Any) -> Plan | None:
    """The plan of a `@linear` function, also through a bound method or another decorator."""
    plan = getattr(function, PLAN, None)
    return plan.compile() if isinstance(plan, Plan) else None
