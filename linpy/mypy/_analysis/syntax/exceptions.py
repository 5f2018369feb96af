"""`raise`, `try` and `with`. A path that raises out of the function owes nothing."""

from __future__ import annotations

from collections.abc import Callable

from ..._adapter import nodes, types
from ..._report.findings import Site
from ..calls import closures, methods, resources
from ..declarations.annotations import ANY
from ..state import bare, ledger, parts
from ..state.env import Env
from ..state.flow import Catcher, Cleanup, Flow
from ..state.joins import join_all
from ..state.values import (
    LIVE,
    OWED,
    SPENT,
    UNTRACKED,
    Alias,
    Pending,
    Promise,
    State,
    Token,
    Value,
)
from .assignments import assign
from .conditions import split

_EXPECTING = ("raises", "assertRaises", "assertRaisesRegex")
_FATAL = ("builtins.SystemExit", "builtins.AssertionError", "builtins.NotImplementedError")
_EVERYTHING = ("builtins.Exception", "builtins.BaseException")


def _class(node: nodes.Expression | None) -> nodes.TypeInfo | None:
    if isinstance(node, nodes.CallExpr):
        node = node.callee
    found = node.node if isinstance(node, nodes.RefExpr) else None
    return found if isinstance(found, nodes.TypeInfo) else None


def visit_raise(flow: Flow, node: nodes.RaiseStmt) -> None:
    catcher, flow.catcher = flow.catcher, None  # making the exception is not a second way out
    for each in filter(None, (node.expr, node.from_expr)):
        ledger.escape(flow, flow.visit(each), each)
    flow.catcher = catcher
    error = _class(node.expr)
    flow.may_raise(error)
    if flow.infers and error and not flow.handling and not flow.inlining and flow.env.owed:
        _abandon(flow, node, error)
    flow.stop()


def _abandon(flow: Flow, node: nodes.RaiseStmt, error: nodes.TypeInfo) -> None:
    """A bare value has no owner to release it, so a `raise` that leaves it behind is a leak."""
    if flow.local_kind == nodes.LDEF and not any(map(error.has_base, _FATAL)):
        flow.unwind(node, to_loop=False)
        debts = [token for token in flow.env.owed if token.bare]
        ledger.finish(flow, debts, node, "the function raises here")


def visit_assert(flow: Flow, node: nodes.AssertStmt) -> None:
    true, false = split(flow, node.expr)
    flow.resume(false)
    flow.visit(node.msg)
    error = flow.file.unit.lookup("builtins.AssertionError") if flow.catcher else None
    flow.may_raise(error if isinstance(error, nodes.TypeInfo) else None)
    flow.resume(true)


def _catching(flow: Flow, body: Callable[[], None]) -> Catcher:
    outer, catcher = flow.catcher, Catcher()
    flow.catcher = catcher
    body()
    flow.catcher = outer
    return catcher


def _protected(
    flow: Flow, body: Callable[[], None], cleanup: Callable[[Site], None], end: Site
) -> None:
    """Run `cleanup` on the normal ways out of `body`."""
    flow.frames.append(Cleanup(cleanup, flow.catcher))
    body()
    flow.frames.pop()
    if flow.alive:
        cleanup(end)


def _pass_on(flow: Flow, catcher: Catcher, cleanup: Callable[[], None]) -> None:
    """Run `cleanup` on the exceptional ways out, and let the exceptions go on."""
    normal = flow.stop()
    errors = dict.fromkeys(error for _, error in catcher.raised)
    for error in errors:
        flow.resume(join_all(env for env, each in catcher.raised if each is error))
        cleanup()
        flow.may_raise(error)
    if catcher.unlikely and not errors:
        flow.resume(join_all(catcher.unlikely))
        cleanup()
        flow.may_raise(likely=False)
    flow.resume(normal)


def visit_try(flow: Flow, node: nodes.TryStmt) -> None:
    if node.finally_body is None:
        _try_except(flow, node)
        return
    caught = []

    def finalize(_: object = None) -> None:
        flow.run(node.finally_body)

    def body() -> None:
        caught.append(_catching(flow, lambda: _try_except(flow, node)))

    _protected(flow, body, finalize, node)
    _pass_on(flow, caught[0], finalize)


