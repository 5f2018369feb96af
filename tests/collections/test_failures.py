"""An update that fails half-way has changed none of a container's plain items."""

import random

import pytest

from linpy import Array, consume
from linpy.collections import HashMap, PriorityQueue, Set, Vector


def inverse(number):
    return 6 // number


def then_fails(*items):
    yield from items
    raise OSError


def part(items):
    left, right = Array([9, *items]).split(1)
    consume(left)
    return right


@pytest.mark.parametrize("make", [Array, part, Vector])
@pytest.mark.parametrize(
    ("items", "update"),
    [
        ([3, 1, 0, 2], lambda c: c.map(inverse)),
        ([3, 1, 2, 0, None], lambda c: c.sort()),
        ([3, 1, 2, 0, None], lambda c: c.sort(reverse=True)),
    ],
)
def test_a_sequence(make, items, update):
    c = make(items)
    with pytest.raises((ZeroDivisionError, TypeError)):
        update(c)
    assert c.to_list() == items


@pytest.mark.parametrize(
    ("make", "update"),
    [
        (lambda items: Array(items, "b"), lambda a: a.map(lambda x: x * 100)),
        (Vector, lambda v: v.extend(then_fails(7))),
        (Vector, lambda v: v.filter(inverse)),
        (Vector, lambda v: v.partition(inverse)),
        (Set, lambda s: s.union(then_fails(7, 1))),
        (Set, lambda s: s.union([7, []])),
        (Set, lambda s: s.filter(lambda x: not inverse(x))),
    ],
)
def test_growing_and_shrinking(make, update):
    c = make([1, 0, 2])
    with pytest.raises((ArithmeticError, OSError, TypeError)):
        update(c)
    assert c.to_list() == [1, 0, 2]


@pytest.mark.parametrize(
    "update",
    [
        lambda m: m.map(inverse),
        lambda m: m.modify("b", inverse),
        lambda m: m.update(then_fails(("a", 7), ("c", 7))),
        lambda m: m.update({"a": 7, "b": 7}, lambda old, new: new // old),
    ],
)
def test_a_map(update):
    m = HashMap({"a": 1, "b": 0})
    with pytest.raises((ZeroDivisionError, OSError)):
        update(m)
    assert m.to_dict() == {"a": 1, "b": 0}


class Priority(int):
    patience = float("inf")

    def __lt__(self, other):
        Priority.patience -= 1
        if Priority.patience < 0:
            raise OSError
        return int(self) < int(other)


@pytest.mark.parametrize("comparisons", range(4))
def test_a_queue_whose_priorities_fail_to_compare(comparisons, monkeypatch):
    numbers = random.Random(0).sample(range(31), 31)
    q = PriorityQueue((Priority(number), number) for number in numbers)
    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(Priority, "patience", comparisons)
        q.pop()
    for expected in range(31):
        found, q = q.pop()
        assert found == expected
    consume(q)
