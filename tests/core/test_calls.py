"""Moves into and out of linear functions."""

import csv
import functools
import gc
import io
import tracemalloc
from dataclasses import dataclass
from typing import Any, TextIO

import pytest

from linpy import (
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    Ur,
    acquire,
    consume,
    linear,
    move,
    own,
    release,
    run_rio,
)
from tests.core.things import A, Thing, identity, is_token, sink


@dataclass(frozen=True)
class Box:
    item: Any


class Parser:
    def __init__(self, source):
        self.source = source


HOLDERS = {
    "tuple": (lambda x: (1, x), lambda r: r[1]),
    "list": (lambda x: [x], lambda r: r[0]),
    "dict": (lambda x: {"k": x}, lambda r: r["k"]),
    "set": (lambda x: {x}, lambda r: r.pop()),
    "record": (Box, lambda r: r.item),
    "deep": (lambda x: [({"k": Box([(x,)])},)], lambda r: r[0][0]["k"].item[0][0]),
    "object": (Parser, lambda r: r.source),
    "object in a tuple": (lambda x: (Parser([x]),), lambda r: r[0].source[0]),
    "partial": (lambda x: functools.partial(identity, x), lambda r: r()),
}


@pytest.mark.parametrize(("pack", "unpack"), HOLDERS.values(), ids=HOLDERS)
def test_linearity_travels_with_the_value(pack, unpack):
    @linear
    def packed(x: Linear[A]) -> Any:
        return pack(x)

    value = Thing()
    assert unpack(packed(value)) is value
    with run_rio():
        assert move(unpack(packed(own(value)))) is value
    with pytest.raises(LeakError), run_rio():
        packed(own(value))


@pytest.mark.parametrize("give", [lambda x: x, own], ids=["plain", "token"])
@pytest.mark.parametrize("body", [lambda x: (x, x), lambda x: [[x]] * 2, lambda x: (consume(x), x)])
def test_a_token_is_returned_once_and_live(give, body):
    @linear
    def returned(x: Linear[A]) -> Any:
        return body(x)

    with pytest.raises(DoubleUseError):
        returned(give(Thing()))


@pytest.mark.parametrize(
    "wrap", [csv.reader, lambda f: (line.split() for line in f), lambda f: map(str.split, f)]
)
def test_a_token_found_in_an_opaque_result_passes_in_place(wrap):
    @linear
    def rows(f: Linear[TextIO]) -> Any:
        return wrap(f)

    plain = io.StringIO("a\n")
    assert list(rows(plain)) == [["a"]]
    assert not plain.closed
    value = io.StringIO("a\n")
    with pytest.raises(LeakError), run_rio():
        assert list(rows(own(value))) == [["a"]]
    assert value.closed


def test_a_generator_expression_gives_a_plain_caller_plain_items():
    @linear
    def lazily(xs: Linear[list[A]]) -> Any:
        return (x for x in xs)

    assert [type(x) for x in lazily([Thing()])] == [Thing]


def test_a_token_left_in_a_global_is_a_leak():
    @linear
    def stash(x: Linear[A]) -> Any:
        globals()["STASH"] = x
        return stash, Parser(pytest), Thing

    with pytest.raises(LeakError):
        stash(own(Thing()))
    with pytest.raises(DoubleUseError):
        globals().pop("STASH").name


def test_returning_spends_the_callees_token():
    kept = []

    @linear
    def keep(x: Linear[A]) -> A:
        kept.append(x)
        return x

    token = keep(own(Thing()))
    with pytest.raises(DoubleUseError, match="returned from keep"):
        kept[0].name
    consume(token)


def test_a_marked_result_is_a_token_and_ur_refuses_one():
    @linear
    def marked(x: Linear[A]) -> Linear[A]:
        return x

    @linear
    def unrestricted(x: Linear[A]) -> Ur[A]:
        return x

    token = marked(1)
    assert is_token(token)
    with pytest.raises(MultiplicityError, match="Ur"):
        unrestricted(token)
    assert type(unrestricted(1)) is int


