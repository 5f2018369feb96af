"""Assignment in all its forms, and `del`."""

from __future__ import annotations

from ...._core.markers import Marker
from ...._core.rules import Kind
from ..._adapter import nodes, reading, types
from ..._report.findings import Site
from ..calls import methods, transfer
from ..declarations.annotations import OWNING, UNKNOWN, read
from ..state import ledger, parts
from ..state.facts import note_assignment
from ..state.flow import Flow
from ..state.values import Argument, Bundle, Closure, Source, Token, Value, tokens
from . import expressions

Displaced = list[tuple[Value, Site]]


def assign(
    flow: Flow, target: nodes.Expression, value: Value, site: Site, overwrites: bool = True
) -> None:
    """Bind a value to a target. A loop's own variable is not said to be overwritten."""
    displaced: Displaced = []
    _store(flow, target, value, site, displaced)
    for old, where in displaced:
        ledger.displace(flow, old, where, overwrites)


def _store(
    flow: Flow, target: nodes.Expression, value: Value, site: Site, displaced: Displaced
) -> None:
    if isinstance(target, nodes.NameExpr):
        _store_name(flow, target, value, site, displaced)
    elif isinstance(target, (nodes.TupleExpr, nodes.ListExpr)):
        items = _unpack(flow, value, target.items, site)
        for index, (each, item) in enumerate(zip(target.items, items, strict=True)):
            inner = each.expr if isinstance(each, nodes.StarExpr) else each
            _store(flow, inner, item, ledger.item_site(site, index, len(items)), displaced)
    elif isinstance(target, nodes.MemberExpr):
        _store_attribute(flow, target, value, site)
    elif isinstance(target, nodes.IndexExpr):
        _store_item(flow, target, value, site)


def _store_name(
    flow: Flow, target: nodes.NameExpr, value: Value, site: Site, displaced: Displaced
) -> None:
    variable = target.node
    if not ledger.is_local(flow, target) or variable is None:
        if target.kind == nodes.GDEF:
            ledger.keep_loans(flow, value, site, f'in the global "{target.name}"')
        ledger.escape(flow, value, site)
        return
    if value is not None:
        value = _kept(flow, target, value, site)
    old = flow.env.values.get(variable)
    if old is not None and old is not value:
        displaced.append((old, target))
    if variable in flow.facts:
        ledger.forget_facts(flow, variable)
    flow.env.bind(variable, value)


def _kept(flow: Flow, target: nodes.NameExpr, value: Value, site: Site) -> Value:
    """What can be known of a value once a variable holds it."""
    if isinstance(value, Bundle) and _holds_container(value):
        ledger.escape(flow, value, site)
        return None
    if isinstance(value, Token) and value.variable is None and target.name != "_":
        value.variable = target.name
    if flow.local_kind == nodes.GDEF and target.node in _seen_by_functions(flow):
        ledger.forget(flow, value)
        return value if isinstance(value, Closure) else None
    if target.node in flow.shared:
        ledger.surrender(flow, value, flow.shared[target.node])
        if isinstance(value, Closure):
            ledger.share(flow, value)
    return value


def _holds_container(value: Value) -> bool:
    if not isinstance(value, Bundle):
        return False
    return (value.mutable and not any(value.fields)) or any(map(_holds_container, value.items))


def _seen_by_functions(flow: Flow) -> set[nodes.Node | None]:
    """The globals that functions mention. Any call may consume or rebind them."""
    memo = flow.file.memo
    if "globals" not in memo:
        bodies = reading.function_bodies(flow.file.unit.tree)
        memo["globals"] = {name.node for body in bodies for name in reading.references(body)}
    seen: set[nodes.Node | None] = memo["globals"]
    return seen


def _unpack(flow: Flow, value: Value, targets: list[nodes.Expression], site: Site) -> list[Value]:
    blank: list[Value] = [None] * len(targets)
    if value is None:
        return blank
    stars = [index for index, each in enumerate(targets) if isinstance(each, nodes.StarExpr)]
    items = parts.positions(flow, value, site)
    if items is None or (not stars and len(items) != len(targets)):
        if isinstance(value, Token) and not stars and not value.is_group:
            if parts.shape_at(flow, value, site).kind is Kind.CONTAINER:
                item = UNKNOWN if parts.is_mapping(value) else parts.item_of(flow, value)
                source = Source(f"an item of {value.name}", value.depth)
                blank = [parts.make(flow, item, each, source) for each in targets]
        parts.iterate_fully(flow, value, site)
        flow.may_raise()
        return blank
    if not stars:
        return items
    start, end = stars[0], len(items) - (len(targets) - stars[0] - 1)
    for starred in items[start:end]:
        ledger.escape(flow, starred, site)
    return [*items[:start], None, *items[end:]] if end >= start else blank


