"""The builtins, and a few functions beside them, whose effect on a token is known."""

from __future__ import annotations

import functools

from ...._core.rules import Kind
from ..._adapter import nodes
from ..state import bundles, guesses, ledger, parts
from ..state.flow import Flow
from ..state.values import (
    GONE,
    Argument,
    Bundle,
    Partial,
    Size,
    Source,
    Token,
    Value,
)
from . import calls, collections, libraries, resources
from .calls import Arguments, Rule, callee_name, rule
from .methods import compute

COLLECTING = {f"builtins.{name}" for name in "sum min max list tuple set frozenset sorted".split()}
BUILTINS: dict[str, Rule] = {}
_builtin = functools.partial(rule, BUILTINS, "builtins.")


@_builtin("functools.partial")
def _partial(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    calls.hand_over(flow, [first, *rest])
    held = any(isinstance(each.value, Token) for each in rest)
    if first.value is not None or not isinstance(first.site, nodes.RefExpr) or not held:
        return None
    given = [each._replace(position=each.position and each.position - 1) for each in rest]
    return Partial(first.site, tuple(given))


@_builtin("repr")
def _repr(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    if isinstance(first.value, Token) and not flow.env.state(first.value).flags & GONE:
        parts.look(flow, first.value, first.site)
    return None


@_builtin("id type isinstance hasattr callable typing.reveal_type")
def _inspect(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    """These work on a spent token too."""
    if isinstance(first.value, Token) and first.value.bare:  # its end may hang on the answer
        flow.report.doubt(first.value)
    return None


@_builtin("print str format hash bool ascii os.fspath")
def _look(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    for value, site, position, name in (first, *rest):
        if position is None and name is None:
            ledger.escape(flow, value, site)
        elif not isinstance(value, Size):
            parts.look(flow, value, site)
    flow.may_raise(likely=False)
    return None


@_builtin("len")
def _len(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    value = first.value
    if not isinstance(value, Token):
        return None
    shape = parts.shape_at(flow, value, first.site)
    kind = shape.kind
    if shape.is_renewed:  # a pipeline with no commands owes nothing
        flow.report.doubt(value)
    if kind is Kind.TUPLE:
        ledger.use(flow, value, first.site)
    else:
        parts.look(flow, value, first.site)
    return Size(value) if kind is Kind.CONTAINER else None


@_builtin("int float complex abs round range chr hex oct bin divmod pow operator.index")
def _convert(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    for value, site, _, _ in (first, *rest):
        kind = parts.shape_at(flow, value, site).kind if isinstance(value, Token) else None
        if isinstance(value, Token) and kind is Kind.SCALAR:
            compute(flow, value, site, f"{callee_name(call)}()")
        elif (
            isinstance(value, Token)
            and kind is Kind.RESOURCE
            and callee_name(call) in ("int", "float")
        ):
            ledger.use(flow, value, site)
        else:
            ledger.escape(flow, value, site)
    flow.may_raise(likely=callee_name(call) != "range")
    return None


@_builtin("sum min max")
def _fold(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    if any(each.position for each in rest) and callee_name(call) != "sum":  # as in `max(a, b)`
        return calls.call_unknown(flow, [first, *rest])
    parts.iterate_fully(flow, first.value, first.site)
    return calls.call_unknown(flow, rest)


@_builtin("list tuple set frozenset sorted reversed")
def _collect(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    calls.hand_over(flow, rest)
    items = collections.iterated(flow, first.value, first.site)
    if isinstance(items, Bundle):
        return bundles.listed(items, exact=callee_name(call) in ("list", "tuple"))
    if items is None:
        parts.iterate_fully(flow, first.value, first.site)
        flow.may_raise()
    return items


@_builtin("enumerate zip")
def _pair(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    arguments = [first, *rest]
    followed = [each for each in arguments if each.value is not None]
    if all(isinstance(each.value, Token) and each.value.bare for each in followed):
        return libraries.call(flow, guesses.named(flow.file, call.callee), arguments, call)
    if len(followed) == 1 and (place := followed[0].position) is not None:
        items = collections.iterated(flow, followed[0].value, followed[0].site)
        if isinstance(items, Bundle) and callee_name(call) == "zip":
            items = items._replace(exact=False)
        if items is not None and callee_name(call) == "zip":
            return collections.paired(items, place, sum(not each.name for each in arguments))
        if items is not None:
            return collections.paired(items, 1, 2)
    return calls.call_unknown(flow, arguments)


@_builtin("next anext")
def _next(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    value = first.value
    if isinstance(value, Token) and value.bare:
        resources.touch(flow, value, first.site, "__iter__")
        return calls.call_unknown(flow, rest)
    if not isinstance(value, Token) or not parts.shape_at(flow, value, first.site).stubbed:
        calls.call_unknown(flow, [first, *rest])  # it may be exhausted now
        if not isinstance(value, Token) or rest or callee_name(call) != "next":
            return None
        source = Source(f"an item of {value.name}", value.depth)
        return parts.make(flow, parts.item_of(flow, value), call, source)
    ledger.use(flow, value, first.site)
    return calls.call_unknown(flow, rest)


@_builtin("copy.copy copy.deepcopy _pickle.dumps _pickle.dump pickle.dumps pickle.dump")
def _copy(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    if isinstance(first.value, Token):
        ledger.refuse(
            flow, first.value, first.site, f"linear, so {callee_name(call)}() cannot copy it"
        )
    return calls.call_unknown(flow, [first, *rest])
