"""Ordinary programs give the same result with and without linpy, and their faulty twins do not."""

import collections
import contextlib
import io
import itertools
import json
import statistics
import sys
import types
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import PurePath
from typing import Any, TextIO

import pytest

from linpy import (
    Affine,
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    ScopeError,
    Ur,
    acquire,
    consume,
    linear,
    move,
    own,
    run_rio,
)
from tests.core.things import Thing

ONE, TWO = Thing(), Thing()


@dataclass
class Point:
    x: int


@dataclass
class Pair:
    left: Thing
    right: Thing

    def first(self):
        return self.left


@dataclass
class Log:
    file: TextIO

    def shut(self):
        self.file.close()

    @property
    def alias(self):
        return self.file


def declared(body, annotation, result=Any):
    def function(x):
        return body(x)

    function.__annotations__ = {"x": annotation, "return": result}
    return linear(function)


def swap_fields(pair):
    pair.left, pair.right = pair.right, pair.left
    return pair


def extend_item(table):
    table["a"] += [TWO]
    return table


def numbers():
    return iter([1, 1, 2])


def chunks(items):
    while chunk := list(itertools.islice(items, 2)):
        yield chunk


INTS, TABLE, NUMBERS = Linear[list[int]], Linear[dict[str, int]], Linear[Iterator[int]]
PROGRAMS = {
    "extend by a view": (INTS, list, lambda x: (x.extend({5: 1, 4: 1, 9: 1}.keys()), x)),
    "update by a view": (TABLE, dict, lambda x: (x.update({"z": [], "a": []}.items()), list(x))),
    "remove a range": (Linear[list[range]], lambda: [range(2)], lambda x: (x.remove(range(2)), x)),
    "slice": (INTS, lambda: [1, 2], lambda x: x[::-1]),
    "slice, then iterate": (INTS, lambda: [1, 2], lambda x: x[1:] + list(x)),
    "copy": (TABLE, lambda: {"a": 1}, lambda x: x.copy()),
    "most common": (TABLE, lambda: collections.Counter("aab"), lambda x: x.most_common()),
    "chain map": (Linear[Mapping[str, int]], collections.ChainMap, lambda x: list(x.items())),
    "view": (Linear[Collection[int]], {1: 2}.values, sum),
    "extend an item": (Linear[dict[str, list[Thing]]], lambda: {"a": [ONE]}, extend_item),
    "swap fields": (Linear[Pair], lambda: Pair(ONE, TWO), swap_fields),
    "vars": (Linear[Point], lambda: Point(1), lambda x: json.dumps(vars(x))),
    "method closes a field": (Linear[Log], lambda: Log(io.StringIO()), lambda x: x.shut()),
    "property": (Linear[Log], lambda: Log(io.StringIO()), lambda x: x.alias.close()),
    "format a tuple": (Linear[tuple[int, int]], lambda: (1, 2), lambda x: f"{x}"),
    "compare a tuple": (Linear[tuple[int, int]], lambda: (1, 2), lambda x: x == (0, 0)),
    "groupby": (NUMBERS, numbers, lambda x: [list(group) for _, group in itertools.groupby(x)]),
    "pairs": (NUMBERS, numbers, lambda x: list(itertools.zip_longest(x, x))),
    "chunks": (NUMBERS, numbers, lambda x: list(chunks(x))),
    "tee": (NUMBERS, numbers, lambda x: [list(each) for each in itertools.tee(x)]),
    "next with a default": (NUMBERS, numbers, lambda x: (list(x), next(x, None))),
    "mean": (Linear[Iterable[int]], numbers, statistics.mean),
    "join paths": (Linear[PurePath], lambda: PurePath("a"), lambda x: PurePath("b") / x),
    "fractions": (Linear[Fraction], lambda: Fraction(1, 3), lambda x: Fraction(1, 2) + x),
    "reversed": (Linear[str], lambda: "abc", lambda x: "".join(reversed(x))),
    "lent scalar": (Borrow[str], lambda: "a", lambda x: json.dumps({x: [x]})),
    "lent records": (Borrow[list[Point]], lambda: [Point(1)], lambda x: [p for p in x if p.x]),
    "rows": (Linear[list[dict[str, Any]]], lambda: [{"a": 1}], lambda x: [row["a"] for row in x]),
    "a name not found": ("Linear[list[Hidden]]", lambda: [2], lambda x: [n * n for n in x]),
    "keys by value": (TABLE, lambda: {"a": 2, "b": 1}, lambda x: sorted(x, key=x.get)),
    "getter": (Linear[Pair], lambda: Pair(ONE, TWO), lambda x: (x.first(), x.right)),
    "format a list of it": (Linear[str], lambda: "a", lambda x: f"{[x]}"),
    "two holders": (
        Linear[str],
        lambda: "a",
        lambda x: (types.SimpleNamespace(v=x), types.SimpleNamespace(v=x)),
    ),
}


@pytest.mark.parametrize(("annotation", "make", "body"), PROGRAMS.values(), ids=PROGRAMS)
def test_the_same_result(annotation, make, body):
    assert declared(body, annotation)(make()) == body(make())


def test_a_scalar_that_is_stored_after_a_look_is_stored_plain():
    class Account:
        @linear
        def set(self, seen: dict[str, int], owner: Linear[str]) -> None:
            seen[owner] = 1
            self.owner = owner

    account, seen = Account(), {}
    account.set(seen, "a")
    assert json.dumps([vars(account), seen]) == '[{"owner": "a"}, {"a": 1}]'


