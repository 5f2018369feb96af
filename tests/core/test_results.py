"""What a call gives back, and who owes it afterwards."""

import copy
from dataclasses import dataclass

import pytest

from linpy import (
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    Ur,
    borrow,
    consume,
    dup,
    linear,
    own,
    run_rio,
)
from tests.core.things import Thing, identity, is_token
from tests.language.parts import is_spent


def test_a_returned_token_is_owed_as_the_result_declares_it():
    @linear
    def relabel(xs: Linear[object]) -> Linear[list[Thing]]:
        return xs

    @linear
    def as_it_came(xs: Linear[list[Thing]]) -> object:
        return xs

    (item,) = identity(relabel(own([1])))
    assert is_token(item)
    consume(item)
    (item,) = as_it_came(own([1]))
    assert not is_token(item)


class Box:
    def __init__(self, item):
        self.item = item


def test_a_token_that_is_returned_passes_to_the_calling_function():
    @linear
    def forget(x: Linear[Thing]) -> None:
        identity(x)

    @linear
    def adopt_and_forget(box: Box) -> None:
        identity(box.item)

    for _ in range(2):
        with pytest.raises(LeakError, match="forget"):
            forget(own(Thing()))
        with pytest.raises(LeakError, match="adopt_and_forget"):
            adopt_and_forget(Box(own(Thing())))


def test_a_call_that_returns_its_token_still_reports_what_else_it_made():
    @linear
    def litter(x: Linear[Thing]) -> Thing:
        own(5)
        return x

    for _ in range(2):
        with pytest.raises(LeakError) as caught:
            litter(own(Thing()))
        assert [leak.type_name for leak in caught.value.leaks] == ["int"]


def test_a_call_that_raises_is_no_longer_the_owner():
    @linear
    def fail(x: Linear[Thing]) -> None:
        raise KeyError

    with pytest.raises(LeakError, match="run_rio"), run_rio():
        with pytest.raises(KeyError):
            fail(own(Thing()))
        own(Thing())


def test_a_token_cannot_be_returned_from_inside_its_own_loan():
    loans = []

    @linear
    def lend_and_return(x: Linear[Thing]) -> Thing:
        loans.append(borrow(x))
        loans[0].__enter__()
        return x

    with pytest.raises(BorrowError):
        lend_and_return(own(Thing()))


@dataclass
class Pair:
    left: Linear[Thing]
    right: Linear[Thing]


def test_a_whole_cannot_be_returned_beside_its_part():
    @linear
    def both(pair: Linear[Pair]) -> tuple[Thing, Pair]:
        return pair.left, pair

    with pytest.raises(DoubleUseError):
        both(own(Pair(Thing(), Thing())))


def test_an_alias_that_the_body_kept_is_spent_by_the_return():
    kept = []

    @linear
    def keep(x: Linear[Thing], y: Linear[Thing]) -> tuple[Thing, Thing]:
        kept.extend((x, y))
        return y, x

    pair = keep(own(Thing()), own(Thing()))
    assert all(map(is_spent, kept))
    consume(pair)


def test_the_same_list_twice_is_a_fault_only_if_it_holds_a_token():
    @linear
    def twice(x: Linear[Thing]) -> object:
        held = [x]
        return held, held

    @linear
    def twice_lent(x: Linear[Thing], other: object) -> object:
        held = [other]
        return x, held, held

    with pytest.raises(DoubleUseError):
        twice(own(Thing()))
    things = own([Thing()])
    thing, first, second = twice_lent(own(Thing()), things[0])
    assert first is second
    consume((thing, things))


def test_a_plain_list_that_holds_a_token_comes_back_as_a_list_with_a_fresh_one():
    old = own(Thing())
    back = identity([[old]])
    assert type(back) is list and type(back[0]) is list
    assert is_spent(old)
    consume(back[0][0])


def test_a_plain_part_inside_an_opaque_result_is_plain_again():
    @linear
    def box(pair: Linear[Pair]) -> Box:
        consume(pair.right)
        return Box(pair.left)

    left = Thing()
    assert box(Pair(left, Thing())).item is left


@pytest.mark.parametrize("holder", [Box, lambda x: Box([x]), lambda x: Box({"x": x})])
def test_a_plain_argument_inside_an_opaque_result_is_plain_again(holder):
    @linear
    def box(x: Linear[Thing]) -> Box:
        return holder(x)

    thing = Thing()
    assert box(thing).item == holder(thing).item


def test_a_token_inside_a_plain_argument_that_is_boxed_passes_to_the_caller():
    @linear
    def box(xs: Linear[list[Thing]]) -> Box:
        return Box(xs)

    with pytest.raises(LeakError, match="run_rio"), run_rio():
        box([own(Thing())])


def test_a_leak_error_is_about_its_first_leak():
    @linear
    def forget(first: Linear[int], second: Linear[str]) -> None:
        pass

    with pytest.raises(LeakError) as caught:
        forget(1, "two")
    assert (caught.value.name, caught.value.type_name) == ("first", "int")


def test_the_other_positions_of_a_returned_tuple_are_not_taken_on_trust():
    @linear
    def pair(x: Linear[Thing], make: object) -> tuple[object, Linear[Thing]]:
        return make(x)

    other = own(Thing())
    first, second = pair(own(Thing()), lambda x: (other, x))
    assert is_spent(other)
    consume((first, second))
    with pytest.raises(LeakError):
        pair(own(Thing()), lambda x: (1, Thing()))


def test_a_position_that_is_declared_unrestricted_refuses_the_token():
    @linear
    def pair(x: Linear[Thing]) -> tuple[int, Ur[Thing]]:
        return 1, x

    with pytest.raises(MultiplicityError, match="Ur"):
        pair(own(Thing()))


def test_a_plain_argument_that_was_only_looked_at_stays_usable_through_an_alias():
    kept = []

    @linear
    def positive(x: Linear[int]) -> bool:
        kept.append(x)
        return x > 0

    assert positive(2)
    assert kept[0] * kept[0] == 4
    assert copy.copy(kept[0]) == 2 and dup(kept[0]) == (2, 2)


def test_clearing_out_settled_tokens_forgets_no_leak():
    with pytest.raises(LeakError) as caught, run_rio():
        own("forgotten")
        own((Thing(),))
        for number in range(200):
            assert own(number) == number
    assert [leak.type_name for leak in caught.value.leaks] == ["str", "tuple"]
