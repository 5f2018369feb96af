"""The analysis of one file: its top level, and then each function on its own."""

from __future__ import annotations

from collections.abc import Sequence

from ..._core.markers import Marker
from .._adapter import nodes, reading, types
from .._report.findings import Code, Finding, Span
from .births import Births
from .calls import closures
from .declarations.annotations import OWNING, UNKNOWN, Declared, forget_types, read
from .declarations.signatures import of_callable
from .observer import Observer
from .state import parts
from .state.flow import Activation, File, Flow
from .state.values import Function, Source, Token, Value
from .syntax.handlers import HANDLERS

_LENDING = (".contextmanager", ".asynccontextmanager")
# Any other decorator might apply `linear` itself.
_KNOWN_DECORATORS = ("builtins.", "functools.", "contextlib.", "abc.", "typing.")


def analyse(unit: reading.Unit) -> list[Finding]:
    forget_types()
    file = File(unit, HANDLERS, _walk)
    births = Births(file) if file.infers else None
    if births is not None and not unit.sees_markers:
        file.is_quiet = lambda function: not births.within(function)
    _walk_all(file, [unit.tree])
    if births is not None:
        again = [each for each in births.newly_known() if not each.is_decorated]
        file.seen.difference_update(again)
        _walk_all(file, again)
    if unit.summaries is not None:
        named = {it.fullname: each for it, each in file.summaries.items() if any(each)}
        unit.summaries.put(unit.tree.path, named)
    for function in file.unchecked:
        if function not in file.held:  # the runtime holds a callback to its annotation
            _report_unchecked(file, function, read(function.type))
    return file.report.findings()


def _walk_all(file: File, definitions: Sequence[nodes.Node]) -> None:
    """In the order of the source, and then those that were met inside them."""
    while definitions:
        file.nested = {}
        for node in definitions:
            if not _can_wait(file, node):
                _walk(file, node)
        definitions = list(file.nested)


def _can_wait(file: File, node: nodes.Node) -> bool:
    """Whether only a caller in this file could have a use for the walk of a function."""
    if isinstance(node, nodes.LambdaExpr) or (
        isinstance(node, nodes.Decorator) and node.decorators
    ):
        return file.is_quiet(node) and file.is_quiet(getattr(node, "func", node))
    if not isinstance(node, nodes.FuncDef):
        return False
    private = node.name.startswith("_") and node.name != "__init__"
    takes_nothing = len(node.arguments) <= bool(node.info)
    return (private or takes_nothing or node.is_generator) and file.is_quiet(node)


def _walk(file: File, node: nodes.Node) -> None:
    """A bug in the checker must neither pass for a clean result nor stop the rest."""
    try:
        _definition(file, node)
    except Exception as error:
        if file.unit.options.show_traceback:
            raise
        message = f"linpy failed to check this code: {error!r}"
        advice = "this is a bug in linpy; mypy --show-traceback gives the details to report"
        file.report.add(Code.UNCHECKED, Span(max(node.line, 1), -1), message, advice=advice)


def _definition(file: File, node: nodes.Node) -> None:
    key = node.func if isinstance(node, nodes.Decorator) else node
    if key in file.seen:
        return
    file.seen.add(key)
    if isinstance(node, nodes.MypyFile):
        flow = Flow(file, Activation(), nodes.GDEF)
        flow.run(nodes.Block(node.defs))
        end = closures.end_of(node.defs[-1] if node.defs else node)
        closures.leave(flow, None, end, end, "the module ends here")
    elif isinstance(node, nodes.ClassDef):
        # A class body has no variables to follow: whatever it binds is an attribute.
        Flow(file, Activation(), local_kind=-1).run(node.defs)
    elif isinstance(node, nodes.OverloadedFuncDef):
        for each in node.items if node.is_property else filter(None, [node.impl]):
            _definition(file, each)
    elif isinstance(node, nodes.Decorator):
        if not node.is_overload:
            decorated = file.signatures.has_decorator(node)
            _function(file, node.func, decorated, node.original_decorators)
    elif isinstance(node, nodes.FuncItem):
        _function(file, node, False, [])