@pytest.mark.parametrize("annotation", [Linear[int], Borrow[list[int]]], ids=str)
def test_an_exception_gives_a_plain_caller_its_own_value(annotation):
    def fail(x):
        raise ValueError(x)

    value = 1 if annotation == Linear[int] else [1]
    with pytest.raises(ValueError) as caught:
        declared(declared(fail, annotation), annotation)(value)
    assert caught.value.args[0] is value


def test_an_exception_that_names_a_lent_scalar_can_be_printed():
    def fail(x):
        raise ValueError(x)

    token = own("a")
    with pytest.raises(ValueError, match=r"^a$"):
        declared(fail, Borrow[str])(token)
    assert move(token) == "a"


@pytest.mark.parametrize(
    "hold", [lambda x: [x], lambda x: (1, [x]), lambda x: types.SimpleNamespace(v=x)]
)
def test_ur_refuses_a_token_at_any_depth(hold):
    launder = declared(hold, Linear[Thing], Ur[Any])
    assert launder(ONE) == hold(ONE)
    with pytest.raises(MultiplicityError, match="Ur"):
        launder(own(ONE))


@pytest.mark.parametrize("body", [lambda x: [x, x], lambda x: [x + 1, x], lambda x: [x] * 20])
def test_a_result_declared_plain_does_not_hide_a_second_use(body):
    with pytest.raises(DoubleUseError, match="`x`"):
        declared(body, Linear[int], list[int])(own(1))


def finish(ticket):
    ticket.close()


@linear
class Ticket:
    def close(self: Linear["Ticket"]) -> None:
        pass

    def delegate(self):
        finish(self)

    def title(self):
        return type(self).__name__

    @contextlib.contextmanager
    def batch(self):
        yield self


def test_a_method_cannot_hand_out_the_bare_value():
    with run_rio():
        first, second = Ticket(), Ticket()
        assert first.title() == "Ticket"
        first.delegate()
        with second.batch() as same:
            same.close()
    for ticket in (first, second):
        with pytest.raises(DoubleUseError):
            ticket.close()


def test_a_records_method_and_its_caller_share_a_resource():
    log = own(Log(io.StringIO()))
    log.shut()
    with pytest.raises(DoubleUseError):
        log.file.close()


def test_a_field_that_was_read_and_overwritten_is_still_owed():
    def overwrite(pair):
        pair.left.name
        pair.left = TWO
        return pair

    with pytest.raises(LeakError, match="left"):
        declared(overwrite, Linear[Pair])(Pair(ONE, TWO))


def test_tokens_that_are_keys_are_not_lost():
    with pytest.raises(LeakError, match="Ticket"), run_rio():
        list(own({Ticket(): 1}).values())


def test_move_refuses_an_object_that_keeps_a_resource():
    with run_rio():
        resource = acquire("a", len)
        holder = own(types.SimpleNamespace(resource=resource))
        with pytest.raises(MultiplicityError):
            move(holder)
        consume(resource)
        move(holder)


def test_an_affine_parameter_closes_a_file_token():
    file = io.StringIO()
    declared(lambda _: None, Affine[TextIO])(own(file))
    assert file.closed


def test_a_with_block_ends_the_loan_of_a_half_read_generator():
    @linear
    def lines(f: Borrow[TextIO]) -> Iterator[str]:
        yield from f

    with own(io.StringIO("a\nb\n")) as f:
        rest = lines(f)
        next(rest)
        with pytest.raises(BorrowError, match="lent to the generator lines"):
            f.close()
    with pytest.raises(BorrowError):
        next(rest)


def test_the_receiver_of_init_may_have_any_name():
    class Holder:
        @linear
        def __init__(this, file: Linear[TextIO]) -> None:
            this.file = file

    assert type(Holder(io.StringIO()).file) is io.StringIO


def test_a_scope_error_has_at_most_one_frame_of_ours():
    with pytest.raises(ScopeError) as caught:
        acquire(1, abs)
    assert len(caught.traceback) <= (1 if sys.version_info >= (3, 11) else 2)


def test_a_yielded_token_is_found_where_a_returned_one_is():
    @linear
    def numbered(x: Linear[int]) -> Iterator[tuple[int, int]]:
        yield x, 1

    @linear
    def boxed(things: Linear[list[Thing]]) -> Iterator[Any]:
        for thing in things:
            yield types.SimpleNamespace(v=thing)

    assert json.dumps(list(numbered(1))) == "[[1, 1]]"
    assert [type(box.v) for box in boxed([ONE, TWO])] == [Thing, Thing]


def test_what_an_acquired_string_computes_outlives_it():
    with run_rio():
        folder = acquire("abc", len)
        names = folder.rstrip("/"), folder[:], folder + ""
        consume(folder)
    assert names == ("abc", "abc", "abc")


@pytest.mark.parametrize("alias", ["x.hello", "x.chain().hello"])
def test_returning_ends_every_alias_that_the_body_kept(alias):
    names = {**globals(), "kept": []}
    exec(f"@linear\ndef keep(x: Linear[Thing]):\n kept.append({alias})\n return x", names)
    token = names["keep"](own(Thing()))
    with pytest.raises(DoubleUseError):
        names["kept"][0]()
    consume(token)


def test_a_file_that_its_block_has_closed_cannot_be_returned():
    @linear
    def read() -> tuple[str, TextIO]:
        with own(io.StringIO("a")) as f:
            return f.read(), f

    with pytest.raises(DoubleUseError, match="`with` block"):
        read()


@pytest.mark.parametrize(("value", "name"), [(1, "real"), (Point(1), "x")])
def test_hasattr_hides_no_leak(value, name):
    with pytest.raises(LeakError), run_rio():
        assert hasattr(own(value), name)
