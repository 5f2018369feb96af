"""What is owed after a container or a record has been changed in place."""

from dataclasses import FrozenInstanceError, dataclass
from typing import Generic

import pytest

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    Ur,
    borrow,
    consume,
    dup,
    handoff,
    linear,
    move,
    own,
    replace,
    run_rio,
)
from tests.core.things import A, Thing, identity, is_token
from tests.language.parts import Door, is_spent


@dataclass
class Slot:
    item: Linear[object]


def test_a_container_is_consumed_by_taking_its_last_item_and_no_earlier():
    with run_rio():
        own([1]).pop()
    with pytest.raises(LeakError), run_rio():
        own([1, 2]).pop()


@pytest.mark.parametrize(
    "refill",
    [lambda it: it.update(b=2), lambda it: it.__setitem__("b", 2), lambda it: it.setdefault("b")],
)
def test_an_emptied_container_is_owed_again_when_it_is_refilled(refill):
    with pytest.raises(LeakError), run_rio():
        numbers = own({"a": 1})
        numbers.pop("a")
        refill(numbers)


def test_popping_a_missing_key_gives_the_default_as_it_is():
    things, default = own({"a": Thing()}), Thing()
    assert things.pop("b", default) is default
    consume(things.pop("a", default))


def test_a_borrower_may_pop_plain_items_but_not_linear_ones():
    @linear
    def pop(items: Borrow[list[object]]) -> object:
        return items.pop()

    numbers, things = own([1, 2]), own([Thing()])
    assert pop(numbers) == 2
    with pytest.raises(BorrowError):
        pop(things)
    with borrow(things):
        thing = things.pop()
    consume((numbers, thing))


def test_a_list_of_linear_items_may_be_repeated_once_only():
    things = own([Thing()])
    things *= 1
    with pytest.raises(MultiplicityError, match="repeated"):
        things *= 2
    assert len(move(things)) == 1


def test_a_list_that_holds_a_token_may_be_changed_around_it():
    things = own([own(Thing())])
    things.extend([1, own(Thing())])
    things.remove(1)
    assert [type(each) for each in move(things)] == [Thing, Thing]


def test_a_token_put_into_a_list_of_plain_data_moves_in():
    @linear
    def add(numbers: Linear[list[int]], number: Linear[int]) -> list[int]:
        numbers.extend([number])
        assert is_spent(number)
        return numbers

    assert move(add(own([1]), own(2))) == [1, 2]


def test_a_string_is_taken_apart_only_where_the_bare_container_would():
    letters = own([])
    letters.extend("ab")
    letters.append("cd")
    assert move(letters) == ["a", "b", "cd"]
    words = own({"ab", "a"})
    words.remove("ab")
    assert move(words) == {"a"}


def test_a_copy_of_a_list_only_borrows_its_linear_items():
    things = own([Thing()])
    (loan,) = things.copy()
    with pytest.raises(BorrowError):
        consume(loan)
    consume(things)


def test_adding_lists_moves_their_linear_items_out():
    joined = own([Thing()]) + own([Thing()])
    assert list(map(is_token, joined)) == [True, True]
    consume(joined)


def test_a_lent_list_cannot_be_iterated_by_its_owner():
    numbers = own([1])
    with borrow(numbers), pytest.raises(BorrowError):
        iter(numbers)
    assert list(numbers) == [1]


def test_a_plain_argument_is_stored_plain_in_any_list():
    @linear
    def store(things: Linear[list[object]], thing: Linear[Thing]) -> list[object]:
        things.append(thing)
        return things

    thing = Thing()
    things = store(own([]), thing)
    with borrow(things) as bare:
        assert bare[0] is thing
    consume(things)


def test_moving_a_record_ends_the_views_of_its_parts_at_any_depth():
    slot = own(Slot(Slot(Thing())))
    inner = slot.item.item
    assert type(move(slot).item.item) is Thing
    assert is_spent(inner)


def test_a_look_at_a_part_does_not_pay_for_its_next_owner():
    with pytest.raises(LeakError, match="int"), run_rio():
        pair = own((1,))
        assert pair[0] == 1
        identity(pair)[0]


def test_an_item_that_is_declared_unrestricted_does_not_stop_move():
    @dataclass
    class Watcher:
        door: Ur[Door]
        lent: Borrow[Door]

    @linear
    class Unmarked:
        door: Door

        def __init__(self):
            self.door = Door()

    assert type(move(own(Watcher(Door(), Door())))) is Watcher
    assert type(move(own(Unmarked()))) is Unmarked


def test_move_finds_a_token_where_plain_data_was_declared():
    @dataclass
    class Numbers:
        items: list[int]
        thing: Linear[Thing]

    assert type(move([Numbers([own(1)], own(Thing()))])[0].items[0]) is int


def test_dup_refuses_what_is_neither_data_nor_unrestricted():
    thing = own(Thing())
    for value in (thing, [thing]):
        with pytest.raises(MultiplicityError, match="duplicated"):
            dup(value)
    consume(thing)


def test_a_record_inherits_linear_fields_with_their_type_arguments():
    @dataclass
    class Base(Generic[A]):
        item: A
        count: Linear[int]

    @dataclass
    class Child(Base[Ur[Thing]]):
        pass

    child = own(Child(Thing(), 1))
    assert not is_token(child.item) and is_token(child.count)
    consume(child)


def test_a_borrower_gets_a_loan_of_a_field_that_holds_a_token():
    @linear
    def steal(slot: Borrow[Slot]) -> None:
        consume(slot.item)

    slot = own(Slot(own(Thing())))
    for _ in range(2):
        with pytest.raises(BorrowError):
            steal(slot)
        slot.item
    consume(slot)


