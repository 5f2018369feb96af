"""`with` blocks: of resources, of `borrow` and `run_rio`, and those that swallow an error."""

from __future__ import annotations

from collections.abc import Callable

from ..._adapter import nodes, types
from ..._report.findings import Site
from ..calls import closures, methods, resources
from ..calls.calls import callee_name
from ..declarations.annotations import ANY
from ..state import bare, guesses, ledger, parts
from ..state.flow import Flow
from ..state.values import (
    LIVE,
    OWED,
    SPENT,
    Alias,
    Pending,
    Promise,
    State,
    Token,
    Value,
)
from . import exceptions
from .assignments import assign

_EXPECTING = ("raises", "assertRaises", "assertRaisesRegex")


def visit_with(flow: Flow, node: nodes.WithStmt, index: int = 0) -> None:
    if index == len(node.expr):
        flow.run(node.body)
        return
    site, target = node.expr[index], node.target[index]
    depth, lent = flow.depth, flow.lent
    value, leave, unwind = _enter(flow, site, node.is_async)
    if target is not None:
        assign(flow, target, value, site)
        if flow.infers and value is None:  # an `__enter__` with no annotation mostly gives `self`
            guesses.note(flow.file, target, site)
    entered = flow.entered
    if value is None:  # it may be a token all the same
        flow.entered = entered | {
            each.node for each in (site, target) if type(each) is nodes.NameExpr
        }
    end = closures.end_of(node)
    swallows = _swallows(flow, site)
    caught = []

    def body() -> None:
        if swallows or (flow.catcher and unwind):
            expected, flow.expects_error = flow.expects_error, swallows
            failing, flow.must_fail = flow.must_fail, callee_name(site) in _EXPECTING
            flow.handling += swallows
            caught.append(exceptions.catching(flow, lambda: visit_with(flow, node, index + 1)))
            flow.handling -= swallows
            flow.expects_error, flow.must_fail = expected, failing
        else:
            visit_with(flow, node, index + 1)

    exceptions.protected(flow, body, leave or (lambda _: None), end)
    flow.depth, flow.lent, flow.entered = depth, lent, entered
    if swallows:
        paths = [env for env, _ in caught[0].raised] or caught[0].unlikely
        normal = flow.stop()
        expected = callee_name(site) in _EXPECTING and paths
        flow.resume(*(paths[-1:] if expected else [normal, *paths]))
    elif caught and unwind:
        exceptions.pass_on(flow, caught[0], unwind)


def _swallows(flow: Flow, site: nodes.Expression) -> bool:
    info = methods.class_of(flow.type_of(site))
    return callee_name(site) in _EXPECTING or bool(info and info.fullname == "contextlib.suppress")


_Entered = tuple[Value, Callable[[Site], None] | None, Callable[[], None] | None]


def _enter(flow: Flow, site: nodes.Expression, is_async: bool) -> _Entered:
    """The value of a `with` item, and what its normal and its exceptional exit do."""
    callee = site.callee if isinstance(site, nodes.CallExpr) else None
    helper = isinstance(callee, nodes.RefExpr) and flow.signatures.helpers.get(callee.fullname)
    if helper == "run_rio":
        return _scope(flow)
    if helper == "borrow" and isinstance(site, nodes.CallExpr) and len(site.args) == 1:
        return _loan(flow, site.args[0], site)
    value = flow.visit(site)
    prefix = "__a" if is_async else "__"
    if isinstance(value, Promise) and value.entered:
        loan = value.entered()
        return (loan, *_ending(flow, loan, site))
    if isinstance(value, Token) and value.bare:
        entered, ends = resources.enter(flow, value, site, f"{prefix}exit__")
        return (entered, *_ending(flow, value if ends else None, site))
    if not isinstance(value, Token):
        ledger.escape(flow, value, site)
        flow.may_raise(likely=not isinstance(site, nodes.CallExpr))
        return None, None, None
    shape = parts.shape_at(flow, value, site)
    enter, leave = f"{prefix}enter__", f"{prefix}exit__"
    repeatable = shape.outlives(leave)
    if repeatable and not flow.env.state(value).flags & OWED:
        return None, None, None
    entered = _entered_value(flow, value, site, enter)
    if leave in shape.consuming and enter not in shape.consuming and not repeatable:
        return (entered, *_guard(flow, value, site))
    declared = shape.stubbed or shape.consuming - (value.consumed_by or frozenset())
    if not declared or repeatable or leave in shape.may_end:
        value.guard = []
        ledger.settle(flow, value, site)  # an `__exit__` that says nothing may release it
    return entered, None, None


def _ending(
    flow: Flow, value: Value, site: Site
) -> tuple[Callable[[Site], None], Callable[[], None]]:
    def unwind() -> None:
        if isinstance(value, Token) and not flow.shapes.of(value.declared.type).reusable:
            bare.mark_ended(flow, value, site, 'ended by the "with" block that starts')

    def leave(_: Site) -> None:
        if isinstance(value, Token) and not value.is_loan:
            resources.refuse_second_exit(flow, value, site)
        unwind()

    return leave, unwind


def _entered_value(flow: Flow, token: Token, site: nodes.Expression, name: str) -> Value:
    whole = parts.narrowed(flow, token, site)
    signature = methods.signature_of(flow, whole, name)
    if signature is not None and signature.marked:
        call = nodes.TempNode(ANY, context=site)
        value = methods.call_method(flow, token, site, name, (), call)
        if isinstance(value, Pending) and value.awaited:
            return parts.make(flow, value.declared, site, value.source)
        if signature.result.marked:
            return value
    ledger.use(flow, token, site)
    result = (signature.result.awaited or signature.result).type if signature else None
    info = methods.class_of(whole)
    if isinstance(result, types.TypeVarType):
        return token if result.id.raw_id <= 0 else None
    same = isinstance(result, types.Instance) and info and result.type in info.mro[:-1]
    return token if same else None


def _guard(
    flow: Flow, token: Token, site: nodes.Expression
) -> tuple[Callable[[Site], None], Callable[[], None]]:
    """The block releases its resource at the end, if nothing in it has."""
    guarded = token.guard = [token]
    if token.is_loan:
        ledger.consume(flow, token, site, 'released by a "with" block')
    ledger.settle(flow, token, site)

    def release(_: object = None) -> None:
        for each in guarded:
            if flow.env.state(each).flags & LIVE:
                flow.env.put(each, State(SPENT, site, ledger.RELEASED_BY_BLOCK))

    return release, release


def _loan(flow: Flow, site: nodes.Expression, call: nodes.CallExpr) -> _Entered:
    token = flow.visit(site)
    parts.look(flow, token, site)
    outer = flow.lent
    if isinstance(token, Token):
        flow.lent = {**outer, token: call}

    def leave(_: Site) -> None:
        flow.lent = outer

    if isinstance(token, Token) and not flow.shapes.is_plain(token.declared):
        return Alias(token), leave, None
    return None, leave, None


def _scope(flow: Flow) -> _Entered:
    flow.depth += 1
    depth = flow.depth

    def leave(end: Site) -> None:
        debts = [token for token in flow.env.owed if token.depth >= depth]
        ledger.finish(flow, debts, end, "the run_rio() block ends here")
        for token in debts:
            ledger.forget(flow, token)
        flow.depth = depth - 1

    def unwind() -> None:
        for token in [token for token in flow.env.owed if token.depth >= depth]:
            ledger.forget(flow, token)

    return None, leave, unwind
