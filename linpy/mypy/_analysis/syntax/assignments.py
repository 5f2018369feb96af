"""Assignment in all its forms, and `del`."""

from __future__ import annotations

from ...._core.markers import Marker
from ...._core.rules import Kind
from ..._adapter import nodes, reading, types
from ..._report.findings import Site
from ..calls import functions, methods, resources
from ..declarations.annotations import OWNING, read
from ..state import bundles, containers, guesses, ledger, parts
from ..state.env import forgiven
from ..state.facts import note_assignment
from ..state.flow import Flow
from ..state.values import (
    OPEN,
    OWED,
    OWING,
    SETTLED,
    Argument,
    Bundle,
    Closure,
    Form,
    Promise,
    Size,
    Source,
    Token,
    Value,
    bundle,
    has_stand_ins,
    mutable,
    next_serial,
    tokens,
)
from . import expressions

_TABLES = (nodes.DictExpr, nodes.ListExpr, nodes.TupleExpr, nodes.CallExpr)  # which may be long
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
        flow.env.bind(target, bundle(items))  # one store may change what the next one stores
        for index, each in enumerate(target.items):
            waiting = flow.env.values.get(target)
            item = waiting.items[index] if isinstance(waiting, Bundle) else items[index]
            inner = each.expr if isinstance(each, nodes.StarExpr) else each
            _store(flow, inner, item, ledger.item_site(site, index, len(items)), displaced)
        flow.env.bind(target, None)
    elif isinstance(target, nodes.MemberExpr):
        displaced.append((_store_attribute(flow, target, value, site), target))
    elif isinstance(target, nodes.IndexExpr):
        displaced.append((_store_item(flow, target, value, site), target))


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
    ledger.forget_facts(flow, variable)
    flow.env.bind(variable, value)


def _kept(flow: Flow, target: nodes.NameExpr, value: Value, site: Site) -> Value:
    """What can be known of a value once a variable holds it."""
    if isinstance(value, Promise):  # it could be awaited twice, or elsewhere
        return None
    if isinstance(value, Size):
        ledger.count(flow, value.container)
    if has_stand_ins(value):
        ledger.escape(flow, value, site)
        return None
    if isinstance(value, Token) and value.variable is None and target.name != "_":
        value.variable = target.name
        if value.bare and isinstance(found := value.declared.type, types.Instance):
            flow.file.guessed.setdefault(target.node, found)
    if flow.local_kind == nodes.GDEF and target.node in _seen_by_functions(flow):
        ledger.forget(flow, value)
        return value if isinstance(value, Closure) else None
    if target.node in flow.shared:
        ledger.surrender(flow, value, flow.shared[target.node])
        if isinstance(value, Closure):
            ledger.share(flow, value)
        elif isinstance(value, Bundle):
            return None
    return value


def _seen_by_functions(flow: Flow) -> set[nodes.Node | None]:
    """The globals that functions mention. Any call may consume or rebind them."""
    memo = flow.file.memo
    if "globals" not in memo:
        bodies = reading.function_bodies(flow.file.unit.tree)
        memo["globals"] = {name.node for body in bodies for name in reading.references(body)}
    seen: set[nodes.Node | None] = memo["globals"]
    return seen


def _unpack(flow: Flow, value: Value, targets: list[nodes.Expression], site: Site) -> list[Value]:
    stars = [index for index, each in enumerate(targets) if isinstance(each, nodes.StarExpr)]
    items = unpack(flow, value, list(targets), stars[0] if stars else None, site)
    if items is None:
        parts.iterate_fully(flow, value, site)
        if value is not None:
            flow.may_raise()
    return items or [None] * len(targets)


def unpack(
    flow: Flow, value: Value, targets: list[Site], star: int | None, site: Site
) -> list[Value] | None:
    """The value of each target, if the items are followed."""
    if isinstance(value, Token) and containers.is_container(flow, value, site):
        parts.read_container(flow, value, site)
        flow.may_raise()
        return containers.unpack(flow, value, targets, star)
    items = parts.positions(flow, value, site)
    if items is None or star is None:
        return items if items and len(items) == len(targets) else None
    end = len(items) - (len(targets) - star - 1)
    return (
        [*items[:star], mutable(Form.LIST, items[star:end]), *items[end:]] if end >= star else None
    )


def _store_attribute(flow: Flow, target: nodes.MemberExpr, value: Value, site: Site) -> Value:
    """Returns the field's old value, which is now owed on its own."""
    owner = flow.visit(target.expr)
    base = target.expr
    if isinstance(base, nodes.NameExpr) and isinstance(base.node, nodes.Var):
        if base.node.is_self and not any(tokens(owner)) and not _is_initializing(flow):
            ledger.keep_loans(flow, value, site, f'in "{base.name}.{target.name}"')
    if isinstance(owner, Bundle):
        return bundles.store(flow, owner, target.name, value, site)
    if isinstance(owner, Token) and not owner.bare:
        ledger.use(flow, owner, base)
        if parts.shape_at(flow, owner, base).kind is Kind.RECORD or owner.parts:
            field = parts.open_up(flow, owner, parts.narrowed(flow, owner, base), base).get(
                target.name
            )
            if isinstance(field, Token) and not field.is_loan:
                return _store_field(flow, field, value, site, target)
            ledger.forget(flow, field)
    elif resources.is_sign(flow, owner, target.name):  # as in `process.returncode = 0`
        ledger.escape(flow, owner, base)
    ledger.escape(flow, value, site)
    return None


