"""Races, with threads switched as often as the interpreter allows."""

from __future__ import annotations

import collections
import functools
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import pytest

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    LinearityError,
    With,
    consume,
    dup,
    linear,
    move,
    own,
    replace,
)
from tests.core.things import source_only
from tests.language.parts import A, Door, Thing, is_spent, keep

ROUNDS = 60


@pytest.fixture(autouse=True)
def _tiny_switch_interval():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(usual)


def _attempt(use, token):
    try:
        use(token)
    except LinearityError as error:
        return type(error)
    return None


def race(uses, tokens):
    """Let a thread for each of `uses` at every token. Give each token's outcomes, by thread."""
    start = threading.Barrier(len(uses))

    def work(use):
        start.wait()
        return [_attempt(use, token) for token in tokens]

    with ThreadPoolExecutor(len(uses)) as pool:
        return list(zip(*pool.map(work, uses), strict=True))


def _interrupted(stop, first, second, token, pool):
    """The outcomes of both, if `second` runs in another thread at line number `stop` of `first`."""
    lines, outcomes = set(), []

    def trace(frame, event, _):
        if event == "line" and "linpy" in frame.f_code.co_filename and not outcomes:
            lines.add((frame.f_code.co_filename, frame.f_lineno))
            if len(lines) == stop:
                sys.settrace(usual)
                outcomes.append(pool.submit(_attempt, second, token).result())
        return trace

    usual = sys.gettrace()
    sys.settrace(trace)
    try:
        outcome = _attempt(first, token)
    finally:
        sys.settrace(usual)
    return bool(outcomes), (outcome, *(outcomes or [_attempt(second, token)]))


def interleavings(first, second, make):
    """Interrupt `first` at each of its lines in turn, so that no race is left to luck."""
    stop, wins, going = 1, 0, True
    with ThreadPoolExecutor(1) as pool:
        while going:
            token = make()
            going, outcomes = _interrupted(stop, first, second, token, pool)
            yield token, outcomes
            # Long after `first` has claimed the token, there is less to find.
            wins = wins + 1 if outcomes[0] is None else 0
            stop += 1 if wins < 20 else 9


@linear
def close(door: Linear[Door]) -> None:
    door.close()


@linear
def close_slowly(*doors: Linear[Door]) -> None:
    for door in doors:
        door.close()


@linear
def hold(x: Linear[A]) -> object:
    return lambda: consume(x)


@dataclass
class House:
    door: Door
    name: str = ""


def _foreign(door):
    class Foreign:
        def close(self):
            door.close()

    return own(Foreign(), consumed_by="close")


WAYS = {
    "method": (own, lambda door: door.close()),
    "foreign method": (_foreign, lambda door: door.close()),
    "consume": (own, consume),
    "fast call": (own, close),
    "general call": (own, close_slowly),
    "closure": (lambda door: hold(own(door)), lambda f: f()),
    "record": (lambda door: own(House(door)), consume),
    "field": (lambda door: own(House(door)), lambda house: house.door.close()),
    "position": (lambda door: own((door,)), lambda pair: pair[0].close()),
    "iteration": (lambda door: own([door]), lambda doors: [each.close() for each in doors]),
    "replace": (lambda door: own(House(door)), lambda house: consume(replace(house, name="x"))),
    "With": (lambda door: With(*[own(door).close] * 2), lambda choice: choice.left()),
}


@pytest.mark.parametrize("way", WAYS)
def test_of_several_threads_one_wins(way):
    make, use = WAYS[way]
    doors = [Door() for _ in range(ROUNDS)]
    for outcomes in race([use] * 3, [make(door) for door in doors]):
        assert collections.Counter(outcomes) == {None: 1, DoubleUseError: 2}
    assert {door.closes for door in doors} == {1}


@pytest.mark.parametrize("way", WAYS)
@source_only
def test_one_thread_wins_wherever_the_other_is_interrupted(way):
    make, use = WAYS[way]
    doors = []

    def fresh():
        doors.append(Door())
        return make(doors[-1])

    use(fresh())
    for _, outcomes in interleavings(use, use, fresh):
        assert (set(outcomes), doors[-1].closes) == ({None, DoubleUseError}, 1)
    assert len(doors) > 10


@pytest.mark.parametrize(
    "use", [move, lambda n: n + 1, lambda n: move(dup(n)), lambda n: consume(keep(n))]
)
def test_a_scalar_is_computed_with_by_one_thread(use):
    for _, outcomes in interleavings(use, use, functools.partial(own, 1)):
        assert set(outcomes) == {None, DoubleUseError}


def test_a_call_takes_both_of_its_tokens_or_neither():
    @linear
    def both(a: Linear[Thing], b: Linear[Thing]) -> None:
        consume(a)
        consume(b)

    def make():
        return own(Thing()), own(Thing())

    for (a, b), outcomes in interleavings(
        lambda pair: both(*pair), lambda pair: consume(pair[1]), make
    ):
        assert set(outcomes) == {None, DoubleUseError} and is_spent(b)
        if outcomes[0] is not None:
            consume(a)


@linear
def look(door: Borrow[Door]) -> None:
    assert door.closes == door.closes == 0


@pytest.mark.parametrize("use", [close, lambda door: door.close()])
@pytest.mark.parametrize("order", [1, -1])
def test_a_lent_value_is_never_consumed_under_its_borrower(use, order):
    for door, outcomes in interleavings(*[look, use][::order], lambda: own(Door())):
        assert outcomes[::order] in [(None, None), (DoubleUseError, None), (None, BorrowError)]
        if not is_spent(door):
            door.close()


def test_threads_do_not_see_each_other_s_owner():
    @linear
    def work(leak: bool) -> None:
        thing = keep(own(Thing()))
        if not leak:
            consume(thing)

    outcomes = race(
        [lambda _: work(False), lambda _: work(True), lambda _: work(False)], range(ROUNDS)
    )
    assert set(outcomes) == {(None, LeakError, None)}


def test_the_first_call_of_a_function_or_a_class_may_come_from_two_threads():
    def define():
        @linear
        class Ticket:
            def __init__(self, door: Linear[Door]) -> None:
                door.close()

            def use(self: Linear[Ticket]) -> None:
                pass

        return Ticket

    outcomes = race([lambda cls: cls(own(Door())).use()] * 3, [define() for _ in range(20)])
    assert set(outcomes) == {(None, None, None)}
