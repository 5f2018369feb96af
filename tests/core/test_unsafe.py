"""The steps that `linpy.unsafe` offers to a handle written outside linpy."""

import io
import re
from pathlib import Path

import pytest

from linpy import (
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    borrow,
    consume,
    handoff,
    linear,
    move,
    own,
    run_rio,
    unsafe,
)


class Box:
    __linpy_droppable__ = True
    item = None

    @unsafe.step
    def put(self: Linear["Box"], item: Linear[object]) -> Linear["Box"]:
        box = unsafe.bare(self)
        unsafe.check_droppable(box.item)
        box.item = unsafe.stow(self, item)
        return self

    @unsafe.step
    def take(self: Linear["Box"], then=lambda: None) -> object:
        item = unsafe.unstow(unsafe.bare(self).item)
        unsafe.end(self, "take")
        then()
        return item

    @unsafe.manual
    @property
    def lent(self):
        return unsafe.loan(self, unsafe.bare(self).item)


def box(item=None):
    return unsafe.own(Box()).put(item)


@pytest.fixture(autouse=True)
def no_leaks():
    with run_rio():
        yield


def test_the_manual_lists_exactly_what_is_exported():
    page = (Path(__file__).parents[2] / "docs" / "unsafe.md").read_text("utf-8")
    cells = " ".join(re.findall(r"^\| (`.*?) \|", page, re.M))
    assert sorted(re.findall(r"`(?:@|await |with )?([a-z]\w+)", cells)) == sorted(unsafe.__all__)


def test_a_step_spends_its_token_at_the_callers_line():
    old = box()
    new = old.put(1)
    with pytest.raises(DoubleUseError, match=r"consumed by put\(\)") as caught:
        old.put(2)
    assert (caught.value.consumed.source, new.take()) == ("new = old.put(1)", 1)


def test_a_refused_step_leaves_the_token_with_its_owner_and_its_loans_alive():
    full, spare = box(own(io.StringIO("a"))), own(io.StringIO())
    lent = full.lent
    with run_rio(), pytest.raises(LeakError, match="would be lost"):
        full.put(spare)
    assert lent.read() == "a"
    consume((full, spare))
    with pytest.raises(BorrowError):
        lent.read()


def test_a_refused_step_does_not_adopt_a_token_that_was_handed_off():
    full = handoff(box(own("a")))
    with run_rio(), pytest.raises(LeakError, match="would be lost"):
        full.put(1)
    assert move(full.take()) == "a"


def test_a_step_that_raises_after_ending_its_token_has_consumed_it():
    empty = box()
    with pytest.raises(ZeroDivisionError):
        empty.take(lambda: 1 / 0)
    with pytest.raises(DoubleUseError):
        empty.take()


def test_a_step_refuses_a_lent_token_and_its_bare_value():
    empty = box()
    with borrow(empty) as raw:
        for each in (empty, raw):
            with pytest.raises(BorrowError):
                each.put(1)
    assert empty.put(2).take() == Box().put(2).take() == 2


@pytest.mark.parametrize(("name", "words"), [("mix", "mix()"), ("`+`", "`+`")])
def test_spending_takes_all_or_none(name, words):
    one, two = box(), box()
    with borrow(two), pytest.raises(BorrowError), unsafe.spending([one, two], name):
        pass
    with pytest.raises(KeyError), unsafe.spending([one, two], name):
        raise KeyError
    with unsafe.spending([one, two], name):
        pass
    for each in (one, two):
        with pytest.raises(DoubleUseError, match=re.escape(f"consumed by {words}")):
            each.take()


def test_after_a_forfeit_only_a_different_ending_follows():
    old = box(1)
    unsafe.forfeit(old, unsafe.advance(old, "put"), "put")
    with pytest.raises(DoubleUseError):
        old.put(2)
    assert old.take() == 1


def test_plain_gives_back_a_callers_data_but_no_real_token():
    @linear
    def as_given(item: Linear[object]) -> bool:
        item = unsafe.plain(item)
        was_token = unsafe.is_token(item)
        consume(item)
        return was_token

    assert [as_given(each) for each in ([1], own([1]), io.StringIO())] == [False, True, True]


def test_unrestricted_refuses_a_token_and_owned_skips_a_loan():
    holder, token = box(own([1])), own("a")
    with pytest.raises(MultiplicityError, match="a shelf"):
        unsafe.unrestricted((1, token), "a shelf")
    [found] = unsafe.owned([1, (holder.lent, token)])
    assert found is token
    consume((holder, token))


def test_reclaim_finds_a_value_that_has_moved():
    ended, moved = box(), box()
    followed = [unsafe.follow(ended), unsafe.follow(moved)]
    ended.take()
    moved = moved.put(1)
    assert len(unsafe.reclaim(followed, "the shelf", "swept").leaks) == 1
    assert unsafe.reclaim(followed, "the shelf", "swept") is None
    with pytest.raises(DoubleUseError, match="swept"):
        moved.take()