def test_a_plain_value_stays_plain_through_a_marked_inner_call():
    @linear
    def marked(x: Linear[A]) -> Linear[A]:
        return x

    @linear
    def outer(x: Linear[A]) -> A:
        return marked(identity(x))

    assert type(outer(1)) is int


def test_plain_data_is_never_scanned():
    class Watched(list):
        def __iter__(self):
            raise AssertionError("scanned")

    @linear
    def through(
        xs: Linear[list[int]], ys: list[int], f: Linear[A]
    ) -> tuple[list[int], list[int], A]:
        return xs, ys, f

    xs, ys = Watched([1]), Watched([2])
    result = through(xs, ys, own(1))
    assert result[0] is xs and result[1] is ys and move(result[2]) == 1


def test_the_same_token_cannot_be_given_twice():
    @linear
    def both(a: Linear[A], b: Linear[A]) -> None:
        consume((a, b))

    token = own(Thing())
    for args in ((token, token), (token, [token]), ((token, token), 1)):
        with pytest.raises(DoubleUseError, match="twice"):
            both(*args)
    spent = own(Thing())
    sink(spent)
    with pytest.raises(DoubleUseError):
        both(token, spent)
    both(token, 1)


def test_a_leak_lists_every_token_and_releases_newest_first():
    log = []

    @linear
    def careless(a: Linear[str]) -> Linear[str]:
        b = acquire("b", log.append)  # noqa: F841
        return acquire("result", log.append)

    with run_rio():
        with pytest.raises(LeakError) as caught:
            careless(acquire("a", log.append))
        assert [leak.name for leak in caught.value.leaks] == ["a", "b"]
        assert sorted(log) == ["a", "b", "result"] and log.index("b") < log.index("a")


def test_an_exception_releases_at_once_and_carries_no_live_token():
    log = []

    @linear
    def fail(x: Linear[str]) -> None:
        raise KeyError(x)

    with run_rio():
        with pytest.raises(KeyError) as caught:
            fail(acquire("a", log.append, abort=lambda _: log.append("aborted")))
        assert log == ["aborted"]
        assert str(caught.value.args[0]) == "a"
        with pytest.raises(DoubleUseError):
            release(caught.value.args[0])
    with pytest.raises(KeyError) as caught:
        fail("plain")
    assert type(caught.value.args[0]) is str


def test_an_instance_method_borrows_an_unmarked_self():
    class Worker:
        @linear
        def take(self, x: Linear[int]) -> int:
            return x + 1

        @linear
        def chain(self):
            return self

    worker = own(Worker())
    assert Worker().take(1) == worker.take(own(1)) == Worker.take(worker, 1) == 2
    assert worker.chain() is worker and Worker.chain(worker) is worker
    consume(worker)


def test_recursion():
    @linear
    def down(x: Linear[A], depth: int) -> A:
        return down(x, depth - 1) if depth else x

    with run_rio():
        assert move(down(own(1), 200)) == down(1, 200) == 1


@linear
def _split(x: Linear[A]) -> Linear[tuple[A, int]]:
    return x, 1


def _take_apart(x):
    x, number = _split(x)
    assert number == 1
    return x


@pytest.mark.parametrize("step", [identity, _take_apart, lambda x: (own([1]).pop(), x)[1]])
def test_a_long_loop_runs_in_constant_memory(step):
    def grown(token, rounds):
        for _ in range(rounds):
            token = step(token)
        gc.collect()
        return token, tracemalloc.get_traced_memory()[0]

    with run_rio():
        token, _ = grown(own(Thing()), 10)
        tracemalloc.start()
        try:
            token, before = grown(token, 300)
            token, after = grown(token, 2000)
        finally:
            tracemalloc.stop()
        consume(token)
    assert after - before < 100_000
