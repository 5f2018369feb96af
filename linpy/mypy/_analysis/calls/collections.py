"""The methods of containers, and the builtins that read them."""

from __future__ import annotations

from collections.abc import Hashable

from ...._core.rules import Effect, Kind, effect_of
from ..._adapter import nodes
from ..declarations.annotations import read
from ..state import bundles, containers, ledger, parts
from ..state.flow import Flow, Reach
from ..state.values import (
    DRAINED,
    GONE,
    Bundle,
    Form,
    Items,
    Token,
    Value,
    bundle,
    has_stand_ins,
    mutable,
)
from . import calls
from .calls import Arguments

_REORDERING = frozenset({"sort", "reverse", "rotate", "move_to_end"})
_DROPPING = frozenset({"clear", "__delitem__"})
_GROWING = frozenset({"extend", "__iadd__"})
# What gives no item away. Any other read may.
_COUNTING = frozenset({"count", "index", "keys", "__len__", "__contains__"})


def call_method(
    flow: Flow,
    receiver: Token | Bundle,
    site: nodes.Expression,
    name: str,
    arguments: Arguments,
    call: nodes.Expression,
) -> Value:
    effect = effect_of(Kind.CONTAINER, name)
    if isinstance(receiver, Token):
        if effect is Effect.ADD or name in _GROWING:
            ledger.use(flow, receiver, site, GONE if receiver.is_group else DRAINED)
        else:
            parts.read_container(flow, receiver, site)
    if effect is not Effect.ADD and (effect is not Effect.READ or name == "__getitem__"):
        flow.may_raise(likely=isinstance(receiver, Token) or not receiver.exact)
    if name in ("values", "items", "copy") and not arguments:
        return _entries(flow, receiver, name)
    if name in _COUNTING:
        for argument in arguments:
            parts.look(flow, argument.value, argument.site)
        return None
    if effect is Effect.ADD and arguments:
        *others, (value, where, _, _) = arguments
        calls.hand_over(flow, others)
        if isinstance(receiver, Bundle):
            bundles.add(flow, receiver, value, where, None if name == "append" else ...)
        else:
            containers.add(flow, receiver, value, where)
            if name != "append":
                ledger.rearrange(flow, receiver)
        return None
    if isinstance(receiver, Bundle):
        return _of_bundle(flow, receiver, name, arguments, call)
    return _of_token(flow, receiver, name, arguments, call)


def may_hold_tokens(flow: Flow, new: nodes.Expression) -> bool:
    """Whether a container that starts empty is worth following."""
    found = read(flow.types.get(new))
    if getattr(new, "items", None) or not found.args:
        return False
    return flow.shapes.of(found.args[-1].type).kind not in (Kind.SCALAR, Kind.CONSTANT)


def _place(flow: Flow, name: str, arguments: Arguments) -> Hashable:
    if arguments:
        return containers.place_of(flow, arguments[0].site)
    return 0 if name == "popleft" else -1


def _of_token(
    flow: Flow, container: Token, name: str, arguments: Arguments, call: nodes.Expression
) -> Value:
    if name in _GROWING and arguments and isinstance(arguments[0].value, Bundle):
        containers.add(flow, container, arguments[0].value, arguments[0].site)
        return None
    calls.hand_over(flow, arguments)
    sliced = bool(arguments) and isinstance(arguments[0].site, nodes.SliceExpr)
    if sliced and name == "__getitem__" and _is_tail(flow, container, arguments[0].site):
        ledger.count(flow, container)  # so that the head, if it is taken, may be all that is left
        return None
    if not sliced and len(arguments) == 1 and name in ("__getitem__", "get"):
        return containers.item_at(flow, container, _place(flow, name, arguments), call)
    if name in ("pop", "popleft") and len(arguments) < 2:
        return containers.take(flow, container, call)
    if name in _REORDERING or name in _GROWING:
        ledger.rearrange(flow, container)
    elif name in _DROPPING and not sliced:
        containers.drop(flow, container, call)
    else:
        containers.changed(flow, container)
    return None


def _is_tail(flow: Flow, container: Token, index: nodes.Expression) -> bool:
    """Whether this is `xs[1:]`, before anything has looked at the items that it leaves out."""
    if not isinstance(index, nodes.SliceExpr) or index.end_index or index.stride:
        return False
    skips = isinstance(index.begin_index, nodes.IntExpr) and index.begin_index.value > 0
    return skips and flow.reached[container.serial] <= {Reach.TESTED}


def _of_bundle(
    flow: Flow, whole: Bundle, name: str, arguments: Arguments, call: nodes.Expression
) -> Value:
    if name in _GROWING and arguments and isinstance(more := arguments[0].value, Bundle):
        if more.form is not Form.MAPPING:
            for item in more.items:
                bundles.add(flow, whole, item, arguments[0].site, None if more.exact else ...)
            if not more.exact:
                bundles.shuffle(flow, whole)
            return None
    calls.hand_over(flow, arguments)
    place = _place(flow, name, arguments)
    if name in ("__getitem__", "get") and (index := bundles.position(whole, place)) is not None:
        return whole.items[index]
    if name in ("pop", "popleft") and len(arguments) < 2:
        return bundles.take(flow, whole, place)
    if name == "__delitem__":
        ledger.displace(flow, bundles.take(flow, whole, place), call, overwritten=False)
    elif name == "clear":
        flow.env.rewrite(whole, whole._replace(items=(), fields=(), exact=True))
        ledger.displace(flow, whole, call, overwritten=False)
    elif name in _REORDERING or name in _GROWING:
        bundles.shuffle(flow, whole)
    else:
        bundles.give_up(flow, whole)
    return None


def _entries(flow: Flow, whole: Token | Bundle, name: str) -> Value:
    if isinstance(whole, Token):
        if name == "copy" and parts.is_mapping(whole):
            ledger.settle(flow, whole)
            return None
        return paired(Items(whole), 1, 2) if name == "items" else Items(whole)
    if name == "copy":
        return mutable(whole.form, whole.items, whole.fields)._replace(exact=whole.exact)
    values = bundles.listed(whole)
    return paired(values, 1, 2) if name == "items" else values


def iterated(flow: Flow, value: Value, site: nodes.Expression) -> Items | Bundle | None:
    """The items that iterating over a container gives, if they are followed.

    A mapping gives only its keys, so it is merely read.
    """
    if isinstance(value, Token) and containers.is_container(flow, value, site):
        parts.read_container(flow, value, site)
        return Bundle((), exact=False) if parts.is_mapping(value) else Items(value)
    if isinstance(value, Bundle) and value.form is not Form.RECORD and not has_stand_ins(value):
        return Bundle((), exact=False) if value.form is Form.MAPPING else value
    return value if isinstance(value, Items) else None


def paired(items: Items | Bundle, place: int, width: int) -> Items | Bundle:
    """Each item at one place of a tuple, as `enumerate` and `zip` give them."""
    if isinstance(items, Items):
        return Items(items.container, (*items.places, place), (*items.widths, width))
    pairs = [within(item, place, width) for item in items.items]
    return mutable(Form.LIST, pairs)._replace(exact=items.exact)


def within(item: Value, place: int, width: int) -> Value:
    return bundle([item if index == place else None for index in range(width)])
