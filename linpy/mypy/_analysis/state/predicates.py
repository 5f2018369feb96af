"""Tests of one value against constants, and whether some value can pass them all."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

_OPERATORS: dict[str, Callable[[Any, Any], object]] = {
    "truth": lambda value, _: value,
    "in": lambda value, options: value in options,
    "<": operator.lt,
    ">": operator.gt,
}


class Member(NamedTuple):
    """A constant that is known only by its name, such as a member of an enum."""

    name: str


class Test(NamedTuple):
    operator: str
    operand: Any = None  # for "in", a tuple of constants
    outcome: bool = True
    integral: bool = False  # the value is an `int`, so nothing lies between 0 and 1

    def negated(self) -> Test:
        return self._replace(outcome=not self.outcome)

    def admits(self, value: object) -> bool:
        if isinstance(value, Member) and self.operator != "in":
            return True
        try:
            return bool(_OPERATORS[self.operator](value, self.operand)) is self.outcome
        except TypeError:  # the test would have raised
            return False


TRUE = Test("truth")


def equals(constant: Hashable) -> Test:
    return Test("in", (constant,))


@functools.lru_cache(maxsize=4096)
def is_possible(tests: frozenset[Test]) -> bool:
    return any(all(test.admits(value) for test in tests) for value in _candidates(tests))


def _candidates(tests: frozenset[Test]) -> Iterator[object]:
    """A value from every stretch into which the constants of the tests divide all values."""
    integral = any(test.integral for test in tests)
    constants = [0, *(each for test in tests for each in _constants(test))]
    numbers = sorted({each for each in constants if isinstance(each, int | float)})
    yield from constants
    if integral:
        yield from (int(number) + step for number in numbers for step in (-1, 0, 1))
    else:
        yield from ((low + high) / 2 for low, high in itertools.pairwise(numbers))
        yield from (numbers[0] - 1, numbers[-1] + 1, None, "", frozenset(), object())


def _constants(test: Test) -> tuple[object, ...]:
    return test.operand if test.operator == "in" else (test.operand,)
