"""Every `struct` format stores what fits it, and refuses the rest."""

import math
import struct
import time
from typing import NamedTuple

import pytest

from linpy.memory import Pool


def stored(item, format=None):
    """What comes back of an item, by each way in."""
    with Pool() as pool:
        block = pool.alloc(2, item, format)
        block[1] = item
        first, second = block[0], block.get(1)
        block.free()
    assert repr(first) == repr(second)
    return first


@pytest.mark.parametrize("order", ["", "@", "<", ">"])
@pytest.mark.parametrize("code", "bBhHiIlLqQ")
def test_integers_to_their_limits(order, code):
    bits = 8 * struct.calcsize((order or "=") + code)
    least = -(2 ** (bits - 1)) if code.islower() else 0
    most = least + 2**bits - 1
    assert [stored(each, order + code) for each in (least, most)] == [least, most]
    with Pool() as pool:
        block = pool.alloc(1, 1, order + code)
        for beyond in (least - 1, most + 1):
            with pytest.raises(OverflowError):
                block[0] = beyond
        assert block.tobytes() == struct.pack((order or "=") + code, 1)
        block.free()


@pytest.mark.parametrize(
    ("format", "fits", "too_much", "error"),
    [
        ("5p", b"ab", b"abcde", ValueError),
        ("5p", b"abcd", "text", TypeError),
        ("1p", b"", b"a", ValueError),
        ("300p", b"x" * 255, b"x" * 256, ValueError),
        ("c", b"a", b"", ValueError),
        ("2x 2B 3p ?", (1, 2, b"ab", True), (1, 2, b"abc", True), ValueError),
        ("?", True, 2, TypeError),
        ("e", 65504.0, 1e6, OverflowError),
        ("f", math.inf, 1e39, OverflowError),
        ("@f", -math.inf, -1e39, OverflowError),
        ("d", 0.5, 10**400, OverflowError),
        ("d", 0.5, "0.5", TypeError),
    ],
)
def test_what_fits_and_what_does_not(format, fits, too_much, error):
    assert stored(fits, format) == fits
    with Pool() as pool:
        block = pool.alloc(1, fits, format)
        with pytest.raises(error, match="does not fit"):
            block[0] = too_much
        assert block[0] == fits
        block.free()


@pytest.mark.parametrize("format", ["B0p", "é", "", "3x"])
def test_a_format_that_holds_no_item(format):
    with pytest.raises(ValueError, match=repr(format)):
        stored(0, format)


def test_tuples_of_other_classes():
    class Point(NamedTuple):
        x: float

    class Labelled(Point):
        pass

    assert repr(stored(Labelled(0))) == "Labelled(x=0.0)"
    assert stored(time.gmtime(0)) == tuple(time.gmtime(0))


def test_numpy_scalars():
    np = pytest.importorskip("numpy")
    assert repr(stored((np.bool_(True), np.uint8(3), np.float32(0.5)))) == "(True, 3, 0.5)"
