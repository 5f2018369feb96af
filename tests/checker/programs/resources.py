import copy
import csv
import io
import os
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import TextIO

from linpy import (
    Affine,
    Array,
    Borrow,
    Linear,
    acquire,
    borrow,
    catchL,
    consume,
    enter_context,
    lift_io,
    linear,
    open_file,
    own,
    release,
    run_rio,
)
from linpy.stream import Stream

from common import Order, Thing, eat, header, ignore, make, peek, plain, risky, step, view

KEPT: list[Thing] = []


def closed_twice() -> None:
    f = open_file(os.devnull)
    f.close()
    f.close()  # E: double-use


@linear
def close_saved_for_later(f: Linear[TextIO]) -> None:
    close = f.close
    close()
    close()  # E: double-use


@linear
def read_and_closed(f: Linear[TextIO]) -> bool:
    for line in f:
        print(line, end="", file=io.StringIO())
    list(f)
    f.close()
    return f.closed


@linear
def read_only(f: Linear[TextIO]) -> list[str]:  # E: leak
    return [line for line in f]  # noqa: C416


@linear
def with_releases(f: Linear[TextIO], c: bool) -> list[list[str]]:
    with f as g:
        if c:
            return []
        return list(csv.reader(g))


@linear
def used_after_with(f: Linear[TextIO]) -> str:
    with f:  # N: "f" was released by the "with" block that starts here
        pass
    return f.read()  # E: double-use


@linear
def returned_from_with(f: Linear[TextIO]) -> Linear[TextIO]:
    with f:
        return f  # E: double-use


@linear
def with_follows_moves(f: Linear[TextIO], c: bool) -> str:
    with f:
        line, f = header(f)
        if c:
            f.close()
    return line


@linear
def static_wrapped_and_returned(f: Linear[TextIO]) -> Iterator[list[str]]:
    return csv.reader(f)


def scope_ends_with_a_live_token() -> None:
    with run_rio():
        f = open_file(os.devnull)  # E: leak
        f.read()  # N: The run_rio() block ends here with "f" live


def returned_out_of_its_scope() -> TextIO:
    with run_rio():
        return open_file(os.devnull)  # E: leak


@linear
def passes_through_a_scope(x: Linear[Thing]) -> Linear[Thing]:
    with run_rio():
        x = step(x)
        release(acquire("name", len))
    return x


def release_action_makes_a_resource() -> str:
    name = acquire("name", len)
    text = name.upper() + name.lower()
    release(name)
    return text


def released_twice() -> None:
    name = acquire("name", len)
    release(name)
    release(name)  # E: double-use


def named_ways_out() -> None:
    x = own(Thing(), consumed_by=["size"])
    x.size()
    x.size()  # E: double-use


@linear
def in_finally(x: Linear[Thing], c: bool, d: bool) -> str:
    try:
        risky(c)
        if d:
            return "early"
        return peek(x)
    finally:
        eat(x)


@linear
def finally_consumes_again(x: Linear[Thing], c: bool) -> None:
    try:
        if c:
            eat(x)
            return
    finally:
        eat(x)  # E: double-use


@linear
def handler_forgets(x: Linear[Thing], c: bool) -> None:  # E: branch
    try:
        risky(c)
        eat(x)
    except OSError:
        pass


@linear
def handler_and_else(x: Linear[Thing], c: bool) -> None:
    try:
        risky(c)
    except OSError:
        eat(x)
    else:
        consume(x)


@linear
def handler_raises(x: Linear[Thing], c: bool) -> None:
    try:
        risky(c)
        eat(x)
    except OSError as error:
        raise OSError from error


@linear
def failed_call_has_consumed(x: Linear[Thing], c: bool) -> None:
    try:
        eat(x, c)
    except OSError:
        eat(x)  # E: double-use


@linear
def failed_call_owes_nothing(x: Linear[Thing], c: bool) -> None:
    try:
        eat(x, c)
    except OSError:
        pass


@linear
def consumed_last(x: Linear[Thing], c: bool) -> None:
    try:
        risky(c)
        consume(x)
    except OSError:
        consume(x)


@linear
def raise_finds_its_handler(x: Linear[Thing], c: bool) -> None:
    try:
        if c:
            raise OSError
        consume(x)
    except KeyError:
        pass


def failed_acquisition() -> None:
    try:
        f = open_file("no such file")
    except OSError:
        return
    f.close()


@linear
def suppressed(x: Linear[Thing], c: bool) -> None:  # E: branch
    with suppress(OSError):
        risky(c)
        eat(x)


@linear
def suppressed_then_consumed(x: Linear[Thing], c: bool) -> None:
    with suppress(OSError):
        risky(c)
    eat(x)


def another_way_out(c: bool, d: bool) -> None:
    order = Order()
    try:
        risky(c)
        order.pay(d)
    except OSError:
        order.cancel()


def the_same_way_again(c: bool) -> None:
    order = Order()
    try:
        order.pay(c)
    except OSError:
        order.pay()  # E: double-use


def flag_in_finally(c: bool, d: bool) -> None:
    order, paid = Order(), None
    paid = False
    try:
        risky(c)
        order.pay(d)
        paid = True
    finally:
        if not paid:
            order.cancel()


def typestate_dropped() -> int:
    order = Order()  # E: leak
    return order.total


