"""A write that fails half-way leaves its array unchanged or consumed; a shuffle keeps every row."""

import contextlib
import random
import tracemalloc
import warnings

import numpy as np
import pytest

from linpy import DoubleUseError, consume, run_rio
from linpy.numpy import NDArray


@pytest.fixture(autouse=True)
def no_leaks():
    with run_rio():
        yield


def refuse(kind, flag):
    raise ValueError(kind)


@contextlib.contextmanager
def warnings_raise():
    with warnings.catch_warnings(), np.errstate(all="warn"):
        warnings.simplefilter("error")
        yield


STRICT = {
    "errstate": lambda: np.errstate(all="raise"),
    "warnings": warnings_raise,
    "callback": lambda: np.errstate(all="call", call=refuse),
}
FLOATS = [1.5, 1e308, 3.0]


def run(statement, a):
    exec(statement, {"a": a, "np": np, "zeros": np.array([2.0, 0.0, 2.0])})


@pytest.mark.parametrize("strictly", ["errstate", "warnings"])
@pytest.mark.parametrize("statement", ["a /= zeros", "a *= 10", "a **= 2", "a.round(2)", "a / 0"])
def test_a_floating_point_error_consumes_the_array_that_it_spoilt(statement, strictly):
    a = NDArray.from_array(FLOATS)
    with STRICT[strictly](), pytest.raises((FloatingPointError, RuntimeWarning)):
        run(statement, a)
    with pytest.raises(DoubleUseError):
        a.freeze()


@pytest.mark.parametrize("strictly", STRICT)
@pytest.mark.parametrize(
    "statement",
    [
        "a[:] /= zeros",
        "a[1:] *= 10",
        "np.divide(a, zeros, out=a)",
        "np.divmod(a, zeros, out=(a, None))",
        "np.multiply.at(a, [0, 1], 10)",
        "np.round(a, 2, out=a)",
        "a.cumprod(out=a)",
    ],
)
def test_a_borrowed_array_is_put_back(statement, strictly):
    a = NDArray.from_array(FLOATS)
    with STRICT[strictly](), pytest.raises((FloatingPointError, RuntimeWarning, ValueError)):
        run(statement, a)
    assert a.freeze().tolist() == FLOATS


@pytest.mark.parametrize(
    ("items", "dtype", "statement"),
    [
        ([2, 3, 4], int, "a **= np.array([2, -1, 2])"),
        ([2, 3, 4], int, "a[:] **= np.array([2, -1, 2])"),
        ([2, 3, 4], int, "np.power(a, [2, -1, 2], out=a)"),
        ([2, 3, 4], int, "a[:] = [7, 'x', 7]"),
        ([2, 3, 4], int, "a[:] = np.array(['7', 'x', '7'])"),
        ([2, 3, 4], int, "a.fill(np.array([7, None, 7]))"),
        ([2, 3, 4], "i1", "a.set(slice(None), [7, 300**9, 7])"),
        ([2, 3, 4], "f4", "a[:] = np.array([7, 1e300, 7])"),
        ([2, None, 4], object, "a += 1"),
        ([3, 2, None], object, "a.sort()"),
        ([(1, 2)], "i4,i4", "a[0] = (7, 'x')"),
        ([(1, 2)], "i4,i4", "a.set(0, (7, 'x'))"),
    ],
)
def test_an_item_that_is_refused_midway_changes_nothing(items, dtype, statement):
    a = NDArray.from_array(items, dtype)
    with np.errstate(all="raise"), pytest.raises((ArithmeticError, TypeError, ValueError)):
        run(statement, a)
    assert a.freeze().tolist() == items


def test_a_write_that_cannot_fail_midway_takes_no_copy():
    a = NDArray.alloc(500_000, 2.0)
    tracemalloc.start()
    try:
        a /= 3
        a = a.round(1)
        with warnings.catch_warnings():
            warnings.resetwarnings()
            a[1:] *= 2
            np.sqrt(a, out=a)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < a.freeze().nbytes / 10


SHUFFLES = {
    "Generator": lambda x: np.random.default_rng(0).shuffle(x),
    "RandomState": lambda x: np.random.RandomState(0).shuffle(x),
}


@pytest.mark.filterwarnings("ignore:you are shuffling")
@pytest.mark.parametrize("shuffle", SHUFFLES.values(), ids=SHUFFLES)
@pytest.mark.parametrize("part", [lambda x: x, lambda x: x[1:], lambda x: x.T])
@pytest.mark.parametrize(
    "rows",
    [np.arange(9), np.arange(18).reshape(9, 2), np.arange(36.0).reshape(6, 2, 3)],
    ids=["1-d", "2-d", "3-d"],
)
def test_a_shuffle_gives_what_it_gives_for_an_ndarray(shuffle, part, rows):
    a, expected = NDArray.from_array(rows), rows.copy()
    shuffle(part(a))
    shuffle(part(expected))
    assert a.freeze().tolist() == expected.tolist()


@pytest.mark.parametrize("rows", [np.arange(18).reshape(9, 2), np.array([(1, 2), (3, 4)], "i4,i4")])
def test_pythons_own_shuffle_keeps_the_rows(rows):
    a, expected = NDArray.from_array(rows), rows.tolist()
    for each in (a, expected):
        random.Random(1).shuffle(each)
    assert a.freeze().tolist() == expected != rows.tolist()


@pytest.mark.parametrize(
    "statements",
    [
        "a[0] = a[1]; a[1] = a[0]",
        "row = a[0]; a[0] = a[1]; row += 1; a[1] = row",
        "row = a[0]; a[0] = a[1]; a[2] = row",
        "row = a[0][::-1]; a[0] = a[1]; a[1] = row",
        "a[0] += 1; a[0] = a[0]",
    ],
)
def test_other_assignments_of_rows_are_numpys(statements):
    expected = np.arange(6).reshape(3, 2)
    a = NDArray.from_array(expected)
    run(statements, a)
    run(statements, expected)
    assert a.freeze().tolist() == expected.tolist()


def test_a_list_that_contains_itself_gets_numpys_refusal():
    a, loop = NDArray.alloc(1, 0), []
    loop.append(loop)
    with pytest.raises(ValueError, match="dimension"):
        np.dot(a, loop)
    consume(a)