def test_a_part_may_be_updated_in_place_through_its_field():
    slot = own(Slot([1]))
    slot.item += [2]
    assert move(slot) == Slot([1, 2])


def test_a_record_cannot_move_while_a_part_is_lent():
    slot = own(Slot(Thing()))
    with borrow(slot.item), pytest.raises(BorrowError):
        identity(slot)
    consume(slot)


def test_a_record_whose_part_was_handed_off_says_so():
    slot = own(Slot(Thing()))
    part = handoff(slot.item)
    with pytest.raises(DoubleUseError, match="handed on") as caught:
        identity(slot)
    assert caught.value.consumed == caught.value.made
    consume(part)


def test_a_plain_argument_that_is_owned_again_leaves_as_a_token():
    @linear
    def claim(x: Linear[Thing]) -> Thing:
        return own(x)

    thing = claim(Thing())
    assert is_token(thing)
    consume(thing)


def test_handing_off_a_plain_argument_looks_for_tokens_below_the_parts_that_were_read():
    handed = []

    @linear
    def send(slot: Linear[Slot]) -> None:
        slot.item.item = own(Thing())
        handed.append(handoff(slot))

    send(Slot(Slot(None)))
    assert is_token(handed[0])
    consume(handed[0])


def test_clearing_out_settled_tokens_forgets_no_leak():
    with pytest.raises(LeakError) as caught, run_rio():
        own("forgotten")
        own((Thing(),))
        for number in range(200):
            assert own(number) == number
    assert [leak.type_name for leak in caught.value.leaks] == ["str", "tuple"]


def test_a_leak_is_found_in_a_ring_of_records():
    @dataclass
    class Node:
        other: "Node | None"
        thing: Thing | None = None

    first = Node(None)
    first.other = Node(first)
    with run_rio():
        own(first)
    first.other.thing = Thing()
    with pytest.raises(LeakError), run_rio():
        own(first)


def test_a_slice_of_a_list_lends_its_linear_items():
    things = own([Thing(), Thing()])
    (loan,) = things[:1]
    assert loan.name == "thing"
    with pytest.raises(BorrowError):
        consume(loan)
    consume(things)


def test_a_loop_over_a_list_of_plain_data_stops_once_it_has_moved():
    numbers, seen = own([1, 2]), []
    with pytest.raises(DoubleUseError):
        for number in numbers:
            seen.append(number)
            consume(numbers)
    assert seen == [1]


def test_a_set_takes_another_set_in_place():
    numbers = own({1})
    numbers |= {2}
    assert move(numbers) == {1, 2}


def test_a_frozen_record_refuses_a_token_without_taking_it():
    @dataclass(frozen=True)
    class Frozen:
        item: Linear[object]

    record, thing = own(Frozen(None)), own(Thing())
    with pytest.raises(FrozenInstanceError):
        record.item = thing
    consume((record, thing))


def test_a_real_token_is_stored_as_a_token_in_a_plain_callers_list():
    @linear
    def store(things: Linear[list[object]]) -> list[object]:
        things.append(own(Thing()))
        return things

    (thing,) = store([])
    assert is_token(thing)
    consume(thing)


def test_the_items_of_a_dict_move_its_linear_values_out():
    ((key, thing),) = own({"a": Thing()}).items()
    assert key == "a" and is_token(thing)
    consume(thing)


def test_a_copy_of_a_dict_only_borrows_its_linear_values():
    things = own({"a": Thing()})
    with pytest.raises(BorrowError):
        consume(things.copy()["a"])
    consume(things)


def test_a_list_that_is_lent_during_its_loop_gives_no_further_item():
    things = own([Thing(), Thing()])
    items = iter(things)
    with borrow(things), pytest.raises(BorrowError):
        next(items)
    assert len(move(things)) == 2


def test_popping_by_index_gives_a_token():
    thing = own([Thing()]).pop(0)
    assert is_token(thing)
    consume(thing)


def test_a_list_is_extended_by_all_of_an_iterator_when_it_holds_linear_items():
    items = own([Thing()])
    items.extend(iter([1, 2]))
    assert move(items)[1:] == [1, 2]


def test_a_set_of_linear_items_ignores_an_item_that_it_has():
    thing = Thing()
    things = own({thing})
    things.add(thing)
    things.add(1)
    assert move(things) == {thing, 1}


def test_a_borrower_may_add_lists_without_consuming_them():
    @linear
    def doubled(numbers: Borrow[list[int]]) -> list[int]:
        return numbers + numbers

    numbers = own([1])
    assert doubled(numbers) == [1, 1]
    assert move(numbers) == [1]


def test_adding_a_token_to_a_plain_list_does_not_change_that_list():
    plain = [1]
    assert plain + own([2]) == [1, 2]
    assert plain == [1]


def test_a_token_that_is_stored_in_a_field_and_used_leaves_a_hole():
    slot = own(Slot(None))
    slot.item = own(Thing())
    consume(slot.item)
    with pytest.raises(DoubleUseError, match="as a whole"):
        identity(slot)


def test_a_refused_replace_spends_nothing():
    slot, spent = own(Slot(None)), own(Thing())
    consume(spent)
    with pytest.raises(DoubleUseError):
        replace(slot, item=spent)
    assert move(slot) == Slot(None)


def test_a_refused_consume_of_a_plain_list_leaves_its_tokens_with_their_owner():
    with pytest.raises(LeakError), run_rio():
        choice = own(Thing(), consumed_by="hello")
        with pytest.raises(MultiplicityError):
            consume([choice])


def test_none_and_a_tuple_are_data_that_dup_can_copy():
    assert move(dup(own([None, (True,)]))) == ([None, (True,)], [None, (True,)])
