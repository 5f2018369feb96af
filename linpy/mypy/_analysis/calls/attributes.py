"""Reading an attribute of a token: a field, a property, or a method that is kept for later."""

from __future__ import annotations

from ...._core.rules import Kind
from ..._adapter import nodes
from ..declarations.annotations import from_stub
from ..state import ledger, parts
from ..state.flow import Flow
from ..state.values import (
    CLOSED,
    FREE,
    Bundle,
    Form,
    Method,
    Source,
    State,
    Token,
    Value,
)
from . import calls, resources
from .methods import call_method, class_of, finish_repeatably


def attribute(flow: Flow, value: Value, member: nodes.MemberExpr) -> Value:
    """Read an attribute, other than to call it at once."""
    site, name = member.expr, member.name
    if isinstance(value, Bundle) and name in value.fields and value.form is not Form.MAPPING:
        return value.items[value.fields.index(name)]
    if not isinstance(value, Token):
        ledger.escape(flow, value, site)
        return _property(flow, member)
    if value.bare:
        return resources.attribute(flow, value, member)
    shape = parts.shape_at(flow, value, site)
    whole = parts.narrowed(flow, value, site)
    if name in ("closed", "__class__") or (shape.outlives(name) and name not in shape.consuming):
        if name in shape.may_end:
            ledger.settle(flow, value, site)
        return None
    if name in shape.consuming and name in shape.stubbed and not shape.stubbed[name].is_method:
        finish_repeatably(flow, value, site, f'consumed by reading "{name}"')
        return None
    symbol = shape.info.get(name) if shape.info else None
    if symbol is None:  # it is a subclass's, whose stub may let it outlive the value
        ledger.allow_after_ending(flow, value)
    node = symbol.node if symbol else None
    if isinstance(node, nodes.Decorator):
        node = node.func
    if flow.env.state(value).flags & CLOSED and isinstance(node, nodes.FuncBase):
        flow.env.put(value, State(FREE))
    if isinstance(node, nodes.FuncBase) and node.is_property and name not in shape.stubbed:
        if shape.kind not in (Kind.SCALAR, Kind.CONTAINER):
            return call_method(flow, value, site, name, (), member)
    elif isinstance(node, nodes.FuncBase) and not node.is_property:
        ledger.use(flow, value, site)
        if name in shape.consuming or shape.kind is not Kind.RESOURCE:
            ledger.settle(flow, value, site)
        return Method(value, name)
    if shape.kind is Kind.RECORD or (value.parts and shape.kind is Kind.RESOURCE):
        return parts.open_up(flow, value, whole, site).get(name)
    parts.look(flow, value, site)
    stub = shape.stubbed.get(name)
    if stub is not None and stub.result.marked and flow.env.state(value).flags:
        source = Source(f'"{name}" of {value.name}', value.depth, (), value.lenders or (value,))
        return parts.make(flow, from_stub(stub.result, flow.types.get(member)), member, source)
    return None


def _property(flow: Flow, member: nodes.MemberExpr) -> Value:
    """A property of a plain value may have a marked result."""
    info = class_of(flow.type_of(member.expr))
    symbol = info.get(member.name) if info else None
    node = symbol.node if symbol else None
    if isinstance(node, nodes.Decorator) and node.func.is_property:
        signature = flow.signatures.of(node, bound=True)
        if signature and signature.result.marked:
            return calls.apply(flow, signature, (), member)
    return None
