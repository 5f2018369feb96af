from __future__ import annotations

import copy
import functools
import gc
import inspect
import sys
import threading
from collections.abc import Generator, Iterator
from functools import wraps

import pytest

from linpy import (
    DoubleUseError,
    LeakError,
    LeakWarning,
    Linear,
    MultiplicityError,
    ScopeError,
    acquire,
    consume,
    linear,
    move,
    own,
    release,
    run_rio,
)
from tests.language.parts import A, Door, Thing, is_spent, is_token, keep


@linear
def count(door: Linear[Door], close: bool = True) -> Iterator[int]:
    yield 1
    yield 2
    if close:
        door.close()


@linear
def careful(door: Linear[Door]) -> Iterator[int]:
    try:
        yield 1
        yield 2
    finally:
        door.close()


def test_arguments_move_at_the_call(door):
    token = own(door)
    items = count(token)
    assert is_spent(token) and inspect.getgeneratorstate(items) == "GEN_CREATED"
    assert inspect.isgenerator(items) and isinstance(items, Generator)
    assert list(items) == [1, 2] and list(items) == []
    assert inspect.getgeneratorstate(items) == "GEN_CLOSED"


def test_a_leak_is_raised_at_the_end(door):
    items = count(own(door), close=False)
    assert (next(items), next(items)) == (1, 2)
    with pytest.raises(LeakError, match="count"):
        next(items)
    assert list(items) == []


@pytest.mark.parametrize("give", [own, lambda door: door], ids=["token", "plain"])
@pytest.mark.parametrize("steps", [0, 1])
@pytest.mark.parametrize("function", [count, careful])
class TestEndingEarly:
    def start(self, function, door, steps):
        items = function(door)
        for _ in range(steps):
            next(items)
        return items

    def test_close_releases(self, door, function, steps, give):
        items = self.start(function, give(door), steps)
        items.close()
        assert door.closes == 1
        items.close()
        assert list(items) == []

    def test_throw_releases(self, door, function, steps, give):
        items = self.start(function, give(door), steps)
        with pytest.raises(KeyError):
            items.throw(KeyError())
        assert door.closes == 1 and list(items) == []

    def test_consume_closes_it(self, door, function, steps, give):
        consume(self.start(function, give(door), steps))


@pytest.mark.parametrize("function", [count, careful])
def test_breaking_out_of_a_loop_is_no_leak(door, function):
    with run_rio():
        for _ in function(own(door)):
            break


def test_a_generator_that_never_starts_is_a_leak(door):
    with pytest.raises(LeakError), run_rio():
        count(own(door))


@pytest.mark.parametrize("steps", [0, 1])
def test_a_generator_that_outlives_its_token_s_scope_is_a_leak(door, steps):
    with pytest.raises(LeakError), run_rio():
        items = careful(own(door))
        for _ in range(steps):
            next(items)
    del items
    gc.collect(1)


def test_an_ownerless_generator_warns_when_it_is_abandoned():
    items = count(own(Door()))
    next(items)
    with pytest.warns(LeakWarning, match="Door"):
        del items
        gc.collect(1)


def test_a_plain_caller_may_abandon_a_generator():
    door = Door()
    next(count(door))
    count(door)
    gc.collect(1)
    assert door.closes == 0


def test_a_linear_call_that_drops_a_generator_leaks(door):
    @linear
    def drop(door: Linear[Door]) -> None:
        count(door)

    with pytest.raises(LeakError):
        drop(door)


def test_a_linear_call_may_return_a_generator(door):
    @linear
    def start(door: Linear[Door]) -> Iterator[int]:
        return count(door)

    with run_rio():
        assert list(start(own(door))) == [1, 2]


def test_a_linear_call_may_return_a_generator_over_its_plain_argument():
    @linear
    def give(x: Linear[A]) -> Iterator[A]:
        yield x

    @linear
    def start(x: Linear[A]) -> Iterator[A]:
        return give(x)

    thing = Thing()
    with run_rio():
        unstarted = start(thing)
        assert next(start(thing)) is thing
    assert next(unstarted) is thing