def _store_attribute(flow: Flow, target: nodes.MemberExpr, value: Value, site: Site) -> None:
    owner = flow.visit(target.expr)
    base = target.expr
    if isinstance(base, nodes.NameExpr) and isinstance(base.node, nodes.Var):
        if base.node.is_self and not any(tokens(owner)) and not _is_initializing(flow):
            ledger.keep_loans(flow, value, site, f'in "{base.name}.{target.name}"')
    ledger.escape(flow, value, site)
    if isinstance(owner, Token):
        ledger.use(flow, owner, base)
        if parts.shape_at(flow, owner, base).kind is Kind.RECORD or owner.parts:
            fields = parts.open_up(flow, owner, parts.narrowed(flow, owner, base), base)
            old = fields.get(target.name)
            if isinstance(old, Token) and old is not value and not old.homes:
                ledger.overwrite(flow, old, target)
            ledger.forget(flow, old)
    elif owner is not None:
        ledger.forget(flow, owner)


def _is_initializing(flow: Flow) -> bool:
    return flow.activation.name in ("__init__", "__post_init__")


def _store_item(flow: Flow, target: nodes.IndexExpr, value: Value, site: Site) -> None:
    base, index = flow.visit(target.base), flow.visit(target.index)
    where = site if isinstance(site, nodes.Expression) else target
    arguments = [Argument(index, target.index, 0), Argument(value, where, 1)]
    if isinstance(base, Token) and parts.shape_at(flow, base, target.base).kind is Kind.CONTAINER:
        methods.call_method(flow, base, target.base, "insert", arguments, target)
    else:
        flow.discarded = target
        methods.call_method(flow, base, target.base, "__setitem__", arguments, target)


def visit_assignment(flow: Flow, node: nodes.AssignmentStmt) -> None:
    rvalue = node.rvalue
    if node.is_alias_def or isinstance(rvalue, nodes.TempNode):
        return
    value = flow.visit(rvalue)
    if value is None and isinstance(rvalue, nodes.RefExpr):
        function = transfer.signature_at(flow, None, rvalue)
        if function and (function.signature.marked or function.signature.strict):
            value = function
    for target in node.lvalues:
        if not isinstance(target, nodes.NameExpr):
            assign(flow, target, value, rvalue)
            continue
        assign(flow, target, _as_declared(flow, target, value, rvalue), rvalue)
        if value is None:
            note_assignment(flow, target, rvalue)


def _as_declared(flow: Flow, target: nodes.NameExpr, value: Value, site: nodes.Expression) -> Value:
    """The runtime cannot see a local's annotation, so here the checker is on its own."""
    variable = target.node
    if not isinstance(variable, nodes.Var) or variable.is_inferred or variable.is_argument:
        return value
    declared = read(variable.type)
    if declared.result is not None:
        transfer.require_linear(flow, value, declared, site, {})
    if isinstance(value, Token) and declared.marker is Marker.UR:
        ledger.refuse(flow, value, site, f'assigned to "{target.name}", which is unrestricted')
    if not ledger.is_local(flow, target) or isinstance(flow.type_of(site), types.NoneType):
        return value
    if declared.marker in OWNING or declared.is_tuple:
        if value is None or (declared.marker and not isinstance(value, Token)):
            ledger.escape(flow, value, site)
            return parts.make(flow, declared, target, Source(f'"{target.name}"', flow.depth))
    return value


def visit_augmented(flow: Flow, node: nodes.OperatorAssignmentStmt) -> None:
    target = node.lvalue
    old, operand = flow.visit(target), flow.visit(node.rvalue)
    if old is not None or operand is not None:
        left, right = Argument(old, target), Argument(operand, node.rvalue, 0)
        if isinstance(old, Token) and parts.shape_at(flow, old, target).kind is Kind.CONTAINER:
            methods.call_method(flow, old, target, "extend", [right], node.rvalue)
            return
        old = expressions.arithmetic(flow, node.op, left, right, target, "i")
    if isinstance(target, nodes.NameExpr):
        assign(flow, target, old, node.rvalue)
    else:
        ledger.escape(flow, old, target)


def visit_walrus(flow: Flow, node: nodes.AssignmentExpr) -> Value:
    value = flow.visit(node.value)
    assign(flow, node.target, value, node.value)
    return value


def visit_del(flow: Flow, node: nodes.DelStmt) -> None:
    for target in node.expr.items if isinstance(node.expr, nodes.TupleExpr) else [node.expr]:
        if isinstance(target, nodes.NameExpr):
            assign(flow, target, None, node, overwrites=False)
        elif isinstance(target, nodes.IndexExpr):
            base, index = (
                flow.visit(target.base),
                Argument(flow.visit(target.index), target.index, 0),
            )
            flow.discarded = target
            methods.call_method(flow, base, target.base, "__delitem__", [index], target)
        elif isinstance(target, nodes.MemberExpr):
            ledger.escape(flow, flow.visit(target.expr), target.expr)


def visit_nonlocal(flow: Flow, node: nodes.NonlocalDecl) -> None:
    if not flow.inlining:
        flow.outer.update(node.names)