def _try_except(flow: Flow, node: nodes.TryStmt) -> None:
    if not node.handlers:
        flow.run(node.body)
        return
    entry = flow.fork()
    flow.handling += 1
    expected, flow.expects_error = flow.expects_error, len(node.body.body) == 1
    catcher = _catching(flow, lambda: flow.run(node.body))
    flow.expects_error = expected
    flow.handling -= 1
    fallback: list[Env | None] = [*catcher.unlikely] or [_unknown(flow.fork() or entry)]
    flow.run(node.else_body)
    ends = [flow.stop()]
    raised = catcher.raised
    for classes, variable, handler in zip(node.types, node.vars, node.handlers, strict=True):
        listed = classes.items if isinstance(classes, nodes.TupleExpr) else [classes]
        infos = [_class(each) for each in listed]
        total = classes is None or any(info and info.fullname in _EVERYTHING for info in infos)
        reaching = [env for env, error in raised if total or _may_catch(infos, error)]
        flow.resume(join_all(env and env.fork() for env in reaching or fallback))
        if variable is not None:
            assign(flow, variable, None, variable)
        flow.run(handler)
        ends.append(flow.stop())
        raised = [(env, error) for env, error in raised if not _must_catch(infos, error, classes)]
    if flow.catcher is not None:
        flow.catcher.raised += raised
    flow.resume(*ends)


def _unknown(env: Env | None) -> Env | None:
    """Nothing was seen to raise, so the state in which the handler starts is not known."""
    if env is not None:
        for token in list(env.states):
            env.put(token, UNTRACKED)
    return env


def _may_catch(infos: list[nodes.TypeInfo | None], error: nodes.TypeInfo | None) -> bool:
    return error is None or any(info is None or error.has_base(info.fullname) for info in infos)


def _must_catch(
    infos: list[nodes.TypeInfo | None], error: nodes.TypeInfo | None, classes: object
) -> bool:
    names = [info.fullname for info in infos if info]
    if error is None:
        return classes is None or any(name in _EVERYTHING for name in names)
    return classes is None or any(map(error.has_base, names))


def visit_with(flow: Flow, node: nodes.WithStmt, index: int = 0) -> None:
    if index == len(node.expr):
        flow.run(node.body)
        return
    site, target = node.expr[index], node.target[index]
    depth, lent = flow.depth, flow.lent
    value, leave, unwind = _enter(flow, site, node.is_async)
    if target is not None:
        assign(flow, target, value, site)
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
            flow.handling += swallows
            caught.append(_catching(flow, lambda: visit_with(flow, node, index + 1)))
            flow.handling -= swallows
            flow.expects_error = expected
        else:
            visit_with(flow, node, index + 1)

    _protected(flow, body, leave or (lambda _: None), end)
    flow.depth, flow.lent, flow.entered = depth, lent, entered
    if swallows:
        paths = [env for env, _ in caught[0].raised] or caught[0].unlikely
        normal = flow.stop()
        expected = _callee_name(site) in _EXPECTING and paths
        flow.resume(*(paths[-1:] if expected else [normal, *paths]))
    elif caught and unwind:
        _pass_on(flow, caught[0], unwind)


def _callee_name(node: nodes.Expression) -> str:
    callee = node.callee if isinstance(node, nodes.CallExpr) else None
    return callee.name if isinstance(callee, (nodes.NameExpr, nodes.MemberExpr)) else ""


def _swallows(flow: Flow, site: nodes.Expression) -> bool:
    info = methods.class_of(flow.type_of(site))
    return _callee_name(site) in _EXPECTING or bool(info and info.fullname == "contextlib.suppress")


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
    def end(_: object = None) -> None:
        if isinstance(value, Token) and not flow.shapes.of(value.declared.type).reusable:
            bare.mark_ended(flow, value, site, 'ended by the "with" block that starts')

    return end, end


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
                flow.env.put(each, State(SPENT, site, methods.RELEASED_BY_BLOCK))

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
