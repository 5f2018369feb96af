"""A loan, a release or a signal that arrives between any two lines of another operation."""

import sys

import pytest

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    Linear,
    acquire,
    borrow,
    consume,
    linear,
    own,
    release,
    run_rio,
)
from tests.core.things import Thing, sink, source_only
from tests.language.parts import is_spent
from tests.language.test_threads import interleavings


@linear
def sink_all(*things: Linear[Thing]) -> None:
    for thing in things:
        consume(thing)


@linear
def look(thing: Borrow[Thing]) -> None:
    assert thing.name == "thing"


@pytest.mark.parametrize("use", [sink, sink_all, consume, release])
@pytest.mark.parametrize("order", [1, -1])
def test_a_loan_that_stays_open_and_a_release_never_both_succeed(use, order):
    loans, released = [], []

    def lend(token):
        loan = borrow(token)
        loan.__enter__()
        loans.append(loan)

    with run_rio():
        release(acquire(Thing(), released.append))
        released.clear()
        for token, outcomes in interleavings(
            *[use, lend][::order], lambda: acquire(Thing(), released.append)
        ):
            # Both may be refused, but never may both succeed.
            consumed, lent = outcomes[::order]
            assert (consumed, lent) in [
                (None, DoubleUseError),
                (BorrowError, None),
                (BorrowError, DoubleUseError),
            ]
            if loans:
                assert not released
                loans.pop().__exit__(None, None, None)
                release(token)
            assert len(released) == 1
            released.clear()


def test_a_loan_that_loses_a_race_does_not_hold_the_new_token():
    moved = []

    def make():
        thing = own(Thing())
        look(thing)
        return thing

    for thing, outcomes in interleavings(look, lambda it: moved.append(own(it)), make):
        assert outcomes in [(None, None), (DoubleUseError, None), (None, BorrowError)]
        consume(moved.pop() if moved else thing)


def test_a_call_that_loses_one_token_to_a_race_gives_the_rest_back():
    @linear
    def take(seen: Borrow[Thing], *things: Linear[Thing]) -> None:
        sink_all(*things)

    for (seen, first, second), outcomes in interleavings(
        lambda things: take(*things),
        lambda things: consume(things[2]),
        lambda: [own(Thing()) for _ in range(3)],
    ):
        assert set(outcomes) == {None, DoubleUseError} and is_spent(second)
        if outcomes[0] is not None:
            consume(first)
        consume(seen)


@source_only
def test_an_interrupt_between_two_releases_stops_neither():
    released = []

    def interrupt(*_):
        if len(released) == 1:
            raise KeyboardInterrupt

    usual = sys.gettrace()
    try:
        with pytest.raises(KeyboardInterrupt), run_rio():
            for name in "ab":
                acquire(name, released.append)
            sys.settrace(interrupt)
            raise KeyError
    finally:
        sys.settrace(usual)
    assert released == ["b", "a"]