def typestate_needs_a_choice() -> None:
    consume(Order())  # E: unrestricted call cancel() or pay()


def refused_call_keeps_the_token() -> int:
    a = Array.alloc(1, 0)
    try:
        a = a.set(5, 1)
    except IndexError:
        a[0] = 2
    return sum(a.freeze())


@linear
def loan_consumed(x: Borrow[Thing]) -> None:  # N: "x" is borrowed here
    eat(x)  # E: borrow "x" is only a loan, so it cannot be moved into eat()


@linear
def loan_closed(f: Borrow[TextIO]) -> None:
    f.close()  # E: borrow


@linear
def loan_returned(x: Borrow[Thing]) -> Thing:
    return x  # E: borrow


@linear
def static_loan_kept(x: Borrow[Thing]) -> None:
    KEPT.append(x)  # E: borrow


@linear
def loan_passed_on(x: Borrow[Thing], n: Borrow[int]) -> Borrow[Thing]:
    plain(x)
    print(peek(x) * (n * n), file=io.StringIO())
    return view(x)


@linear
def loan_outlives_its_lender(x: Linear[Thing]) -> str:
    loan = view(view(x))
    eat(x)  # N: "x" was moved into eat() here
    return loan.name  # E: borrow


@linear
def loan_ends_first(x: Linear[Thing]) -> str:
    name = view(x).name
    eat(x)
    return name


@linear
def consumed_while_lent(x: Linear[Thing]) -> None:
    with borrow(x):  # N: "x" is lent here
        eat(x)  # E: borrow


@linear
def consumed_after_lending(x: Linear[Thing], n: Linear[int]) -> None:
    with borrow(x) as raw, borrow(n):
        plain(raw)
    eat(x)


@contextmanager
@linear
def lends_what_it_yields() -> Iterator[Borrow[Thing]]:
    x = make()
    try:
        yield x
    finally:
        eat(x)


def uses_a_context_manager() -> str:
    with lends_what_it_yields() as x:
        return x.name


@linear
def affine_dropped(x: Affine[Thing], c: bool) -> None:
    if c:
        eat(x)
    ignore(acquire("name", len))


@linear
def affine_twice(x: Affine[Thing]) -> None:
    eat(x)
    eat(x)  # E: double-use


def linear_is_not_affine() -> None:
    ignore(own(Thing()))  # E: unrestricted


@linear
def copied(x: Linear[Thing]) -> Thing:
    return copy.copy(x)  # E: unrestricted


@linear
def lifted(x: Linear[Thing]) -> None:
    lift_io(print, x)  # E: unrestricted


def caught() -> None:
    release(catchL(lambda: acquire("a", len), lambda _: acquire("b", len)))


def spent_resource_is_looked_up() -> str:
    f = open_file(os.devnull)
    files = {f}
    f.close()
    if f in files:
        files.remove(f)
    return f"{f!r}"


@linear
def closed_unless_it_is(f: Linear[TextIO], c: bool) -> None:
    if c:
        f.close()
    if not f.closed:
        f.close()


@linear
def closed_if_it_is(f: Linear[TextIO]) -> None:  # E: branch
    if f.closed:
        f.close()


class Channel:
    def close(self: Linear["Channel"]) -> None:
        pass

    def ping(self) -> None:
        pass

    def finish(self) -> None:
        self.close()

    def __enter__(self) -> "Channel":
        return self

    def __exit__(self, *details: object) -> None:
        self.finish()


def unmarked_methods_may_close() -> None:
    own(Channel()).finish()
    with own(Channel()) as channel:
        channel.ping()


def other_methods_do_not() -> None:
    own(Channel()).ping()  # E: discard


def opened() -> TextIO:
    return open_file(os.devnull)


def token_from_undecorated_code() -> None:
    f = opened()
    with run_rio():
        _, f = header(f)
    f.close()
    with opened() as g:
        _, g = header(g)


def waited_for_twice() -> int:
    process = own(subprocess.Popen([sys.executable, "-S", "-c", ""]))
    process.wait()
    process.kill()
    return process.wait() + process.returncode


def static_never_waited_for() -> int | None:
    process = own(subprocess.Popen([sys.executable]))  # E: leak
    return process.returncode


def loan_from_a_stub() -> None:
    connection = own(sqlite3.connect(":memory:"))
    with connection:
        cursor = connection.execute("select 1")
    connection.close()
    cursor.fetchall()  # E: borrow


def context_as_a_token() -> str:
    name = enter_context(nullcontext("name"))
    text = name.upper() + name.lower()
    release(name)
    return text


def stream_read_to_the_end() -> int:
    numbers = Stream.from_iterable([1, 2])
    for _ in numbers:
        pass
    return sum(Stream.from_iterable([1, 2]))


def stream_left_early() -> None:
    numbers = Stream.from_iterable([1, 2])  # E: branch
    for n in numbers:
        if n:
            break


@linear
class Basket:
    def checked(self) -> "Basket":
        return self

    def check_out(self: Linear["Basket"]) -> Order:
        return Order()


def next_state_needs_no_marker() -> None:
    Basket().check_out()  # E: discard


def next_state_is_used() -> None:
    basket = Basket()
    basket.checked()
    basket.check_out().cancel()
