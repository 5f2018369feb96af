from __future__ import annotations

import functools
from collections.abc import Callable

import pytest

from linpy import (
    Affine,
    Borrow,
    DoubleUseError,
    LeakError,
    Linear,
    Many,
    Mult,
    MultiplicityError,
    One,
    Plus,
    Times,
    Ur,
    consume,
    linear,
    move,
    own,
)
from tests.language.parts import A, B, P, Q, Thing, is_token, keep, often, once, poly, wants_linear


@linear
def wants_any(f: Callable[[int], int], x: int) -> int:
    return f(x) + f(x)


@linear
def peek(x: Borrow[int]) -> int:
    return x + x


@linear
def ignore(x: Affine[int]) -> int:
    return 0


def test_one_is_linear_and_many_is_not():
    @linear
    def one(x: Mult[One, int]) -> None:
        pass

    @linear
    def many(x: Mult[Many, int]) -> int:
        return x * x

    with pytest.raises(LeakError):
        one(1)
    assert many(3) == 9
    x = own(3)
    with pytest.raises(MultiplicityError):
        many(x)
    consume(x)


@pytest.mark.parametrize(
    ("term", "takes_a_token"),
    [
        (Times[One, One], True),
        (Times[One, P], True),
        (Times[P, Times[Q, P]], True),
        (Times[One, Many], False),
        (Times[Many, P], False),
        (Plus[One, One], False),
        (Plus[P, Q], False),
        (Times[One, Plus[P, P]], False),
    ],
)
def test_the_semiring(term, takes_a_token):
    @linear
    def f(x: Mult[term, A]) -> A:
        return x

    assert type(f(1)) is int
    x = own(1)
    if takes_a_token:
        x = f(x)
    else:
        with pytest.raises(MultiplicityError):
            f(x)
    assert is_token(x) and move(x) == 1


def test_a_variable_is_many_unless_a_token_forces_it():
    @linear
    def twice(x: Mult[P, A]) -> tuple[A, A]:
        return x, x

    @linear
    def never(x: Mult[P, A]) -> None:
        pass

    assert (twice(1), never(1)) == ((1, 1), None)
    with pytest.raises(DoubleUseError):
        twice(own(1))
    with pytest.raises(LeakError):
        never(own(1))
    assert twice(2) == (2, 2)


def test_one_token_makes_every_argument_of_its_variable_linear():
    @linear
    def first(a: Mult[P, A], b: Mult[P, A], c: Mult[Q, A]) -> A:
        consume(a)
        return 0

    assert first(1, 2, 3) == 0
    with pytest.raises(LeakError, match="`b`") as caught:
        first(own(1), 2, 3)
    assert len(caught.value.leaks) == 1


def test_a_conflict_raises_before_the_body_runs():
    ran = []

    @linear
    def run(f: Callable[[Mult[P, A]], B], x: Mult[P, A]) -> B:
        ran.append(True)
        return f(x)

    x = own(2)
    with pytest.raises(MultiplicityError, match="often"):
        run(often, x)
    with pytest.raises(MultiplicityError):
        run(x=x, f=often)
    assert not ran
    assert run(once, x) == 3


def test_a_marked_result_follows_its_variable():
    @linear
    def bump(x: Mult[P, int]) -> Mult[P, int]:
        return x + 1

    assert type(bump(1)) is int
    result = bump(own(1))
    assert is_token(result) and move(result) == 2


def test_a_linear_function_stands_for_an_unrestricted_one():
    assert (wants_any(once, 1), wants_any(often, 2), wants_any(peek, 1)) == (4, 8, 4)


def test_an_unrestricted_function_never_stands_for_a_linear_one():
    assert wants_linear(once, 1) == 2
    with pytest.raises(MultiplicityError, match="must be A ⊸ B, but it is often: int → int"):
        wants_linear(often, 1)


def test_a_borrowing_function_does_not_stand_for_a_consuming_one():
    with pytest.raises(MultiplicityError):
        wants_linear(peek, 1)


