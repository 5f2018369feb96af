from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pytest

from linpy import (
    Affine,
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    acquire,
    borrow,
    consume,
    handoff,
    linear,
    move,
    own,
    run_rio,
)
from tests.language.parts import A, Door, Thing, is_spent, is_token, keep


@linear
def at_most_once(x: Affine[A], uses: int) -> None:
    for _ in range(uses):
        consume(x)


@pytest.mark.parametrize("uses", [0, 1])
def test_an_affine_value_is_released_once_used_or_not(uses):
    released = []
    at_most_once(Thing(), uses)
    with run_rio():
        x = acquire("a", released.append)
        at_most_once(x, uses)
        assert released == ["a"] and is_spent(x)
    assert released == ["a"]


def test_an_affine_value_cannot_be_used_twice():
    with pytest.raises(DoubleUseError):
        at_most_once(Thing(), 2)


@pytest.mark.parametrize("pack", [lambda x: x, lambda x: (1, x), lambda x: [x]])
def test_affine_refuses_a_token_that_cannot_be_dropped(pack):
    x = own(Thing())
    with pytest.raises(MultiplicityError, match="Affine"):
        at_most_once(pack(x), 1)
    consume(x)


def test_affine_takes_a_container_of_resources():
    released = []
    with run_rio():
        at_most_once([acquire(name, released.append) for name in "ab"], 0)
        assert released == ["b", "a"]


@linear
def offer(x: object) -> Affine[A]:
    return x


def test_an_affine_result_may_be_dropped():
    door = Door()
    with run_rio():
        offer(Thing())
        offer(door)
    assert door.closes == 1


def test_an_affine_result_is_still_used_at_most_once():
    x = offer(Thing())
    at_most_once(x, 0)
    with pytest.raises(DoubleUseError):
        consume(x)


def test_an_affine_value_given_to_a_linear_parameter_is_owed():
    @linear
    def lose(x: Linear[A]) -> None:
        pass

    with pytest.raises(LeakError):
        lose(offer(Thing()))


def test_a_linear_token_cannot_be_returned_as_affine():
    @linear
    def weaken(x: Linear[A]) -> Affine[A]:
        return x

    with pytest.raises(MultiplicityError):
        weaken(own(Thing()))


def test_a_resource_that_passes_through_affine_is_released_once():
    @linear
    def through(x: Affine[A]) -> A:
        return x

    thing, released = Thing(), []
    assert through(thing) is thing
    with run_rio():
        x = through(acquire("a", released.append))
        assert not released
        consume(x)
    assert released == ["a"]


def test_an_affine_field_need_not_be_consumed():
    @dataclass
    class Kit:
        tool: Linear[Door]
        spare: Affine[Door]

    @linear
    def use(kit: Linear[Kit]) -> None:
        kit.tool.close()

    kit = Kit(Door(), Door())
    use(own(kit))
    assert (kit.tool.closes, kit.spare.closes) == (1, 1)


@linear
def lend(x: Borrow[A], use: Callable[..., object]) -> object:
    return use(x)


@pytest.fixture(params=[own, lambda value: value], ids=["token", "plain"])
def door(request):
    bare = Door()
    given = request.param(bare)
    yield given
    assert bare.closes == 0
    given.close()


def test_a_loan_is_used_and_lent_on_freely(door):
    assert lend(door, lambda x: [x.closes, x.closes, lend(x, lambda y: y.closes)]) == [0, 0, 0]


@pytest.mark.parametrize(
    "use",
    [
        consume,
        move,
        keep,
        own,
        handoff,
        lambda x: x.close(),
        lambda x: at_most_once(x, 0),
        lambda x: x,
        lambda x: [x],
        lambda x: keep([x]),
    ],
)
def test_a_loan_can_be_neither_consumed_nor_given_away(door, use):
    with pytest.raises(BorrowError):
        lend(door, use)


def test_a_loan_ends_when_the_call_returns_or_raises(door):
    kept = []
    lend(door, kept.append)
    with pytest.raises(ZeroDivisionError):
        lend(door, lambda x: kept.append(x) or 1 / 0)
    kept.append(lend(door, lambda x: lambda: x)())
    for loan in kept:
        with pytest.raises(BorrowError, match="has ended"):
            loan.closes


