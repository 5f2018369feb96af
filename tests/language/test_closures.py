"""Closures are call-once, and no route gives two uses of one token."""

from __future__ import annotations

import copy
import functools
import itertools
import types
from collections.abc import Callable, Iterator
from functools import partial

import pytest

from linpy import (
    DoubleUseError,
    LeakError,
    Linear,
    LinearityError,
    MultiplicityError,
    Ur,
    consume,
    linear,
    move,
    own,
    run_rio,
)
from tests.language.parts import A, B, Door, Thing, is_spent, is_token, keep


def _nested(x):
    def inner():
        return x

    return lambda: inner()


HOLDERS = {
    "closure": lambda x: lambda: x,
    "default": lambda x: lambda y=x: y,
    "keyword default": lambda x: lambda *, y=x: y,
    "partial": lambda x: functools.partial(keep, x),
    "partial keyword": lambda x: functools.partial(keep, x=x),
    "nested": _nested,
    "in a list": lambda x: (lambda xs: lambda: xs[0])([x]),
}


@pytest.fixture(params=HOLDERS)
def hold(request):
    @linear
    def hold(x: Linear[A]) -> Callable[[], A]:
        return HOLDERS[request.param](x)

    return hold


def test_a_closure_over_a_token_is_call_once(hold):
    door = Door()
    f = keep(hold(own(door)))
    assert is_token(f) and callable(f)
    f().close()
    with pytest.raises(DoubleUseError):
        f()
    assert door.closes == 1


def test_a_closure_over_a_plain_value_is_plain(hold):
    thing = Thing()
    f = hold(thing)
    assert not is_token(f) and f() is f() is thing


def test_a_closure_over_a_plain_argument_of_an_outer_call_is_call_once_there(hold):
    @linear
    def use(x: Linear[A], times: int) -> list[A]:
        f = hold(x)
        return [f() for _ in range(times)]

    thing = Thing()
    assert use(thing, 1) == [thing]
    with pytest.raises(DoubleUseError):
        use(thing, 2)
    with pytest.raises(LeakError):
        use(thing, 0)


def test_a_closure_that_leaves_both_calls_is_plain_again(hold):
    @linear
    def outer(x: Linear[A]) -> Callable[[], A]:
        return hold(x)

    thing = Thing()
    f = outer(thing)
    assert not is_token(f) and f() is f() is thing


def test_a_closure_that_is_never_called_leaks_and_releases(hold):
    door = Door()
    with pytest.raises(LeakError), run_rio():
        hold(own(door))
    assert door.closes == 1


def test_consuming_a_closure_consumes_what_it_holds(hold):
    door = Door()
    consume(hold(own(door)))
    assert door.closes == 1


def test_a_closure_cannot_be_made_unrestricted(hold):
    f = hold(own(Door()))
    for refused in (move, copy.copy):
        with pytest.raises(MultiplicityError):
            refused(f)
    consume(f)


def test_a_closure_must_consume_what_it_holds():
    @linear
    def hold(x: Linear[Thing]) -> Callable[[], str]:
        return lambda: x.name

    with pytest.raises(LeakError):
        hold(own(Thing()))()


def test_a_closure_cannot_be_returned_as_ur():
    @linear
    def hold(x: Linear[A]) -> Ur[Callable[[], A]]:
        return lambda: x

    assert hold(1)() == 1
    with pytest.raises(MultiplicityError):
        hold(own(1))


def test_a_closure_over_nothing_linear_stays_plain():
    @linear
    def adder(x: Linear[int]) -> Callable[[int], int]:
        n = move(x)
        return lambda y: n + y

    add = adder(own(1))
    assert (add(1), add(2)) == (2, 3)


def test_a_closure_takes_tokens_as_arguments():
    @linear
    def hold(x: Linear[A]) -> Callable[[Linear[B]], tuple[A, B]]:
        return lambda y: (x, y)

    y = own(2)
    pair = hold(own(1))(y)
    assert is_spent(y) and move(pair) == (1, 2)


def test_a_call_with_wrong_arguments_releases_what_a_closure_holds(hold):
    door = Door()
    with pytest.raises(TypeError):
        hold(own(door))(1, 2, 3)
    assert door.closes == 1


def test_a_linear_callable_parameter_is_called_exactly_once():
    @linear
    def call(f: Linear[Callable[[], int]], times: int) -> int:
        return sum(f() for _ in range(times))

    assert call(lambda: 1, 1) == 1
    with pytest.raises(DoubleUseError):
        call(lambda: 1, 2)
    with pytest.raises(LeakError):
        call(lambda: 1, 0)


def test_a_local_closure_may_borrow_again_and_again():
    @linear
    def names(x: Linear[Thing]) -> tuple[str, Thing]:
        def name():
            return x.name

        return name() + name(), x

    text, thing = names(own(Thing("a")))
    assert (text, move(thing).name) == ("aa", "a")


def test_an_asynchronous_closure_owns_what_it_holds():
    import asyncio

    @linear
    def later(door: Linear[Door], close: bool) -> Callable[[], object]:
        async def run():
            await asyncio.sleep(0)
            door.close() if close else door.closes

        return run

    doors = Door(), Door()
    asyncio.run(later(own(doors[0]), True)())
    with pytest.raises(LeakError):
        asyncio.run(later(own(doors[1]), False)())
    assert [door.closes for door in doors] == [1, 1]


GLOBAL = None


def _by_global(x):
    global GLOBAL
    GLOBAL = x
    return x, lambda: GLOBAL