def _store_field(flow: Flow, field: Token, value: Value, site: Site, target: Site) -> Value:
    """A field keeps its token, so the names of its old value and its new one change tokens."""
    if value is field:
        return None
    state = flow.env.state(field)
    old = field.successor()
    old.serial = next_serial()
    flow.env.put(old, forgiven(state) if state.flags & OPEN else state)
    flow.env.rewrite(field, old)
    flow.report.met.setdefault(field.serial, target)
    ledger.forget(flow, field)
    if not isinstance(value, Token) or value.is_loan or not flow.env.state(value).flags:
        ledger.escape(flow, value, site)
        return old
    owed = flow.env.state(value).flags & (OWED | OPEN)
    ledger.consume(flow, value, site, f"stored in {field.name}")
    flow.env.put(field, OWING if owed and field.is_owed else SETTLED)
    if value.parent is None:
        flow.env.rewrite(value, field)
    return old


def _is_initializing(flow: Flow) -> bool:
    return flow.activation.name in ("__init__", "__post_init__")


def _store_item(flow: Flow, target: nodes.IndexExpr, value: Value, site: Site) -> Value:
    base, index = flow.visit(target.base), flow.visit(target.index)
    place = containers.place_of(flow, target.index)
    if isinstance(base, Bundle):
        ledger.escape(flow, index, target.index)
        return bundles.store(flow, base, place, value, site)
    if isinstance(base, Token) and containers.is_container(flow, base, target.base):
        ledger.escape(flow, index, target.index)
        parts.read_container(flow, base, target.base)
        if isinstance(target.index, nodes.SliceExpr):
            containers.changed(flow, base)
            ledger.escape(flow, value, site)
        else:
            containers.store(flow, base, place, value, site if value else target)
        return None
    where = site if isinstance(site, nodes.Expression) else target
    arguments = [Argument(index, target.index, 0), Argument(value, where, 1)]
    flow.discarded = target
    methods.call_method(flow, base, target.base, "__setitem__", arguments, target)
    return None


def visit_assignment(flow: Flow, node: nodes.AssignmentStmt) -> None:
    rvalue = node.rvalue
    if node.is_alias_def or isinstance(rvalue, nodes.TempNode):
        return
    if flow.local_kind != nodes.LDEF and isinstance(rvalue, _TABLES) and not flow.env.states:
        if flow.file.is_quiet(node):
            return
    value = flow.visit(rvalue)
    if value is None and isinstance(rvalue, nodes.RefExpr):
        function = functions.signature_at(flow, None, rvalue)
        if function and (function.signature.marked or function.signature.strict):
            value = function
    for target in node.lvalues:
        if flow.infers:
            guesses.note(flow.file, target, rvalue)
        if not isinstance(target, nodes.NameExpr):
            assign(flow, target, value, rvalue)
            continue
        assign(flow, target, _as_declared(flow, target, value, rvalue), rvalue)
        note_assignment(flow, target, rvalue)


def _as_declared(flow: Flow, target: nodes.NameExpr, value: Value, site: nodes.Expression) -> Value:
    """The runtime cannot see a local's annotation, so here the checker is on its own."""
    variable = target.node
    if not isinstance(variable, nodes.Var) or variable.is_inferred or variable.is_argument:
        return value
    declared = read(variable.type)
    if declared.result is not None:
        functions.require_fit(flow, value, declared, site, {})
    if isinstance(value, Token) and declared.marker is Marker.UR:
        ledger.refuse(flow, value, site, f'assigned to "{target.name}", which is unrestricted')
    if not ledger.is_local(flow, target) or isinstance(flow.type_of(site), types.NoneType):
        return value
    if declared.marker in OWNING or declared.is_tuple:
        if not tokens(value) or (declared.marker and not isinstance(value, Token)):
            ledger.escape(flow, value, site)
            return parts.make(flow, declared, target, Source(f'"{target.name}"', flow.depth))
    return value


def visit_augmented(flow: Flow, node: nodes.OperatorAssignmentStmt) -> None:
    target = node.lvalue
    old, operand = flow.visit(target), flow.visit(node.rvalue)
    if old is not None or operand is not None:
        left, right = Argument(old, target), Argument(operand, node.rvalue, 0)
        is_list = isinstance(old, Bundle) and old.identity is not None
        if is_list or (isinstance(old, Token) and containers.is_container(flow, old, target)):
            name = "extend" if node.op == "+" else "update"
            methods.call_method(flow, old, target, name, [right], node.rvalue)
            return
        old = expressions.arithmetic(flow, node.op, left, right, target, "i")
    if isinstance(target, nodes.NameExpr):
        assign(flow, target, old, node.rvalue)
    elif isinstance(target, nodes.MemberExpr) and isinstance(target.expr, nodes.NameExpr):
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
            assign(flow, target, None, target)


def visit_nonlocal(flow: Flow, node: nodes.NonlocalDecl) -> None:
    if not flow.inlining:
        flow.outer.update(node.names)
