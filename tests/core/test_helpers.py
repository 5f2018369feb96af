"""`own`, `consume`, `move`, `dup`, `borrow` and `unsafe_unwrap`."""

import io
import json
from dataclasses import dataclass

import pytest

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    Ur,
    acquire,
    borrow,
    consume,
    dup,
    linear,
    move,
    own,
    run_rio,
    unsafe_unwrap,
)
from tests.core.things import A, Thing, identity, is_token, lent_first
from tests.language.parts import Door, is_spent


class Message:
    def ack(self):
        return "acked"

    def nack(self):
        return "nacked"


def message():
    return own(Message(), consumed_by=("ack", "nack"))


@pytest.fixture(autouse=True)
def no_leak():
    with run_rio():
        yield


def test_own_moves_a_token_and_those_inside_a_value():
    old = own(1)
    for wrapped in (lambda x: x, lambda x: [x]):
        new = own(wrapped(old))
        with pytest.raises(DoubleUseError):
            move(old)
        old = new
    assert json.dumps(move(old)) == "[1]"


def test_consumed_by_names_the_ways_out():
    token = message()
    assert token.nack() == "nacked"
    with pytest.raises(DoubleUseError, match="nack"):
        token.ack()


@pytest.mark.parametrize("hold", [lambda x: x, lambda x: [x], lambda x: own((1, x))])
def test_consume_refuses_a_choice_and_changes_nothing(hold):
    log = []
    holder = hold([acquire("a", log.append), message()])
    with pytest.raises(MultiplicityError, match=r"`.ack\(\)` or `.nack\(\)`"):
        consume(holder)
    assert log == []
    assert [type(each) for each in _flat(unsafe_unwrap(holder))][-2:] == [str, Message]


def _flat(value):
    return [y for x in value for y in _flat(x)] if isinstance(value, list | tuple) else [value]


def test_consume_closes_plain_values_too():
    files = [io.StringIO(), io.StringIO()]
    consume(files[0])
    consume({"k": files[1]})
    consume(Thing())
    assert all(f.closed for f in files)


def test_consume_survives_records_that_refer_to_each_other():
    @dataclass
    class Node:
        other: object
        file: object

    node = Node(None, io.StringIO())
    node.other = Node(node, None)
    consume(own(node))
    assert node.file.closed


@pytest.mark.parametrize(
    "make",
    [
        message,
        lambda: acquire(1, abs),
        lambda: own(io.StringIO()),
        lambda: own([[io.StringIO()]]),
        lambda: own((1, message())),
        lambda: [message()],
    ],
)
def test_move_refuses_what_must_be_released(make):
    token = make()
    with pytest.raises(MultiplicityError, match="must be released"):
        move(token)
    assert not any(map(is_token, _flat(unsafe_unwrap(token))))


def test_plain_values_pass_through_the_helpers():
    value = io.StringIO()
    assert move(value) is unsafe_unwrap(value) is value
    assert dup(value) == (value, value)
    with borrow(value) as raw:
        assert raw is value


@pytest.mark.parametrize("value", [1, "a", (1, "b"), [1, [2]], {"a": {1}}])
def test_dup_gives_two_independent_tokens(value):
    token = own(value)
    first, second = dup(token)
    with pytest.raises(DoubleUseError):
        move(token)
    assert is_token(first) and is_token(second)
    first, second = move(first), move(second)
    assert first == second == value
    assert first is not second or isinstance(value, int | str | tuple)


def test_dup_serves_plain_callers():
    @linear
    def square(x: Linear[int]) -> int:
        a, b = dup(x)
        return a * b

    @linear
    def both(x: Linear[A]) -> tuple[A, A]:
        return dup(x)

    assert square(3) == square(own(3)) == 9
    assert json.dumps(both([1])) == "[[1], [1]]"


def test_dup_uses_the_classes_own_method():
    class Handle:
        def __dup__(self):
            return Handle()

    first, second = dup(own(Handle()))
    assert move(first) is not move(second)


@pytest.mark.parametrize(
    "make", [lambda: own(Thing()), lambda: own([Thing()]), lambda: acquire(1, abs)]
)
def test_dup_refuses_the_rest(make):
    token = make()
    with pytest.raises(MultiplicityError, match="__dup__"):
        dup(token)
    consume(token)


def test_a_lent_value_can_be_used_but_not_consumed():
    token = own(io.BytesIO(b"ab"))
    with borrow(token) as raw:
        with borrow(token):
            assert type(raw) is io.BytesIO and token.read(1) == b"a"
        for end in (consume, identity, lambda f: f.close(), lambda f: own([f]), unsafe_unwrap):
            with pytest.raises(BorrowError):
                end(token)
    token.close()
    with pytest.raises(DoubleUseError):
        borrow(token)


def test_a_part_cannot_be_consumed_while_its_whole_is_lent():
    pair = own((Thing(), Thing()))
    first = pair[0]
    with borrow(pair), pytest.raises(BorrowError):
        consume(first)
    with borrow(first), pytest.raises(BorrowError):
        consume(pair)
    consume(pair)


def test_unsafe_unwrap_drops_the_release_action():
    log = []
    with run_rio():
        assert type(unsafe_unwrap(acquire("a", log.append))) is str
    assert log == []


@linear
@dataclass
class Holder:
    item: Linear[object]
    label: object = None


def test_a_value_that_own_gives_a_consuming_method_answers_for_its_fields():
    class Ending(Holder):
        def end(self):
            consume(self.item)

    plain = object.__new__(Ending)
    plain.item = own(Thing())
    with pytest.raises(LeakError) as caught, run_rio():
        plain.item = own(plain.item)
        own(plain, consumed_by="end")
    assert [leak.type_name for leak in caught.value.leaks] == ["Ending"]


def test_move_leaves_loans_alone_and_survives_a_cycle():
    things = own([Thing()])
    loan, ring = lent_first(things), []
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
        move(lent_first(things))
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


def test_own_can_add_a_consuming_method_to_a_token():
    thing = own(own(Thing()), consumed_by="hello")
    with pytest.raises(MultiplicityError, match="hello"):
        move(thing)
    assert thing.hello() == "hello thing"
    assert is_spent(thing)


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


def test_a_plain_argument_that_is_owned_again_leaves_as_a_token():
    @linear
    def claim(x: Linear[Thing]) -> Thing:
        return own(x)

    thing = claim(Thing())
    assert is_token(thing)
    consume(thing)


def test_a_refused_consume_of_a_plain_list_leaves_its_tokens_with_their_owner():
    with pytest.raises(LeakError), run_rio():
        choice = own(Thing(), consumed_by="hello")
        with pytest.raises(MultiplicityError):
            consume([choice])


def test_none_and_a_tuple_are_data_that_dup_can_copy():
    assert move(dup(own([None, (True,)]))) == ([None, (True,)], [None, (True,)])
