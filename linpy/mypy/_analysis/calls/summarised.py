"""Calls of functions whose bodies have been read, in place of a signature."""

from __future__ import annotations

from ...._core.markers import Marker
from ...._core.rules import CLOSING
from ..._adapter import nodes, reading
from ..declarations.annotations import Declared
from ..declarations.shapes import Shape
from ..declarations.stubs import instance_of
from ..declarations.summaries import ITEMS, WHOLE, Summary, Usage
from ..state import bare, guesses, ledger
from ..state.flow import Flow
from ..state.values import Argument, Form, Promise, Token, Value, bundle, mutable
from . import calls, libraries, resources
from .calls import Arguments


def call(
    flow: Flow, callee: nodes.Expression, arguments: Arguments, site: nodes.Expression
) -> Value:
    """Call what has no marker and no stub, under inference."""
    if flow.watched is not None and not any(each.value for each in arguments):
        return calls.call_unknown(flow, ())
    function, skipped = guesses.definition(flow.file, callee)
    summary = None
    if function and _matters(flow, function, arguments):
        summary = flow.file.summary_of(function)
    # A coroutine that is not awaited at once may run at any time.
    if function is None or summary is None or (function.is_coroutine and site not in flow.awaited):
        return libraries.call(flow, guesses.named(flow.file, callee), arguments, site)
    returned = None
    for argument in arguments:
        usage = summary.parameters.get(_parameter(function, skipped, argument) or "")
        if usage is None or not isinstance(argument.value, Token) or not argument.value.bare:
            calls.hand_over(flow, [argument])
        else:
            _apply(flow, argument.value, usage, argument.site, function.name)
            returned = argument.value if usage.returned else returned
    flow.may_raise()
    if info := summary.result_class and flow.shapes.stubs.class_named(summary.result_class):
        flow.file.guessed[site] = instance_of(info)

    def result() -> Value:
        return returned or _gifts(flow, summary, site, function.name)

    return Promise(result) if function.is_coroutine else result()


def _matters(flow: Flow, function: nodes.FuncDef, arguments: Arguments) -> bool:
    if any(type(each.value) is Token for each in arguments):
        return True
    here = reading.module_of(function) in ("", flow.file.unit.tree.fullname)
    return not (here and flow.file.is_quiet(function))


def _parameter(function: nodes.FuncDef, skipped: int, argument: Argument) -> str | None:
    if argument.position is None:
        return argument.name
    index = argument.position + skipped
    fits = index < len(function.arg_kinds) and function.arg_kinds[index].is_positional()
    return str(index) if fits else None


def _apply(flow: Flow, token: Token, usage: Usage, site: nodes.Expression, function: str) -> None:
    assert token.bare is not None
    shape = flow.shapes.of(token.declared.type)
    methods = [name for name in usage.members if not name.startswith(".")]
    endings = [
        name
        for name in usage.members
        if name in shape.consuming | shape.may_end or _may_end(shape, name)
    ]
    token.bare.members.update(usage.members)
    if usage.taken:
        token.bare.taken = True
        bare.end(flow, token, site, f"ended by {function}()", repeatable=False)
        return
    # Which of several methods ends it on every path is not known.
    candidates = (flow.shapes.stubs.sure_endings | CLOSING) & set(methods)
    opaque = token.parts or bare.is_descriptor(token.declared)  # any method may pass those on
    if usage.ended and len(candidates) == 1 and len(endings) <= 1:
        resources.touch(flow, token, site, *candidates)
    elif endings or (candidates and token.bare.is_parameter) or (methods and opaque):
        ledger.settle(flow, token, site)
    elif methods and resources.queues(shape):
        bare.renew(flow, token)
        flow.report.doubt(token)
    elif methods and shape.is_renewed:
        ledger.settle(flow, token, site)
    elif any(not shape.outlives(name) for name in methods):
        bare.use(flow, token, site)


def _may_end(shape: Shape, member: str) -> bool:
    """Whether an attribute, which is written with its dot, is a way to end the value."""
    name = member.removeprefix(".")
    ends = name in shape.consuming | shape.may_end
    return name != member and (ends or resources.is_method(shape, name))


def _gifts(flow: Flow, summary: Summary, site: nodes.Expression, function: str) -> Value:
    items: list[Value] = [None] * summary.width
    for gift in () if summary.fields else summary.gifts:
        if info := gift.class_name and flow.shapes.stubs.class_named(gift.class_name):
            declared = Declared(
                instance_of(info), Marker.LINEAR, marked=True, optional=gift.optional
            )
            token = bare.make(flow, declared, site, f"the result of {function}()", gift.returned_to)
            if gift.position == WHOLE:
                return token
            if gift.position == ITEMS:
                return mutable(Form.LIST, [token])._replace(exact=False)
            items[gift.position] = token
    return bundle(items)
