"""Compile a signature into a plan."""

from __future__ import annotations

import functools
import inspect
import sys
from collections.abc import Mapping
from inspect import Parameter
from types import CodeType, FunctionType
from typing import Any

from .. import messages
from ..annotations import Compiler, module_names, type_parameters
from ..kernel.cells import is_token
from ..markers import Marker
from ..marks import is_ours
from ..shapes import ANY, ELLIPSIS, Form, Shape, is_constant
from ..values.profiles import PLAN
from ..values.tokens import Catalogue
from .plans import PASS, UNCOVERED, UNLIMITED, Mode, Param, Plan

_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def mode_of(function: Any) -> str:
    if not inspect.isroutine(function) and not isinstance(function, type):
        call = type(function).__call__
        function = call if inspect.isfunction(call) else function
    if inspect.iscoroutinefunction(function):
        return Mode.COROUTINE
    if inspect.isasyncgenfunction(function):
        return Mode.ASYNC_GENERATOR
    return Mode.GENERATOR if inspect.isgeneratorfunction(function) else Mode.CALL


def signature_of(function: Any) -> inspect.Signature:
    """Annotations that name what only a type checker sees are left as text."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        from ..annotations import read_deferred

        def read(form: Any) -> dict[str, Any]:
            signature = inspect.signature(function, annotation_format=form)
            found = {name: it.annotation for name, it in signature.parameters.items()}
            return {**found, "return": signature.return_annotation}

        found = read_deferred(read)
        old = inspect.signature(function, annotation_format=Format.FORWARDREF).parameters.values()
        new = [each.replace(annotation=found[each.name]) for each in old]
        return inspect.Signature(new, return_annotation=found["return"])
    return inspect.signature(function)


def _globals_of(function: Any) -> Mapping[str, Any]:
    """Where the annotations of any callable were written."""
    while isinstance(function, functools.partial):
        function = inspect.unwrap(function.func)
    if not inspect.isroutine(function) and not isinstance(function, type):
        function = inspect.unwrap(type(function).__call__)
    return getattr(function, "__globals__", None) or module_names(function)


def _name_of(function: Any) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


class FunctionPlan(Plan):
    """The plan that a function's own annotations give."""

    consumes = False  # its `self` is linear, whatever the annotation says
    fields: Mapping[str, Shape] | None = None  # of the `@linear` class that it constructs
    wrapper: Any = None

    def __init__(
        self, catalogue: Catalogue, function: Any, local_names: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__(catalogue, _name_of(function), mode_of(function))
        self.function = function
        self.local_names = local_names or {}

    def compile(self) -> FunctionPlan:
        if not self.compiled:
            try:
                signature = signature_of(self.function)
            except (TypeError, ValueError):  # C code that does not say
                pass
            else:
                self._read(signature)
            first = self.positional[0] if self.positional else UNCOVERED
            self.constructs = self.function_name == "__init__" and bool(self.positional)
            if self.constructs and self.fields is None:
                path = getattr(inspect.unwrap(self.function), "__qualname__", ".").split(".")
                self.name = path[-2:][0] or self.name
            takes_self = self.consumes or self.constructs or first.name == "self"
            self.has_receiver = takes_self and bool(self.positional)
            _summarise(self, self.function)
        return self

    def refuse(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        function = self.function
        (function if type(function) is FunctionType else signature_of(function).bind)(
            *args, **kwargs
        )

    def take_receiver(self) -> None:
        """A token's method has a receiver, whatever its first parameter is called."""
        if self.positional and not self.has_receiver:
            self.has_receiver = True
            _summarise(self, self.function)

    @property
    def function_name(self) -> str:
        return _name_of(self.function)

    def _read(self, signature: inspect.Signature) -> None:
        original = inspect.unwrap(self.function)
        qualified = getattr(original, "__qualname__", self.name).rpartition("<locals>.")[2]
        compiler = Compiler("", type_parameters(original), self.local_names, _globals_of(original))
        # Two threads may make the first call together, so neither shows a half-built list.
        positional: list[Param] = []
        named, defaults = {}, []
        for index, parameter in enumerate(signature.parameters.values()):
            compiler.where = f"parameter `{parameter.name}` of {qualified}()"
            shape = self._shape_of(compiler, parameter, index == 0)
            if parameter.kind is Parameter.VAR_POSITIONAL:
                self.rest = Param(parameter.name, shape)
            elif parameter.kind is Parameter.VAR_KEYWORD:
                self.extra = Param(parameter.name, shape)
            else:
                at = UNLIMITED if parameter.kind is Parameter.KEYWORD_ONLY else index
                param = Param(parameter.name, shape, at, parameter.default is parameter.empty)
                if at != UNLIMITED:
                    positional.append(param)
                if parameter.kind is not Parameter.POSITIONAL_ONLY:
                    named[param.name] = param
                if not param.required:
                    defaults.append((param, parameter.default))
        self.positional, self.named = positional, named
        if signature.return_annotation is not signature.empty:
            compiler.where = f"the result of {qualified}()"
            self.result = compiler.shape(signature.return_annotation)
            self._check_result(compiler)
        self._count(defaults)

    def _count(self, defaults: list[tuple[Param, Any]]) -> None:
        """Another decorator may change what the function takes, and then nothing is certain."""
        function = self.function
        self.exact = not hasattr(function, "__wrapped__") and "__signature__" not in dir(function)
        self.required = sum(param.required for param in self.params())
        by_position = sum(param.required for param in self.positional)
        self.least = by_position if by_position == self.required else UNLIMITED
        self.most = len(self.positional) if self.rest is UNCOVERED else UNLIMITED
        if self.exact and type(function) is FunctionType and self.wraps_plain:
            if any(_becomes_a_token(value, param.shape) for param, value in defaults):
                self.defaults = defaults

    def _shape_of(self, compiler: Compiler, parameter: Parameter, first: bool) -> Shape:
        name, declared = parameter.name, parameter.annotation is not parameter.empty
        field = self.fields and (self.fields.get(name) or self.fields.get("_" + name))
        if field and not self.wraps_plain:
            return field
        shape = compiler.shape(parameter.annotation) if declared else ANY
        if first and parameter.kind not in _VARIADIC and not shape.marked:
            if self.consumes:
                return shape.with_marker(Marker.LINEAR)
            if name in ("self", "cls") or self.fields is not None:
                return PASS
            if self.function_name == "__init__":
                return PASS
        if field and field.marked and not shape.marked:
            return field
        return PASS if self.fields is not None and not declared else shape

    def _check_result(self, compiler: Compiler) -> None:
        result = self.result
        if self.function_name == "__init__" and result.marked:
            raise compiler.refuse("`__init__` returns nothing", "put @linear on the class")
        if self.pauses and result.marked and (result.form is not Form.STREAM or result.lent):
            raise compiler.refuse(
                "this marker has no meaning on a generator",
                "mark what it yields, as in Iterator[Linear[T]]",
            )


def _becomes_a_token(default: Any, shape: Shape) -> bool:
    return is_token(default) or ((shape.marked or shape.varies) and not is_constant(type(default)))


def _summarise(plan: Plan, function: Any) -> None:
    shapes = [param.shape for param in plan.params()]
    plan.polymorphic = plan.result.varies or any(shape.varies for shape in shapes)
    plan.takes_tokens = any(shape.taken_as for shape in shapes)
    first = plan.positional[0].shape if plan.has_receiver else PASS
    plan.consumes_self = first.marker in (Marker.LINEAR, Marker.AFFINE)
    plan.title = f"{plan.name}()"
    moved = messages.CALLED if first.marker is Marker.LINEAR else messages.MOVED
    plan.moved = moved.format(plan.name)
    plan.returned = messages.RETURNED.format(plan.name)
    plan.yielded = messages.YIELDED.format(plan.name)
    plan.loan_over = messages.LOAN_OVER.format(plan.name)
    if plan.pauses:
        plan.loan_over = messages.LENT_TO_GENERATOR + plan.title
    code = getattr(inspect.unwrap(function), "__code__", None)
    if isinstance(code, CodeType) and code.co_code and not is_ours(code):
        plan.code, plan.returning = code, (code, -1, plan.returned)
    plan.compiled = True


def plan_for_shape(catalogue: Catalogue, function: Any, shape: Shape) -> Plan:
    """The plan that holds an undecorated callable to a `Callable[...]` annotation."""
    plan = Plan(catalogue, _name_of(function), mode_of(function))
    code = getattr(function, "__code__", None)
    names = code.co_varnames[: code.co_argcount] if isinstance(code, CodeType) else ()
    names = names[1:] if inspect.ismethod(function) else names
    listed = [each for each in shape.args[:-1] if each is not ELLIPSIS]
    plan.positional = [
        Param(names[at] if at < len(names) else f"argument {at + 1}", each, at)
        for at, each in enumerate(listed)
    ]
    plan.named = {param.name: param for param in plan.positional}
    result = shape.args[-1] if shape.args else ANY
    awaited = plan.mode is Mode.COROUTINE and result.form is Form.AWAITABLE
    plan.result = result.args[0] if awaited else result
    _summarise(plan, function)
    return plan


def plan_of(function: Any) -> Plan | None:
    """The plan of a `@linear` function, also through a bound method or another decorator."""
    plan = getattr(function, PLAN, None)
    return plan.compile() if isinstance(plan, Plan) else None
