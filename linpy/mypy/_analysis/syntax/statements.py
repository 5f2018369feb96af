"""Expression statements and `if`."""

from __future__ import annotations

from ..._adapter import nodes, reading
from ..state import ledger
from ..state.flow import Flow
from ..state.values import tokens
from .conditions import split


def visit_expression(flow: Flow, node: nodes.ExpressionStmt) -> None:
    expr = node.expr
    flow.discarded = expr.expr if isinstance(expr, nodes.AwaitExpr) else expr
    value = flow.visit(expr)
    if value is not None and flow.in_loop:
        # Elsewhere this waits for the end of the function, but a loop need not have one.
        debts = [each for each in tokens(value) if each in flow.env.owed]
        debts = [each for each in debts if not flow.env.holders(each)]
        ledger.finish(flow, debts, node, "the statement ends")


def visit_if(flow: Flow, node: nodes.IfStmt) -> None:
    ends = []
    for index, condition in enumerate(node.expr):
        body = node.body[index]
        true, false = split(flow, condition)
        flow.resume(None if _was_skipped(flow, condition, body) else true)
        flow.run(body)
        ends.append(flow.stop())
        flow.resume(false)
    if reading.else_is_unreachable(node):
        flow.stop()
    flow.run(node.else_body)
    flow.resume(*ends, flow.stop())


def _was_skipped(flow: Flow, condition: nodes.Expression, body: nodes.Block) -> bool:
    """Whether mypy found a branch unreachable, and so left it without types."""
    first = body.body[0] if body.body else None
    if isinstance(first, (nodes.ExpressionStmt, nodes.ReturnStmt)) and first.expr is not None:
        return condition in flow.types and first.expr not in flow.types
    return False
