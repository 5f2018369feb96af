"""What consumes an NDArray, what borrows it, and when its buffer is reused."""

import copy
import os
import subprocess
import sys
import threading
import tracemalloc
from collections import deque
from pathlib import Path

import numpy as np
import pytest

import linpy.numpy
from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    borrow,
    consume,
    dup,
    linear,
    own,
    run_rio,
)
from linpy.numpy import NDArray, View

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def no_leaks():
    with run_rio():
        yield


def floats(*items):
    return NDArray.from_iterable(items or (1, 2, 3, 4), float)


def address(array):
    with borrow(array) as raw:
        return np.asarray(raw).ctypes.data


def python(*args, **env):
    env = {**os.environ, "PYTHONPATH": str(ROOT), **env}
    return subprocess.run(
        [sys.executable, "-W", "error", *args], cwd=ROOT, env=env, capture_output=True, text=True
    )


def test_exports():
    assert linpy.numpy.__all__ == ["NDArray", "View"]


def test_without_numpy_the_error_names_the_extra():
    done = python("-c", "import sys; sys.modules['numpy'] = None; import linpy.numpy")
    assert done.stderr.count("Traceback") == 1
    assert "linpy-types[numpy]" in done.stderr.splitlines()[-1]


def test_guards_stay_when_checks_are_off():
    code = "from linpy.numpy import *; a = NDArray.alloc(2, 1); (a + 1).freeze(); a.sum()"
    assert "DoubleUseError" in python("-c", code, LINPY_CHECKS="off").stderr


def test_example(capsys):
    from examples import image_pipeline

    image_pipeline.main()
    assert capsys.readouterr().out.splitlines()[4:] == [
        " [  0 123 123 123   0]",
        " [  0   0 123   0   0]",
        " [  0   0   0   0   0]]",
        "the photo is unchanged: True",
        "`image` (NDArray) is used after it was moved into brighten()",
    ]


REUSING = {
    "operator": lambda a: a * 2,
    "reflected": lambda a: 2 - a,
    "ndarray on the left": lambda a: np.ones(4) / a,
    "numpy scalar on the left": lambda a: np.float64(2) * a,
    "list": lambda a: a + [4, 3, 2, 1],  # noqa: RUF005
    "unary": lambda a: -a,
    "power": lambda a: a**0.5,
    "exponent": lambda a: 2**a,
    "itself": lambda a: a * a,
    "its own reverse": lambda a: a - a[::-1],
    "a view on the left": lambda a: a[::-1] - a,
    "ufunc": np.sqrt,
    "ufunc with dtype": lambda a: np.add(a, 1, dtype=float),
    "clip": lambda a: a.clip(2, 3),
    "round": lambda a: a.round(1),
    "reshape": lambda a: a.reshape(2, 2).transpose(),
}


@pytest.mark.parametrize("step", REUSING.values(), ids=REUSING)
def test_the_buffer_is_donated(step):
    a = floats()
    before = address(a)
    result = step(a).freeze()
    assert result.ctypes.data == before
    np.testing.assert_array_equal(result, step(np.array([1.0, 2, 3, 4])), strict=True)
    with pytest.raises(DoubleUseError):
        a[0]


ALLOCATING = {
    "wider dtype": lambda a: a * 1j,
    "larger shape": lambda a: a + np.ones((2, 4)),
    "matmul": lambda a: a @ np.eye(4),
    "astype": lambda a: a.astype(np.float32),
}


@pytest.mark.parametrize("step", ALLOCATING.values(), ids=ALLOCATING)
def test_a_result_that_does_not_fit_still_consumes(step):
    a = floats()
    np.testing.assert_array_equal(step(a).freeze(), step(np.array([1.0, 2, 3, 4])), strict=True)
    with pytest.raises(DoubleUseError):
        a.sum()


def test_the_operand_that_fits_is_the_donor():
    small, large = NDArray.alloc(3, 1), NDArray.alloc((2, 3), 0.5)
    before = address(large)
    assert (small + large).freeze().ctypes.data == before
    with pytest.raises(DoubleUseError, match=r"`small` \(NDArray\).*consumed by `\+`"):
        small.sum()


def test_two_results_take_two_buffers():
    a, b = floats(7, 9), floats(2, 4)
    before = [address(a), address(b)]
    quotient, rest = (each.freeze() for each in divmod(a, b))
    assert [quotient.ctypes.data, rest.ctypes.data] == before
    assert (quotient.tolist(), rest.tolist()) == ([3, 2], [1, 1])


def test_a_pipeline_peaks_at_one_buffer():
    tracemalloc.start()
    try:
        a = NDArray.alloc(500_000, 2.0)
        a = (np.sqrt(abs(-a * 3 + 1)) / 2).map(np.maximum, 0).clip(0, 1).sort().fill(1).freeze()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert a.nbytes <= peak < 1.3 * a.nbytes


