"""Expressions other than calls, conditions and comprehensions."""

from __future__ import annotations

from collections.abc import Sequence

from ...._core.rules import Kind
from ..._adapter import nodes, types
from ..calls import attributes, calls, closures, collections, methods
from ..declarations.annotations import UNKNOWN
from ..state import bare, bundles, facts, ledger, parts
from ..state.flow import Flow
from ..state.values import (
    Argument,
    Bundle,
    Closure,
    Form,
    Items,
    Outcome,
    Pending,
    Promise,
    Size,
    Source,
    Token,
    Value,
    mutable,
)

_OPERATORS = {"+": "add", "-": "sub", "*": "mul", "/": "truediv", "//": "floordiv", "%": "mod"}
_OPERATORS |= {"**": "pow", "@": "matmul", "&": "and", "|": "or", "^": "xor"}
_OPERATORS |= {"<<": "lshift", ">>": "rshift"}
_UNARY = {"-": "neg", "+": "pos", "~": "invert"}
_SEQUENCES = ("builtins.list", "builtins.tuple", "builtins.str", "builtins.bytes")


def visit_name(flow: Flow, node: nodes.NameExpr) -> Value:
    return flow.env.values.get(node.node)


def visit_member(flow: Flow, node: nodes.MemberExpr) -> Value:
    return attributes.attribute(flow, flow.visit(node.expr), node) if node.node is None else None


def visit_display(flow: Flow, node: nodes.TupleExpr | nodes.ListExpr | nodes.SetExpr) -> Value:
    items: list[Value] = []
    exact = not isinstance(node, nodes.SetExpr)
    for item in node.items:
        if not isinstance(item, nodes.StarExpr):
            value = flow.visit(item)
            leaves = node is flow.returned and isinstance(node, nodes.TupleExpr)
            passing = isinstance(value, Items) or (leaves and isinstance(value, Closure))
            items.append(value if passing else bundles.held(flow, value, item))
            continue
        value = flow.visit(item.expr)
        known = parts.positions(flow, value, item.expr)
        items += _spliced(flow, value, item.expr) if known is None else known
        exact = exact and known is not None
    if isinstance(node, nodes.TupleExpr):
        return Bundle(tuple(items), exact=exact) if any(items) else None
    if not any(items) and not collections.may_hold_tokens(flow, node):
        return None
    return mutable(Form.LIST, items)._replace(exact=exact)


def _spliced(flow: Flow, value: Value, site: nodes.Expression) -> Sequence[Value]:
    """What stands for the items of a container in another, of which they become part."""
    items = collections.iterated(flow, value, site)
    if items is None:
        ledger.escape(flow, value, site)
    return items.items if isinstance(items, Bundle) else [items]


def visit_dict(flow: Flow, node: nodes.DictExpr) -> Value:
    items: list[Value] = []
    keys = []
    for key, item in node.items:
        ledger.escape(flow, flow.visit(key or item), key or item)
        keys.append(key and facts.constant(key, None))
        items.append(bundles.held(flow, flow.visit(item), item) if key else None)
    if not any(items) and not collections.may_hold_tokens(flow, node):
        return None
    return mutable(Form.MAPPING, items, keys)._replace(exact=None not in keys)


def visit_template(flow: Flow, node: nodes.TemplateStrExpr) -> None:
    for item in node.items:
        for each in item if isinstance(item, tuple) else ():
            if isinstance(each, nodes.Expression):
                ledger.escape(flow, flow.visit(each), each)


def visit_slice(flow: Flow, node: nodes.SliceExpr) -> None:
    for each in (node.begin_index, node.end_index, node.stride):
        if each is not None:
            ledger.escape(flow, flow.visit(each), each)


def visit_index(flow: Flow, node: nodes.IndexExpr) -> Value:
    if node.analyzed is not None:
        return None
    base, index = flow.visit(node.base), flow.visit(node.index)
    items = parts.positions(flow, base, node.base) if base is not None else None
    position = facts.constant(node.index)
    if items is not None and isinstance(position, int) and -len(items) <= position < len(items):
        return items[position]
    kind = parts.shape_at(flow, base, node.base).kind if isinstance(base, Token) else None
    if kind is None or kind in (Kind.SCALAR, Kind.CONTAINER):
        sequence = methods.class_of(flow.type_of(node.base))
        if sequence and sequence.fullname in _SEQUENCES and _is_scalar(flow, index, node.index):
            index = operate(flow, index, node.index, "indexing")
    if kind is Kind.SCALAR:
        base = operate(flow, base, node.base, "indexing")
    argument = Argument(index, node.index, 0)
    return methods.call_method(flow, base, node.base, "__getitem__", [argument], node)


def _is_scalar(flow: Flow, value: Value, site: nodes.Expression) -> bool:
    if isinstance(value, Token):
        return parts.shape_at(flow, value, site).kind is Kind.SCALAR
    return value is None and flow.shapes.of(flow.types.get(site)).kind is Kind.SCALAR


def operate(flow: Flow, value: Value, site: nodes.Expression, operation: str) -> Value:
    """Use up a scalar operand. What is left of it is plain."""
    if isinstance(value, Token):
        methods.compute(flow, value, site, operation)
    return None