def test_a_consuming_function_does_not_stand_for_a_borrowing_one():
    @linear
    def lends(f: Callable[[Borrow[int]], int]) -> int:
        return f(2)

    assert (lends(peek), lends(often), lends(lambda x: x + x)) == (4, 4, 4)
    with pytest.raises(MultiplicityError):
        lends(once)


def test_an_affine_function_takes_what_may_be_dropped():
    assert poly(ignore, 1) == 0
    x = own(1)
    with pytest.raises(MultiplicityError):
        poly(ignore, x)


def test_variance_flips_at_each_order():
    @linear
    def feeds_linear(k: Callable[[Callable[[Linear[int]], int], int], int]) -> int:
        return k(once, 1)

    @linear
    def feeds_any(k: Callable[[Callable[[int], int], int], int]) -> int:
        return k(often, 2)

    assert (feeds_linear(wants_any), feeds_linear(wants_linear), feeds_linear(poly)) == (4, 2, 2)
    assert (feeds_any(wants_any), feeds_any(poly)) == (8, 4)
    with pytest.raises(MultiplicityError, match="parameter `k`"):
        feeds_any(wants_linear)


def test_a_returned_function_must_fit_the_result():
    @linear
    def choose(f: object) -> Callable[[Linear[int]], int]:
        return f

    assert choose(once)(1) == 2
    with pytest.raises(MultiplicityError, match="the result"):
        choose(often)
    with pytest.raises(DoubleUseError):
        choose(lambda x: x * x)(2)


def test_variance_is_kept_in_a_result():
    @linear
    def makes_any() -> Callable[[int], int]:
        return often

    @linear
    def makes_linear() -> Callable[[Linear[int]], int]:
        return once

    @linear
    def use(make: Callable[[], Callable[[Linear[int]], int]]) -> int:
        return make()(1)

    assert use(makes_linear) == use(lambda: once) == 2
    for make in (makes_any, lambda: often):
        with pytest.raises(MultiplicityError):
            use(make)


def test_functions_in_a_container_are_checked_too():
    @linear
    def chain(fs: list[Callable[[Linear[int]], int]], x: Linear[int]) -> int:
        for f in fs:
            x = f(x)
        return x

    assert chain([once, lambda x: x + 1], 1) == 3
    with pytest.raises(MultiplicityError):
        chain([once, often], 1)
    with pytest.raises(DoubleUseError):
        chain([lambda x: x * x], 1)


def test_an_optional_function():
    @linear
    def maybe(x: Linear[int], f: Callable[[Linear[int]], int] | None = None) -> int:
        return x if f is None else f(x)

    assert (maybe(1), maybe(1, once)) == (1, 2)
    with pytest.raises(MultiplicityError):
        maybe(1, often)


class Doubler:
    def __call__(self, x):
        return x + x

    def method(self, x):
        return x + x


@pytest.mark.parametrize(
    "f",
    [
        lambda x: x + x,
        Doubler(),
        Doubler().method,
        functools.partial(lambda n, x: x * x, 1),
        functools.partial(lambda x, n: x * x, n=1),
    ],
)
def test_an_undecorated_callable_is_held_to_what_is_asked(f):
    assert poly(f, 2) == 4
    with pytest.raises(DoubleUseError):
        poly(f, own(2))
    with pytest.raises(DoubleUseError):
        wants_linear(f, 2)


@pytest.mark.parametrize(("f", "result"), [(abs, 2), (str, "-2"), (float, -2.0), (bool, True)])
def test_a_builtin_can_be_linear(f, result):
    assert wants_linear(f, -2) == poly(f, own(-2)) == result


def test_the_helpers_are_linear_functions():
    assert wants_linear(consume, Thing()) is None
    assert poly(move, own(1)) == 1


def test_a_dropping_lambda_is_blamed_by_name():
    with pytest.raises(LeakError, match="<lambda>.*`lost`"):
        wants_linear(lambda lost: 0, 1)


