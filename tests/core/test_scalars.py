import contextlib
import datetime
import math
import operator
from decimal import Decimal
from fractions import Fraction
from pathlib import PurePath

import numpy
import pytest

from linpy import DoubleUseError, LeakError, Linear, consume, linear, move, own, run_rio
from tests.core.things import A, is_token

DAY = datetime.timedelta(1)
LOOKS = [
    (3, lambda x: x < 4),
    (3, lambda x: 4.0 > x),
    (3, bool),
    (3, hash),
    (3, str),
    (3, lambda x: f"{x:03} {x!r}"),
    (3, lambda x: f"{x!r}"),
    (3, lambda x: "%d %d" % (x, x)),  # noqa: UP031
    (3, lambda x: "%d" % x),  # noqa: UP031
    (3, lambda x: x in {3}),
    ("ab", len),
    ("ab", lambda x: "a" in x),
    ("ab", lambda x: {"ab": 1}[x]),
    ("ab", lambda x: PurePath("a") / x),
    (datetime.date(2020, 1, 2), lambda x: (x.year, x.day)),
    (PurePath("a.b"), lambda x: x.suffix),
]
COMPUTATIONS = [
    (3, lambda x: x + 1),
    (3, lambda x: 1.5 * x),
    (3, lambda x: Decimal(1) + x),
    (3, lambda x: divmod(7, x)),
    (3, lambda x: pow(x, 2, 5)),
    (3, lambda x: [0] * x),
    (3, lambda x: "abcd"[x]),
    (3, lambda x: list(range(x))),
    (3, lambda x: (numpy.ones(3) * x).tolist()),
    (3, operator.neg),
    (3, float),
    (2.5, round),
    (2.5, math.floor),
    (4.0, math.sqrt),
    (Fraction(1, 2), lambda x: 1 - x),
    ("ab", lambda x: "c" + x),
    ("ab", lambda x: x.upper()),
    ("a b", lambda x: x.split(sep=" ")),
    ("ab", lambda x: x[0]),
    ("ab", list),
    ("%d", lambda x: x % 1),
    (b"ab", lambda x: b"c" + x),
    (DAY, lambda x: datetime.date(2020, 1, 1) + x),
    (PurePath("a"), lambda x: x / "b"),
]


@pytest.mark.parametrize(("value", "look"), LOOKS)
def test_a_look_may_repeat_and_settles_the_obligation(value, look):
    with run_rio():
        token = own(value)
        assert look(token) == look(token) == look(value)
    assert move(token) == value


@pytest.mark.parametrize(("value", "compute"), COMPUTATIONS)
def test_computing_consumes_and_gives_a_plain_result(value, compute):
    with run_rio():
        token = own(value)
        result = compute(token)
    assert not is_token(result) and result == compute(value)
    with pytest.raises(DoubleUseError):
        compute(token)


def test_repr_alone_is_no_look():
    with pytest.raises(LeakError), run_rio():
        repr(own(3))


def test_both_operands_are_consumed_or_neither():
    a, b = own(2), own(3)
    with pytest.raises(DoubleUseError, match="twice"):
        a + a
    assert a * b == 6
    c = own(4)
    with pytest.raises(DoubleUseError):
        c + b
    assert move(c) == 4


def test_scalar_arguments_of_a_method_are_consumed_too():
    old = own("a")
    assert own("banana").replace(old, "o") == "bonono"
    with pytest.raises(DoubleUseError):
        move(old)


def test_augmented_assignment_still_changes_the_left_side_in_place():
    buffer = alias = bytearray(b"a")
    buffer += own(b"b")
    items = other = [1]
    items += own([2])
    items *= own(2)
    assert (alias, other) == (b"ab", [1, 2, 1, 2])


def test_a_move_renews_a_settled_obligation():
    @linear
    def drop(x: Linear[int]) -> None:
        pass

    token = own(1)
    assert token == 1
    with pytest.raises(LeakError):
        drop(token)


def test_a_scalar_that_was_only_looked_at_still_leaves_plain():
    @linear
    def keep(x: Linear[A]) -> list[int]:
        return [x] if x > 0 else []

    @linear
    def index(name: Linear[str]) -> dict[str, int]:
        return {name: 1}

    assert [type(x) for x in keep(1)] == [int]
    assert keep(0) == []
    assert [type(key) for key in index("a")] == [str]


def test_a_spent_string_refuses_to_give_an_iterator():
    text = own("ab")
    consume(text)
    for use in (iter, str, format):
        with pytest.raises(DoubleUseError):
            use(text)


def test_a_number_that_is_formatted_by_percent_is_only_looked_at():
    class Template(str):
        def __mod__(self, other):
            return NotImplemented

    number = own(7)
    assert own(9) % 2 == 1 and operator.mod(9, own(2)) == 1
    with contextlib.suppress(TypeError):
        Template("%d") % number
    assert number + 1 == 8


def test_a_method_that_answers_with_a_bool_is_a_look():
    with run_rio():
        text, prefix = own("ab"), own("a")
        assert text.startswith(prefix) and text.isalpha() and prefix.upper() == "A"
    text = own("ab")
    assert text.upper() == "AB"
    with pytest.raises(DoubleUseError):
        text.startswith("a")
