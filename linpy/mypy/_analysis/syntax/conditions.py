"""Conditions: they split a path in two, and each side learns something."""

from __future__ import annotations

from collections.abc import Hashable
from operator import eq, ge, gt, le, lt, ne
from typing import NamedTuple

from ...._core.rules import Kind
from ..._adapter import nodes, types
from ..calls import resources
from ..state import bare, containers, ledger, parts
from ..state.env import Env
from ..state.facts import CONSTANTS, constant, correlate, truth_of
from ..state.flow import Flow, Reach
from ..state.joins import join
from ..state.values import LIVE, UNTRACKED, Bundle, Outcome, Size, State, Token, Value
from . import expressions

_COMPARING = {"==": eq, "!=": ne, "<": lt, "<=": le, ">": gt, ">=": ge}


class Sides(NamedTuple):
    """The paths on which a condition holds, and does not. The current path has ended."""

    true: Env | None
    false: Env | None


def split(flow: Flow, node: nodes.Expression, key: Hashable = None) -> Sides:
    """Evaluate a condition. With a key, its value is left under that key on both sides."""
    if isinstance(node, nodes.UnaryExpr) and node.op == "not":
        false, true = split(flow, node.expr)
        return Sides(true, false)
    if isinstance(node, nodes.OpExpr) and node.op in ("and", "or"):
        return Sides(*correlate(flow, node, *_short_circuit(flow, node, key)))
    if (truth := truth_of(node)) is not None:
        return Sides(flow.stop(), None) if truth else Sides(None, flow.stop())
    if isinstance(node, nodes.ComparisonExpr):
        sides = _comparison(flow, node)
    elif isinstance(node, nodes.CallExpr) and _is_class_test(node):
        value = flow.visit(node.args[0])
        sides = class_test(flow, value, _classes(node.args[1]))
    elif isinstance(node, nodes.MemberExpr) and node.name == "closed":
        sides = _closed(flow, flow.visit(node.expr))
    else:
        sides = _truth(flow, node, key)
    if tested := _asked_if_ended(flow, node, sides):
        for env in filter(None, sides):
            env.put(tested, UNTRACKED)
    return Sides(*correlate(flow, node, *sides))


def _asked_if_ended(flow: Flow, node: nodes.Expression, sides: Sides) -> Token | None:
    """The token of which a test such as `tx.is_active` or `p.poll() is None` asks that."""
    asked = node.operands[0] if isinstance(node, nodes.ComparisonExpr) else node
    asked = asked.callee if isinstance(asked, nodes.CallExpr) else asked
    env = sides.true or sides.false
    if env and isinstance(asked, nodes.MemberExpr) and isinstance(asked.expr, nodes.NameExpr):
        token = env.values.get(asked.expr.node)
        if isinstance(token, Token) and asked.name != "closed":
            return token if resources.is_sign(flow, token, asked.name) else None
    return None


def _short_circuit(flow: Flow, node: nodes.OpExpr, key: Hashable) -> Sides:
    true, false = split(flow, node.left, key)
    flow.resume(None if node.right_unreachable else true if node.op == "and" else false)
    if key is not None:
        flow.env.bind(key, None)
    right = split(flow, node.right, key)
    if node.op == "and":
        return Sides(right.true, join(None if node.right_always else false, right.false))
    return Sides(join(None if node.right_always else true, right.true), right.false)


def _truth(flow: Flow, node: nodes.Expression, key: Hashable) -> Sides:
    value = flow.visit(node)
    site = node.target if isinstance(node, nodes.AssignmentExpr) else node
    if isinstance(value, Size):
        return _emptiness(flow, value.container)
    if isinstance(value, Outcome):
        true = flow.fork()
        bare.relieve(flow, value.token, site)
        return Sides(true, flow.stop())
    if not isinstance(value, (Token, Bundle)):
        ledger.escape(flow, value, site)
    elif isinstance(value, Token) and (key is None or not value.declared.optional):
        parts.look(flow, value, site)
    if key is not None and isinstance(value, (Token, Bundle)):
        flow.env.bind(key, value)
    if isinstance(value, Token) and containers.is_container(flow, value, site):
        return _emptiness(flow, value)
    true = flow.fork()
    if isinstance(value, Bundle) or (isinstance(value, Token) and _may_be_none(flow, value, site)):
        _absent(flow, value)
    return Sides(true, flow.stop())


