"""The classic combinators. Each serves linear and unrestricted callers with one body."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from . import Linear, Mult, Times, linear

__all__ = ["apply", "compose", "const", "curry", "fold", "identity", "map_", "swap", "uncurry"]

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
# The multiplicities of arguments, and those of functions, which are One for a call-once closure.
P = TypeVar("P")
Q = TypeVar("Q")
M = TypeVar("M")
N = TypeVar("N")


@linear
def identity(x: Linear[A]) -> A:
    """Consume `x` by returning it."""
    return x


@linear
def const(x: Linear[A], ignored: B) -> A:
    """Consume `x` by returning it. `ignored` is dropped, so it cannot be a token."""
    return x


@linear
def swap(pair: Linear[tuple[A, B]]) -> tuple[B, A]:
    """Consume a pair, and return its positions the other way round."""
    first, second = pair
    return second, first


@linear
def apply(f: Mult[M, Callable[[Mult[P, A]], B]], x: Mult[P, A]) -> B:
    """Return `f(x)`. It consumes `x` if `f` does, and `f` may be call-once."""
    return f(x)


@linear
def compose(
    f: Mult[M, Callable[[Mult[Q, B]], C]], g: Mult[N, Callable[[Mult[P, A]], B]]
) -> Callable[[Mult[Times[P, Q], A]], C]:
    """Return `lambda x: f(g(x))`, which takes a token only if both functions do.

    It is call-once if either of them is.
    """

    def composed(x: A) -> C:
        return f(g(x))

    return composed


@linear
def map_(f: Callable[[Mult[P, A]], B], xs: Mult[P, list[A]]) -> list[B]:
    """Return `f` of each item. It consumes `xs` if `f` consumes its argument."""
    return [f(x) for x in xs]


@linear
def fold(f: Callable[[Mult[P, B], Mult[Q, A]], B], start: Mult[P, B], xs: Mult[Q, list[A]]) -> B:
    """Fold from the left. It consumes `start` and `xs` as `f` consumes its two arguments."""
    for x in xs:
        start = f(start, x)
    return start


@linear
def curry(
    f: Mult[M, Callable[[Mult[P, A], Mult[Q, B]], C]],
) -> Callable[[Mult[P, A]], Callable[[Mult[Q, B]], C]]:
    """Make `curry(f)(a)(b)` mean `f(a, b)`. If `a` is a token, `curry(f)(a)` is call-once."""

    def curried(a: A) -> Callable[[B], C]:
        return lambda b: f(a, b)

    return curried


@linear
def uncurry(
    f: Mult[M, Callable[[Mult[P, A]], Callable[[Mult[Q, B]], C]]],
) -> Callable[[Mult[P, A], Mult[Q, B]], C]:
    """Make `uncurry(f)(a, b)` mean `f(a)(b)`. It consumes `a` and `b` as `f` does."""

    def uncurried(a: A, b: B) -> C:
        return f(a)(b)

    return uncurried
