"""What a call takes, away from the common cases."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import pytest

from linpy import (
    Affine,
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    Ur,
    acquire,
    consume,
    handoff,
    linear,
    move,
    own,
    run_rio,
)
from tests.core.things import Thing, is_token, sink
from tests.language.parts import is_spent


@dataclass
class Pair:
    left: Linear[Thing]
    right: Linear[Thing]


@linear
def drop(x: Affine[object]) -> None:
    pass


@linear
def look_and_take(seen: Borrow[object], taken: Linear[object]) -> None:
    consume(taken)


def test_one_token_may_be_lent_while_another_moves():
    seen, taken = own(Thing()), own(Thing())
    look_and_take(seen, taken)
    assert is_spent(taken)
    consume(seen)


def test_a_part_cannot_be_lent_while_its_whole_moves():
    pair = own(Pair(Thing(), Thing()))
    with pytest.raises(BorrowError):
        look_and_take(pair.left, pair)
    consume(pair)


def test_a_loan_cannot_go_with_the_token_that_it_came_from():
    things = own([Thing()])
    with pytest.raises(BorrowError, match="while it is lent"):
        look_and_take(things[0], things)
    consume(things)


def test_a_part_cannot_move_beside_its_whole():
    @linear
    def both(a: Linear[object], b: Linear[object]) -> None:
        raise AssertionError("the body ran")

    pair = own(Pair(Thing(), Thing()))
    for arguments in ((pair, pair.left), (pair.left, pair)):
        with pytest.raises(DoubleUseError, match="twice"):
            both(*arguments)
    consume(pair)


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


@pytest.mark.parametrize(
    ("annotation", "words"),
    [(Ur[Thing], r"is declared Ur"), (Thing, "is unrestricted")],
)
def test_a_refusal_says_how_the_parameter_was_declared(annotation, words):
    @linear
    def take(x: annotation) -> None:
        pass

    thing = own(Thing())
    with pytest.raises(MultiplicityError, match=rf"parameter `x` of take\(\) {words}"):
        take(thing)
    consume(thing)
    with pytest.raises(DoubleUseError):
        take(thing)


def test_a_refusal_names_the_position_among_starred_arguments():
    @linear
    def take(first: int, *rest: Thing) -> None:
        pass

    thing = own(Thing())
    with pytest.raises(MultiplicityError, match=r"`rest\[1\]` of take"):
        take(0, Thing(), thing)
    consume(thing)


def test_a_spent_token_in_an_unrestricted_list_is_harmless():
    @linear
    def count(xs: list[Thing]) -> int:
        return len(xs)

    spent, handed = own(Thing()), handoff(own(Thing()))
    consume(spent)
    assert count([spent, handed]) == 2
    consume(handed)


def test_the_unmarked_positions_of_a_tuple_token_are_unrestricted():
    @linear
    def second(pair: tuple[int, Linear[Thing]]) -> int:
        number, thing = pair
        assert not is_token(number) and is_token(thing)
        consume(thing)
        return number + number

    assert second(own((2, Thing()))) == 4


def test_a_token_is_owed_as_the_parameter_declares_it():
    @linear
    def second(pair: Linear[tuple[Ur[int], int]]) -> int:
        return pair[1] + 1

    @linear
    def first(things: Linear[list[Thing]]) -> bool:
        (item,) = things
        consume(item)
        return is_token(item)

    assert second(own((1, 2))) == 3
    assert first(own([1]))


def test_a_callable_token_is_held_to_its_contract():
    @linear
    def call(f: Linear[Callable[[Linear[Thing]], None]]) -> None:
        f(Thing())

    call(own(lambda x: consume(x)))
    with pytest.raises(LeakError):
        call(own(lambda x: None))


def test_the_caller_sees_what_the_body_did_to_its_dict():
    @linear
    def take(things: dict[str, Linear[Thing]]) -> None:
        consume(things.pop("a"))
        consume(things["b"])
        things["c"] = None

    kept = Thing()
    things = {"a": Thing(), "b": kept}
    take(things)
    assert things == {"b": kept, "c": None}


def test_every_kind_of_parameter_keeps_its_kind():
    @linear
    def take(a: Linear[int], b: int = 2, /, c: int = 3, *, d: int = 4, e: int = 5) -> list[int]:
        return [move(a), b, c, d, e]

    @linear
    def named(a: int, /, **rest: Linear[int]) -> int:
        return a + rest["a"]

    assert take(own(1)) == [1, 2, 3, 4, 5]
    assert take(own(1), 0, c=0, e=0) == [1, 0, 0, 4, 0]
    assert named(1, a=own(2)) == 3
    for wrong in (partial(take, a=1), partial(take, 1, b=1), partial(take, 1, 2, 3, 4)):
        with pytest.raises(TypeError):
            wrong()


def test_a_builtin_with_no_signature_can_be_decorated():
    assert linear(max)(1, 2) == 2


def test_a_loan_that_the_caller_made_passes_through_a_call_that_borrows_something_else():
    @linear
    def second(a: Borrow[Thing], b: Thing) -> Thing:
        return b

    things = own([Thing()])
    assert second(Thing(), things[0]).name == "thing"
    consume(things)


def test_a_loan_of_a_part_ends_when_the_part_is_consumed():
    @linear
    def left(pair: Borrow[Pair]) -> Borrow[Thing]:
        return pair.left

    for read_first in (False, True):
        pair = own(Pair(Thing(), Thing()))
        if read_first:
            pair.left
        loan = left(pair)
        assert loan.name == "thing"
        consume(pair.left)
        with pytest.raises(BorrowError, match="consumed by consume"):
            loan.name
        consume(pair.right)


def test_a_plain_value_behind_an_old_token_may_be_lent_and_moved_freely():
    @linear
    def lazily(x: Linear[Thing]) -> Iterator[Thing]:
        return (each for each in (x,))

    @linear
    def name(x: Borrow[Thing]) -> str:
        return x.name

    (thing,) = lazily(Thing())
    for _ in range(2):
        assert name(thing) == "thing"
        sink(thing)