def _function(
    file: File, function: nodes.FuncItem, decorated: bool, decorators: list[nodes.Expression]
) -> None:
    declared = read(function.type)
    owner = function.info or None
    marked = True in [each.marked for each in (*declared.args, declared.result or UNKNOWN)]
    if _is_only_declared(function):
        return
    linear = decorated or bool(marked and owner and reading.is_linear(owner))
    if marked and not linear:
        linear = _is_wrapped_later(file, function)
        if not linear and all(_name(each).startswith(_KNOWN_DECORATORS) for each in decorators):
            file.unchecked.append(function)
    original = function
    if (copy := reading.checked_copy(function)) is not function:
        function, declared = copy, read(copy.type)
    flow = Flow(file, _activation(function, declared, linear))
    flow.activation.lends = any(_name(each).endswith(_LENDING) for each in decorators)
    observer = Observer(flow)
    # Without inference, a summary can only add to what a `@linear` signature leaves unmarked.
    is_observed = file.infers or (linear and not flow.activation.result.marked)
    flow.activation.on_exit = observer.see if is_observed else None
    for index, argument in enumerate(function.arguments):
        parameter = declared.args[index] if linear and index < len(declared.args) else UNKNOWN
        if parameter.marked or parameter.result is not None:
            value = _parameter(flow, argument, parameter)
            if isinstance(value, Function):
                value = observer.count_calls(value, argument)
            closures.bind_parameter(flow, argument, value)
        elif file.infers:
            observer.follow(index, argument)
    if file.is_quiet(original):
        flow.watched = observer.watched
    flow.run(function.body)
    end = closures.end_of(function)
    closures.leave(flow, None, end, end, "the function ends here")
    is_wanted = is_observed or observer.has_callbacks
    if is_wanted and isinstance(original, nodes.FuncDef) and not original.is_generator:
        if not original.is_trivial_body and not original.is_conditional:
            file.summaries[original] = observer.summary()


def _activation(function: nodes.FuncItem, declared: Declared, linear: bool) -> Activation:
    result, stream = declared.result or UNKNOWN, UNKNOWN
    if function.is_generator:
        stream, result = result, result.args[2] if len(result.args) == 3 else UNKNOWN
    elif function.is_coroutine:
        result = result.awaited or UNKNOWN
    receiver = function.arguments[0].variable if function.info and function.arguments else None
    return Activation(result, linear, stream, name=function.name, receiver=receiver)


def _parameter(flow: Flow, argument: nodes.Argument, declared: Declared) -> Value:
    name, site = argument.variable.name, closures.name_site(argument)
    if argument.kind.is_star():
        if declared.marker not in OWNING:
            return None
        whole = read(argument.variable.type)
        declared = Declared(whole.type, args=(*whole.args[:-1], declared), marked=True)
    if declared.result is not None and declared.marker is None:
        signature = of_callable(declared, name, strict=True)
        return Function(signature, {}) if signature else None
    value = parts.make(flow, declared, site, Source(f'"{name}"', 0))
    if isinstance(value, Token) and argument.variable.is_self and declared.marker in OWNING:
        # Being called is what consumes `self`. Only its linear fields are still owed.
        value.variable = name
        own = value.declared.type
        bound = own.upper_bound if isinstance(own, types.TypeVarType) else own
        parts.open_up(flow, value, types.get_proper_type(bound), site)
    return value


def _is_only_declared(function: nodes.FuncItem) -> bool:
    """Whether a function has no body of its own: it is abstract, generated, or in a protocol."""
    if not isinstance(function, nodes.FuncDef):
        return False
    symbol = function.info.names.get(function.name) if function.info else None
    if symbol is not None and symbol.plugin_generated:
        return True
    if function.abstract_status != nodes.NOT_ABSTRACT or function.is_mypy_only:
        return True
    return bool(function.info) and function.info.is_protocol and function.is_trivial_body


def _name(decorator: nodes.Expression) -> str:
    named = decorator.callee if isinstance(decorator, nodes.CallExpr) else decorator
    return named.fullname if isinstance(named, nodes.RefExpr) else ""


def _is_wrapped_later(file: File, function: nodes.FuncItem) -> bool:
    """Whether the file calls `linear` on this function or its class, as in `g = linear(f)`."""
    if "wrapped" not in file.memo:
        file.memo["wrapped"] = {
            call.args[0].node
            for call in file.unit.types
            if isinstance(call, nodes.CallExpr)
            and isinstance(call.callee, nodes.RefExpr)
            and file.signatures.helpers.get(call.callee.fullname) == "linear"
            and call.args
            and isinstance(call.args[0], nodes.RefExpr)
        }
    return function in file.memo["wrapped"] or function.info in file.memo["wrapped"]


def _report_unchecked(file: File, function: nodes.FuncItem, declared: Declared) -> None:
    if file.unit.tree.fullname.startswith("linpy.") or (
        function.info and function.info.is_protocol
    ):
        return  # linpy's hot paths keep the promises of their markers by hand
    pairs = zip(function.arguments, declared.args, strict=False)
    places = [(each, arg.variable.name) for arg, each in pairs if not arg.variable.is_self]
    for place, name in (*places, (declared.result or UNKNOWN, None)):
        markers = [each.marker for each in place.walk() if each.marker not in (None, Marker.UR)]
        if place.marked and markers and markers[0]:
            where = f'parameter "{name}"' if name else "the result"
            message = f'Nothing checks the {markers[0].value} on {where} of "{function.name}"'
            site = Span(function.line, function.column, function.line, function.column + 3)
            file.report.add(Code.UNCHECKED, site, f"{message}, which is not @linear")
            return