def test_a_function_cannot_change_its_callers_ndarray():
    mine = np.arange(3.0)
    assert (NDArray.from_array(mine) + 1).freeze().tolist() == [1, 2, 3]
    assert mine.tolist() == [0, 1, 2]


def test_only_the_unsafe_way_in_shares():
    mine = np.arange(3.0)
    (NDArray.unsafe_from_array(mine) + 1).freeze()
    assert mine.tolist() == [1, 2, 3] and mine.flags.writeable
    with pytest.raises(ValueError, match="read-only"):
        NDArray.unsafe_from_array(floats().freeze())
    with pytest.raises(TypeError, match="takes an ndarray, not list"):
        NDArray.unsafe_from_array([1])
    with pytest.raises(TypeError, match="lose the mask"):
        NDArray.from_array(np.ma.masked_less(mine, 2))


CHANGES = [
    "x -= 1",
    "x[0] = 9",
    "x[1:] += 1",
    "x[1:][0] = 9",
    "x.T[0] = 9",
    "x.set(0, 9)",
    "x.fill(9)",
    "x.sort()",
    "x.freeze()",
    "np.negative(x, out=x)",
    "np.add.at(x, [0], 1)",
    "np.copyto(x, 9)",
    "np.ravel(x)[0] = 9",
    "x.cumsum(out=x)",
]


@pytest.mark.parametrize("statement", CHANGES)
def test_a_borrower_cannot_change_the_array(statement):
    @linear
    def change(x: Borrow[NDArray]) -> None:
        exec(statement, {"x": x, "np": np})

    a = floats(4, 3, 2, 1)
    with pytest.raises((BorrowError, ValueError), match="borrowed|read-only"):
        change(a)
    assert a.freeze().tolist() == [4, 3, 2, 1]


def test_a_borrower_computes_and_an_owner_can_lend_a_view_to_write():
    @linear
    def spread(x: Borrow[NDArray], out: Borrow[View]) -> None:
        out[...] = np.abs(x - x.mean())

    a, b = floats(), NDArray.alloc(4, 0.0)
    spread(a, b.view())
    assert (a.freeze().tolist(), b.freeze().tolist()) == ([1, 2, 3, 4], [1.5, 0.5, 0.5, 1.5])


VIEWS = [
    "a[1:]",
    "a[0]",
    "a[:0]",
    "a[0][1:]",
    "a.T",
    "a.view()",
    "a.view().reshape(4)",
    "a.view().transpose()",
    "next(iter(a))",
    "np.ravel(a)",
    "np.split(a, 2)[1]",
    "np.diagonal(a)",
    "np.atleast_1d(a)",
    "np.einsum('ij->ji', a)",
    "np.lib.stride_tricks.sliding_window_view(a, (1, 1))",
]


@pytest.mark.parametrize("expression", VIEWS)
def test_a_view_ends_with_its_array(expression):
    a = floats().reshape(2, 2)
    view = eval(expression, {"a": a, "np": np})
    expected = eval(expression, {"a": np.array([[1.0, 2], [3, 4]]), "np": np})
    assert isinstance(view, View) and view.tolist() == expected.tolist()
    consume(a + 1)
    with pytest.raises(BorrowError, match=r"consumed by `\+`"):
        view.sum()


@pytest.mark.parametrize(
    "expression",
    ["np.asarray(a)", "a[a > 0]", "a[[0, 1, 2, 3]]", "a[:] + 0", "np.sort(a)", "a.flatten()"],
)
def test_unrestricted_results_are_copies(expression):
    a = floats()
    kept = eval(expression, {"a": a, "np": np})
    consume(a.fill(0))
    assert type(kept) is np.ndarray and kept.tolist() == [1, 2, 3, 4]


def test_an_empty_result_that_is_no_view_is_unrestricted():
    a = NDArray.alloc(3, 0)
    found = [*a.nonzero(), *np.where(a), a[a > 0]]
    consume(a)
    assert [type(each) for each in found] == [np.ndarray] * 3


def test_a_structured_item_is_a_read_only_copy():
    a = NDArray.from_array(np.ones(2, [("x", int)]))
    item = a[0]
    with pytest.raises(ValueError, match="read-only"):
        item["x"] = 3
    a["x"][0] = 5
    assert item["x"] == 1 and a.freeze()["x"].tolist() == [5, 1]


def test_iteration_ends_with_the_array():
    a = floats()
    items = iter(a)
    assert next(items) == 1
    a.freeze()
    with pytest.raises(DoubleUseError):
        next(items)


def test_freeze_is_read_only_with_no_copy():
    a = floats()
    before = address(a)
    frozen = a.freeze()
    assert type(frozen) is np.ndarray and frozen.ctypes.data == before
    with pytest.raises(ValueError, match="read-only"):
        frozen[0] = 1


