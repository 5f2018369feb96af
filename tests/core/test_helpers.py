"""`own`, `consume`, `move`, `dup`, `borrow` and `unsafe_unwrap`."""

import io
import json
from dataclasses import dataclass

import pytest

from linpy import (
    BorrowError,
    DoubleUseError,
    Linear,
    MultiplicityError,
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
from tests.core.things import A, Thing, identity, is_token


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
