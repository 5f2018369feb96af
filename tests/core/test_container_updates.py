"""What is owed after a container has been changed in place."""

import copy
from collections import OrderedDict, deque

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
    handoff,
    linear,
    move,
    own,
    run_rio,
)
from tests.core.things import Thing, identity, is_token
from tests.language.parts import is_spent


@pytest.mark.parametrize(
    "change", [lambda xs: xs.insert(0, 1), lambda xs: xs.reverse(), lambda xs: xs.append(1), list]
)
def test_a_list_with_an_item_gone_may_be_rearranged_but_not_moved(change):
    things = own([Thing(), Thing()])
    consume(next(iter(things)))
    change(things)
    with pytest.raises(DoubleUseError, match="one of its items was consumed"):
        identity(things)
    consume(things)


def test_a_list_may_grow_at_its_end_while_it_is_drained():
    things, count = own([Thing()]), 0
    for each in things:
        consume(each)
        count += 1
        if count < 3:
            things.append(own(Thing()))
    assert count == 3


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


def test_a_container_is_consumed_by_taking_its_last_item_and_no_earlier():
    with run_rio():
        consume(own([Thing()]).pop())
    with pytest.raises(LeakError), run_rio():
        consume(own([Thing(), Thing()]).pop())


@pytest.mark.parametrize(
    "refill",
    [
        lambda it: it.update(b=Thing()),
        lambda it: it.__setitem__("b", Thing()),
        lambda it: it.setdefault("b", Thing()),
    ],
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


def test_a_set_takes_another_set_in_place():
    numbers = own({1})
    numbers |= {2}
    assert move(numbers) == {1, 2}


def test_a_real_token_is_stored_as_a_token_in_a_plain_callers_list():
    @linear
    def store(things: Linear[list[object]]) -> list[object]:
        things.append(own(Thing()))
        return things

    (thing,) = store([])
    assert is_token(thing)
    consume(thing)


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


def test_adding_a_token_to_a_plain_list_does_not_change_that_list():
    plain = [1]
    assert plain + own([2]) == [1, 2]
    assert plain == [1]


@pytest.mark.parametrize(
    ("cls", "grow"),
    [
        (list, lambda items, n: items.extend([own(Thing())])),
        (list, lambda items, n: items.insert(0, own(Thing()))),
        (deque, lambda items, n: items.__iadd__((Thing(),))),
        (dict, lambda items, n: items.update({n: own(Thing())})),
        (set, lambda items, n: (items.add(n), items.add(n), items.discard(-1))),
    ],
)
def test_a_container_grows_without_being_copied_each_time(cls, grow, monkeypatch):
    items = own(cls())
    with monkeypatch.context() as patch:
        patch.delattr(copy, "copy")
        for n in range(3):
            grow(items, n)
    assert len(items) == 3
    consume(items)


def test_an_item_keeps_its_token_when_its_key_moves_to_the_end():
    cache = own(OrderedDict(a=Thing(), b=Thing()))
    first = cache["a"]
    cache.move_to_end("a")
    assert list(cache) == ["b", "a"] and cache["a"] is first
    consume(cache)


@pytest.mark.parametrize("size", [1, 100])
def test_tokens_are_refused_under_ur_however_many_there_are(size):
    @linear
    def share(items: Linear[list[Ur[Thing]]]) -> None:
        consume(items)

    items = own([own(Thing()) for _ in range(size)])
    with pytest.raises(MultiplicityError):
        share(items)
    consume(items)
