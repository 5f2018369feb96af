"""Linear items may change places, and each is still owed exactly once."""

import collections
import random
from dataclasses import dataclass

import pytest

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    borrow,
    consume,
    linear,
    move,
    own,
    run_rio,
)
from tests.core.things import A, identity, is_token
from tests.language.parts import Door


def swap(xs):
    xs[0], xs[-1] = xs[-1], xs[0]


def insertion_sort(xs):
    for i in range(1, len(xs)):
        key, j = xs[i], i - 1
        while j >= 0 and xs[j].rank > key.rank:
            xs[j + 1] = xs[j]
            j -= 1
        xs[j + 1] = key


def keep_order(xs):
    xs[:] = [*xs[1:], xs[0]]


def doors(count):
    made = [Door() for _ in range(count)]
    for rank, door in enumerate(made):
        door.rank = (rank * 7) % count
    return made


SHUFFLES = {
    "swap": swap,
    "insertion sort": insertion_sort,
    "shuffle": lambda xs: random.Random(1).shuffle(xs),
    "sort": lambda xs: xs.sort(key=lambda door: door.rank),
    "reverse": lambda xs: xs.reverse(),
    "slice": keep_order,
}


@pytest.mark.parametrize("shuffle", SHUFFLES.values(), ids=SHUFFLES)
@pytest.mark.parametrize("item", [own, lambda door: door], ids=["tokens", "plain"])
def test_an_item_keeps_its_token_as_it_changes_places(shuffle, item):
    made = doors(5)
    with run_rio():
        xs = own([item(door) for door in made])
        before = {door.rank: door for door in xs}
        shuffle(xs)
        shuffle(made)
        assert all(door is before[it.rank] for door, it in zip(xs, made, strict=True))
        for door in identity(xs):
            door.close()
    assert [door.closes for door in made] == [1] * 5


@pytest.mark.parametrize("shuffle", SHUFFLES.values(), ids=SHUFFLES)
@pytest.mark.parametrize("give", [own, lambda xs: xs, lambda xs: list(map(own, xs))])
def test_a_borrower_may_rearrange_them_too(shuffle, give):
    @linear
    def lent(xs: Borrow[list[Door]]) -> None:
        shuffle(xs)

    made = doors(5)
    with run_rio():
        xs = give(list(made))
        lent(xs)
        shuffle(made)
        assert [door.rank for door in xs] == [door.rank for door in made]
        consume(xs)
    assert [door.closes for door in made] == [1] * 5


def test_a_lent_container_gives_loans():
    @linear
    def close_first(xs: Borrow[list[Door]]) -> None:
        xs[0].close()

    xs = own(doors(1))
    with pytest.raises(BorrowError):
        close_first(xs)
    consume(xs)


def test_an_item_in_two_places_cannot_move_and_the_one_it_replaced_is_owed():
    with pytest.raises(LeakError, match="Door"), run_rio():
        xs = own(doors(2))
        assert xs[0].rank == 0
        xs[0] = xs[1]
        with pytest.raises(DoubleUseError, match="twice"):
            identity(xs)
        xs.pop()
        consume(identity(xs))


@pytest.mark.parametrize(
    "drop", [lambda xs, it: xs.remove(it), lambda xs, _: xs.clear(), lambda xs, _: xs.pop()]
)
def test_an_item_that_was_read_and_taken_away_is_owed_on_its_own(drop):
    with run_rio():
        xs = own(doors(1))
        door = xs[0]
        drop(xs, door)
        assert move(identity(xs)) == []
        door.close()
    with pytest.raises(LeakError, match="Door"), run_rio():
        xs = own(doors(1))
        drop(xs, xs[0])


def test_equal_items_are_each_owed():
    @linear
    def total(xs: Linear[list[A]], count: int) -> int:
        return sum(xs[at] for at in range(count))

    assert total([1, 1, 1], 3) == 3
    with pytest.raises(LeakError):
        total([1, 1, 1], 2)


def test_a_change_through_the_bare_list_is_followed():
    xs = own(doors(2))
    first = xs[0]
    with borrow(xs) as raw:
        raw.insert(0, Door())
    assert xs[1] is first
    consume(xs)


def test_only_an_item_that_was_looked_up_is_lent_to_an_unrestricted_parameter():
    @linear
    def rank(door: Door) -> int:
        with pytest.raises(BorrowError):
            door.close()
        return door.rank

    xs = own(doors(2))
    assert rank(xs[0]) == 0
    with pytest.raises(MultiplicityError):
        rank(next(reversed(xs)))
    consume(xs)


@dataclass
class Point:
    x: int
    tags: list[str]


@dataclass
class Gate:
    door: Door


def test_records_of_plain_data_are_plain_data_and_others_are_not():
    @linear
    def kinds(points: Linear[list[Point]], lent: Borrow[Point], gates: Borrow[list[Gate]]):
        return [is_token(each) for each in (points[0], lent, gates, gates[0])]

    assert kinds([Point(1, [])], Point(2, []), [Gate(Door())]) == [False, False, True, True]


def test_a_plain_argument_put_into_a_borrowed_list_of_plain_data_is_stored_plain():
    @linear
    def add(numbers: Borrow[list[int]], number: Linear[int]) -> None:
        numbers.append(number)

    numbers = []
    add(numbers, 1)
    assert [type(each) for each in numbers] == [int]


STEPS = {
    list: ["pop", "pop first", "pop any", "append", "insert", "swap", "reverse", "del", "move"],
    collections.deque: ["pop", "popleft", "append", "appendleft", "swap", "rotate", "move"],
}


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("cls", STEPS)
def test_any_run_of_updates_agrees_with_a_plain_container(cls, seed):
    chance, made = random.Random(seed), doors(4)
    model = cls(made)
    with run_rio():
        xs = own(cls(made))
        for step in chance.choices(STEPS[cls], k=25):
            at = chance.randrange(len(model) or 1)
            if model and chance.random() < 0.5:
                assert xs[at].rank == model[at].rank
            if step in ("append", "appendleft", "insert"):
                made.append(door := Door())
                door.rank = len(made)
                where = (at,) if step == "insert" else ()
                getattr(xs, step)(*where, chance.choice([own, lambda it: it])(door))
                getattr(model, step)(*where, door)
            elif step == "move":
                xs = identity(xs)
            elif model:
                _update(step, at, xs, model)
        assert [door.rank for door in xs] == [door.rank for door in model]
        for door in xs:
            door.close()
    assert {door.closes for door in made} == {1}


def _update(step, at, xs, model):
    if step.startswith("pop"):
        where = {"pop first": (0,), "pop any": (at,)}.get(step, ())
        door = getattr(xs, step.split()[0])(*where)
        assert door.rank == getattr(model, step.split()[0])(*where).rank
        door.close()
    elif step == "del":
        xs[at].close()
        del xs[at], model[at]
    else:
        for each in (xs, model):
            swap(each) if step == "swap" else getattr(each, step)()


def test_plain_data_in_a_tuple_is_unrestricted_inside_a_container_or_at_any_length():
    @linear
    def close_all(pairs: Linear[list[tuple[str, Door]]], count: int) -> None:
        for _, door in pairs[:count]:
            door.close()

    @linear
    def first(words: Linear[tuple[str, ...]]) -> str:
        return words[0]

    close_all([("a", Door()), ("b", Door())], 2)
    assert first(("a", "b")) == "a"
    with pytest.raises(LeakError, match="an item of argument `pairs`"):
        close_all([("a", Door()), ("b", Door())], 1)
    with run_rio():
        for _, door in own([("a", Door())]):
            door.close()
