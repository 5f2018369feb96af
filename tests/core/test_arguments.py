"""What a call takes for each kind of parameter, and what it refuses."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import pytest

from linpy import (
    Borrow,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    Ur,
    consume,
    handoff,
    linear,
    move,
    own,
)
from tests.core.things import Thing, is_token, sink
from tests.language.parts import is_spent


@dataclass
class Pair:
    left: Linear[Thing]
    right: Linear[Thing]


def test_a_part_cannot_move_beside_its_whole():
    @linear
    def both(a: Linear[object], b: Linear[object]) -> None:
        raise AssertionError("the body ran")

    pair = own(Pair(Thing(), Thing()))
    for arguments in ((pair, pair.left), (pair.left, pair)):
        with pytest.raises(DoubleUseError, match="twice"):
            both(*arguments)
    consume(pair)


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


def test_a_plain_keyword_argument_is_owed_and_a_token_by_keyword_is_refused():
    @linear
    def take(*, owed: Linear[int] = None, free: int = 0, **rest: int) -> None:
        pass

    with pytest.raises(LeakError):
        take(owed=1)
    number = own(1)
    with pytest.raises(MultiplicityError):
        take(free=number)
    consume(number)


def test_a_token_deep_in_an_argument_moves_with_it():
    old = own(Thing())
    new = own([[[[old]]]])
    assert is_spent(old)
    assert type(move(new)[0][0][0][0]) is Thing


@pytest.mark.parametrize("container", [list, deque])
def test_the_caller_sees_what_the_body_did_to_its_sequence(container):
    @linear
    def take(things: container[Linear[Thing]]) -> None:
        consume(things.pop())
        consume(things[0])

    kept = Thing()
    things = container([kept, Thing()])
    take(things)
    assert things == container([kept])
