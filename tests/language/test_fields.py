"""Which fields of a record are linear."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Generic

import pytest

from linpy import (
    DoubleUseError,
    LeakError,
    Linear,
    Mult,
    Ur,
    consume,
    dup,
    linear,
    move,
    own,
    replace,
)
from tests.language.parts import A, B, Door, P, Thing, is_spent, keep


@dataclass
class Point:
    x: int
    y: int
    tags: list[str] = field(default_factory=list)


def test_a_record_of_plain_data_is_settled_by_reading_a_field():
    @linear
    def square(p: Linear[Point], look: bool) -> int:
        return p.x * p.x if look else 0

    assert square(Point(3, 4), True) == square(own(Point(3, 4)), True) == 9
    with pytest.raises(LeakError):
        square(Point(3, 4), False)


def test_dup_of_a_record_shares_nothing():
    first, second = map(move, dup(own(Point(1, 2, ["a"]))))
    assert first == second and first.tags is not second.tags


@dataclass
class Mixed:
    count: Linear[int]
    shared: Ur[Thing]


def test_markers_override_the_default_of_a_field():
    @linear
    def use(m: Linear[Mixed], times: int) -> list[object]:
        return [m.shared, m.shared, *(m.count + 1 for _ in range(times))]

    thing = Thing()
    assert use(own(Mixed(1, thing)), 1) == [thing, thing, 2]
    with pytest.raises(LeakError):
        use(Mixed(1, thing), 0)
    with pytest.raises(DoubleUseError):
        use(Mixed(1, thing), 2)


@dataclass
class Pair(Generic[A, B]):
    left: A
    right: B


def test_a_generic_record_follows_its_arguments():
    @linear
    def data(pair: Linear[Pair[int, Thing]]) -> tuple[int, Thing]:
        return pair.left * pair.left, pair.right

    @linear
    def generic(pair: Linear[Pair[A, B]]) -> B:
        return pair.right

    thing = Thing()
    assert data(Pair(3, thing)) == (9, thing)
    with pytest.raises(LeakError, match="left"):
        generic(Pair(3, thing))


def test_assigning_to_a_field():
    first, second = Door(), Door()
    pair = own(Pair(first, 1))
    new = own(second)
    with pytest.raises(LeakError):
        pair.left = new
    pair.left.close()
    pair.left = new
    assert is_spent(new)
    consume(keep(pair))
    assert (first.closes, second.closes) == (1, 1)


@linear
@dataclass
class Box(Generic[P, A]):
    item: Mult[P, A]
    spare: Mult[P, A]


@linear
def first_twice(box: Linear[Box]) -> tuple[A, A]:
    return box.item, box.item


@linear
def only_first(box: Linear[Box]) -> A:
    return box.item


def test_a_field_s_variable_is_many_when_built_from_plain_values():
    assert first_twice(Box(1, 2)) == first_twice(keep(own(Box(1, 2)))) == (1, 1)
    assert only_first(Box(1, 2)) == 1


@pytest.mark.parametrize("moved", [lambda box: box, keep, replace])
def test_a_field_s_variable_stays_one_when_built_from_a_token(moved):
    with pytest.raises(DoubleUseError):
        first_twice(moved(Box(own(1), 2)))
    with pytest.raises(LeakError, match="spare"):
        only_first(moved(Box(own(1), 2)))
