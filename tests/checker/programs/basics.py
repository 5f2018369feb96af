from typing import Any, TextIO, cast

from linpy import Array, Linear, Ur, consume, dup, handoff, linear, move, own, unsafe_unwrap

from common import A, B, Thing, eat, fail, header, make, maybe, often, peek, plain, step


@linear
def used_twice(x: Linear[Thing]) -> None:
    eat(x)  # N: "x" was moved into eat() here
    eat(x)  # E: double-use "x" is used after it was consumed


@linear
def used_once(x: Linear[Thing]) -> None:
    peek(x)
    peek(x)
    eat(x)


@linear
def twice_in_one_call(x: Linear[A]) -> tuple[A, A]:
    return x, x  # E: double-use


@linear
def never_consumed(x: Linear[Thing]) -> str:  # E: leak "x" is never consumed
    return x.name  # N: The function returns here with "x" live


@linear
def keeps_left(left: Linear[A], right: Linear[B]) -> A:  # E: leak "right"
    return left


@linear
def alias_is_the_same_token(x: Linear[Thing]) -> None:
    y = x
    eat(y)
    x.size()  # E: double-use


@linear
def alias_meets_the_debt(x: Linear[Thing]) -> None:
    y = z = x
    peek(z)
    eat(cast(Thing, y))


def rebinding() -> int:
    a = Array.alloc(3, 0)
    a = a.set(0, 1)
    a = a.set(1, a[0])
    a[2] = len(a)
    return sum(a.freeze())


def stale_array() -> int:
    a = Array.alloc(3, 0)
    b = a.set(0, 1)
    return a[0] + sum(b.freeze())  # E: double-use


def overwritten() -> None:
    x = make()  # N: The old value of "x" comes from here
    x = make()  # E: overwrite "x" is overwritten before it is consumed
    eat(x)


def overwritten_but_kept() -> None:
    x = make()
    y, x = x, make()
    x, y = y, x
    eat(x)
    eat(y)


def discarded() -> None:
    make()  # E: discard The result of make() is linear, and is discarded


def discarded_receiver() -> int:
    return step(make()).size()  # E: discard


def result_passed_on() -> None:
    eat(step(make()))


@linear
def discarded_half(f: Linear[TextIO]) -> str:
    line, _ = header(f)  # E: leak
    return line


@linear
def both_halves(f: Linear[TextIO]) -> str:
    result = header(f)
    result[1].close()
    return result[0] + result[0]


@linear
def unrestricted(x: Linear[Thing]) -> None:  # N: "x" is linear from here on
    plain(x)  # E: unrestricted "x" is passed to an unrestricted parameter of plain()


@linear
def unrestricted_by_keyword(n: Linear[int]) -> int:
    return often(n=n)  # E: unrestricted


@linear
def moved_out_first(n: Linear[int]) -> int:
    return often(move(n))


@linear
def returned_under_ur(x: Linear[Thing]) -> Ur[Thing]:
    return step(x)  # E: unrestricted


@linear
def resource_cannot_be_moved(f: Linear[TextIO]) -> None:
    move(f)  # E: unrestricted


def plain_values_go_anywhere() -> None:
    x = Thing()
    eat(x)
    eat(x)


@linear
def one_branch(x: Linear[Thing], c: bool) -> None:  # E: branch "x" is consumed on some paths only
    if c:
        eat(x)  # N: One path consumes it here


@linear
def both_branches(x: Linear[Thing], c: bool, d: bool) -> None:
    if c:
        eat(x)
    elif d:
        x = step(x)
        consume(x)
    else:
        unsafe_unwrap(x)


@linear
def early_return(x: Linear[Thing], c: bool) -> None:  # E: branch
    if c:
        return
    eat(x)


@linear
def maybe_used_twice(x: Linear[Thing], c: bool) -> None:
    if c:
        eat(x)
    eat(x)  # E: double-use "x" is used after it may have been consumed


@linear
def rebound_in_one_branch(x: Linear[Thing], c: bool) -> Linear[Thing]:
    if c:
        x = step(x)
    return x


@linear
def rebound_and_dropped(x: Linear[Thing], c: bool) -> None:
    if c:
        x = step(x)  # E: leak
    else:
        x = step(step(x))