def test_a_generator_that_catches_what_is_thrown_keeps_its_tokens(door):
    @linear
    def sturdy(door: Linear[Door]) -> Iterator[int]:
        try:
            yield 1
        except KeyError:
            yield door.closes
        door.close()

    items = sturdy(own(door))
    assert (next(items), items.throw(KeyError()), list(items)) == (1, 0, [])


def test_a_generator_that_ignores_close_keeps_its_tokens(door):
    @linear
    def stubborn(door: Linear[Door]) -> Iterator[int]:
        try:
            yield 1
        except GeneratorExit:
            yield 2
        door.close()

    items = stubborn(own(door))
    next(items)
    with pytest.raises(RuntimeError, match="ignored GeneratorExit"):
        items.close()
    assert door.closes == 0 and list(items) == []


@pytest.mark.skipif(sys.version_info < (3, 13), reason="close() has no result before 3.13")
def test_close_gives_what_the_generator_returns(door):
    @linear
    def give_back(door: Linear[Door]) -> Generator[int, None, Door]:
        try:
            yield 1
        except GeneratorExit:
            return door

    items = give_back(own(door))
    next(items)
    items.close().close()


@linear
def each(xs: Linear[list[A]]) -> Iterator[A]:
    yield from xs


def test_what_is_yielded_moves_to_the_caller():
    things = [Thing("a"), Thing("b")]
    assert all(a is b for a, b in zip(each(things), things, strict=True))
    assert [move(x).name for x in each(own(things))] == ["a", "b"]
    with pytest.raises(LeakError) as caught, run_rio():
        list(each(own(things)))
    assert len(caught.value.leaks) == 2


def test_closing_early_releases_only_what_was_not_yielded():
    doors = [Door(), Door()]
    items = each(own(doors))
    first = next(items)
    items.close()
    assert [door.closes for door in doors] == [0, 1]
    first.close()


def test_marked_items_are_tokens():
    @linear
    def doors() -> Iterator[tuple[int, Linear[Door]]]:
        yield 1, Door()

    [(number, door)] = doors()
    assert not is_token(number) and is_token(door)
    door.close()


def test_a_generator_marked_linear_is_a_token(door):
    @linear
    def marked(door: Linear[Door]) -> Linear[Iterator[int]]:
        yield 1
        door.close()

    assert list(keep(marked(own(Door())))) == [1]
    with pytest.raises(LeakError), run_rio():
        next(marked(own(door)))


@linear
def sink(close: bool = True) -> Generator[None, Linear[Door] | None, int]:
    total = 0
    while (door := (yield)) is not None:
        total += 1
        if close:
            door.close()
    return total


@pytest.mark.parametrize("give", [own, lambda door: door], ids=["token", "plain"])
def test_what_is_sent_moves_in(door, give):
    items = sink(close=False)
    next(items)
    items.send(give(door))
    with pytest.raises(LeakError, match="sent"):
        next(items)


def test_a_value_that_cannot_be_sent_stays_with_the_sender(door):
    token, items = own(door), sink()
    with pytest.raises(TypeError, match="just-started"):
        items.send(token)
    with pytest.raises(TypeError, match="just-started"):
        items.send(token)
    next(items)
    items.send(token)
    with pytest.raises(DoubleUseError):
        items.send(token)
    with pytest.raises(StopIteration, match="1"):
        next(items)
    other = own(Door())
    with pytest.raises(StopIteration):
        items.send(other)
    other.close()


def test_a_token_cannot_be_sent_where_plain_values_are_declared():
    @linear
    def plain() -> Generator[None, int, None]:
        yield

    items, n = plain(), own(1)
    next(items)
    with pytest.raises(MultiplicityError):
        items.send(n)
    consume(n)


def test_yield_from_passes_tokens_both_ways(door):
    @linear
    def inner(x: Linear[A]) -> Generator[int, None, A]:
        yield 1
        return x

    @linear
    def outer(door: Linear[Door]) -> Generator[object, Linear[Door] | None, None]:
        (yield from inner(door)).close()
        yield from sink()

    items, sent = outer(own(door)), Door()
    assert (next(items), next(items), items.send(own(sent)), list(items)) == (1, None, None, [])
    assert sent.closes == 1


