"""The multiplicity semiring, shared by the runtime and the mypy plugin."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Generic, NamedTuple, TypeVar

_P = TypeVar("_P")
_Q = TypeVar("_Q")


class One:
    """The multiplicity of a value that is consumed exactly once."""


class Many:
    """The multiplicity of an unrestricted value."""


class Times(Generic[_P, _Q]):
    """The product of two multiplicities: `One` only if both are."""


class Plus(Generic[_P, _Q]):
    """The sum of two multiplicities, which is always `Many`."""


class Term(NamedTuple):
    """A multiplicity in normal form: `Many`, or a product of variables (`One` has none)."""

    variables: frozenset[Hashable] = frozenset()
    many: bool = False

    def times(self, other: Term) -> Term:
        return MANY if self.many or other.many else Term(self.variables | other.variables)

    def plus(self, other: Term) -> Term:
        return MANY

    def at_most(self, other: Term) -> bool:
        """Whether `self <= other` whatever the variables stand for."""
        return other.many or (not self.many and self.variables <= other.variables)

    def is_one(self, ones: frozenset[Hashable]) -> bool:
        """Whether this is `One` when the variables in `ones` are, and all others are `Many`."""
        return not self.many and self.variables <= ones


ONE = Term()
MANY = Term(many=True)


def variable(name: Hashable) -> Term:
    return Term(frozenset([name]))


def solve(bounds: Iterable[tuple[Term, Term]]) -> frozenset[Hashable]:
    """The variables that the `low <= high` bounds force to `One`; the rest are `Many`.

    The bounds may conflict. `holds` tells, for each, whether the solution meets it.
    """
    pending = list(bounds)
    ones: frozenset[Hashable] = frozenset()
    while True:
        forced = ones.union(*(low.variables for low, high in pending if high.is_one(ones)))
        if forced == ones:
            return ones
        ones = forced


def holds(low: Term, high: Term, ones: frozenset[Hashable]) -> bool:
    return low.is_one(ones) or not high.is_one(ones)
