"""Random programs give what NumPy gives: values, dtypes, shapes and refusals."""

import operator
import random

import numpy as np
import pytest

from linpy import consume, run_rio
from linpy.numpy import NDArray

DTYPES = "? u1 i1 i4 i8 u8 f2 f4 f8 >f8 c16".split()
SHAPES = [(), (1,), (3,), (2, 1), (2, 3), (1, 2, 3), (0, 3), (4,)]
NAMES = "add sub mul truediv floordiv mod pow lshift rshift and_ or_ xor matmul".split()
IN_PLACE = [getattr(operator, f"i{name.rstrip('_')}") for name in NAMES[:-1]]
BINARY = [*(getattr(operator, name) for name in NAMES), divmod, np.maximum, np.hypot, np.ldexp]
UNARY = [operator.neg, operator.pos, operator.invert, abs, np.sqrt, np.modf, np.logical_not]
UFUNCS = sorted(
    {each for each in vars(np).values() if isinstance(each, np.ufunc)}, key=lambda f: f.__name__
)


@pytest.fixture(autouse=True)
def quiet():
    with run_rio(), np.errstate(all="ignore"):
        yield


def plain(rng):
    shape = rng.choice(SHAPES)
    items = [rng.uniform(-3, 9) for _ in range(int(np.prod(shape)))]
    dtype = np.dtype(rng.choice(DTYPES))
    data = np.array(items).reshape(shape)
    return (data.astype(int) if dtype.kind in "bui" else data).astype(dtype)


def outcome(function, *operands):
    try:
        return function(*operands)
    except (TypeError, ValueError, OverflowError, IndexError) as error:
        return type(error)


def assert_same(ours, expected):
    ours, expected = np.asarray(ours), np.asarray(expected)
    assert (ours.dtype, ours.shape) == (expected.dtype, expected.shape)
    if expected.dtype.kind in "fc":  # a vector loop may round its last digit otherwise
        np.testing.assert_allclose(ours, expected, rtol=4 * np.finfo(expected.dtype).eps)
    else:
        np.testing.assert_array_equal(ours, expected)


def step(rng, a, model):
    """One operation on both. It returns what each has become."""
    choice = rng.random()
    if choice < 0.15:
        function = rng.choice(UNARY)
        ours, theirs = [a], [model]
    elif choice < 0.25:
        index, value = rng.choice([0, -1, 3, slice(1, None), ..., [0, 0]]), rng.randrange(5)

        def function(x):
            if isinstance(x, NDArray):
                return x.set(index, value)
            x[index] = value
            return x

        ours, theirs = [a], [model]
    else:
        other = rng.choice([plain(rng), plain(rng), 2, -1, 0.5, 300, 1j, True, np.float32(3)])
        if isinstance(other, np.ndarray) and rng.random() < 0.5:
            ours, theirs = [a, NDArray.from_array(other)], [model, other]
        elif model.ndim and rng.random() < 0.2:
            ours, theirs = [a, a[::-1]], [model, model[::-1]]
        else:
            ours, theirs = [a, other], [model, other]
        function = rng.choice(IN_PLACE if choice < 0.4 else BINARY)
        if choice > 0.7:
            ours, theirs = ours[::-1], theirs[::-1]
    expected = outcome(function, *(each.copy() if each is model else each for each in theirs))
    result = outcome(function, *ours)
    if isinstance(expected, type):
        assert result is expected
        for each in ours:
            if isinstance(each, NDArray) and each is not a:
                consume(each)
        return a, model
    if type(expected) is tuple:
        assert_same(result[1].freeze(), expected[1])
        result, expected = result[0], expected[0]
    assert_same(result, expected)
    return result, np.array(result)


@pytest.mark.parametrize("seed", range(4))
def test_random_programs(seed):
    rng = random.Random(seed)
    for _ in range(60):
        model = plain(rng)
        a = NDArray.from_array(model)
        for _ in range(8):
            a, model = step(rng, a, model)
        assert_same(a.freeze(), model)


@pytest.mark.parametrize("dtype", ["?", "i4", "f4", "M8[s]", "U2"])
def test_every_ufunc(dtype):
    model = np.array([[1, 2], [0, 3]]).astype(dtype)
    for ufunc in UFUNCS:
        operands = [NDArray.from_array(model) for _ in range(ufunc.nin)]
        expected, result = outcome(ufunc, *[model] * ufunc.nin), outcome(ufunc, *operands)
        if isinstance(expected, type):
            assert result is expected, ufunc
        else:
            for pair in zip(
                *(x if ufunc.nout > 1 else [x] for x in (result, expected)), strict=True
            ):
                assert_same(*pair)
        consume(operands if isinstance(result, type | np.ndarray) else result)


def test_bytes_and_formatting():
    model = np.array([1, 2], "i2")
    a = NDArray.from_array(model)
    assert (bytes(a), f"{a}", f"{a[0, ...]:03}") == (bytes(model), f"{model}", "001")
    consume(a)
