"""The join of two paths. It visits only what they changed since they forked."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import zip_longest
from operator import ne

from ..._adapter.nodes import Var
from .env import Env, Journal, forgiven, merge
from .predicates import Test
from .values import (
    FREE,
    LIVE,
    OPEN,
    OWED,
    SPENT,
    UNTRACKED,
    Bundle,
    Case,
    Cases,
    Closure,
    Form,
    Function,
    State,
    Token,
    Value,
    tokens,
)

_MAX_CASES = 12
_ANY_CASE = Cases((Case(frozenset()),))
_SIMPLE = frozenset({Token, Closure, Function, Cases})  # values with no other token inside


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


def _nature(token: Token) -> tuple[bool, ...]:
    return token.is_loan, token.is_group, token.is_view, token.bare is None


def _is_uneven(one: State, other: State) -> bool:
    """Whether it can matter, for a token, which of two paths was taken."""
    return one.flags != other.flags and (one.flags | other.flags) != FREE


def _has_tokens(value: Value) -> bool:
    return type(value) is not Bundle or any(value.items)


def is_as_before(before: Env, after: Env) -> bool:
    """Whether a path has at most exchanged tokens for others just like them, as `a = f(a)` does."""
    if any(type(value) not in _SIMPLE and _has_tokens(value) for value in before.values.values()):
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
        elif old is not new and not (old is None and type(new) is Cases):
            return False
    return after.owed.keys() <= before.owed.keys() | exchanged.values() and all(
        not token.lenders and after.state(token) == state
        for token, state in before.states.items()
        if token not in exchanged or after.state(token).flags != SPENT
    )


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
        tested = []
        for key in self.changed:
            if type(key) is Token:
                if key not in self.sides:
                    self.sides[key] = self.before(key)
                continue
            one, other = left.values.get(key), right.values.get(key)
            if type(one) is Cases or type(other) is Cases:
                tested.append((key, one, other))
                continue
            if (one is None or other is None) and self.is_unbound(key):
                values[key] = one or other
            else:
                values[key] = one if one is other else self.value(one, other)
        if self.pairs:
            self.hand_over(values)
        left.journal = fork
        uneven = {it: pair for it, pair in self.sides.items() if tested and _is_uneven(*pair)}
        for key, first, second in tested:
            values[key] = self.cases(uneven, first, second)
        for token, states in self.sides.items():
            left.put(token, merge(*states))
        for key, value in values.items():
            left.values[key] = _ANY_CASE  # so that unbinding is recorded too
            left.bind(key, value)

    def cases(self, uneven: dict[Token, tuple[State, State]], *known: Value) -> Cases | None:
        """What each value of a plain variable will tell about the tokens, after the join."""
        both = [each if type(each) is Cases else _ANY_CASE for each in known]
        sides = dict(uneven)
        for token in (*both[0].joined, *both[1].joined):
            sides[token] = self.sides.get(token) or self.before(token)
        found: dict[frozenset[Test], dict[Token, State]] = {}
        for side, (cases, joined) in enumerate(both):
            for case in cases:
                states = found.setdefault(case.tests, {})
                for token, pair in sides.items():
                    state = case.states[token] if joined.get(token) == pair[side] else pair[side]
                    states[token] = merge(states.get(token, UNTRACKED), state)
        merged = {token: merge(*pair) for token, pair in sides.items()}
        telling = {
            token: state
            for token, state in merged.items()
            if any(states[token].flags != state.flags for states in found.values())
        }
        if len(found) > _MAX_CASES or (not telling and None in known):
            return None
        return Cases(tuple(Case(*each) for each in found.items()), telling)

    def is_unbound(self, key: Hashable) -> bool:
        """Whether a variable with no value on one path cannot be used on that path at all."""
        return type(key) is Var and not key.is_argument and key not in self.left.plain

    def find_fork(self) -> Journal:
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
            if joined := self.bundle(one, other):
                return joined
        if type(one) is type(other) and one == other:
            return one
        self.release(one, self.left, 0)
        self.release(other, self.right, 1)
        return None

    def bundle(self, one: Bundle | None, other: Bundle | None) -> Bundle | None:
        shape = max(filter(None, (one, other)), key=lambda each: len(each.items))
        if one is None or other is None:
            if shape.form in (Form.LIST, Form.MAPPING):  # it is no longer followed on one path
                return None
        elif one.form is not other.form or any(map(ne, one.fields, other.fields)):
            return None
        elif len(one.items) != len(other.items) and shape.identity is None and shape.exact:
            return None
        else:
            exact = one.exact and other.exact and len(one.items) == len(other.items)
            shape = shape._replace(identity=one.identity, exact=exact)
        pairs = zip_longest(one.items if one else (), other.items if other else ())
        # An item that only one path has is not a plain value on the other, but absent.
        absent = [it for it in tokens(shape) if not shape.exact and not it.may_be_plain]
        items = tuple(self.value(*pair) for pair in pairs)
        for token in absent:
            token.may_be_plain = False
        return shape._replace(items=items)

    def stand_in(self, one: Token | None, other: Token | None) -> Token:
        """The token that a variable holds after the join, when it held different ones before."""
        first = self.left.state(one) if one else UNTRACKED
        second = self.right.state(other) if other else UNTRACKED
        model = other if one is None or (other and second.flags & ~first.flags & OWED) else one
        assert model is not None
        elsewhere = self.right if other is None else self.left
        if (one is None or other is None) and not _inherited(elsewhere, model).flags:
            model.may_be_plain = True
            return model  # it exists on one path only
        token = model.successor()
        token.may_be_plain = one is None or other is None or one.may_be_plain or other.may_be_plain
        if one and other:
            token.depth = min(one.depth, other.depth)
            token.guard = one.guard or other.guard
            token.is_exempt = one.is_exempt or other.is_exempt
            if _nature(one) != _nature(other):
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


def _inherited(env: Env, token: Token) -> State:
    """A token's state. A part of a value that this path never opened is as the whole is."""
    state = env.states.get(token)
    if state is not None or token.parent is None:
        return state or UNTRACKED
    whole = _inherited(env, token.parent)
    if whole.flags & OPEN:
        return UNTRACKED
    return whole if token.is_owed else forgiven(whole)
