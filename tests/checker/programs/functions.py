import abc
import functools
from collections.abc import Callable
from typing import AnyStr, Protocol, TypedDict, TypeVar, overload

from linpy import Array, Linear, Mult, Times, With, consume, linear, move, own, with_array
from linpy.prelude import apply

from common import A, B, P, Thing, eat, make, map_, often, once, peek, step

C = TypeVar("C")
Q = TypeVar("Q")
Owned = Linear[Thing]


@linear
def closure_called_once(x: Linear[Thing]) -> None:
    def finish() -> None:
        eat(x)

    finish()


@linear
def closure_called_twice(x: Linear[Thing]) -> None:
    def finish() -> None:
        eat(x)

    finish()
    finish()  # E: double-use


@linear
def closure_never_called(x: Linear[Thing]) -> None:  # E: leak
    def finish() -> None:
        eat(x)


@linear
def closure_borrows(x: Linear[Thing]) -> str:
    def name() -> str:
        return peek(x)

    names = name() + name() + min(["a"], key=lambda each: each + x.name)
    eat(x)
    return names


@linear
def closure_rebinds(x: Linear[Thing]) -> Linear[Thing]:
    def advance() -> None:
        nonlocal x
        x = step(x)

    advance()
    advance()
    return x


@linear
def hold(x: Linear[A]) -> Callable[[], A]:
    return lambda: x


@linear
def smuggled(x: Linear[Thing]) -> tuple[Thing, Thing]:
    f = hold(x)
    return f(), f()  # E: double-use


@linear
def lambda_duplicates(x: Linear[Thing]) -> tuple[Thing, Thing]:
    get = lambda: x  # noqa: E731
    return get(), get()  # E: double-use


@linear
def either(x: Linear[Thing], c: bool) -> None:
    pair = With(lambda: eat(x), lambda: consume(x))
    pair.left() if c else pair.right()


@linear
def both(x: Linear[Thing]) -> None:
    pair = With(lambda: eat(x), lambda: consume(x))
    pair.left()
    pair.right()  # E: double-use


def nested_function_is_checked() -> None:
    @linear
    def inner(x: Owned) -> None:  # E: leak
        pass

    inner(make())


@linear
def at_one(f: Callable[[Linear[int]], int]) -> int:
    return f(own(1))


def linear_functions_fit() -> int:
    return at_one(once) + at_one(lambda n: n + 1) + at_one(abs)


def unrestricted_function() -> int:
    return at_one(often)  # E: function "often" may use its argument many times


def unrestricted_function_by_another_name() -> int:
    f = often
    return at_one(f)  # E: function


def lambda_is_held_to_the_annotation() -> int:
    return at_one(lambda n: n * n)  # E: double-use


def lambda_drops_its_argument() -> int:
    return at_one(lambda n: 0)  # E: leak


def array_lambda() -> int:
    return sum(with_array(2, 0, lambda a: a.set(0, 1).freeze())) + len(Array.alloc(1, 0).freeze())


def one_map_for_both() -> None:
    map_(once, [1])
    map_(often, [1])
    map_(lambda n: n * n, [1])
    map_(once, own([1]))


def token_forces_one() -> None:
    map_(often, own([1]))  # E: function


def token_holds_the_lambda() -> None:
    map_(lambda n: n * n, own([1]))  # E: double-use


@linear
def static_mult_twice(x: Mult[P, A]) -> tuple[A, A]:
    return x, x  # E: mult "x" is used after it was consumed, but P may be One


@linear
def static_mult_dropped(x: Mult[P, A]) -> None:  # E: mult
    pass


@linear
def static_mult_of_another(f: Callable[[Mult[Q, A]], B], x: Mult[P, A]) -> B:
    return f(x)  # E: mult


@linear
def static_relies_on_a_callback(f: Callable[[A], B], x: Linear[A]) -> B:
    return f(x)  # E: unrestricted


@linear
def callback_may_borrow(x: Linear[Thing], f: Callable[[Thing], str] = peek) -> None:
    f(x)
    eat(x)


@linear
def compose(
    f: Callable[[Mult[Q, B]], C], g: Callable[[Mult[P, A]], B]
) -> Callable[[Mult[Times[P, Q], A]], C]:
    return lambda x: f(g(x))


def composed() -> int:
    return compose(once, once)(own(1)) + compose(once, often)(2)