def test_the_type_of_a_method_a_partial_or_an_instance_is_known():
    class Tools:
        @linear
        def use(self, x: Linear[int]) -> int:
            return x + 1

        @linear
        def copy(self, x: int) -> int:
            return x + x

        __call__ = copy

    @linear
    def mixed(n: int, x: Linear[int]) -> int:
        return x + n

    partial = functools.partial
    for f in (Tools().use, partial(mixed, 1), partial(Tools.use, Tools())):
        assert wants_linear(f, 1) == 2
    for f in (
        Tools().copy,
        Tools(),
        partial(mixed, x=1),
        partial(
            Tools(),
        ),
    ):
        with pytest.raises(MultiplicityError, match="parameter `f`"):
            wants_linear(f, 1)


def test_a_variadic_function_takes_each_argument_alike():
    @linear
    def call(f: Callable[[Linear[int], Linear[int]], int]) -> int:
        return f(1, 2)

    @linear
    def total(*xs: Linear[int]) -> int:
        return sum(xs)

    @linear
    def head(x: Linear[int], *rest: int) -> int:
        return x + 0

    assert call(total) == 3
    with pytest.raises(MultiplicityError, match="parameter `f`"):
        call(head)


def test_a_function_that_gives_a_token_is_not_one_that_gives_ur():
    @linear
    def make() -> Linear[int]:
        return 1

    @linear
    def twice(f: Callable[[], Ur[int]]) -> int:
        x = f()
        return x + x

    assert twice(lambda: 1) == 2
    with pytest.raises(MultiplicityError):
        twice(make)


def test_a_polymorphic_function_passes_its_function_on():
    @linear
    def outer(f: Callable[[Mult[Q, A]], B], x: Mult[Q, A]) -> B:
        return poly(f, x)

    assert (outer(often, 3), outer(lambda x: x * x, 3), outer(once, own(1))) == (9, 9, 2)
    assert move(outer(keep, own(1))) == 1
    with pytest.raises(DoubleUseError):
        outer(lambda x: x * x, own(3))


def test_a_function_that_is_a_token_is_fitted_by_its_own_type():
    @linear
    def apply(f: Linear[Callable[[Mult[P, int]], int]], x: Mult[P, int]) -> int:
        return f(x)

    assert apply(own(once), own(1)) == 2
    function, number = own(often), own(3)
    with pytest.raises(MultiplicityError, match="must be"):
        apply(function, number)
    consume(number)
    assert apply(function, 3) == 9


def test_a_keyword_only_parameter_does_not_stand_for_a_positional_one():
    @linear
    def call(f: Callable[[Linear[int], Linear[int]], int]) -> str:
        return "fits"

    @linear
    def one(x: Linear[int], *, scale: int = 1) -> int:
        return x * scale

    assert call(one) == "fits"


def test_a_held_function_names_an_argument_by_its_position():
    @linear
    def call(f: Callable[[int, Linear[int]], None]) -> None:
        f(1, 2)

    with pytest.raises(LeakError, match="argument 2"):
        call(lambda *args: None)


def test_a_held_function_that_raises_is_no_longer_the_owner():
    @linear
    def call(f: Callable[[Linear[int]], None]) -> None:
        with pytest.raises(ZeroDivisionError):
            f(1)
        own(Thing())

    with pytest.raises(LeakError, match=r"call\(\)"):
        call(lambda x: x / 0)


def test_a_returned_function_token_is_held_to_the_results_contract():
    @linear
    def promise(f: Linear[object]) -> Linear[Callable[[Linear[Thing]], None]]:
        return f

    with pytest.raises(LeakError):
        promise(own(lambda x: None))(Thing())


def test_variance_flips_in_the_parameters_of_a_parameter():
    @linear
    def run(user: Callable[[Callable[[int], int]], int]) -> int:
        return user(often)

    @linear
    def wants_linear(f: Callable[[Linear[int]], int]) -> int:
        return f(1)

    with pytest.raises(MultiplicityError, match="parameter `user`"):
        run(wants_linear)


def test_a_polymorphic_result_of_a_plain_argument_leaves_the_outer_call_plain():
    @linear
    def successor(x: Mult[P, int]) -> Mult[P, int]:
        return x + 1

    @linear
    def outer(x: Linear[int]) -> int:
        return successor(x)

    assert type(outer(1)) is int
    result = outer(own(1))
    assert is_token(result)
    consume(result)
