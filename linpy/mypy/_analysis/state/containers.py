"""The items of a container that is a token, or a plain one of tokens that came from outside.

Its length is unknown, so its own state stands for that of all its items. An item that is read is
a view: it can be consumed only once, but the container answers for its leak.
"""

from __future__ import annotations

from collections.abc import Hashable

from ...._core.rules import Kind
from ..._adapter import nodes
from ..._report.collector import made_linear
from ..._report.findings import Code, Site
from ..declarations.annotations import Declared
from . import facts, ledger, parts
from .env import Env
from .flow import Flow, Reach
from .values import (
    DRAINED,
    FAILED,
    FREE,
    GONE,
    LIVE,
    OPEN,
    OPENED,
    OWED,
    OWING,
    SETTLED,
    SPENT,
    Source,
    State,
    Token,
    Value,
    next_serial,
    tokens,
)

NAMED = 1 << 10  # as the fate of an item: it is live, and has been put somewhere else as well
_ITEM_BY_ITEM = "consumed item by item"


def is_container(flow: Flow, token: Token, site: object = None) -> bool:
    return parts.shape_at(flow, token, site).kind is Kind.CONTAINER


def place_of(flow: Flow, index: nodes.Expression) -> Hashable:
    """A key that is equal for two indexes only if they have the same value."""
    if isinstance(index, nodes.NameExpr) and ledger.is_local(flow, index):
        if index.node not in flow.shared:
            return (index.node, flow.versions.get(index.node))
    return facts.constant(index, object())


def _may_be_all(flow: Flow, container: Token, place: Hashable) -> bool:
    """Code that reaches for more than one item, or asks how many there are, may have them all."""
    reached = flow.reached[container.serial]
    if Reach.TESTED in reached and Reach.COUNTED not in reached and flow.in_loop:
        return False  # as in `while xs:`, which shows when it is empty
    reached.add(place)
    return len(reached - {Reach.TESTED}) > 1 or flow.in_loop or flow.catcher is not None


def view(flow: Flow, container: Token, site: Site, stands_for: Token | None = None) -> Value:
    """A token for one of the items, in the state that they all have."""
    state = flow.env.state(container)
    lenders = container.lenders if container.is_loan else ()
    source = Source(f"an item of {container.name}", container.depth, (), lenders)
    source = source._replace(is_view=True, stands_for=stands_for)
    item = parts.make(flow, parts.item_of(flow, container), site, source) if state.flags else None
    if state.flags != OWED:
        _as_the_rest(flow, item, state)
    return item


def _as_the_rest(flow: Flow, item: Value, whole: State) -> None:
    """Not all items are owed. One is surely spent only if they all are."""
    for token in tokens(item):
        flow.env.put(token, SETTLED if whole.flags & LIVE else whole._replace(flags=SPENT))


def _adopt(container: Token, key: tuple[object, Hashable], item: Value) -> None:
    known = container.parts = container.parts or {}
    if key in known:  # another path's token for the same item
        known[key, next_serial()] = known[key]
    known[key] = item
    for token in tokens(item):
        token.parent = container


def item_at(flow: Flow, container: Token, place: Hashable, site: Site) -> Value:
    """The same token every time, until the container is changed."""
    key = (flow.versions.get(container.serial), place)
    item = (container.parts or {}).get(key)
    if not any(token in flow.env.states for token in tokens(item)):
        counted = _may_be_all(flow, container, place) or flow.in_loop
        if flow.env.state(container).flags & OPEN:  # it may be one of those that were unpacked
            ledger.settle(flow, container)
        item = view(flow, container, site, container if counted else None)
        _adopt(container, key, item)
    return item


def _is_untouched(flow: Flow, container: Token) -> bool:
    """Whether each item is live, and the code has no other way to any of them."""
    read = any(item in flow.env.states for item in container.known_parts())
    looped = container in flow.iterating or Reach.ANYWHERE in flow.reached[container.serial]
    return flow.env.state(container).flags == OWED and not read and not looped


def take(flow: Flow, container: Token, call: nodes.Expression) -> Value:
    """Remove an item, which is then owed on its own."""
    item = parts.item_of(flow, container)
    if container.is_loan and item.marked:
        ledger.consume(flow, container, call, "made to give up an item")
        return None
    untouched = _is_untouched(flow, container)
    if _may_be_all(flow, container, call):
        flow.report.waive(container)
    if not untouched:
        changed(flow, container)
        return None
    source = Source(f"the item taken from {container.name}", container.depth)
    return parts.make(flow, item, call, source)


def drop(flow: Flow, container: Token, site: Site) -> None:
    """Remove items, and let them go."""
    if _is_untouched(flow, container) and parts.item_of(flow, container).marked:
        _lose(flow, container, site)
    else:
        changed(flow, container)


def _lose(flow: Flow, container: Token, site: Site) -> None:
    problem = "loses an item that is live"
    ledger.fault(flow, Code.OVERWRITE, container, site, problem, made_linear(container))


def changed(flow: Flow, container: Token) -> None:
    """It may have lost any of its items, live or spent."""
    ledger.rearrange(flow, container)
    ledger.settle(flow, container)
    if flow.env.state(container).flags & DRAINED:
        flow.env.put(container, SETTLED)


