"""Loops. A body is walked twice, unless it leaves things as it found them."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from ...._core.rules import Kind
from ..._adapter import nodes, reading
from ..calls import collections, methods, resources
from ..declarations.annotations import ANY, UNKNOWN, Declared
from ..state import bundles, containers, ledger, parts
from ..state.env import Env
from ..state.flow import Flow, Loop
from ..state.joins import is_as_before, join_all
from ..state.values import (
    GONE,
    LIVE,
    OPEN,
    OWED,
    Bundle,
    Items,
    Pending,
    Source,
    Token,
    Value,
    tokens,
)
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
    breaks = iterate(flow, node.index, node.expr, node.is_async, lambda: flow.run(node.body))
    flow.run(node.else_body)
    flow.resume(flow.stop(), *breaks)


def iterate(
    flow: Flow,
    target: nodes.Expression,
    site: nodes.Expression,
    is_async: bool,
    body: Callable[[], None],
) -> list[Env | None]:
    value = flow.visit(site)
    known = parts.positions(flow, value, site) if isinstance(value, Token) else None
    items = collections.iterated(flow, value, site) if known is None else Bundle(tuple(known))
    if isinstance(items, Items):
        return _visit_items(flow, target, site, items, body)
    if items is None or len(items.items) > _MAX_UNROLLED:
        return _run_through(flow, target, site, value, is_async, body)
    breaks = _unroll(flow, target, site, items, body)
    if not items.exact:
        assign(flow, target, None, target, overwrites=False)
        breaks += _run_through(flow, target, site, None, is_async, body)
    return breaks


def _run_through(
    flow: Flow,
    target: nodes.Expression,
    site: nodes.Expression,
    value: Value,
    is_async: bool,
    body: Callable[[], None],
) -> list[Env | None]:
    """A loop over an iterator, or over something of which nothing is known."""
    item, source, iterator = _items(flow, value, site, is_async)

    def enter() -> Env | None:
        if is_async or value is not None:
            flow.may_raise(likely=iterator is None)
        done = flow.fork()
        each = parts.make(flow, item, target, source) if item.marked else None
        assign(flow, target, each, target, overwrites=False)
        return done

    key = (site, "iterated")
    flow.env.bind(key, iterator)
    breaks = _repeat(flow, enter, body, _is_never_empty(site))
    if _is_endless(site):
        flow.stop()
    for env in (flow.env, *filter(None, breaks)):
        env.bind(key, None)
    if iterator is not None and flow.env.state(iterator).flags & LIVE:
        parts.drain(flow, iterator, site)
    return breaks


def _unroll(
    flow: Flow,
    target: nodes.Expression,
    site: nodes.Expression,
    items: Bundle,
    body: Callable[[], None],
) -> list[Env | None]:
    breaks: list[Env | None] = []
    for token in () if items.exact else tokens(items):
        flags = flow.env.state(token).flags
        if flags & LIVE and flags & GONE:  # it stands for many, of which this loop may skip some
            ledger.forget(flow, token)
    for index, item in enumerate(items.items):
        displaced = flow.env.values.get(getattr(target, "node", None))
        for token in tokens(displaced) if index else ():
            flow.env.bind((site, token), token)  # the tuple still holds it
        assign(flow, target, item, site, overwrites=False)
        loop = Loop()
        flow.repeats += index > 0
        flow.resume(_pass(flow, loop, body))
        flow.repeats -= index > 0
        breaks += loop.breaks
    now = flow.env.current(items) if items.identity is not None else None
    if now is not None and len(now.items) > len(items.items):  # the loop would have seen those too
        bundles.give_up(flow, now)
    return breaks


def _items(
    flow: Flow, value: Value, site: nodes.Expression, is_async: bool
) -> tuple[Declared, Source, Token | None]:
    """What a loop over a value gets, and the token that is consumed if it runs to the end."""
    source = Source("an item of the loop", flow.depth)
    if isinstance(value, Token) and value.bare:
        resources.touch(flow, value, site, "__aiter__" if is_async else "__iter__")
    elif isinstance(value, Token):
        shape = parts.shape_at(flow, value, site)
        if shape.kind is Kind.SCALAR:
            methods.compute(flow, value, site, "iteration")
        elif shape.exhaustible:
            if ledger.use(flow, value, site).flags:
                item = parts.item_of(flow, value)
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


def _visit_items(
    flow: Flow,
    target: nodes.Expression,
    site: nodes.Expression,
    items: Items,
    body: Callable[[], None],
) -> list[Env | None]:
    """A loop over a container consumes it only if the body consumes each item."""
    container = items.container
    if flow.env.state(container).flags & OPEN:  # its items have names of their own
        ledger.settle(flow, container)
    before, version = flow.env.state(container), flow.versions.get(container.serial)
    names: set[Hashable] = {target, *(name.node for name in reading.references(target))}
    visited: list[Token] = []
    made: list[Token] = []
    fates = 0

    def enter() -> Env | None:
        done = flow.fork()
        item = containers.view(flow, container, target)
        visited[:] = tokens(item)
        made.extend(visited)
        for place, width in zip(items.places, items.widths, strict=True):
            item = collections.within(item, place, width)
        assign(flow, target, item, target, overwrites=False)
        return done

    def visit() -> None:
        nonlocal fates
        body()
        loop = flow.frames[-1]
        assert isinstance(loop, Loop)
        for env in filter(None, (flow.env if flow.alive else None, *loop.continues)):
            for token in visited:
                fates |= containers.fate(env, token, names)

    outer, flow.iterating = flow.iterating, (*flow.iterating, container)
    breaks = _repeat(flow, enter, visit)
    flow.iterating = outer
    if version != flow.versions.get(container.serial) and fates != OWED:
        containers.changed(flow, container)
    elif fates == containers.NAMED and not container.is_view:
        containers.share_out(flow, container, made)
    else:
        containers.after_loop(flow, container, before, fates, site)
        if fates & ~OWED:
            flow.report.met.setdefault(container.serial, site)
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
