from __future__ import annotations

import io
import operator
from collections.abc import Callable

import pytest

from linpy import (
    Array,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    consume,
    linear,
    move,
    own,
    prelude,
    signature,
)
from linpy.prelude import apply, compose, const, curry, fold, identity, map_, swap, uncurry
from tests.language.parts import A, Door, Thing, is_spent, is_token, keep, often, once


@linear
def both(a: Linear[A], b: Linear[A]) -> tuple[A, A]:
    return a, b


@linear
def pairing(a: Linear[A]) -> Callable[[Linear[A]], tuple[A, A]]:
    return lambda b: (a, b)


def test_the_public_names():
    assert prelude.__all__ == sorted(
        "identity const swap apply compose map_ fold curry uncurry".split()
    )


def test_plain_callers_get_plain_values():
    thing = Thing()
    assert identity(thing) is const(thing, 1) is apply(keep, thing) is thing
    assert compose(keep, keep)(thing) is thing
    results = [
        (swap((1, "a")), ("a", 1)),
        (apply(often, 3), 9),
        (apply(len, "abc"), 3),
        (compose(once, often)(3), 10),
        (compose(often, once)(3), 16),
        (compose(str, len)("abc"), "3"),
        (map_(once, [1, 2]), [2, 3]),
        (map_(str.upper, ["a"]), ["A"]),
        (map_(identity, [thing]), [thing]),
        (fold(operator.sub, 10, [1, 2]), 7),
        (fold(operator.add, 0, range(4)), 6),
        (fold(both, 1, []), 1),
        (curry(operator.sub)(5)(2), 3),
        (curry(both)(thing)(2), (thing, 2)),
        (uncurry(pairing)(thing, 2), (thing, 2)),
        (uncurry(curry(operator.sub))(5, 2), 3),
    ]
    for result, expected in results:
        assert (type(result), result) == (type(expected), expected)


@pytest.mark.parametrize(
    "through",
    [
        identity,
        lambda x: const(x, 1),
        lambda x: swap((x, None))[1],
        lambda x: apply(keep, x),
        lambda x: apply(identity, x),
        lambda x: apply(lambda y: y, x),
        compose(keep, identity),
        compose(lambda y: y, lambda y: y),
        compose(compose(keep, keep), keep),
        lambda x: map_(keep, [x])[0],
        lambda x: fold(const, x, [1, 2]),
        lambda x: curry(const)(x)(1),
        lambda x: curry(both)(None)(x)[1],
        lambda x: uncurry(pairing)(x, None)[0],
        lambda x: uncurry(curry(const))(x, 1),
    ],
)
def test_a_token_comes_through_as_a_fresh_token(through):
    door = Door()
    old = own(door)
    new = through(old)
    assert is_spent(old) and not is_spent(new)
    new.close()
    assert door.closes == 1


@pytest.mark.parametrize(
    "refused",
    [
        lambda x: const(1, x),
        lambda x: apply(often, x),
        compose(often, once),
        compose(once, often),
        compose(compose(once, often), once),
        lambda x: map_(often, [x]),
        lambda x: map_(compose(once, often), [x]),
        lambda x: fold(const, 0, [x]),
        lambda x: curry(const)(1)(x),
        lambda x: uncurry(curry(const))(1, x),
    ],
)
def test_a_token_is_refused_unspent_where_it_could_be_copied(refused):
    x = own(3)
    with pytest.raises(MultiplicityError):
        refused(x)
    assert move(x) == 3


@pytest.mark.parametrize(
    "run",
    [
        apply,
        lambda f, x: compose(f, keep)(x),
        lambda f, x: compose(keep, f)(x),
        lambda f, x: map_(f, [x]),
        lambda f, x: fold(lambda a, b: f(a), x, [1]),
        lambda f, x: curry(lambda a, b: f(a))(x)(1),
        lambda f, x: uncurry(lambda a: lambda b: f(b))(1, x),
    ],
)
@pytest.mark.parametrize(
    ("f", "error"), [(lambda x: (x, x), DoubleUseError), (lambda x: None, LeakError)]
)
def test_a_lambda_is_held_to_the_token_that_it_gets(run, f, error):
    door = Door()
    with pytest.raises(error):
        run(f, own(door))
    assert door.closes == 1
    run(f, Thing())


def test_a_function_made_from_plain_functions_can_be_called_again():
    twice, adding = compose(once, once), curry(operator.add)(1)
    assert [twice(1), twice(own(2)), twice(3), adding(1), adding(2)] == [3, 4, 5, 2, 3]


@pytest.mark.parametrize(
    "build",
    [lambda f: f, lambda f: compose(f, keep), lambda f: compose(keep, f)],
)
def test_a_function_that_holds_a_token_is_call_once(build):
    f = build(curry(both)(own(Thing("held"))))
    held, other = apply(f, 1)
    assert (move(held).name, other) == ("held", 1)
    with pytest.raises(DoubleUseError):
        f(2)


def test_map_refuses_a_call_once_function():
    f = pairing(own(Thing()))
    with pytest.raises(MultiplicityError):
        map_(f, [1, 2])
    consume(f)


def test_an_unbound_method_is_a_linear_function():
    door, stream = Door(), io.StringIO()
    assert map_(Door.close, own([door])) == map_(io.StringIO.close, own([stream])) == [None]
    assert door.closes == 1 and stream.closed
    assert map_(str.upper, own(["a"])) == ["A"]


def test_fold_threads_an_array():
    array = fold(lambda a, i: a.set(i, i * i), Array.alloc(3, 0), [0, 1, 2])
    assert list(array.freeze()) == [0, 1, 4]


def test_fold_consumes_each_item_and_keeps_a_plain_total_plain():
    doors = [Door(), Door()]
    total = fold(lambda n, door: door.close() or n + 1, 0, own(doors))
    assert not is_token(total)
    assert (total, [door.closes for door in doors]) == (2, [1, 1])


def test_the_signatures():
    assert [signature(f) for f in (identity, const, swap, map_, compose)] == [
        "A ⊸ A",
        "A ⊸ B → A",
        "tuple[A, B] ⊸ tuple[B, A]",
        "(A %P → B) → list[A] %P → list[B]",
        "(B %Q → C) %M → (A %P → B) %N → A %(P · Q) → C",
    ]