def composed_with_an_unrestricted_function() -> int:
    return compose(once, often)(own(2))  # E: unrestricted


@linear
def same(x: Mult[P, A]) -> Mult[P, A]:
    return x


def mult_result_follows_the_argument() -> None:
    same(Thing())
    same(make())  # E: discard


@linear
def called_twice(f: Linear[Callable[[], int]]) -> int:
    return f() + f()  # E: double-use


@overload
def either_kind(x: Linear[int]) -> int: ...
@overload
def either_kind(x: Linear[Thing]) -> Linear[Thing]: ...
@linear
def either_kind(x: Linear[int | Thing]) -> int | Thing:
    return x + 1 if isinstance(x, int) else x


def overloads() -> None:
    either_kind(own(1))
    either_kind(make())  # E: discard


@linear
def constrained(s: Linear[AnyStr], n: Linear[int]) -> AnyStr:
    return s * (n + n)  # E: double-use


def static_unchecked(x: Linear[Thing]) -> None:  # E: unchecked the Linear on parameter "x"
    pass


@functools.cache
def static_unchecked_result() -> tuple[int, Owned]:  # E: unchecked
    return 1, Thing()


def decorated_by_a_call(x: Linear[Thing]) -> None:
    eat(x)


wrapped = linear(decorated_by_a_call)


class Sink(Protocol):
    def take(self, x: Linear[Thing]) -> None: ...


class Base(abc.ABC):
    @abc.abstractmethod
    def take(self, x: Linear[Thing]) -> None: ...

    def finish(self: Linear["Base"]) -> None:
        print("finished")

    def keep(self, x: Linear[Thing]) -> None:  # E: unchecked
        print(x)


@linear
def static_through_a_protocol(sink: Sink, x: Linear[Thing]) -> None:
    sink.take(x)
    sink.take(x)  # E: double-use


class Movie(TypedDict):
    year: int


def mypys_own_plugins_work(movie: Movie | None = None) -> int:
    """Without them, `get` would give `object` and `partial` would take any arguments."""
    year: int = movie.get("year", 0) if movie else 0
    functools.partial(often, "text")  # E: arg-type
    return year + move(own(1))


@linear
def curried(x: Linear[Thing]) -> Callable[[Linear[Thing]], Callable[[], tuple[Thing, Thing]]]:
    def second(y: Thing) -> Callable[[], tuple[Thing, Thing]]:
        return lambda: (x, y)

    return second


def held_by_the_runtime(n: Linear[int]) -> int:
    return n + 1


def passes_an_undecorated_function() -> int:
    return at_one(held_by_the_runtime)


@linear
def uneven_choice(x: Linear[Thing], c: bool) -> None:  # E: branch
    pair = With(lambda: eat(x), lambda: None)
    pair.left() if c else pair.right()


@linear
class Parent:
    thing: Linear[Thing]

    def __init__(self, thing: Linear[Thing]) -> None:
        self.thing = thing

    def take(self, x: Linear[Thing]) -> None:
        eat(x)

    def finish(self: Linear["Parent"]) -> None:
        eat(self.thing)

    @classmethod
    def twins(cls, x: Linear[Thing]) -> tuple[Linear["Parent"], Linear["Parent"]]:
        return cls(x), cls(x)  # E: double-use


class Child(Parent):
    def take(self, x: Linear[Thing]) -> None:
        super().take(x)
        eat(x)  # E: double-use

    def finish(self: Linear["Child"]) -> None:
        super().finish()


def receiver_spelt_out() -> None:
    child, x = Child(make()), make()
    Parent.take(child, x)
    child.finish()
    eat(x)  # E: double-use


def base_consumes_the_fields() -> None:
    Child(make()).finish()


def callback_gives_a_token() -> None:
    apply(step, Thing())  # E: discard
    apply(lambda x: x, make())  # E: discard
    compose(step, step)(make())  # E: discard


def callback_gives_plain_values() -> None:
    apply(lambda x: x, Thing())
    apply(once, own(1))
    eat(apply(step, make()))


@linear
def closure_defined_in_a_branch(x: Linear[Thing], c: bool) -> None:
    if c:

        def finish() -> None:
            eat(x)

        finish()
    eat(x)  # E: double-use


@linear
def closure_defined_twice(x: Linear[Thing], c: bool) -> None:
    if c:

        def finish() -> None:
            eat(x)
    else:

        def finish() -> None:
            consume(x)

    finish()
