"""`raise`, `assert` and `try`. A path that raises out of the function owes nothing."""

from __future__ import annotations

from collections.abc import Callable

from ..._adapter import nodes
from ..._report.findings import Site
from ..state import ledger
from ..state.env import Env
from ..state.flow import Catcher, Cleanup, Flow
from ..state.joins import join_all
from ..state.values import (
    UNTRACKED,
)
from .assignments import assign
from .conditions import split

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
    unowned = flow.local_kind == nodes.LDEF and not flow.activation.linear and not flow.depth
    if unowned and not any(map(error.has_base, _FATAL)):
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


def catching(flow: Flow, body: Callable[[], None]) -> Catcher:
    outer, catcher = flow.catcher, Catcher()
    flow.catcher = catcher
    body()
    flow.catcher = outer
    return catcher


def protected(
    flow: Flow, body: Callable[[], None], cleanup: Callable[[Site], None], end: Site
) -> None:
    """Run `cleanup` on the normal ways out of `body`."""
    flow.frames.append(Cleanup(cleanup, flow.catcher))
    body()
    flow.frames.pop()
    if flow.alive:
        cleanup(end)


def pass_on(flow: Flow, catcher: Catcher, cleanup: Callable[[], None]) -> None:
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
        caught.append(catching(flow, lambda: _try_except(flow, node)))

    protected(flow, body, finalize, node)
    pass_on(flow, caught[0], finalize)


def _try_except(flow: Flow, node: nodes.TryStmt) -> None:
    if not node.handlers:
        flow.run(node.body)
        return
    entry = flow.fork()
    flow.handling += 1
    expected, flow.expects_error = flow.expects_error, len(node.body.body) == 1
    catcher = catching(flow, lambda: flow.run(node.body))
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