def _by_exception(x):
    try:
        raise KeyError(x)
    except KeyError as error:
        return x, error


def _by_generator(x):
    def again():
        yield x

    return x, again()


# Each makes a pair from one token, and tells how to reach the token through its second half.
ROUTES = {
    "itself": (lambda x: (x, x), lambda it: it),
    "closure": (lambda x: (x, lambda: x), lambda it: it()),
    "two closures": (lambda x: (lambda: x, lambda: x), lambda it: it()),
    "closure first": (lambda x: (lambda: x, x), lambda it: it),
    "default": (lambda x: (x, lambda y=x: y), lambda it: it()),
    "partial": (lambda x: (x, functools.partial(keep, x)), lambda it: it()),
    "global": (_by_global, lambda it: it()),
    "attribute": (lambda x: (x, types.SimpleNamespace(x=x)), lambda it: it.x),
    "exception": (_by_exception, lambda it: it.args[0]),
    "generator": (_by_generator, next),
    "generator expression": (lambda x: (x, (x for _ in "a")), next),
    "repeat": (lambda x: (x, itertools.repeat(x)), next),
    "bound method": (lambda x: (x, x.close), lambda it: types.SimpleNamespace(close=it)),
    "list": (lambda x: (x, [[x]]), lambda it: it[0][0]),
    "dict": (lambda x: (x, {"x": x}), lambda it: it["x"]),
    "locals": (lambda x: (x, locals()), lambda it: it["x"]),
}


@pytest.mark.parametrize("route", ROUTES)
def test_no_route_closes_a_door_twice(route):
    split, reach = ROUTES[route]

    @linear
    def copy_(x: Linear[Door]) -> tuple[object, object]:
        return split(x)

    door = Door()
    with pytest.raises(DoubleUseError), run_rio():
        first, second = copy_(own(door))
        (first() if callable(first) else first).close()
        reach(second).close()
    assert door.closes == 1


@pytest.mark.parametrize("route", ROUTES)
def test_no_route_copies_a_plain_argument_inside_its_call(route):
    split, reach = ROUTES[route]

    @linear
    def close_twice(x: Linear[Door]) -> None:
        first, second = split(x)
        (first() if callable(first) else first).close()
        reach(second).close()

    door = Door()
    with pytest.raises(DoubleUseError):
        close_twice(door)
    assert door.closes == 1


def test_a_token_left_in_a_global_leaks_and_is_dead():
    @linear
    def stash(x: Linear[Door]) -> None:
        _by_global(x)

    door = Door()
    with pytest.raises(LeakError):
        stash(own(door))
    with pytest.raises(DoubleUseError):
        GLOBAL.close()
    assert door.closes == 1


def test_an_exception_cannot_carry_a_token_out():
    @linear
    def throw(x: Linear[Door]) -> None:
        raise KeyError(x)

    door = Door()
    with pytest.raises(KeyError) as caught:
        throw(own(door))
    with pytest.raises(DoubleUseError):
        caught.value.args[0].close()
    assert door.closes == 1


def test_a_generator_cannot_yield_a_token_twice():
    @linear
    def twice(x: Linear[Door]) -> Iterator[Door]:
        yield x
        yield x

    door = Door()
    items = twice(own(door))
    next(items).close()
    with pytest.raises(DoubleUseError):
        next(items)
    assert door.closes == 1


def test_a_token_as_the_default_of_a_linear_function_moves_once():
    @linear
    def close(x: Linear[Door] = own(Door())) -> None:  # noqa: B008
        x.close()

    close()
    with pytest.raises(DoubleUseError):
        close()


def test_a_cache_cannot_hand_a_token_out_again():
    @functools.cache
    @linear
    def make() -> Linear[Door]:
        return Door()

    make().close()
    with pytest.raises(LinearityError):
        make().close()


def test_two_closures_cannot_share_a_token():
    @linear
    def share(x: Linear[Thing]) -> object:
        return (lambda: x), (lambda held=x: held)

    with pytest.raises(DoubleUseError, match="twice"):
        share(own(Thing()))


@pytest.mark.parametrize(
    "hold", [lambda x: lambda: x, lambda x: lambda held=x: held, lambda x: partial(lambda y: y, x)]
)
def test_a_returned_function_holds_a_plain_argument_plain(hold):
    @linear
    def delay(x: Linear[Thing]) -> object:
        return hold(x)

    thing = Thing()
    assert delay(thing)() is thing


def test_a_returned_closure_may_name_what_is_unassigned_or_spent_elsewhere():
    @linear
    def make(x: Linear[int], assign: bool) -> Callable[[], int]:
        if assign:
            later = 1
        return lambda: later if assign else x + 1

    @linear
    def pass_on(x: Linear[Thing], function: object) -> object:
        return x, function

    assert make(own(1), False)() == 2
    spent = own(Thing())
    consume(spent)

    def foreign():
        return spent

    thing, back = pass_on(own(Thing()), foreign)
    assert back is foreign
    consume(thing)


def test_a_closure_over_a_loan_and_a_token_owes_only_the_token():
    @linear
    def make(x: Linear[int], other: object) -> Callable[[], object]:
        return lambda: (other.name, x + 1)

    things = own([Thing()])
    assert make(own(1), things[0])() == ("thing", 2)
    consume(things)


def test_a_partial_that_holds_a_spent_token_cannot_be_returned():
    @linear
    def make(x: Linear[Thing]) -> object:
        consume(x)
        return partial(print, x)

    with pytest.raises(DoubleUseError):
        make(own(Thing()))
