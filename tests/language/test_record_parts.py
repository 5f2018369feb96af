"""The parts of a record: lent, replaced, deleted and filled again."""

from dataclasses import FrozenInstanceError, dataclass
from typing import Generic

import pytest

from linpy import (
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    Ur,
    acquire,
    borrow,
    consume,
    linear,
    move,
    own,
    release,
    replace,
    run_rio,
)
from tests.core.things import A, Thing, identity, is_token
from tests.language.parts import Door, is_spent


@linear
@dataclass
class Holder:
    item: Linear[object]
    label: object = None


def test_a_property_gives_the_token_of_a_linear_field():
    class Viewed(Holder):
        @property
        def alias(self):
            return self.item

    holder = Viewed(own(Thing()))
    consume(holder.alias)
    assert is_spent(holder.item)


def test_replace_cannot_bypass_a_release_action():
    with run_rio():
        holder = acquire(Holder(None), id)
        with pytest.raises(MultiplicityError, match="bypass"):
            replace(holder, label="new")
        release(holder)


def test_replace_keeps_the_other_attributes_of_a_linear_class():
    @linear
    class Counter:
        def __init__(self):
            self.count, self.step = 0, 2

    assert vars(replace(Counter(), count=1)) == {"count": 1, "step": 2}


def test_a_property_of_a_linear_class_gives_a_plain_field_as_its_token():
    @linear
    @dataclass
    class House:
        door: Linear[Door]

        @property
        def entrance(self):
            return self.door

    house = own(House(Door()))
    assert house.entrance is house.door
    house.entrance.close()


@dataclass
class Slot:
    item: Linear[object]
    note: Ur[object] = None


def test_a_field_can_be_deleted_only_once_it_is_consumed():
    slot = own(Slot(Thing()))
    with pytest.raises(LeakError, match="would be lost"):
        del slot.item
    consume(slot.item)
    del slot.item
    assert vars(move(slot)) == {"note": None}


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


@dataclass
class Point:
    x: int

    def doubled(self):
        return 2 * self.x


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


def test_a_part_may_be_updated_in_place_through_its_field():
    slot = own(Slot([1]))
    slot.item += [2]
    assert move(slot) == Slot([1, 2])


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


def test_a_frozen_record_refuses_a_token_without_taking_it():
    @dataclass(frozen=True)
    class Frozen:
        item: Linear[object]

    record, thing = own(Frozen(None)), own(Thing())
    with pytest.raises(FrozenInstanceError):
        record.item = thing
    consume((record, thing))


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
