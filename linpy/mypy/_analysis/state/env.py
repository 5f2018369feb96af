"""The usage environment of one path, and the join of two paths.

Each environment keeps a journal of what it changed. A join visits only the entries since the
two paths forked, so a long row of branches takes linear time.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TypeAlias

from ..._adapter.nodes import Var
from .values import (
    FAILED,
    FREE,
    GONE,
    LIVE,
    OPEN,
    OWED,
    SPENT,
    UNTRACKED,
    Bundle,
    Closure,
    Function,
    Known,
    State,
    Switch,
    Token,
    Value,
    tokens,
)

_Journal: TypeAlias = "tuple[Hashable, _Journal, int] | None"  # a key, the rest, and the length
_OUTCOMES = (Known, Switch)
_SIMPLE = frozenset({Token, Closure, Function, Known})  # values with no other token inside


class Env:
    __slots__ = ("journal", "owed", "plain", "states", "values")

    def __init__(self) -> None:
        self.values: dict[Hashable, Value] = {}
        self.states: dict[Token, State] = {}
        self.owed: dict[Token, None] = {}  # an ordered set
        self.journal: _Journal = None
        self.plain: set[Hashable] = set()  # shared by all paths: bound to a plain value on some

    def fork(self) -> Env:
        other = object.__new__(Env)
        other.values = self.values.copy()
        other.states = self.states.copy()
        other.owed = self.owed.copy()
        other.journal = self.journal
        other.plain = self.plain
        return other

    def bind(self, key: Hashable, value: Value) -> None:
        if value is None:
            self.plain.add(key)
            if self.values.pop(key, None) is None:
                return
        else:
            self.values[key] = value
            for token in tokens(value):
                if key not in token.homes:
                    token.homes += (key,)
        journal = self.journal
        self.journal = (key, journal, journal[2] + 1 if journal else 1)

    def put(self, token: Token, state: State) -> None:
        if state.flags:
            self.states[token] = state
        else:
            self.states.pop(token, None)
        if state.flags & OWED:
            self.owed[token] = None
        else:
            self.owed.pop(token, None)
        journal = self.journal
        self.journal = (token, journal, journal[2] + 1 if journal else 1)

    def state(self, token: Token) -> State:
        return self.states.get(token, UNTRACKED)

    def holders(self, token: Token) -> list[Hashable]:
        """The variables through which a token can still be reached."""
        found = [key for key in token.homes if token in tokens(self.values.get(key))]
        return found + self.holders(token.parent) if token.parent else found


def join(left: Env | None, right: Env | None) -> Env | None:
    """The environment after either of two paths. None is a path that does not get here.

    Both arguments are used up.
    """
    if left is None or right is None:
        return left or right
    if left.journal is not right.journal:
        _Join(left, right).run()
    return left


def join_all(paths: Iterable[Env | None]) -> Env | None:
    result = None
    for path in paths:
        result = join(result, path)
    return result


def is_as_before(before: Env, after: Env) -> bool:
    """Whether a path has at most exchanged tokens for others just like them, as `a = f(a)` does."""
    if not _SIMPLE.issuperset(map(type, before.values.values())):
        return False
    exchanged: dict[Token, Token] = {}
    for key in before.values.keys() | after.values.keys():
        old, new = before.values.get(key), after.values.get(key)
        if type(old) is Token and type(new) is Token and old is not new:
            if new in before.states or before.state(old) != after.state(new):
                return False
            if before.holders(old) != [key] or after.holders(new) != [key] or not old.is_like(new):
                return False
            exchanged[old] = new
        elif old is not new and not (old is None and type(new) in _OUTCOMES):
            return False
    return after.owed.keys() <= before.owed.keys() | exchanged.values() and all(
        not token.lenders and after.state(token) == state
        for token, state in before.states.items()
        if token not in exchanged or after.state(token).flags != SPENT
    )


def merge(one: State, other: State) -> State:
    if one is other or not other.flags:
        return one
    if not one.flags:
        return other
    flags = one.flags | other.flags
    if flags & OPEN:
        flags &= ~OWED  # the parts have taken the debt over
    told = one if one.flags & GONE or not other.flags & (GONE | FAILED) else other
    return State(flags, told.site, told.how)


class _Join:
    """Folds `right` into `left`."""

    def __init__(self, left: Env, right: Env) -> None:
        self.left = left
        self.right = right
        self.changed: dict[Hashable, None] = {}
        self.pairs: dict[tuple[Token | None, Token | None], Token] = {}
        self.sides: dict[Token, tuple[State, State]] = {}

    def run(self) -> None:
        left, right = self.left, self.right
        fork = self.find_fork()
        values: dict[Hashable, Value] = {}
        switches = []
        for key in self.changed:
            if type(key) is Token:
                if key not in self.sides:
                    self.sides[key] = self.before(key)
                continue
            one, other = left.values.get(key), right.values.get(key)
            if isinstance(one, _OUTCOMES) and isinstance(other, _OUTCOMES) and one != other:
                switches.append((key, one, other))
            if (one is None or other is None) and self.is_unbound(key):
                values[key] = one or other
            else:
                values[key] = one if one is other else self.value(one, other)
        if self.pairs:
            self.hand_over(values)
        left.journal = fork
        for key, first, second in switches:
            values[key] = self.switch(first, second)
        for token, states in self.sides.items():
            left.put(token, merge(*states))
        for key, value in values.items():
            left.values[key] = Known(True)  # so that unbinding is recorded too
            left.bind(key, value)

    def switch(self, one: Known | Switch, other: Known | Switch) -> Switch:
        """What each outcome of a test will tell about the tokens, after the join."""
        sides = dict(self.sides)
        for outcome in (one, other):
            for token in outcome.states if isinstance(outcome, Switch) else ():
                sides.setdefault(token, self.before(token))
        states = {}
        for token, (first, second) in sides.items():
            true, false = (
                merge(_given(one, truth, token, first), _given(other, truth, token, second))
                for truth in (True, False)
            )
            if true != false:
                states[token] = (merge(first, second), true, false)
        return Switch(states)

    def is_unbound(self, key: Hashable) -> bool:
        """Whether a variable with no value on one path cannot be used on that path at all."""
        return type(key) is Var and not key.is_argument and key not in self.left.plain

    def find_fork(self) -> _Journal:
        one, other = self.left.journal, self.right.journal
        while one is not other:
            if one and (other is None or one[2] >= other[2]):
                self.changed[one[0]] = None
                one = one[1]
            elif other:
                self.changed[other[0]] = None
                other = other[1]
        return one

    def value(self, one: Value, other: Value) -> Value:
        if one is other:
            return one
        if (one is None or type(one) is Token) and (other is None or type(other) is Token):
            if (one, other) not in self.pairs:
                self.pairs[one, other] = self.stand_in(one, other)
            return self.pairs[one, other]
        if isinstance(one, Bundle | None) and isinstance(other, Bundle | None):
            shape = one or other
            assert shape is not None
            blank = (None,) * len(shape.items)
            ones, others = one.items if one else blank, other.items if other else blank
            if len(ones) == len(others) and (other or shape).fields == shape.fields:
                items = tuple(self.value(a, b) for a, b in zip(ones, others, strict=True))
                return shape._replace(items=items)
        if type(one) is type(other) and one == other:
            return one
        self.release(one, self.left, 0)
        self.release(other, self.right, 1)
        return None

    def stand_in(self, one: Token | None, other: Token | None) -> Token:
        """The token that a variable holds after the join, when it held different ones before."""
        first = self.left.state(one) if one else UNTRACKED
        second = self.right.state(other) if other else UNTRACKED
        model = other if one is None or (other and second.flags & ~first.flags & OWED) else one
        assert model is not None
        if one is None or other is None or one.may_be_plain or other.may_be_plain:
            model.may_be_plain = True
        elsewhere = self.right if other is None else self.left
        if (one is None or other is None) and not _inherited(elsewhere, model).flags:
            return model  # it exists on one path only
        token = model.successor()
        if one and other:
            token.depth = min(one.depth, other.depth)
            token.guard = one.guard or other.guard
            token.is_exempt = one.is_exempt or other.is_exempt
            if one.is_loan != other.is_loan or one.is_group != other.is_group:
                first = second = UNTRACKED
            if one.consumed_by != other.consumed_by or one.has_release != other.has_release:
                token.consumed_by = token.has_release = None
            token.bypassed = one.bypassed and other.bypassed
        if token.guard is not None:
            token.guard.append(token)
        self.sides[token] = (first, second)
        return token

    def hand_over(self, values: dict[Hashable, Value]) -> None:
        """Pass each obligation to its stand-in, unless it is unclear which name will meet it."""
        envs = (self.left, self.right)
        uses: dict[tuple[int, Token | None], int] = {}
        for pair in self.pairs:
            for use in enumerate(pair):
                uses[use] = uses.get(use, 0) + 1
        for pair, token in self.pairs.items():
            if token in pair:
                continue
            for side, source in enumerate(pair):
                if source is None or not (flags := envs[side].state(source).flags) & LIVE:
                    continue
                holders = envs[side].holders(source)
                aliased = any(key not in values or source in tokens(values[key]) for key in holders)
                unclear = aliased or uses[side, source] > 1
                if flags & OPEN and not unclear and self.sides[token][1 - side].flags == SPENT:
                    token.parts = source.parts  # the other path has none to confuse them with
                elif unclear or flags & OPEN:
                    self.update(token, side, forgiven(self.sides[token][side]))
                    self.release(source, envs[side], side)
                else:
                    self.retire(source, side)

    def retire(self, token: Token, side: int) -> None:
        """On this path the token was never opened, so the parts go with it."""
        self.update(token, side, UNTRACKED)
        for part in token.known_parts():
            self.retire(part, side)

    def before(self, token: Token) -> tuple[State, State]:
        return _inherited(self.left, token), _inherited(self.right, token)

    def update(self, token: Token, side: int, state: State) -> None:
        one, other = self.sides.get(token) or self.before(token)
        self.sides[token] = (one, state) if side else (state, other)

    def release(self, value: Value, env: Env, side: int) -> None:
        """Give up following a value on one path."""
        if isinstance(value, Closure):
            for held in filter(None, map(env.values.get, value.captured)):
                if not isinstance(held, Closure):
                    self.release(held, env, side)
        for token in tokens(value):
            self.update(token, side, forgiven(_inherited(env, token)))
            for part in token.known_parts():
                self.release(part, env, side)


def _given(outcome: Known | Switch, truth: bool, token: Token, state: State) -> State:
    """A token's state on those of the paths where a test has this truth."""
    if isinstance(outcome, Known):
        return state if outcome.truth == truth else UNTRACKED
    joined, if_true, if_false = outcome.states.get(token, (state, state, state))
    return state if state != joined else if_true if truth else if_false


def forgiven(state: State) -> State:
    if not state.flags & (OWED | OPEN):
        return state
    return state._replace(flags=state.flags & ~(OWED | OPEN) | FREE)


def _inherited(env: Env, token: Token) -> State:
    """A token's state. A part of a value that this path never opened is as the whole is."""
    state = env.states.get(token)
    if state is not None or token.parent is None:
        return state or UNTRACKED
    whole = _inherited(env, token.parent)
    if whole.flags & OPEN:
        return UNTRACKED
    return whole if token.is_owed else forgiven(whole)
