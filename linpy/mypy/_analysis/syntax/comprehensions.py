"""Comprehensions and generator expressions, as the loops that they are."""

from __future__ import annotations

from collections.abc import Sequence

from ..._adapter import nodes, reading
from ..state import bundles, ledger
from ..state.flow import Flow
from ..state.values import (
    Bundle,
    Form,
    Value,
    mutable,
    tokens,
)
from . import loops
from .assignments import assign
from .conditions import split


def _comprehend(
    flow: Flow,
    node: nodes.GeneratorExpr | nodes.DictionaryComprehension,
    results: Sequence[nodes.Expression],
    level: int = 0,
) -> None:
    if level == len(node.indices):
        *keys, item = results
        for key in keys:
            ledger.escape(flow, flow.visit(key), key)
        value, built = flow.visit(item), flow.env.values.get(node)
        if isinstance(built, Bundle):
            bundles.add(flow, built, value, item, ...)
        else:
            ledger.escape(flow, value, item)
        return

    def body() -> None:
        skipped = []
        for condition in node.condlists[level]:
            true, false = split(flow, condition)
            skipped.append(false)
            flow.resume(true)
        _comprehend(flow, node, results, level + 1)
        flow.resume(flow.stop(), *skipped)

    loops.iterate(flow, node.indices[level], node.sequences[level], node.is_async[level], body)


def visit_comprehension(
    flow: Flow, node: nodes.ListComprehension | nodes.SetComprehension
) -> Value:
    return _built(flow, node.generator, Form.LIST, [node.generator.left_expr])


def visit_dict_comprehension(flow: Flow, node: nodes.DictionaryComprehension) -> Value:
    return _built(flow, node, Form.MAPPING, [*filter(None, [node.key]), node.value])


def _built(
    flow: Flow,
    node: nodes.GeneratorExpr | nodes.DictionaryComprehension,
    form: Form,
    results: Sequence[nodes.Expression],
) -> Value:
    flow.env.bind(node, mutable(form, ())._replace(exact=False))
    _scoped(flow, node, results)
    built = flow.env.values.get(node)
    flow.env.bind(node, None)
    return built if tokens(built) else None


def visit_generator(flow: Flow, node: nodes.GeneratorExpr) -> Value:
    """A generator is checked as if it ran to its end. Whether it does is seldom known."""
    if node is flow.exhausted:
        return _built(flow, node, Form.LIST, [node.left_expr])
    before = flow.fork()
    _scoped(flow, node, [node.left_expr])
    flow.resume(before)
    if flow.env.values:
        for name in reading.references(node):
            value = flow.env.values.get(name.node)
            ledger.surrender(flow, value, wholly=False)
            if not any(tokens(value)):
                ledger.escape(flow, value, name)
    return None


def _scoped(
    flow: Flow,
    node: nodes.GeneratorExpr | nodes.DictionaryComprehension,
    results: Sequence[nodes.Expression],
) -> None:
    _comprehend(flow, node, results)
    for target in node.indices:
        assign(flow, target, None, target, overwrites=False)