def test_a_value_cannot_be_consumed_while_it_is_lent():
    @linear
    def both(a: Borrow[Door], b: Linear[Door]) -> None:
        b.close()

    door = own(Door())
    with pytest.raises(BorrowError):
        lend(door, lambda _: door.close())
    with pytest.raises(BorrowError):
        both(door, door)
    with borrow(door) as raw, pytest.raises(BorrowError):
        assert type(raw) is Door
        keep(door)
    assert lend(door, lambda a: lend(door, lambda b: a.closes + b.closes)) == 0
    door.close()


@dataclass
class House:
    front: Door


@linear
def front(house: Borrow[House]) -> Borrow[Door]:
    return house.front


def test_the_parts_of_a_loan_are_loans():
    house = own(House(Door()))
    with pytest.raises(BorrowError):
        lend(house, lambda h: h.front.close())
    with pytest.raises(BorrowError):
        lend(house.front, lambda _: consume(house))
    with pytest.raises(BorrowError):
        lend(house, lambda _: house.front.close())
    consume(house)


@pytest.mark.parametrize("end", [consume, lambda h: consume(keep(h)), lambda h: h.front.close()])
def test_a_borrowed_result_dies_with_its_token(end):
    house = own(House(Door()))
    loan = front(house)
    assert loan.closes == 0
    with pytest.raises(BorrowError):
        loan.close()
    end(house)
    with pytest.raises(BorrowError):
        loan.closes


def test_a_borrowed_result_of_a_plain_value_is_plain():
    house = House(Door())
    assert front(house) is house.front


def test_a_borrowed_scalar_is_computed_with_freely():
    n = own(3)
    assert lend(n, lambda x: x * x + x) == lend(3, lambda x: x * x + x) == 12
    assert n + 1 == 4


def test_a_borrowed_list_is_iterated_again_and_again():
    things = own([Thing("a"), Thing("b")])
    assert lend(things, lambda xs: [x.name for _ in "12" for x in xs]) == list("abab")
    consume(things)


def test_a_coroutine_keeps_its_loan_until_it_ends():
    @linear
    async def watch(door: Borrow[Door]) -> int:
        await asyncio.sleep(0)
        return door.closes

    door = own(Door())
    pending = watch(door)
    with pytest.raises(BorrowError):
        door.close()
    assert asyncio.run(pending) == 0
    door.close()


@pytest.mark.parametrize("end", [list, lambda items: items.close(), lambda items: None])
def test_a_generator_keeps_its_loan_until_it_ends(end):
    @linear
    def watch(door: Borrow[Door]) -> Iterator[int]:
        yield door.closes
        yield door.closes

    door = own(Door())
    items = watch(door)
    next(items)
    with pytest.raises(BorrowError):
        (lambda: door.close())()  # in a frame of its own: a diagnosis holds on to the locals
    end(items)
    del items
    door.close()


def test_a_generator_lends_what_it_owns():
    @linear
    def show(door: Linear[Door]) -> Iterator[Borrow[Door]]:
        yield door
        yield door
        door.close()

    loans = []
    for loan in show(own(Door())):
        assert is_token(loan) and loan.closes == 0
        with pytest.raises(BorrowError):
            loan.close()
        loans.append(loan)
    with pytest.raises(BorrowError):
        loans[0].closes


@linear
def drop(x: Affine[object]) -> None:
    pass


@pytest.mark.parametrize("container", [list, tuple, deque, lambda xs: dict(enumerate(xs))])
def test_affine_takes_a_container_only_if_every_item_has_a_release_action(container):
    released = []
    with run_rio():
        drop(own(container([acquire(Thing(), released.append) for _ in range(2)])))
        assert len(released) == 2
        for other in (Thing(), own(Thing()), own(1)):
            mixed = own(container([acquire(Thing(), released.append), other]))
            with pytest.raises(MultiplicityError, match="Affine"):
                drop(mixed)
            consume(mixed)


def test_affine_takes_an_empty_list_but_not_one_of_numbers():
    drop(own([]))
    numbers = own([1])
    with pytest.raises(MultiplicityError, match="Affine"):
        drop(numbers)
    assert move(numbers) == [1]


def test_an_affine_result_refuses_a_token_with_no_release_action():
    @linear
    def weaken(x: Linear[Thing]) -> Affine[Thing]:
        return x

    with pytest.raises(MultiplicityError, match=r"the result of weaken\(\) is Affine"):
        weaken(own(Thing()))
