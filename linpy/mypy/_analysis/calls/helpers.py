"""linpy's helpers, whose meaning no signature can state."""

from __future__ import annotations

import functools
from dataclasses import replace

from ...._core.markers import Marker
from ...._core.rules import Kind
from ..._adapter import nodes, reading
from ..declarations.annotations import UNKNOWN, read
from ..state import ledger, parts
from ..state.flow import Flow
from ..state.values import (
    FAILED,
    UNTRACKED,
    Argument,
    Bundle,
    Closure,
    Pending,
    Source,
    State,
    Token,
    Value,
    tokens,
)
from . import calls, closures, transfer
from .calls import Arguments, Rule, callee_name, rule
from .methods import COMPUTED, class_of

HELPERS: dict[str, Rule] = {}
_helper = functools.partial(rule, HELPERS, "")


@_helper("consume release arelease unsafe_unwrap")
def _consume(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    value = first.value
    ledger.allow_after_ending(flow, value)
    if isinstance(value, Token) and value.has_release is None and callee_name(call) != "consume":
        if flow.env.state(value).how.startswith(COMPUTED):
            ledger.forget(flow, value)  # only a resource is released, so that was a borrow
    if (
        isinstance(value, Token)
        and callee_name(call) == "consume"
        and (ways := _choice(flow, value))
    ):
        advice = f"call {' or '.join(f'{way}()' for way in ways)}"
        ledger.refuse(flow, value, first.site, f"given to consume(), which cannot end it; {advice}")
    ledger.consume(flow, value, first.site, f"consumed by {callee_name(call)}()", "aclose")
    flow.may_raise(likely=False)
    return None


def _choice(flow: Flow, token: Token) -> list[str]:
    """The consuming methods of a token that is known to have no other way to end."""
    shape = parts.shape_at(flow, token)
    if token.has_release is not False or shape.info is None or shape.stubbed:
        return []
    ends = ("close", "aclose", "__consume__", "__linpy_droppable__")
    if any(map(shape.info.get, ends)) or flow.env.state(token).flags & FAILED:
        return []
    return sorted(name for name in shape.consuming if not name.startswith("_"))


@_helper("move")
def _move(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    for token in tokens(first.value):
        ledger.allow_after_ending(flow, token)
        shape = parts.shape_at(flow, token)
        guessed = shape.lenient and not token.has_release
        if shape.kind is Kind.RESOURCE and not token.is_loan and not guessed:
            ledger.refuse(flow, token, first.site, "a resource, which move() cannot make plain")
    ledger.consume(flow, first.value, first.site, "consumed by move()")
    flow.may_raise(likely=False)
    return None


@_helper("dup")
def _dup(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    token = first.value
    if not isinstance(token, Token) or not transfer.is_live(flow, token) or token.is_group:
        ledger.escape(flow, token, first.site)
        return None
    ledger.consume(flow, token, first.site, "consumed by dup()")
    sources = [Source(f"the {which} result of dup()", token.depth) for which in ("first", "second")]
    return Bundle(tuple(parts.make(flow, token.declared, call, source) for source in sources))


@_helper("own")
def _own(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    taken = list(tokens(first.value))
    ledger.consume(flow, first.value, first.site, "moved into own()")
    token = calls.new_token(flow, call, "the result of own()", taken)
    if not isinstance(token, Token):
        return None
    if isinstance(first.value, Token):
        token.consumed_by, token.has_release = first.value.consumed_by, first.value.has_release
    elif not taken:
        token.has_release = False
    if isinstance(first.site, (nodes.ListExpr, nodes.DictExpr)) and not first.site.items:
        ledger.settle(flow, token)  # an empty container owes nothing
    if rest:
        token.consumed_by = _strings(rest[0].site)
        if token.consumed_by is None:
            ledger.forget(flow, token)
    return token


def _strings(node: nodes.Expression) -> frozenset[str] | None:
    listed = isinstance(node, (nodes.TupleExpr, nodes.ListExpr, nodes.SetExpr))
    items: list[nodes.Expression] = getattr(node, "items", []) if listed else [node]
    names = [item.value for item in items if isinstance(item, nodes.StrExpr)]
    return frozenset(names) if names and len(names) == len(items) else None


@_helper("acquire aacquire enter_context aenter_context")
def _acquire(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    name = flow.signatures.helpers[getattr(call.callee, "fullname", "")]
    calls.hand_over(flow, [first, *rest])
    value = first.value
    if isinstance(value, Token) and name != "aacquire":
        if value.has_release:
            ledger.refuse(flow, value, first.site, f"given to {name}(), but has a release action")
        else:
            ledger.consume(flow, value, first.site, f"moved into {name}()")
    flow.may_raise(likely=name != "acquire")
    actions = [each.site for each in rest if each.position == 1 or each.name == "release"]
    foreign = bool(actions) and _is_foreign(flow, actions[0])
    if actions and not foreign:
        actions += [each.site for each in rest if each.name == "abort"]
    release = frozenset(filter(None, map(_method_name, () if foreign else actions)))
    source = Source(f"the result of {name}()", flow.depth, release=release, bypassed=foreign)
    if actions and _can_be_wrapped(flow, actions[0]):
        source = source._replace(action=reading.spell(actions[0]))
    result = read(flow.types.get(call))
    if name in ("aacquire", "aenter_context"):
        return Pending((result.awaited or UNKNOWN).marked_as(Marker.LINEAR), True, source)
    return parts.make(flow, result.marked_as(Marker.LINEAR), call, source)


def _is_foreign(flow: Flow, action: nodes.Expression) -> bool:
    """Whether a release action is another object's method, as `pool.put` is: it takes the value."""
    if not isinstance(action, nodes.MemberExpr) or action.node is not None:
        return False
    owner = class_of(flow.type_of(action.expr))
    method = owner.get_method(action.name) if owner else None
    if not isinstance(method, nodes.FuncDef) or method.is_static:
        return False
    return any(kind is nodes.ARG_POS for kind in method.arg_kinds[1:])


def _can_be_wrapped(flow: Flow, action: nodes.Expression) -> bool:
    """The runtime cannot notice a call of a builtin, such as `list.append`."""
    if isinstance(action, nodes.MemberExpr) and action.node is None:
        owner = class_of(flow.type_of(action.expr))
        return owner is None or owner.module_name not in ("builtins", "collections")
    return isinstance(action, nodes.RefExpr) and not action.fullname.startswith("builtins.")


def _method_name(action: nodes.Expression) -> str | None:
    """The method that a release action stands for: `conn.close`, or `lambda c: c.close()`."""
    if isinstance(action, nodes.LambdaExpr):
        body = action.expr()
        callee = body.callee if isinstance(body, nodes.CallExpr) and not body.args else None
        return _method_name(callee) if callee else None
    return action.name if isinstance(action, nodes.MemberExpr) else None


@_helper("handoff")
def _handoff(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    if isinstance(first.value, Token) and first.value.is_loan:
        ledger.consume(flow, first.value, first.site, "handed off")
    ledger.escape(flow, first.value, first.site)
    return first.value


@_helper("replace")
def _replace(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    record = first.value
    calls.hand_over(flow, rest)
    if not isinstance(record, Token) or record.is_loan:
        ledger.escape(flow, record, first.site)
        return None
    if not ledger.use(flow, record, first.site).flags:
        return None
    whole = parts.narrowed(flow, record, first.site)
    kept: dict[Token, State] = {}
    if flow.shapes.of(whole).kind is Kind.RECORD:
        fields = parts.open_up(flow, record, whole, first.site)
        for argument in rest:
            old = fields.get(argument.name)
            if isinstance(old, Token) and flow.env.holders(old) == flow.env.holders(record):
                ledger.overwrite(flow, old, argument.site)
        # The fields that are replaced stay behind, as they are.
        names = [argument.name for argument in rest]
        kept = {old: flow.env.state(old) for name in names for old in tokens(fields.get(name))}
        for old in kept:
            flow.env.put(old, UNTRACKED)
    ledger.consume(flow, record, first.site, "consumed by replace()")
    for old, state in kept.items():
        flow.env.put(old, state)
    declared = replace(record.declared, type=whole)
    return parts.make(flow, declared, call, Source("the result of replace()", record.depth))


@_helper("lift_io")
def _lift_io(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    for argument in rest:
        if isinstance(argument.value, Token):
            place = "passed to lift_io(), which takes only unrestricted values"
            ledger.refuse(flow, argument.value, argument.site, place)
    if isinstance(first.value, Closure):
        for token in ledger.captured_by(flow, first.value):
            ledger.refuse(flow, token, first.site, "captured by a function that lift_io() runs")
    return calls.call_unknown(flow, [first, *rest])


@_helper("catchL")
def _catch(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    """Either function may give the result. It is owed if both are known to give a token."""
    both = [first, *(each for each in rest if each.position == 1 or each.name == "handler")]
    gives = [closures.run_fenced(flow, each.value, each.site, call) for each in both]
    flow.may_raise()
    result = read(flow.types.get(call))
    if not any(gives) or result.awaited:
        return None
    token = calls.new_token(flow, call, "the result of catchL()", ())
    if isinstance(token, Token):
        token.may_be_plain = not all(gives)
        token.has_release = None
        if flow.shapes.of(result.type).kind is not Kind.RESOURCE:
            token.consumed_by = frozenset()  # it may have a release action
    return token


@_helper("borrow signature linear")
def _opaque(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    return calls.call_unknown(flow, [first, *rest])


@_helper("With")
def _with(flow: Flow, call: nodes.CallExpr, first: Argument, rest: Arguments) -> Value:
    closures.require_alike(flow, [each.value for each in (first, *rest)], call)
    calls.hand_over(flow, [first, *rest])
    token = calls.new_token(flow, call, "the result of With()", ())
    if isinstance(token, Token):
        token.consumed_by = frozenset({"left", "right"})
    return token
