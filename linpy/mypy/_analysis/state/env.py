"""The usage environment of one path.

It keeps a journal of what it changed, so that joining a long row of branches takes linear time.
"""

from __future__ import annotations

from collections.abc import Hashable
from operator import is_
from typing import TypeAlias

from .values import (
    CLOSED,
    FAILED,
    FREE,
    GONE,
    OPEN,
    OWED,
    UNTRACKED,
    Bundle,
    State,
    Token,
    Value,
    tokens,
)

Journal: TypeAlias = "tuple[Hashable, Journal, int] | None"  # a key, the rest, and the length


class Env:
    __slots__ = ("journal", "owed", "plain", "states", "values")

    def __init__(self) -> None:
        self.values: dict[Hashable, Value] = {}
        self.states: dict[Token, State] = {}
        self.owed: dict[Token, None] = {}  # an ordered set
        self.journal: Journal = None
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
        if state.flags & OWED and not token.is_view:
            self.owed[token] = None
        else:
            self.owed.pop(token, None)
        journal = self.journal
        self.journal = (token, journal, journal[2] + 1 if journal else 1)

    def state(self, token: Token) -> State:
        return self.states.get(token, UNTRACKED)

    def rewrite(self, old: Token | Bundle, new: Value) -> None:
        """Let every name that reaches a token, or a bundle that can change, see `new` there."""
        for key, value in list(self.values.items()):
            if (changed := _rewritten(value, old, new)) is not value:
                self.bind(key, changed)

    def current(self, old: Bundle) -> Bundle | None:
        """A bundle as it is now, if it is still followed."""
        pending = list(self.values.values())
        while pending:
            if type(value := pending.pop()) is Bundle:
                if value.identity == old.identity:
                    return value
                pending += value.items
        return None

    def holders(self, token: Token) -> list[Hashable]:
        """The variables through which a token can still be reached."""
        found = [key for key in token.homes if token in tokens(self.values.get(key))]
        return found + self.holders(token.parent) if token.parent else found


def _rewritten(value: Value, old: Token | Bundle, new: Value) -> Value:
    if type(value) is not Bundle:
        return new if value is old else value
    if type(old) is Bundle and value.identity == old.identity:
        return new
    items = tuple([_rewritten(item, old, new) for item in value.items])
    return value if all(map(is_, items, value.items)) else value._replace(items=items)


def merge(one: State, other: State) -> State:
    if one is other or not other.flags:
        return one
    if not one.flags:
        return other
    flags = one.flags | other.flags
    if flags & OPEN:
        flags &= ~OWED  # the parts have taken the debt over
    told = one if one.flags & GONE or not other.flags & (GONE | FAILED | CLOSED) else other
    return State(flags, told.site, told.how)


def forgiven(state: State) -> State:
    if not state.flags & (OWED | OPEN):
        return state
    return state._replace(flags=state.flags & ~(OWED | OPEN) | FREE)