@linear
def old_name_after_a_branch(x: Linear[Thing], c: bool) -> Linear[Thing]:
    old = x
    if c:
        x = step(x)
    peek(old)  # E: double-use
    return x


@linear
def chosen_at_run_time(x: Linear[Thing], y: Linear[Thing], c: bool) -> None:
    first, second = (x, y) if c else (y, x)
    eat(first)
    eat(second)


@linear
def raising_owes_nothing(x: Linear[Thing], c: bool, d: bool) -> None:
    if c:
        raise OSError
    if d:
        fail()
    else:
        eat(x)


@linear
def conditional_expression(x: Linear[Thing], c: bool) -> None:  # E: branch
    eat(x) if c else None


@linear
def conditional_expression_both(x: Linear[Thing], c: bool) -> Linear[Thing]:
    return step(x) if c else x


@linear
def short_circuit(n: Linear[int], c: bool) -> bool:  # E: branch
    return c and move(n) > 0


@linear
def left_operand_always_runs(n: Linear[int], c: bool) -> bool:
    return move(n) > 0 or c


@linear
def one_test_made_twice(x: Linear[Thing], c: bool) -> None:
    if c:
        eat(x)
    if not c:
        eat(x)


@linear
def two_tests(x: Linear[Thing], c: bool, d: bool) -> None:
    if c:
        eat(x)
    c = d
    if not c:
        eat(x)  # E: double-use


@linear
def flag_follows_the_path(x: Linear[Thing], c: bool) -> None:
    done = False
    if c:
        eat(x)
        done = True
    if not done:
        eat(x)


def optional_is_narrowed(c: bool) -> None:
    x = maybe(c)
    if x is not None:
        eat(x)
    if (y := maybe(c)) is None:
        return
    eat(y)
    if z := maybe(c):
        eat(z)
    eat(maybe(c) or make())


def optional_is_dropped(c: bool) -> str:
    x = maybe(c)  # E: leak
    return "" if x is None else x.name


def made_on_one_path(c: bool) -> None:
    x = None
    if c:
        x = make()
    if x is not None:
        eat(x)


@linear
def deleted(x: Linear[Thing]) -> None:  # E: leak
    del x


@linear
def deleted_alias(x: Linear[Thing]) -> None:
    y = x
    del x
    eat(y)


def walrus() -> None:
    peek(x := make())
    eat(x)
    eat(x)  # E: double-use


@linear
def scalar_looked_at(n: Linear[int], s: Linear[str]) -> int:
    print(f"{n} {n:3} {s!r}", len(s), "%d" % n, "a" in s)  # noqa: UP031
    return -n if n < 0 else n


@linear
def scalar_squared(n: Linear[int]) -> int:
    return n * n  # E: double-use


@linear
def scalar_method(s: Linear[str]) -> str:
    return s.upper() + s.lower()  # E: double-use


@linear
def scalar_updated(n: Linear[int]) -> int:
    n += 1
    return n * n


@linear
def duplicated(n: Linear[int]) -> int:
    a, b = dup(n)
    return a * b


@linear
def duplicate_dropped(n: Linear[int]) -> int:
    a, b = dup(n)  # E: leak "b"
    return a + 1


def owned_twice() -> int:
    n = own(1)
    return move(n) + int(n)  # E: double-use


def static_local() -> None:
    x: Linear[Thing] = Thing()  # E: leak
    y: Linear[Thing] = Thing()
    eat(y)
    eat(y)  # E: double-use


def local_used_once() -> None:
    x: Linear[Thing] = Thing()
    y: Linear[Thing] | None = None
    x = step(x)
    eat(x)


def handed_off() -> None:
    box = [handoff(make())]
    eat(box.pop())


def unknown_code_may_consume(finish: Any = eat) -> None:
    finish(make())
    x = make()
    things = [x]
    eat(things[0])


def unknown_code_gets_a_spent_token() -> None:
    x = make()
    eat(x)
    repr(x)
    getattr(x, "name" + "")  # E: double-use


def ignored() -> None:
    x = make()
    eat(x)
    if False:
        eat(x)


def static_ignored() -> None:
    make()  # type: ignore[linear-discard]
    make()  # type: ignore[linear]