def arithmetic(
    flow: Flow, op: str, left: Argument, right: Argument, node: nodes.Expression, prefix: str = ""
) -> Value:
    """A binary operator, or with the prefix "i" its augmented assignment."""
    owner = flow.type_of(left.site)
    text = isinstance(owner, types.Instance) and owner.type.fullname in _SEQUENCES[2:]
    if op == "%" and text:
        operate(flow, left.value, left.site, "formatting")
        ledger.escape(flow, right.value, right.site)
        return None
    if _is_scalar(flow, left.value, left.site) and _is_scalar(flow, right.value, right.site):
        operate(flow, left.value, left.site, f'"{op}"')
        operate(flow, right.value, right.site, f'"{op}"')
        if op in ("/", "//", "%"):
            flow.may_raise()
        return None
    prefixes = list(dict.fromkeys((prefix, "")))
    if _is_scalar(flow, left.value, left.site):
        left, right, prefixes = right, left._replace(position=0), ["r"]
        owner = flow.type_of(left.site)
    for name in (f"__{each}{_OPERATORS[op]}__" for each in prefixes):
        signature = methods.signature_of(flow, owner, name)
        if signature is not None:
            # linpy's arrays compute with a loan too, which no signature can say.
            lent = isinstance(left.value, Token) and left.value.is_loan and signature.library
            if signature.marked and not lent:
                return methods.call_method(flow, left.value, left.site, name, [right], node)
            break
    calls.hand_over(flow, [left, right])
    return None


def binary(flow: Flow, node: nodes.OpExpr) -> Value:
    if node.analyzed is not None:
        return None
    left, right = flow.visit(node.left), flow.visit(node.right)
    for each in (left, right):
        if isinstance(each, Size):  # what is computed from it may tell that there is no item
            ledger.settle(flow, each.container)
    if node.op == "+" and (left or right) and _is_sequence(flow, node):
        exact = all(isinstance(each, Bundle) and each.exact for each in (left, right))
        items = [*_spliced(flow, left, node.left), *_spliced(flow, right, node.right)]
        return mutable(Form.LIST, items)._replace(exact=exact)
    count = facts.constant(node.right)
    if node.op == "*" and isinstance(left, Bundle) and isinstance(count, int) and count > 1:
        return bundles.listed(left._replace(items=left.items * 2), exact=False)
    if left is None and right is None and not _has_markers(flow, node.left):
        if node.op in ("/", "//", "%"):
            flow.may_raise()
        return None
    return arithmetic(
        flow, node.op, Argument(left, node.left), Argument(right, node.right, 0), node
    )


def _is_sequence(flow: Flow, node: nodes.Expression) -> bool:
    info = methods.class_of(flow.type_of(node))
    return info is not None and info.fullname in _SEQUENCES[:2]


def _has_markers(flow: Flow, node: nodes.Expression) -> bool:
    """Whether an operator of this plain value could be declared to give a token."""
    info = methods.class_of(flow.type_of(node))
    return info is not None and info.module_name != "builtins"


def unary(flow: Flow, node: nodes.UnaryExpr) -> Value:
    value = flow.visit(node.expr)
    if not isinstance(value, Token):
        ledger.escape(flow, value, node.expr)
        return None
    if _is_scalar(flow, value, node.expr):
        return operate(flow, value, node.expr, f'"{node.op}"')
    name = f"__{_UNARY[node.op]}__"
    if name in parts.shape_at(flow, value, node.expr).consuming and not value.is_loan:
        return methods.call_method(flow, value, node.expr, name, (), node)
    ledger.escape(flow, value, node.expr)
    return None


def visit_await(flow: Flow, node: nodes.AwaitExpr) -> Value:
    flow.awaited.add(node.expr)
    value = flow.visit(node.expr)
    if isinstance(value, Promise):
        return value.awaited() if value.awaited else None
    if isinstance(value, Outcome) or (isinstance(value, Token) and value.bare):
        if isinstance(node.expr, nodes.CallExpr):
            return value
    if isinstance(value, Token) and parts.shape_at(flow, value, node.expr).kind is Kind.AWAITABLE:
        ledger.consume(flow, value, node.expr, "awaited")
        source = Source(f"the result of awaiting {value.name}", value.depth)
        value = Pending(value.declared.awaited or UNKNOWN, True, source)
    elif not isinstance(value, Pending):
        ledger.escape(flow, value, node.expr)
    if not isinstance(node.expr, nodes.CallExpr):  # a call has said how it may fail
        flow.may_raise()
    result = flow.type_of(node)
    if isinstance(result, types.UninhabitedType) and not result.ambiguous:
        flow.stop()
    if isinstance(value, Pending) and value.awaited:
        return parts.make(flow, value.declared, node, value.source)
    return None


def visit_yield(flow: Flow, node: nodes.YieldExpr) -> Value:
    value, activation = flow.visit(node.expr), flow.activation
    stream = activation.stream
    if activation.linear and parts.yields(stream) is not UNKNOWN:
        closures.give_result(flow, value, parts.yields(stream), node.expr or node, "yielded")
    elif not (activation.lends and isinstance(value, Token) and bare.is_on_loan(value)):
        ledger.escape(flow, value, node.expr or node)
    flow.may_raise()
    if activation.linear and len(stream.args) > 1:
        return parts.make(flow, stream.args[1], node, Source("the value sent in", flow.depth))
    return None


def visit_yield_from(flow: Flow, node: nodes.YieldFromExpr) -> None:
    parts.iterate_fully(flow, flow.visit(node.expr), node.expr)
    flow.may_raise()
