"""A protocol as a state machine. Every state is built together with its dual."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, get_args, get_origin

from linpy.unsafe import bare

from ._payloads import Check, Payload, Payloads
from ._protocols import Choose, Dual, End, Offer, Recv, Scope, Send, Step

SEND, RECV, CHOOSE, OFFER, CLOSE = "send", "recv", "choose", "offer", "close"
_KINDS: dict[Any, tuple[str, str]] = {
    Send: (SEND, RECV),
    Recv: (RECV, SEND),
    Choose: (CHOOSE, OFFER),
    Offer: (OFFER, CHOOSE),
    End: (CLOSE, CLOSE),
}
_NOTHING = Payload("")

# A state as plain data: its kind, its payload's name, and the positions of its successors.
Row = tuple[str, str, list[int]]


class State:
    __slots__ = ("dual", "kind", "name", "next", "payload")

    dual: State

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.name = ""
        self.payload = _NOTHING
        self.next: tuple[State, ...] = ()


class Positioned:
    """What a payload check needs to know of an endpoint."""

    __slots__ = ("_state",)

    _state: State


class _Builder:
    def __init__(self) -> None:
        self.states: dict[Any, list[tuple[Any, Any, State]]] = {}
        self.unfinished: list[tuple[State, tuple[Any, ...], Scope]] = []
        self.payloads = Payloads(self._endpoint_check)

    def build(self, protocol: Any) -> State:
        start = self._state(protocol, Scope())
        for state, arguments, scope in self.unfinished:  # it grows meanwhile
            if state.kind in (SEND, RECV):
                state.payload = state.dual.payload = self.payloads.read(arguments[0], scope)
                arguments = arguments[1:]
            state.next = tuple(self._state(each, scope) for each in arguments)
            state.dual.next = tuple(each.dual for each in state.next)
        return start

    def _state(self, form: Any, scope: Scope) -> State:
        """Follow names and `Dual` down to a step, and give that step's state."""
        name, named, flipped, passed = "", None, False, []
        while not isinstance(origin := get_origin(form) or form, type) or origin not in _KINDS:
            if (form, scope.key()) in passed:
                raise TypeError(f"{name} is defined as itself, with no step between")
            passed.append((form, scope.key()))
            if unfolded := _unfold(form, scope):
                form, scope, spelling = unfolded
                name = spelling if spelling.isidentifier() else name
            elif origin is Dual and get_args(form):
                form, flipped = get_args(form)[0], not flipped
            else:
                body = _body(form, origin)
                form, scope = body, scope.entering(origin, get_args(form))
                name, named = origin.__name__, origin
        if origin is End:
            name, named, scope = "End", None, Scope()
        elif not get_args(form):
            raise TypeError(f"{origin.__name__} needs its two arguments, as in Send[int, End]")
        # By identity, since a payload need not be hashable. The entry keeps the form alive.
        alike = self.states.setdefault((id(form), named), [])
        state = next((state for _, key, state in alike if key == scope.key()), None)
        if state is None:
            state, dual = map(State, _KINDS[origin])
            state.dual, dual.dual = dual, state
            alike.append((form, scope.key(), state))
            self.unfinished.append((state, get_args(form), scope))
        state.name = state.dual.name = state.name or name
        return state.dual if flipped else state

    def _endpoint_check(self, origin: Any, arguments: Any, scope: Scope) -> Check | None:
        if not issubclass(origin, Positioned) or arguments[0] is Any:
            return None
        wanted = self._state(arguments[0], scope)

        def check(endpoint: Any) -> tuple[Any, str] | None:
            state = bare(endpoint)._state
            return None if difference(table(state), table(wanted)) is None else (endpoint, "")

        return check


def _unfold(form: Any, scope: Scope) -> tuple[Any, Scope, str] | None:
    try:
        return scope.unfold(form)
    except NameError as error:
        raise TypeError(
            f"the protocol mentions {form!r}, but {error}; define it at the top of its module"
        ) from None


def _body(form: Any, origin: Any) -> Any:
    """The protocol that a class gives a name to."""
    if isinstance(origin, type) and issubclass(origin, Step) and origin is not Dual:
        bases = vars(origin).get("__orig_bases__", origin.__bases__)
        steps = [each for each in bases if issubclass(get_origin(each) or each, Step)]
        if len(steps) == 1:
            return steps[0]
    raise TypeError(
        f"{form!r} is not a protocol: write one with Send[T, P], Recv[T, P], Choose[P, Q], "
        "Offer[P, Q] and End"
    )


@functools.lru_cache(maxsize=256)
def _cached(protocol: Any) -> State:
    return _Builder().build(protocol)


def start_of(protocol: Any) -> State:
    """The first state of a protocol. What is no protocol raises `TypeError`."""
    try:
        hash(protocol)
    except TypeError:
        return _Builder().build(protocol)
    return _cached(protocol)


def reachable(start: State) -> dict[State, int]:
    """Each state that `start` leads to, numbered depth first, with the end last."""
    found: dict[State, None] = {}
    stack = [start]
    while stack:
        state = stack.pop()
        if state not in found:
            found[state] = None
            stack += reversed(state.next)
    ordered = sorted(found, key=lambda state: state.kind is CLOSE)
    return {state: number for number, state in enumerate(ordered)}


def table(start: State) -> list[Row]:
    numbers = reachable(start)
    return [(each.kind, each.payload.name, [numbers[to] for to in each.next]) for each in numbers]


def step(kind: str, payload: str, branch: int | None = None) -> str:
    """A step in words: `send int`, `offer left`, `close`."""
    side = "" if branch is None else ("left", "right")[branch]
    return f"{kind} {payload or side}".strip()


def difference(ours: Sequence[Row], theirs: Sequence[Row]) -> tuple[list[str], str, str] | None:
    """The shortest way to where two machines part, and the step that each takes there.

    Names and unrolling make no difference: two protocols are the same if they allow the same runs.
    """
    ways: dict[tuple[int, int], list[str]] = {(0, 0): []}
    pairs = [(0, 0)]
    for pair in pairs:
        kind, payload, next_ = ours[pair[0]]
        their_kind, their_payload, their_next = theirs[pair[1]]
        if (kind, payload) != (their_kind, their_payload):
            return ways[pair], step(kind, payload), step(their_kind, their_payload)
        for branch, following in enumerate(zip(next_, their_next, strict=True)):
            if following not in ways:
                ways[following] = [*ways[pair], step(kind, payload, branch)]
                pairs.append(following)
    return None
