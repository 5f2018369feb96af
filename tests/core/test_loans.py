"""How long a loan lasts, and what its lender may do meanwhile."""

from collections.abc import Callable
from dataclasses import dataclass

import pytest

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    Linear,
    Ur,
    borrow,
    consume,
    linear,
    move,
    own,
)
from tests.core.things import Thing, identity, is_token, lent_first, sink
from tests.language.parts import is_spent


@linear
def look_and_take(seen: Borrow[object], taken: Linear[object]) -> None:
    consume(taken)


def test_one_token_may_be_lent_while_another_moves():
    seen, taken = own(Thing()), own(Thing())
    look_and_take(seen, taken)
    assert is_spent(taken)
    consume(seen)


@dataclass
class Pair:
    left: Linear[Thing]
    right: Linear[Thing]


def test_a_part_cannot_be_lent_while_its_whole_moves():
    pair = own(Pair(Thing(), Thing()))
    with pytest.raises(BorrowError):
        look_and_take(pair.left, pair)
    consume(pair)


def test_a_loan_cannot_go_with_the_token_that_it_came_from():
    things = own([Thing()])
    for seen in (things[0], lent_first(things)):
        with pytest.raises(BorrowError, match="while it is lent"):
            look_and_take(seen, things)
    consume(things)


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


def test_a_loan_of_a_field_that_holds_a_token_ends_when_that_token_moves():
    @dataclass
    class Slot:
        item: Linear[Thing]

    @linear
    def item(slot: Borrow[Slot]) -> Borrow[Thing]:
        return slot.item

    slot = own(Slot(own(Thing())))
    loan = item(slot)
    assert is_token(loan)
    moved = own(slot.item)
    with pytest.raises(BorrowError, match="moved into own"):
        loan.name
    consume(moved)


def test_a_loan_of_a_loan_of_a_plain_argument_ends_with_the_outer_call():
    @linear
    def same(x: Borrow[Thing]) -> Borrow[Thing]:
        return x

    @linear
    def outer(x: Borrow[Thing]) -> None:
        kept.append(same(x))

    kept = []
    outer(Thing())
    with pytest.raises(BorrowError):
        kept[0].name


def test_a_loop_over_a_loan_ends_with_the_loan(tmp_path):
    (tmp_path / "lines").write_text("a\nb\nc\n")
    seen = []
    with open(tmp_path / "lines") as file:
        files = own([own(file)])
        with pytest.raises(BorrowError):
            for line in lent_first(files):
                seen.append(line)
                if len(seen) == 2:
                    files = own(files)
        consume(files)
    assert seen == ["a\n", "b\n"]


class Shelf:
    def __init__(self):
        self.thing = Thing()

    @linear
    def peek(self) -> Borrow[Thing]:
        return self.thing

    @linear
    def end(self: Linear["Shelf"]) -> None:
        pass


def test_a_loan_from_a_method_ends_with_its_receiver():
    shelf = own(Shelf())
    loan = shelf.peek()
    assert loan.name == "thing"
    shelf.end()
    with pytest.raises(BorrowError):
        loan.name
    with pytest.raises(DoubleUseError):
        Shelf.peek(shelf)
    assert type(Shelf().peek()) is Thing


@pytest.mark.parametrize("by_keyword", [False, True])
def test_every_lender_is_held_for_the_whole_call(by_keyword):
    @linear
    def meddle(a: Borrow[Thing], *rest: Borrow[Thing], b: Borrow[Thing] = None) -> None:
        consume(second)

    first, second = own(Thing()), own(Thing())
    with pytest.raises(BorrowError, match="while it is lent"):
        meddle(first, b=second) if by_keyword else meddle(first, second)
    consume((first, second))


def test_a_token_that_has_been_lent_before_is_held_each_time():
    @linear
    def meddle(thing: Borrow[Thing], how: object) -> None:
        how(lender)

    lender = own(Thing())
    for how in (sink, consume, sink):
        with pytest.raises(BorrowError, match="while it is lent"):
            meddle(lender, how)
    consume(lender)
    with pytest.raises(DoubleUseError):
        meddle(lender, id)


def test_a_loan_that_is_returned_still_depends_on_the_callers_token():
    @linear
    def same(x: Borrow[object]) -> Borrow[object]:
        return x

    thing = own(Thing())
    loan = same(thing)
    assert is_token(loan)
    consume(thing)
    with pytest.raises(BorrowError):
        loan.name


def test_a_borrowed_function_may_be_called_again_and_again():
    @linear
    def twice(f: Borrow[Callable[[], int]]) -> int:
        return f() + f()

    function = own(lambda: 1)
    assert twice(function) == 2
    assert function() == 1


@pytest.mark.parametrize("lent_before", [False, True])
def test_a_loan_ends_with_its_call_whichever_path_made_it(lent_before):
    kept = []

    @linear
    def keep(x: Borrow[Thing]) -> None:
        kept.append(x)

    thing = own(Thing())
    for _ in range(1 + lent_before):
        keep(thing)
    with pytest.raises(BorrowError, match="lent to keep"):
        kept[-1].name
    consume(thing)


def test_a_plain_result_that_is_declared_a_loan_ends_with_every_lender():
    @linear
    def one(x: Borrow[Thing]) -> Borrow[Thing]:
        return Thing()

    @linear
    def several(*xs: Borrow[Thing]) -> Borrow[Thing]:
        return Thing()

    first, second = own(Thing()), own(Thing())
    loans = one(second), several(first, second)
    consume(second)
    for loan in loans:
        with pytest.raises(BorrowError):
            loan.name
    consume(first)


@dataclass
class Slot:
    item: Linear[object]
    note: Ur[object] = None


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


def test_a_lent_list_may_be_read_by_its_owner_but_no_item_consumed():
    things = own([Thing(), Thing()])
    with borrow(things):
        assert [thing.name for thing in things] == ["thing", "thing"]
        with pytest.raises(BorrowError):
            consume(things[0])
    assert len(move(things)) == 2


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


def test_a_record_cannot_move_while_a_part_is_lent():
    slot = own(Slot(Thing()))
    with borrow(slot.item), pytest.raises(BorrowError):
        identity(slot)
    consume(slot)