@linear
def maker(leak: bool) -> Iterator[None]:
    yield
    thing = own(Thing())
    yield
    if not leak:
        consume(thing)


def test_interleaved_generators_do_not_see_each_other_s_owner():
    good, bad = maker(False), maker(True)
    with run_rio():
        for _ in range(2):
            next(good), next(bad)
            mine = own(Thing())
            consume(mine)
    mine = own(Thing())
    assert list(good) == []
    with pytest.raises(LeakError) as caught:
        next(bad)
    assert len(caught.value.leaks) == 1
    consume(mine)


def test_a_generator_keeps_its_owner_from_thread_to_thread():
    items = maker(True)
    for _ in range(2):
        thread = threading.Thread(target=next, args=(items,))
        thread.start()
        thread.join()
    with pytest.raises(LeakError, match="maker"):
        next(items)


def test_a_generator_keeps_its_scope_to_itself():
    released = []

    @linear
    def scoped() -> Iterator[None]:
        with run_rio():
            mine = acquire("mine", released.append)
            yield
            release(mine)

    items = scoped()
    next(items)
    with pytest.raises(ScopeError):
        acquire("theirs", released.append)
    items.close()
    assert released == ["theirs", "mine"]


def test_a_running_generator_refuses_to_be_resumed(door):
    @linear
    def selfish(door: Linear[Door]) -> Generator[None, Linear[Door], None]:
        other = own(Door())
        for use in (lambda: next(items), lambda: items.close(), lambda: items.send(other)):
            with pytest.raises(ValueError, match="already executing"):
                use()
        other.close()
        door.close()
        yield

    items = selfish(own(door))
    assert list(items) == [None]


def test_a_generator_cannot_be_copied(door):
    items = count(own(door))
    for clone in (copy.copy, copy.deepcopy):
        with pytest.raises(TypeError, match="generator"):
            clone(items)
    assert list(items) == [1, 2]


@pytest.mark.parametrize("generating", [True, False])
def test_a_generator_under_another_decorator(generating):
    def passing(function):
        def again(*args):
            yield from function(*args)

        return functools.wraps(function)(again if generating else lambda *args: function(*args))

    for decorated in (linear(passing(inspect.unwrap(count))), linear(passing(count))):
        doors = Door(), Door()
        assert list(decorated(own(doors[0]))) == [1, 2]
        with pytest.raises(LeakError), run_rio():
            list(decorated(own(doors[1]), False))
        assert [door.closes for door in doors] == [1, 1]


def test_a_generator_that_is_decorated_twice_takes_its_token_once():
    def passing(function):
        @wraps(function)
        def wrapper(x):
            return function(x)

        return wrapper

    @linear
    def items(x: Linear[int]) -> Iterator[int]:
        yield x + 1

    assert list(linear(passing(items))(own(1))) == [2]


def test_wrong_arguments_behind_a_decorator_release_what_a_generator_took():
    def items(door: Linear[Door], size: int) -> Iterator[int]:
        yield size

    @linear
    @wraps(items)
    def narrowed(door):
        yield from items(door, 1)

    door = Door()
    with pytest.raises(TypeError):
        narrowed(own(door), 1)
    assert door.closes == 1


def test_a_plain_argument_of_a_dropped_generator_is_free_afterwards():
    @linear
    def items(x: Linear[Thing]) -> Iterator[int]:
        kept.append(x)
        yield 1

    kept = []
    with run_rio():
        next(items(Thing()))
    consume(kept[0])
    assert kept[0].name == "thing"


def test_a_generator_that_outlives_an_inner_scope_still_answers_to_the_outer_one():
    @linear
    def items(door: Linear[Door]) -> Iterator[int]:
        yield 1
        door.close()

    door = Door()
    with pytest.raises(LeakError), run_rio():
        token = own(door)
        with run_rio():
            generator = items(token)
            next(generator)
        assert door.closes == 0
    assert door.closes == 1
    generator.close()