def _absent(flow: Flow, value: Value) -> None:
    """On this path the variable holds no token. A parameter stays followed, for its summary."""
    if not (isinstance(value, Token) and value.bare and value.bare.is_parameter):
        ledger.forget(flow, value)


def _emptiness(flow: Flow, container: Token) -> Sides:
    """The paths on which a container has items, and on which it has none."""
    flow.reached[container.serial].add(Reach.TESTED)
    filled = flow.fork()
    if flow.env.state(container).flags & LIVE:
        containers.changed(flow, container)
    return Sides(filled, flow.stop())


def _length_test(flow: Flow, size: Size, node: nodes.ComparisonExpr) -> Sides | None:
    """A test of a length against a number, if one of its outcomes means that there is no item."""
    bound, compare = constant(node.operands[1]), _COMPARING.get(node.operators[0])
    if not isinstance(bound, int) or compare is None:
        return None
    outcomes = {compare(length, bound) for length in (1, max(bound, 1), max(bound, 1) + 1)}
    if compare(0, bound) in outcomes:
        return None
    filled, empty = _emptiness(flow, size.container)
    return Sides(empty, filled) if compare(0, bound) else Sides(filled, empty)


def _closed(flow: Flow, resource: Value) -> Sides:
    """`closed` is the one thing that a spent resource answers, as in `if not f.closed:`."""
    still_open = flow.fork()
    if isinstance(resource, Token) and still_open is not None:
        still_open.put(resource, State(still_open.state(resource).flags & LIVE))
        ledger.settle(flow, resource)
    return Sides(flow.stop(), still_open)


def _may_be_none(flow: Flow, token: Token, site: nodes.Expression) -> bool:
    if token.bare:
        return True
    return token.declared.optional or isinstance(flow.type_of(site), types.UnionType)


def _comparison(flow: Flow, node: nodes.ComparisonExpr) -> Sides:
    values = [flow.visit(operand) for operand in node.operands]
    operator = node.operators[0]
    if not any(values):
        return Sides(flow.fork(), flow.stop())
    if len(values) == 2 and isinstance(values[0], Size):
        if sides := _length_test(flow, values[0], node):
            return sides
    tested = next(filter(None, values))
    if len(values) == 2 and operator in ("is", "is not", "==", "!="):
        other = node.operands[values[0] is tested]
        if _is_unwrapped(flow, other) and isinstance(tested, (Token, Bundle)):
            if operator in ("==", "!="):
                parts.look(flow, tested, node.operands[values[0] is not tested])
            present = flow.fork()
            _absent(flow, tested)
            absent = flow.stop()
            return Sides(absent, present) if operator in ("is", "==") else Sides(present, absent)
        if isinstance(tested, Token) and tested.may_be_plain:  # as in `out is not sys.stdout`
            _compare(flow, node, values)
            differs = flow.fork()
            ledger.settle(flow, tested)
            same = flow.stop()
            return Sides(same, differs) if operator in ("is", "==") else Sides(differs, same)
    _compare(flow, node, values)
    return Sides(flow.fork(), flow.stop())


def _is_unwrapped(flow: Flow, node: nodes.Expression) -> bool:
    if isinstance(node, nodes.NameExpr) and node.fullname in CONSTANTS:
        return True
    member = isinstance(node, nodes.MemberExpr)
    return member and flow.shapes.of(flow.types.get(node)).kind is Kind.CONSTANT


def _compare(flow: Flow, node: nodes.ComparisonExpr, values: list[Value]) -> None:
    if all(operator in ("is", "is not") for operator in node.operators):
        return
    for value, site in zip(values, node.operands, strict=True):
        is_container = site is node.operands[-1] and node.operators[-1] in ("in", "not in")
        if is_container or not parts.is_spent_resource(flow, value):
            parts.look(flow, value, site)
        if isinstance(value, Size):
            if not all(
                isinstance(each, nodes.IntExpr) for each in node.operands if each is not site
            ):
                ledger.settle(flow, value.container)  # the other side may be zero
        elif isinstance(value, Token) and node.operators[0] not in ("in", "not in"):
            if parts.shape_at(flow, value, site).kind in (Kind.CONTAINER, Kind.RECORD):
                ledger.settle(flow, value)  # as in `xs == []`