def add(flow: Flow, container: Token, value: Value, site: Site) -> None:
    """Put a value in. The container then answers for it."""
    owed = any(token in flow.env.owed for token in tokens(value))
    if not owed or container.is_loan or container.is_group:
        ledger.escape(flow, value, site)
        return
    ledger.consume(flow, value, site, f"moved into {container.name}")
    state = flow.env.state(container)
    if state.flags == FREE and container.is_owed and parts.item_of(flow, container).marked:
        flow.env.put(container, OWING)


def store(flow: Flow, container: Token, place: Hashable, value: Value, site: Site) -> None:
    """Assign to an index or a key. What was there is owed on its own, if it has been read."""
    if not parts.is_mapping(container) and _is_lost(flow, container, place):
        _lose(flow, container, site)
    old = (container.parts or {}).get((flow.versions.get(container.serial), place))
    for token in tokens(old):
        if token not in tokens(value) and flow.env.state(token).flags & LIVE:
            flow.report.waive(container)
    if not any(token.is_view for token in tokens(value)):  # else items are changing places
        add(flow, container, value, site)
    if flow.env.state(container).flags & (DRAINED | OPEN):
        changed(flow, container)
    flow.reached[container.serial].add(Reach.ANYWHERE)
    ledger.rearrange(flow, container)


def _is_lost(flow: Flow, container: Token, place: Hashable) -> bool:
    """Whether the item at a place is live, and cannot be one that was read."""
    reached = flow.reached[container.serial] - {Reach.TESTED, Reach.COUNTED}
    if flow.env.state(container).flags != OWED or not parts.item_of(flow, container).marked:
        return False
    places = [place, *reached]
    distinct = place not in reached and all(type(each) is int and each >= 0 for each in places)
    return container not in flow.iterating and (distinct or not reached)


def unpack(flow: Flow, container: Token, sites: list[Site], star: int | None) -> list[Value]:
    """The items, when there are known to be so many. From now on they carry the obligation."""
    item, state = parts.item_of(flow, container), flow.env.state(container)
    if parts.is_mapping(container) or not item.marked or not state.flags:
        ledger.settle(flow, container)
        return [None] * len(sites)
    owed = state.flags == OWED and not any(it in flow.env.states for it in container.known_parts())
    if not owed and not state.flags & OPEN:
        ledger.settle(flow, container)
    rest = Declared(container.declared.type, args=(item,), marked=True)
    found = []
    for index, site in enumerate(sites):
        place = index if star is None or index < star else index - len(sites)
        key = (flow.versions.get(container.serial), ("rest", index) if index == star else place)
        part = (container.parts or {}).get(key)
        if not any(token in flow.env.states for token in tokens(part)):
            source = Source(f"an item of {container.name}", container.depth)
            source = source._replace(is_view=container.is_view)
            part = parts.make(flow, rest if index == star else item, site, source)
            _adopt(container, key, part)
            if not owed:
                _as_the_rest(flow, part, state)
        found.append(part)
    if owed:
        flow.env.put(container, OPENED)
    return found


def fate(env: Env, token: Token, names: set[Hashable]) -> int:
    """The flags of an item as an iteration ends. One that has another name may be seen to later."""
    flags = env.state(token).flags
    if not flags or flags & FAILED:
        return FREE
    if flags & LIVE and not names.issuperset(env.holders(token)):
        return NAMED if flags == OWED else FREE
    if not flags & OPEN:
        return flags
    flags &= ~OPEN
    for part in token.known_parts():
        if part.is_owed and part in env.states:
            flags |= fate(env, part, names)
    return flags or FREE


def share_out(flow: Flow, container: Token, items: list[Token]) -> None:
    """Each item has got another name, as in a new list. It may be consumed under either."""
    flow.reached[container.serial].add(Reach.ANYWHERE)
    serials = {item.serial for item in items}
    for token in [*items, *flow.env.states]:
        if token.serial in serials:
            _stand_for(token, container)


def _stand_for(item: Token, container: Token) -> None:
    item.stands_for = container
    for part in item.known_parts():
        _stand_for(part, container)


def after_loop(flow: Flow, container: Token, before: State, fates: int, site: Site) -> None:
    """A loop has visited every item, and left each in one of some states."""
    picked = any(not isinstance(each, Reach) for each in flow.reached[container.serial])
    flow.reached[container.serial].add(Reach.ANYWHERE)
    if container.is_loan or not before.flags & LIVE or not flow.env.state(container).flags & LIVE:
        return
    if fates & NAMED:
        fates = fates & ~NAMED | FREE
    if fates and not fates & ~GONE:
        ledger.consume(flow, container, site, _ITEM_BY_ITEM, flags=DRAINED)
    elif fates & OWED and fates & (FREE | GONE) and picked:  # it may have skipped just those
        ledger.settle(flow, container, site)
    elif fates & OWED and fates & (FREE | GONE):  # the next loop may see to the others
        some = State(OWED | DRAINED, site, _ITEM_BY_ITEM) if fates & GONE else State(OWED | FREE)
        flow.env.put(container, some)
        flow.report.met.setdefault(container.serial, site)
    elif fates & FREE and not fates & OWED:
        ledger.settle(flow, container, site)
