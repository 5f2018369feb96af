"""Whether a function that nothing describes can end or keep a bare value, going by its types."""

from __future__ import annotations

from ...._core.rules import CLOSING
from ..._adapter import nodes, reading, types
from ..declarations.annotations import Declared
from ..declarations.signatures import Signature
from ..state import bare, guesses, parts
from ..state.flow import Flow
from ..state.values import Argument, Token, Value
from . import calls
from .calls import Arguments

LOGGING = frozenset({"debug", "info", "warning", "error", "exception", "critical"})
_REPORTS = ("subprocess.CompletedProcess", "os.stat_result")  # results that are only data


def call(
    flow: Flow, function: nodes.Node | None, arguments: Arguments, site: nodes.Expression
) -> Value:
    """Call something that has neither a stub nor a summary."""
    if any(type(each.value) is Token and each.value.bare for each in arguments):
        if isinstance(function, nodes.TypeInfo):
            function = _constructor(function)
        overloads = _overloads(flow, function)
        arguments = [each for each in arguments if not _is_lent(flow, function, overloads, each)]
    calls.call_unknown(flow, arguments)
    return _result(flow, site, function) if flow.infers else None


def _result(flow: Flow, site: nodes.Expression, function: nodes.Node | None) -> Value:
    """mypy has no type for the result of a call on what it knows only as `Any`."""
    found = guesses.guess(flow.file, site)
    if found is None and isinstance(function, nodes.FuncDef):
        declared = function.type.ret_type if isinstance(function.type, types.CallableType) else None
        result = types.get_proper_type(declared)
        if isinstance(result, types.Instance) and flow.shapes.of(result).stubs:
            found = flow.file.guessed[site] = result
    return bare.dormant(flow, found, site)


def _constructor(info: nodes.TypeInfo) -> nodes.Node | None:
    methods = (base.names.get(name) for base in info.mro[:-1] for name in ("__new__", "__init__"))
    return next((symbol.node for symbol in methods if symbol), None)


def _overloads(flow: Flow, function: nodes.Node | None) -> list[Signature | None]:
    items = function.items if isinstance(function, nodes.OverloadedFuncDef) else [function]
    return [flow.signatures.of(each, bound=_is_method(function)) for each in items]


def _is_method(function: nodes.Node | None) -> bool:
    if not isinstance(function, nodes.FuncBase) or not function.info:
        return False
    return not function.is_static or function.name == "__new__"


def _is_lent(
    flow: Flow, function: nodes.Node | None, overloads: list[Signature | None], argument: Argument
) -> bool:
    token = argument.value
    if (
        not isinstance(token, Token)
        or token.bare is None
        or not isinstance(function, nodes.FuncBase)
    ):
        return False
    module = reading.module_of(function)
    if module == "logging" and function.name in LOGGING:
        return True
    passes = not _is_method(function) and flow.file.unit.is_typeshed(module)
    places = [
        (each.parameter(argument.position, argument.name), each.result)
        for each in overloads
        if each
    ]
    lent = [
        _cannot_end(flow, token, place) or (passes and _only_passes(flow, place, result))
        for place, result in places
        if place is not None
    ]
    if not lent or not all(lent):
        return False
    shape = flow.shapes.of(token.declared.type)
    if shape.may_end:  # it may be read to its end
        return False
    token.bare.members.add("__iter__")
    if bare.is_descriptor(token.declared) or not shape.reusable:
        bare.use(flow, token, argument.site)
    return True


def _options(place: Declared) -> list[types.ProperType]:
    found = place.type
    items = (
        types.flatten_nested_unions(found.items) if isinstance(found, types.UnionType) else [found]
    )
    options = map(types.get_proper_type, items)
    return [each for each in options if not isinstance(each, types.NoneType)]


def _cannot_end(flow: Flow, token: Token, place: Declared) -> bool:
    """A protocol such as `SupportsRead` has no method to end a value with, nor its descriptor."""
    endings = flow.shapes.of(token.declared.type).consuming | CLOSING | {"fileno"}
    return all(
        isinstance(each, types.Instance)
        and each.type.is_protocol
        and not any(map(each.type.get, endings))
        for each in _options(place)
    )


def _only_passes(flow: Flow, place: Declared, result: Declared) -> bool:
    """A function of the standard library that knows what it gets, and returns only data."""
    known = all(
        isinstance(each, types.Instance) and each.type.fullname != "builtins.object"
        for each in _options(place)
    )
    data = flow.shapes.is_plain(result) or parts.class_name(result) in _REPORTS
    return known and data and result.awaited is None
