"""A linear function that calls itself."""

import inspect
import pickle
import subprocess
import sys

import pytest

from linpy import Borrow, DoubleUseError, LeakError, Linear, consume, linear, own, run_rio
from tests.core.things import Thing

DEEP = """
import sys
from linpy import Linear, consume, linear, own

@linear
def down(thing: Linear[object], n: int) -> Linear[object]:
    return down(thing, n - 1) if n else thing

sys.setrecursionlimit(200_000)
consume(down(own(object()), 30_000))
"""


@linear
def down(thing: Linear[Thing], n: int, *rest: int, fault: str = "") -> Linear[Thing]:
    """Pass it all the way down and up."""
    if n:
        result = down(thing, n - 1, *rest, fault=fault) if fault else down(thing, n - 1, *rest)
        if fault == "twice":
            consume(thing)
        return result
    return Thing() if fault == "leak" else thing


@pytest.mark.skipif(sys.version_info < (3, 11), reason="every call uses the C stack")
def test_it_goes_deeper_than_the_c_stack_would_allow():
    done = subprocess.run([sys.executable, "-c", DEEP], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("rest", [(), (1,), (1, 2), (1, 2, 3)])
def test_it_moves_its_token_with_any_number_of_arguments(rest):
    with run_rio():
        first = own(Thing())
        consume(down(first, 5, *rest))
        with pytest.raises(DoubleUseError):
            consume(first)


@pytest.mark.parametrize(("fault", "error"), [("twice", DoubleUseError), ("leak", LeakError)])
def test_its_faults_are_found_and_end_in_the_users_code(fault, error):
    with pytest.raises(error) as caught, run_rio():
        down(own(Thing()), 3, fault=fault)
    assert str(caught.traceback[-1].path) == __file__


def test_a_local_one_may_borrow():
    @linear
    def name(thing: Borrow[Thing], n: int) -> str:
        return name(thing, n - 1) if n else thing.name

    with run_rio():
        thing = own(Thing())
        assert name(thing, 3) == "thing"
        consume(thing)


def test_it_passes_for_the_function():
    assert list(inspect.signature(down).parameters) == ["thing", "n", "rest", "fault"]
    assert down.__doc__ == "Pass it all the way down and up."
    assert pickle.loads(pickle.dumps(down)) is linear(down) is down
