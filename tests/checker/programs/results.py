import functools
from collections.abc import Callable
from dataclasses import dataclass

from linpy import Borrow, Linear, Mult, consume, linear, own
from linpy.prelude import apply, fold, map_

from common import A, B, Job, P, Thing, eat, make, peek, plain, step


@linear
def quiet_step(x: Linear[Thing]) -> Thing:
    return x


@linear
def renew(f: Callable[[Mult[P, Thing]], Mult[P, Thing]], x: Mult[P, Thing]) -> Mult[P, Thing]:
    return f(x)


@linear
def run(f: Callable[[Mult[P, A]], Linear[B]], x: Mult[P, A]) -> B:
    return f(x)


@linear
def through(f: Callable[[Mult[P, Thing]], Thing], x: Mult[P, Thing]) -> Thing:
    return f(x)


@linear
def unmarked_result_dropped(x: Linear[Thing]) -> None:
    quiet_step(x)  # E: discard


def unmarked_result_of_a_plain_value() -> None:
    quiet_step(Thing())
    apply(quiet_step, Thing())


@linear
def applied_and_dropped(x: Linear[Thing]) -> None:
    apply(quiet_step, x)  # E: discard


@linear
def applied_and_lost_in_a_record(x: Linear[Thing]) -> Thing:
    return Job("lossy", apply(step, x), Thing()).target  # E: discard


@linear
def applied_and_shared(x: Linear[Thing]) -> None:
    plain(apply(step, x))  # E: unrestricted


@linear
def mult_result_dropped(x: Linear[Thing]) -> None:
    renew(step, x)  # E: discard


@linear
def result_of_a_linear_callback_dropped(x: Linear[Thing]) -> None:
    run(step, x)  # E: discard


@linear
def result_of_any_callback_dropped(x: Linear[Thing]) -> None:
    through(step, x)  # E: discard


@linear
def mapped_and_dropped(things: Linear[list[Thing]]) -> None:
    map_(step, things)  # E: discard


@linear
def mapped_and_consumed(things: Linear[list[Thing]]) -> None:
    map_(eat, map_(step, things))


@linear
def merge(x: Linear[Thing], y: Linear[Thing]) -> Linear[Thing]:
    eat(x)
    return y


@linear
def folded_and_dropped(x: Linear[Thing], things: Linear[list[Thing]]) -> None:
    fold(merge, x, things)  # E: discard


@linear
def pair(x: Linear[Thing]) -> tuple[str, Thing]:
    return peek(x), x


@linear
def position_of_a_result_dropped(x: Linear[Thing]) -> str:
    name, _ = pair(x)  # E: leak
    return name


@dataclass
class Box:
    thing: Thing


@linear
def boxed(x: Linear[Thing]) -> Box:
    return Box(x)


@linear
def record_of_a_result_dropped(x: Linear[Thing]) -> None:
    boxed(x)  # E: discard


@linear
def later(x: Linear[Thing]) -> Callable[[], None]:
    return lambda: eat(x)


@linear
def closure_of_a_result_dropped(x: Linear[Thing]) -> None:
    later(x)  # E: discard


@linear
def closure_of_a_result_called_twice(x: Linear[Thing]) -> None:
    finish = later(x)
    finish()
    finish()  # E: double-use


@linear
def static_closure_consumes_on_one_path(
    x: Linear[Thing],  # E: branch
) -> Callable[[bool], None]:
    return lambda go: eat(x) if go else None


@linear
def static_closure_only_borrows(x: Linear[Thing]) -> Callable[[], str]:  # E: leak
    def name() -> str:
        return peek(x)

    return name


@linear
def static_closure_consumes_on_both(x: Linear[Thing]) -> Callable[[bool], None]:
    return lambda go: eat(x) if go else consume(x)


@linear
def glance(x: Borrow[Thing]) -> None:
    pass


@linear
def feed(f: Callable[[Linear[Thing]], None]) -> None:
    f(make())


@linear
def show(f: Callable[[Borrow[Thing]], None]) -> None:
    x = make()
    f(x)
    eat(x)


def functions_fit() -> None:
    feed(eat)
    show(glance)


def borrower_for_a_consumer() -> None:
    feed(glance)  # E: function "glance" only borrows its argument


def consumer_for_a_borrower() -> None:
    show(eat)  # E: function "eat" consumes its argument


def lambda_consumes_a_loan() -> None:
    show(lambda x: eat(x))  # E: borrow


@linear
def borrower_returned() -> Callable[[Linear[Thing]], None]:
    return glance  # E: function


@linear
def static_borrower_passed_on(f: Callable[[Borrow[Thing]], None]) -> None:
    feed(f)  # E: function


@linear
def with_any(use: Callable[[Callable[[Thing], None]], None]) -> None:
    use(plain)


def order_flips_in_a_parameter() -> None:
    with_any(feed)  # E: function


@linear
def feed_all(functions: list[Callable[[Linear[Thing]], None]]) -> None:
    for each in functions:
        each(make())


def function_in_a_list() -> None:
    feed_all([eat, plain])  # E: function "plain"


@linear
def twice(f: Callable[[], None]) -> None:
    f()
    f()


@linear
def only_once(f: Linear[Callable[[], None]]) -> None:
    f()


@linear
def closure_given_to_be_called_twice(x: Linear[Thing]) -> None:
    twice(lambda: eat(x))  # E: double-use


@linear
def closure_given_to_be_called_once(x: Linear[Thing]) -> None:
    only_once(lambda: eat(x))


@linear
def closure_given_and_token_kept(x: Linear[Thing]) -> None:
    only_once(lambda: eat(x))
    eat(x)  # E: double-use


@linear
def closure_mapped(x: Linear[Thing], names: list[str]) -> None:
    map_(lambda _: eat(x), names)  # E: double-use


@linear
def token_in_a_default(x: Linear[Thing]) -> None:
    def finish(thing: Thing = x) -> None:
        eat(thing)

    finish()
    finish()  # E: double-use


@linear
def bound_twice(x: Linear[Thing]) -> None:
    match own((x, 1)):
        case (first, n) as whole:
            eat(first)
            consume(n)
            consume(whole)  # E: double-use


@linear
def static_token_and_its_closure(x: Linear[Thing]) -> tuple[Thing, Callable[[], None]]:
    return x, lambda: eat(x)  # E: double-use


@linear
def partial_called_twice(x: Linear[Thing]) -> None:
    finish = functools.partial(eat, x)
    finish(False)
    finish(False)  # E: double-use
