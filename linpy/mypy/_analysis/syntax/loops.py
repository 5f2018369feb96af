"""Loops and comprehensions. A body is walked twice, unless it leaves things as it found them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ...._core.rules import Kind
from ..._adapter import nodes, reading
from ..calls import methods
from ..declarations.annotations import ANY, UNKNOWN, Declared
from ..state import ledger, parts
from ..state.env import Env, is_as_before, join_all
from ..state.flow import Flow, Loop
from ..state.values import DRAINED, GONE, LIVE, OWED, Pending, Source, Token, Value, tokens
from .assignments import assign
from .conditions import split

_MAX_REPEATS = 4  # nested loops on their second pass; each one doubles the work
_MAX_UNROLLED = 8
_ENDLESS = ("itertools.count", "itertools.cycle")


def _pass(flow: Flow, loop: Loop, body: Callable[[], None]) -> Env | None:
    """Walk a body once, and return the path that goes round again."""
    flow.frames.append(loop)
    body()
    flow.frames.pop()
    return join_all([flow.stop(), *loop.continues])


def _repeat(
    flow: Flow, enter: Callable[[], Env | None], body: Callable[[], None], runs: bool = False
) -> list[Env | None]:
    """Walk a loop, go on where it ends of itself, and return the paths that break out of it.

    `enter` starts an iteration, and returns the path on which there is none. `runs` says that
    there is at least one.
    """
    entry = flow.fork()
    shared = len(flow.shared)
    done, loop = enter(), Loop()
    back = _pass(flow, loop, body)
    changed = entry and back and back.journal is not entry.journal
    if changed and entry and back and len(flow.shared) == shared:
        changed = not is_as_before(entry, back)
    if changed and flow.repeats < _MAX_REPEATS:
        flow.resume(entry, back)
        flow.repeats += 1
        done, loop = enter(), Loop()
        back = _pass(flow, loop, body)
        flow.repeats -= 1
    flow.resume(back if runs else done)
    return loop.breaks


def visit_jump(flow: Flow, node: nodes.BreakStmt | nodes.ContinueStmt) -> None:
    loop = flow.unwind(node, to_loop=True)
    if loop is not None:
        (loop.breaks if isinstance(node, nodes.BreakStmt) else loop.continues).append(flow.stop())


def visit_while(flow: Flow, node: nodes.WhileStmt) -> None:
    def enter() -> Env | None:
        true, false = split(flow, node.expr)
        flow.resume(true)
        return false

    breaks = _repeat(flow, enter, lambda: flow.run(node.body))
    flow.run(node.else_body)
    flow.resume(flow.stop(), *breaks)


def visit_for(flow: Flow, node: nodes.ForStmt) -> None:
    breaks = _iterate(flow, node.index, node.expr, node.is_async, lambda: flow.run(node.body))
    flow.run(node.else_body)
    flow.resume(flow.stop(), *breaks)


def _iterate(
    flow: Flow,
    target: nodes.Expression,
    site: nodes.Expression,
    is_async: bool,
    body: Callable[[], None],
) -> list[Env | None]:
    value = flow.visit(site)
    items = parts.positions(flow, value, site) if value is not None else None
    if items is not None and len(items) <= _MAX_UNROLLED:
        return _unroll(flow, target, site, items, body)
    item, source, container = _items(flow, value, site, is_async)
    made: list[Token] = []

    def enter() -> Env | None:
        if is_async or value is not None:
            flow.may_raise(likely=container is None)
        done = flow.fork()
        each = parts.make(flow, item, target, source) if item.marked else None
        made[:] = tokens(each)
        assign(flow, target, each, target, overwrites=False)
        return done

    if container is not None and container.is_group:
        return _visit_group(flow, container, site, made, enter, body)
    key = (site, "iterated")
    flow.env.bind(key, container)
    breaks = _repeat(flow, enter, body, _is_never_empty(site))
    if _is_endless(site):
        flow.stop()
    for env in (flow.env, *filter(None, breaks)):
        env.bind(key, None)
    if container is not None and flow.env.state(container).flags & LIVE:
        parts.drain(flow, container, site)
    return breaks


def _unroll(
    flow: Flow,
    target: nodes.Expression,
    site: nodes.Expression,
    items: Sequence[Value],
    body: Callable[[], None],
) -> list[Env | None]:
    breaks: list[Env | None] = []
    for index, item in enumerate(items):
        displaced = flow.env.values.get(getattr(target, "node", None))
        for token in tokens(displaced) if index else ():
            flow.env.bind((site, token), token)  # the tuple still holds it
        assign(flow, target, item, site, overwrites=False)
        loop = Loop()
        flow.repeats += index > 0
        flow.resume(_pass(flow, loop, body))
        flow.repeats -= index > 0
        breaks += loop.breaks
    return breaks


def _items(
    flow: Flow, value: Value, site: nodes.Expression, is_async: bool
) -> tuple[Declared, Source, Token | None]:
    """What a loop over a value gets, and the token that is consumed if it runs to the end."""
    source = Source("an item of the loop", flow.depth)
    if isinstance(value, Token):
        shape = parts.shape_at(flow, value, site)
        if shape.kind is Kind.SCALAR:
            methods.compute(flow, value, site, "iteration")
        elif shape.kind is Kind.CONTAINER or shape.exhaustible:
            item = parts.item_of(flow, value)
            if shape.kind is Kind.CONTAINER and parts.is_mapping(value):
                parts.look(flow, value, site)
                if not item.marked or value.is_group:
                    ledger.settle(flow, value)
            elif ledger.use(flow, value, site).flags:
                return item, Source(f"an item of {value.name}", value.depth), value
        else:
            call = nodes.TempNode(ANY, context=site)
            flow.discarded = call if shape.stubbed else None  # a file is its own iterator
            name = "__aiter__" if is_async else "__iter__"
            result = methods.call_method(flow, value, site, name, (), call)
            if result is not None:
                return _items(flow, result, call, is_async)
    elif isinstance(value, Pending) and not value.awaited:
        return value.declared, value.source._replace(description="an item of the loop"), None
    else:
        ledger.escape(flow, value, site)
    return UNKNOWN, source, None


def _visit_group(
    flow: Flow,
    group: Token,
    site: nodes.Expression,
    made: list[Token],
    enter: Callable[[], Env | None],
    body: Callable[[], None],
) -> list[Env | None]:
    """A plain list keeps its tokens, so a loop over it may only borrow them."""
    outcomes = 0

    def visit() -> None:
        nonlocal outcomes
        items = list(made)
        for token in items:
            flow.report.faulted.add(token.serial)  # the list answers for a leak
        body()
        loop = flow.frames[-1]
        assert isinstance(loop, Loop)
        for env in filter(None, (flow.env if flow.alive else None, *loop.continues)):
            for token in items:
                outcomes |= env.state(token).flags or LIVE

    before = flow.env.state(group)
    ledger.settle(flow, group)
    breaks = _repeat(flow, enter, visit)
    if outcomes == OWED and not any(breaks):
        flow.env.put(group, before)
    elif outcomes and not outcomes & ~GONE:
        ledger.consume(flow, group, site, "consumed item by item", flags=DRAINED)
    return breaks


def _is_endless(node: nodes.Expression) -> bool:
    callee = node.callee if isinstance(node, nodes.CallExpr) else None
    return isinstance(callee, nodes.RefExpr) and callee.fullname in _ENDLESS


def _is_never_empty(node: nodes.Expression) -> bool:
    if isinstance(node, (nodes.TupleExpr, nodes.ListExpr)):
        return any(not isinstance(item, nodes.StarExpr) for item in node.items)
    if isinstance(node, nodes.CallExpr) and isinstance(node.callee, nodes.NameExpr):
        bounds = [each.value for each in node.args if isinstance(each, nodes.IntExpr)]
        if node.callee.fullname == "builtins.range" and len(bounds) == len(node.args) in (1, 2):
            return bool(range(*bounds))
    return False


def _comprehend(
    flow: Flow,
    node: nodes.GeneratorExpr | nodes.DictionaryComprehension,
    results: Sequence[nodes.Expression],
    level: int = 0,
) -> None:
    if level == len(node.indices):
        for each in results:
            ledger.escape(flow, flow.visit(each), each)
        return

    def body() -> None:
        skipped = []
        for condition in node.condlists[level]:
            true, false = split(flow, condition)
            skipped.append(false)
            flow.resume(true)
        _comprehend(flow, node, results, level + 1)
        flow.resume(flow.stop(), *skipped)

    _iterate(flow, node.indices[level], node.sequences[level], node.is_async[level], body)


def visit_comprehension(flow: Flow, node: nodes.ListComprehension | nodes.SetComprehension) -> None:
    _scoped(flow, node.generator, [node.generator.left_expr])


def visit_dict_comprehension(flow: Flow, node: nodes.DictionaryComprehension) -> None:
    _scoped(flow, node, [*filter(None, [node.key]), node.value])


def visit_generator(flow: Flow, node: nodes.GeneratorExpr) -> None:
    """A generator is checked as if it ran to its end. Whether it does is not known."""
    before = flow.fork()
    _scoped(flow, node, [node.left_expr])
    flow.resume(before)
    if flow.env.states:
        for name in reading.references(node):
            value = flow.env.values.get(name.node)
            ledger.surrender(flow, value, wholly=False)
            if not any(tokens(value)):
                ledger.escape(flow, value, name)


def _scoped(
    flow: Flow,
    node: nodes.GeneratorExpr | nodes.DictionaryComprehension,
    results: Sequence[nodes.Expression],
) -> None:
    _comprehend(flow, node, results)
    for target in node.indices:
        assign(flow, target, None, target, overwrites=False)