def _is_class_test(node: nodes.CallExpr) -> bool:
    callee = node.callee
    named = isinstance(callee, nodes.NameExpr) and callee.fullname == "builtins.isinstance"
    return named and len(node.args) == 2


def _classes(node: nodes.Expression) -> list[nodes.Node | None]:
    if isinstance(node, nodes.TupleExpr):
        return [each for item in node.items for each in _classes(item)]
    if isinstance(node, nodes.OpExpr):
        return _classes(node.left) + _classes(node.right)
    return [node.node if isinstance(node, nodes.RefExpr) else None]


def class_test(flow: Flow, value: Value, classes: list[nodes.Node | None]) -> Sides:
    """Split on the class of a value. Some classes owe nothing, such as the end of a list."""
    if not isinstance(value, Token):
        if isinstance(value, Bundle):
            ledger.forget(flow, value)
        return Sides(flow.fork(), flow.stop())
    if value.bare:
        true = flow.fork()
        _absent(flow, value)
        return Sides(true, flow.stop())
    declared = value.declared
    union = isinstance(declared.type, types.UnionType)
    kind = flow.shapes.of(declared.type).kind
    if (union and declared.optional and not value.is_exempt) or (
        kind is Kind.UNKNOWN and not union
    ):
        ledger.settle(flow, value)  # its class may have other rules than its annotation
    before = flow.fork()
    if any(not isinstance(each, nodes.TypeInfo) or _is_exempt(flow, each) for each in classes):
        ledger.settle(flow, value)
    true = flow.stop()
    flow.resume(before)
    if declared.optional:
        ledger.forget(flow, value)
    elif value.is_exempt or (not union and kind in (Kind.OBJECT, Kind.RECORD)):
        ledger.settle(flow, value)
    return Sides(true, flow.stop())


def _is_exempt(flow: Flow, info: nodes.TypeInfo) -> bool:
    return flow.shapes.may_be_exempt(types.Instance(info, []))


def _joined_value(flow: Flow, key: Hashable, *paths: Env | None) -> Value:
    flow.resume(*paths)
    value = flow.env.values.get(key)
    flow.env.bind(key, None)
    return value


def visit_conditional(flow: Flow, node: nodes.ConditionalExpr) -> Value:
    paths = []
    for env, arm in zip(split(flow, node.cond), (node.if_expr, node.else_expr), strict=True):
        flow.resume(env)
        value = flow.visit(arm)
        if isinstance(value, (Token, Bundle)):
            flow.env.bind(node, value)
        else:
            ledger.escape(flow, value, arm)
        paths.append(flow.stop())
    return _joined_value(flow, node, *paths)


def visit_operator(flow: Flow, node: nodes.OpExpr) -> Value:
    if node.op not in ("and", "or"):
        return expressions.binary(flow, node)
    true, false = split(flow, node.left, node)
    decided, undecided = (false, true) if node.op == "and" else (true, false)
    flow.resume(None if node.right_unreachable else undecided)
    value = flow.visit(node.right)
    if not isinstance(value, (Token, Bundle)):
        ledger.escape(flow, value, node.right)
        value = None
    flow.env.bind(node, value)
    return _joined_value(flow, node, None if node.right_always else decided, flow.stop())


def visit_unary(flow: Flow, node: nodes.UnaryExpr) -> Value:
    if node.op != "not":
        return expressions.unary(flow, node)
    _unbranched(flow, flow.visit(node.expr), node.expr)
    return None


def visit_compared(flow: Flow, node: nodes.ComparisonExpr) -> None:
    values = [flow.visit(operand) for operand in node.operands]
    if any(values):
        _compare(flow, node, values)
        for value in values:
            if isinstance(value, Size) or any(_is_unwrapped(flow, it) for it in node.operands):
                _unbranched(flow, value, node)


def _unbranched(flow: Flow, value: Value, site: nodes.Expression) -> None:
    """A test is saved for later, so the branch that depends on it cannot be recognised."""
    if isinstance(value, Size):
        value = value.container
    if isinstance(value, Token) and value.bare and value.bare.is_parameter:
        return
    if isinstance(value, Token) and not value.declared.optional:
        if not isinstance(site, nodes.ComparisonExpr):
            parts.look(flow, value, site)
        if parts.shape_at(flow, value, site).kind is not Kind.CONTAINER:
            return
    ledger.surrender(flow, value, wholly=False)
    if not isinstance(value, (Token, Bundle)):
        ledger.escape(flow, value, site)