REFUSED = [
    ("a + np.ones(3)", ValueError),
    ("a + 'x'", TypeError),
    ("a + None", TypeError),
    ("a ** -1", ValueError),
    ("np.power(a, [1, 1, 1, -1])", ValueError),
    ("a += 0.5", TypeError),
    ("a @ np.ones(3)", ValueError),
    ("a.set(9, 0)", IndexError),
    ("a.set([0, 9], 0)", IndexError),
    ("a.set(0, 'x')", ValueError),
    ("a.fill([1, 2])", ValueError),
    ("a.reshape(3)", ValueError),
    ("a.sort(3)", ValueError),
    ("a.astype('nothing')", TypeError),
    ("a.map(np.add)", TypeError),
    ("a.map(abs)", TypeError),
    ("np.zeros(3)[:].__iadd__(a)", ValueError),
    ("copy.copy(a)", MultiplicityError),
]


@pytest.mark.parametrize(("statement", "error"), REFUSED)
def test_a_refused_call_leaves_the_array(statement, error):
    a = NDArray.from_iterable([1, 2, 3, 4])
    with pytest.raises(error):
        exec(statement, {"a": a, "np": np, "copy": copy})
    assert a.freeze().tolist() == [1, 2, 3, 4]


def test_no_operand_is_spent_if_another_is_lent():
    a, b = floats(), floats()
    with borrow(b), pytest.raises(BorrowError):
        a + b
    assert (a + b).freeze().tolist() == [2, 4, 6, 8]


def test_an_error_while_writing_consumes():
    a = floats()
    with np.errstate(all="raise"), pytest.raises(FloatingPointError):
        a / 0
    with pytest.raises(DoubleUseError):
        a.sum()


def test_tests_and_reductions_borrow():
    a = floats(1, np.nan, -3, 4)
    a[np.isnan(a)] = 0
    a[a < 0] = 2
    assert (a.sum(), np.mean(a), np.add.reduce(a), len(a), 4 in a) == (7, 1.75, 7, 4, True)
    assert np.concatenate(deque([a, a[:1]])).tolist() == [1, 0, 2, 4, 1]
    assert (a.shape, a.ndim, a.size, a.nbytes, a.dtype) == ((4,), 1, 4, 32, float)
    assert repr(a) == "NDArray([1., 0., 2., 4.], dtype=float64)"
    consume(a)


def test_writing_borrows_the_target_and_consumes_the_source():
    a, sources = floats(), [floats(1, 1), floats(1, 1), floats(), floats()]
    a[:2] = sources[0]
    a[2:] += sources[1]
    assert np.add(a, sources[2], out=a) is a
    plain = np.zeros(4)
    plain += sources[3]
    for source in sources:
        with pytest.raises(DoubleUseError):
            source.sum()
    a[::-1] = a
    np.multiply(a, 2, out=a.view())
    assert (a.freeze().tolist(), plain.tolist()) == ([18, 14, 6, 4], [1, 2, 3, 4])


def test_an_augmented_assignment_moves():
    a = old = floats()
    a += 1
    with pytest.raises(DoubleUseError, match=r"\+="):
        old.sum()
    assert a.freeze().tolist() == [2, 3, 4, 5]


def test_dup_and_copy_are_independent():
    a, b = dup(floats(1, 2))
    c = a.copy()
    assert [each.freeze().tolist() for each in (a + 1, b * 3, c)] == [[2, 3], [3, 6], [1, 2]]


def test_a_linear_number_is_consumed_and_a_borrowed_ndarray_is_read():
    @linear
    def scale(a: Linear[NDArray], by: Linear[float], mask: Borrow[np.ndarray]) -> Linear[NDArray]:
        return a * by * mask

    assert scale(floats(1, 2), own(2.0), np.array([1, 0])).freeze().tolist() == [2, 0]


def test_a_masked_operand_keeps_its_mask():
    result = floats(1, 2) + np.ma.masked_equal([5, 0], 0)
    assert result.tolist() == [6, None]


def test_a_bare_array_is_never_donated():
    a = floats(1, 2)
    with borrow(a) as raw:
        assert (raw + 1).tolist() == [2, 3]
        with pytest.raises(TypeError, match="bare"):
            raw.freeze()
    assert a.freeze().tolist() == [1, 2]


def test_a_dropped_result_is_a_leak():
    @linear
    def total(a: Linear[NDArray]) -> float:
        return float((a * 2).sum())

    with pytest.raises(LeakError, match=r"\.freeze\(\)"):
        total(floats())


def test_of_two_threads_one_gets_the_buffer():
    for _ in range(20):
        a, outcomes, gate = NDArray.alloc(5000, 1.0), [], threading.Barrier(2)

        def add(a=a, outcomes=outcomes, gate=gate):
            gate.wait()
            try:
                outcomes.append((a + 1).freeze().sum())
            except DoubleUseError:
                outcomes.append(0)

        threads = [threading.Thread(target=add) for _ in range(2)]
        [thread.start() for thread in threads]
        [thread.join() for thread in threads]
        assert sorted(outcomes) == [0, 10_000]
