"""Loans and held functions, through the calls that make and return them."""

from collections.abc import Callable
from functools import partial

import pytest

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    Mult,
    MultiplicityError,
    consume,
    linear,
    own,
    run_rio,
)
from tests.core.things import Thing, is_token, sink
from tests.language.parts import P, is_spent, often, once


class Shelf:
    def __init__(self):
        self.thing = Thing()

    @linear
    def peek(self) -> Borrow[Thing]:
        return self.thing

    @linear
    def end_with(self: Linear["Shelf"], other: Linear[Thing]) -> None:
        consume(other)
        raise OSError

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


def test_another_method_may_follow_a_failed_one_that_took_other_arguments():
    for other in (Thing(), own(Thing())):
        with run_rio():
            shelf = own(Shelf())
            with pytest.raises(OSError):
                shelf.end_with(other)
            shelf.end()
            assert is_spent(shelf)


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


def test_a_plain_keyword_argument_is_owed_and_a_token_by_keyword_is_refused():
    @linear
    def take(*, owed: Linear[int] = None, free: int = 0, **rest: int) -> None:
        pass

    with pytest.raises(LeakError):
        take(owed=1)
    number = own(1)
    with pytest.raises(MultiplicityError):
        take(free=number)
    consume(number)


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


def test_a_borrowed_function_may_be_called_again_and_again():
    @linear
    def twice(f: Borrow[Callable[[], int]]) -> int:
        return f() + f()

    function = own(lambda: 1)
    assert twice(function) == 2
    assert function() == 1


def test_a_method_that_is_kept_checks_its_token_when_it_is_called():
    thing = Thing()
    thing.greet = thing.hello
    token = own(thing)
    greet = token.greet
    consume(token)
    with pytest.raises(DoubleUseError):
        greet()


def test_a_resource_keeps_its_hash_as_it_moves():
    first = own(Thing(), consumed_by="hello")
    second = own(first)
    assert hash(first) == hash(second)
    second.hello()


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
