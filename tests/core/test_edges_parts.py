"""Containers and records: parts that are lent, replaced, repeated or half taken."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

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
    handoff,
    linear,
    move,
    own,
    replace,
    run_rio,
    unsafe_unwrap,
)
from tests.core.things import Thing, identity, is_token
from tests.language.parts import Door, is_spent


@dataclass
class Slot:
    item: Linear[object]
    note: Ur[object] = None


@dataclass
class Point:
    x: int

    def doubled(self):
        return 2 * self.x


class Span(NamedTuple):
    start: int
    stop: int


@pytest.mark.parametrize("step", [iter, reversed])
def test_a_list_that_is_left_half_way_releases_exactly_the_rest(step):
    doors = [Door() for _ in range(4)]
    token = own(list(doors))
    unsafe_unwrap(next(step(token)))
    consume(token)
    assert [door.closes for door in step(doors)] == [0, 1, 1, 1]


@pytest.mark.parametrize(
    "change",
    [
        lambda xs: xs.insert(0, 1),
        lambda xs: xs.pop(),
        lambda xs: xs.clear(),
        lambda xs: list(xs),
        identity,
    ],
)
def test_a_list_that_is_half_taken_cannot_be_rearranged(change):
    things = own([Thing(), Thing()])
    consume(next(iter(things)))
    with pytest.raises(DoubleUseError, match="some of it"):
        change(things)
    consume(things)


def test_a_list_may_grow_at_its_end_while_it_is_drained():
    things, count = own([Thing()]), 0
    for each in things:
        consume(each)
        count += 1
        if count < 3:
            things.append(own(Thing()))
    assert count == 3


def test_a_list_whose_last_item_was_read_cannot_be_read_again():
    numbers = own([1, 2])
    assert list(zip("ab", numbers, strict=False)) == [("a", 1), ("b", 2)]
    with pytest.raises(DoubleUseError, match="iterated over"):
        iter(numbers)


def test_the_views_of_a_dict_run_backwards():
    assert list(reversed(own({"a": 1, "b": 2}).items())) == [("b", 2), ("a", 1)]
    assert list(reversed(own({"a": 1, "b": 2}).values())) == [2, 1]


def test_the_keys_of_a_dict_of_plain_values_come_out_as_they_are():
    key = Thing()
    assert next(iter(list(own({key: 1})))) is key


def test_a_token_cannot_be_stored_twice():
    thing, things = own(Thing()), own([])
    for store in (
        lambda: things.extend([thing, thing]),
        lambda: things.append((thing, thing)),
        lambda: own([thing, thing]),
        lambda: handoff([thing, thing]),
        lambda: consume([thing, thing]),
    ):
        with pytest.raises(DoubleUseError, match="twice"):
            store()
    assert len(things) == 0
    things.extend([thing])
    assert is_spent(thing)
    consume(things)


def test_an_item_that_would_fall_off_a_full_deque_is_a_leak():
    things = own(deque([Thing()], maxlen=2))
    things.append(own(Thing()))
    with pytest.raises(LeakError, match="would be lost"):
        things.append(1)
    assert len(things) == 2
    consume(things)


def test_a_wrong_number_of_arguments_gets_the_containers_own_error():
    numbers = own([1])
    for wrong in (numbers.append, lambda: numbers.append(1, 2), lambda: numbers.insert(0)):
        with pytest.raises(TypeError):
            wrong()
    assert move(numbers) == [1]


def test_an_item_can_be_taken_after_consuming_the_list_was_refused():
    door = Door()
    items = own([door, own(Thing(), consumed_by="hello")])
    with pytest.raises(MultiplicityError):
        consume(items)
    items.pop().hello()
    items.pop().close()
    assert door.closes == 1


@pytest.mark.parametrize(
    ("item", "linear_item"),
    [([[1]], False), ([None], False), (Span(1, 2), False), ([[[[Thing()]]]], True)],
)
def test_an_undeclared_item_is_linear_unless_it_is_plain_all_through(item, linear_item):
    (taken,) = own([item])
    assert is_token(taken) is linear_item
    consume(taken)


def test_a_token_deep_in_an_argument_moves_with_it():
    old = own(Thing())
    new = own([[[[old]]]])
    assert is_spent(old)
    assert type(move(new)[0][0][0][0]) is Thing


def test_a_field_can_be_deleted_only_once_it_is_consumed():
    slot = own(Slot(Thing()))
    with pytest.raises(LeakError, match="would be lost"):
        del slot.item
    consume(slot.item)
    del slot.item
    assert vars(move(slot)) == {"note": None}


def test_an_attribute_is_deleted_from_the_value():
    thing = own(Thing())
    thing.extra = 1
    del thing.extra
    assert vars(move(thing)) == {}


def test_an_unrestricted_field_refuses_a_token():
    slot, thing = own(Slot(Thing())), own(Thing())
    with pytest.raises(MultiplicityError, match="field `note` is declared Ur"):
        slot.note = thing
    slot.note = "plain"
    assert move(slot).note == "plain"
    consume(thing)


@pytest.mark.parametrize("make", [own, lambda door: door])
def test_a_field_that_is_filled_again_is_owed_again(make):
    door = Door()
    with pytest.raises(LeakError) as caught, run_rio():
        slot = own(Slot(Thing()))
        consume(slot.item)
        slot.item = make(door)
        assert is_token(slot.item)
    assert [leak.type_name for leak in caught.value.leaks] == ["Door"]
    assert door.closes == 1


def test_a_field_that_is_changed_behind_the_token_gives_the_new_value():
    slot = own(Slot(Thing()))
    old = slot.item
    with borrow(slot) as bare:
        bare.item = Door()
    assert isinstance(slot.item, Door)
    assert is_spent(old)
    slot.item.close()


def test_a_token_stored_in_the_bare_record_becomes_a_part_once_it_is_read():
    with run_rio():
        slot = own(Slot(None))
        with borrow(slot) as bare:
            bare.item = own(Thing())
        assert slot.item.name == "thing"
        consume(identity(slot))


@pytest.mark.parametrize("read", [str, lambda it: it.doubled(), lambda it: it.x])
def test_any_reading_settles_a_record_of_plain_data(read):
    with run_rio():
        read(own(Point(1)))
    with pytest.raises(LeakError), run_rio():
        own(Point(1))


def test_a_record_whose_linear_fields_hold_nothing_owes_nothing():
    @dataclass
    class Maybe:
        thing: Thing | None

    with run_rio():
        own(Maybe(None))
        own(((), ((),)))
    with pytest.raises(LeakError), run_rio():
        own(((), (Maybe(Thing()),)))


def test_a_whole_cannot_be_consumed_while_a_part_is_lent():
    slot = own(Slot(Thing()))
    with borrow(slot.item), pytest.raises(BorrowError):
        consume(slot)
    consume(slot)


def test_a_list_cannot_be_consumed_while_a_token_in_it_is_lent():
    things = own([own(Thing())])
    with borrow(things[0]), pytest.raises(BorrowError):
        consume(things)
    consume(things)


def test_replace_does_not_overwrite_a_live_token_in_a_plain_record():
    thing = own(Thing())
    slot = Slot(thing)
    with pytest.raises(LeakError, match="would be lost"):
        replace(slot, item=None)
    assert replace(slot, item=thing).item is thing
    consume(thing)
    assert replace(slot, item=None) == Slot(None)


def test_replace_does_not_overwrite_a_live_field_with_another_token():
    slot, thing = own(Slot(Thing())), own(Thing())
    with pytest.raises(LeakError, match="would be lost"):
        replace(slot, item=thing)
    consume((slot, thing))


def test_replace_reaches_the_undeclared_attributes_only_of_a_linear_class():
    @linear
    class Counter:
        def __init__(self):
            self.count = 0

    assert replace(Counter(), count=1).count == 1
    point = Point(1)
    point.extra = 0
    for record, name in ((Counter(), "other"), (point, "extra")):
        with pytest.raises(TypeError, match=f"no field `{name}`"):
            replace(record, **{name: 1})


def test_move_leaves_loans_alone_and_survives_a_cycle():
    things = own([Thing()])
    loan, ring = things[0], []
    ring.append(ring)
    moved = move([loan, ring, own(1)])
    assert moved[0] is loan and moved[1] is ring and type(moved[2]) is int
    consume(things)


def test_move_refuses_a_resource_wherever_it_is_and_names_the_way_out():
    door = own(Door())
    with pytest.raises(MultiplicityError, match=r"`door` \(Door\)"):
        move(door)
    with pytest.raises(MultiplicityError, match=r"\.close\(\)"):
        move([door])
    door.close()
    doors = own([Door()])
    with pytest.raises(MultiplicityError, match=r"\.close\(\)"):
        move(doors)
    consume(doors)


def test_move_refuses_a_loan():
    things = own([Thing()])
    with pytest.raises(BorrowError):
        move(things[0])
    consume(things)


def test_unwrapping_a_closure_leaves_its_tokens_to_the_caller():
    @linear
    def delay(x: Linear[Thing]) -> object:
        return lambda: consume(x)

    with pytest.raises(LeakError, match="Thing"), run_rio():
        unsafe_unwrap(delay(own(Thing())))


def test_dup_of_plain_data_gives_it_and_a_copy():
    data = [[1]]
    first, second = dup(data)
    assert first is data and second == data and second[0] is not data[0]


@pytest.mark.parametrize("make", [own, lambda it: it])
def test_a_dup_method_may_return_a_copy_or_both(make):
    class One(Thing):
        def __dup__(self):
            return One()

    class Both(Thing):
        def __dup__(self):
            return Both(), Both()

    for cls in (One, Both):
        value = cls()
        given = make(value)
        pair = dup(given)
        assert [is_token(each) for each in pair] == [is_token(given)] * 2
        first, second = map(move, pair)
        assert type(first) is type(second) is cls and first is not second
        assert (first is value) == (cls is One)


def test_handing_off_a_plain_argument_gives_it_plain_unless_it_holds_a_token():
    handed = []

    @linear
    def send(x: Linear[object]) -> None:
        handed.append(handoff(x))

    send(Slot(Thing()))
    send(Slot(own(Thing())))
    assert list(map(is_token, handed)) == [False, True]
    consume(handed[1])


def test_own_can_add_a_consuming_method_to_a_token():
    thing = own(own(Thing()), consumed_by="hello")
    with pytest.raises(MultiplicityError, match="hello"):
        move(thing)
    assert thing.hello() == "hello thing"
    assert is_spent(thing)
