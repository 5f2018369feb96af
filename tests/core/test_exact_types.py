"""Where a token is not its value, the error says so; and the alias from `borrow` is only lent."""

import hashlib
import heapq
import json
import re
import sqlite3
from dataclasses import dataclass

import pytest

from linpy import Borrow, BorrowError, Linear, acquire, borrow, consume, linear, move, own, run_rio
from tests.core.things import Thing, sink


def notes(error):
    return " ".join(getattr(error, "__notes__", []))


def bind(value):
    connection = sqlite3.connect(":memory:")
    try:
        connection.execute("select ?", (value,))
    finally:
        connection.close()


REFUSALS = [
    (lambda value: json.dumps(value), {"a": 1}),
    (lambda value: json.dumps({"inside": value}), [1]),
    (lambda value: heapq.heapify(value), [1]),
    (lambda value: "".join([value]), "a"),
    (lambda value: re.match("a", value), "a"),
    (lambda value: hashlib.md5(value), "a"),
]


@pytest.mark.parametrize(("use", "plain"), REFUSALS)
def test_a_type_error_that_leaves_a_call_names_the_variable_and_the_fix(use, plain):
    @linear
    def inner(value: Linear[object]) -> object:
        return use(value)

    @linear
    def outer(value: Linear[object]) -> object:
        return inner(value)

    with pytest.raises(TypeError) as caught:
        outer(plain)
    assert notes(caught.value).count("linpy token") == 1
    assert "`move(value)`" in notes(caught.value) and "borrow(value)" in notes(caught.value)


def test_so_does_one_that_leaves_a_scope():
    with pytest.raises(TypeError) as caught, run_rio():
        settings = own({"a": 1})
        json.dumps(settings)
    assert "`settings` (dict)" in notes(caught.value)


def refuse(value):
    raise TypeError("not a dict that I like")


@pytest.mark.parametrize(
    "fail", [lambda value: len(5), refuse, lambda value: value.get(), lambda value: value["a"] + ""]
)
def test_another_type_error_gains_no_note(fail):
    with pytest.raises(TypeError) as caught, run_rio():
        fail(own({"a": 1}))
    assert notes(caught.value) == ""


@linear
class Ticket:
    def punch(self: Linear["Ticket"]) -> None:
        pass


@pytest.mark.parametrize("end", [lambda raw: raw.punch(), sink])
def test_the_alias_cannot_be_consumed_while_its_block_lasts(end):
    ticket = Ticket()
    with borrow(ticket) as raw, pytest.raises(BorrowError, match="alias from borrow"):
        end(raw)
    ticket.punch()


def test_the_alias_may_be_lent_and_is_free_again_after_the_block():
    @linear
    def name(thing: Borrow[Thing]) -> str:
        return thing.name

    thing = own(Thing())
    with borrow(thing) as raw:
        assert name(raw) == "thing"
    sink(move(thing))


def test_a_borrowed_scalar_does_not_stand_for_every_equal_one():
    number = own(1)
    with borrow(number):
        sink(1)
    consume(number)


def test_an_error_that_can_take_no_note_goes_on_after_the_clean_up():
    @dataclass(frozen=True)
    class FrozenError(TypeError):
        text: str

    @linear
    def fail(held: Linear[str]) -> None:
        raise FrozenError("not a Linear[str]")

    released = []
    with run_rio():
        with pytest.raises(FrozenError):
            fail(acquire("held", released.append))
        assert released == ["held"]
