"""Clean-up when the process forks, runs out of stack, or is signalled."""

import os
import signal
import subprocess
import sys

import pytest

from linpy import Linear, acquire, linear, run_rio

FORKING = """
import os, sys
from linpy import *

def say(value): print(value, flush=True)

@linear
def work(first: Linear[str], second: Linear[str]) -> None:
    if os.fork() == 0:
        release(second)
        acquire("the child's own", say)
        {ending}
    os.wait()
    say("waited")
    release(first)
    release(second)

with run_rio():
    work(acquire("first", say), acquire("second", say))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.parametrize(("ending", "leaks"), [("sys.exit()", 0), ("return", 1)])
def test_a_forked_child_cleans_up_only_what_it_acquired(ending, leaks):
    command = [sys.executable, "-W", "error", "-c", FORKING.format(ending=ending)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert done.stdout.splitlines() == ["second", "the child's own", "waited", "first", "second"]
    assert done.stderr.count("fix:") == leaks and "`first`" not in done.stderr


MIXING = """
import os, sys
from linpy import *

def say(value): print(value, flush=True)

with run_rio():
    old, first = own([]), acquire("first", say)
    if os.fork() == 0:
        old.append(acquire("the child's own", say))
        own([first])
        sys.exit()
    os.wait()
    say("waited")
    release(first)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_forked_child_tells_its_own_from_its_parents_inside_containers():
    command = [sys.executable, "-W", "error", "-c", MIXING]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert (done.stdout.splitlines(), done.stderr) == (["the child's own", "waited", "first"], "")


def deep_action(log, value, frames=20):
    return deep_action(log, value, frames - 1) if frames else log.append(value)


@pytest.mark.parametrize("scoped", [False, True])
def test_after_a_recursion_error_an_outer_owner_releases_each_value_once(scoped):
    made, ended = [], []

    def hold():
        token = acquire(len(made), lambda value: deep_action(ended, value))
        made.append(token)
        descend()

    @linear
    def descend() -> None:
        if scoped:
            with run_rio():
                hold()
        hold()

    with pytest.raises(RecursionError), run_rio():
        descend()
    assert len(ended) == len(set(ended)) and set(ended) >= set(range(len(made)))


@pytest.mark.parametrize("padding", range(6))
def test_a_call_that_runs_out_of_stack_while_it_takes_its_arguments_loses_none(padding):
    made, ended = [], []

    def take():
        made.append(token := acquire(len(made), ended.append))
        return token

    @linear
    def descend(held: Linear[tuple[object, ...]]) -> None:
        descend((take(), held))

    @linear
    def start() -> None:
        descend(())

    def padded(frames):
        return padded(frames - 1) if frames else start()

    with run_rio():
        with pytest.raises(RecursionError):
            padded(padding)
        assert len(ended) == len(set(ended)) and set(ended) >= set(range(len(made)))


def test_a_signal_in_one_release_stops_no_other():
    ended = []

    def interrupted(value):
        signal.raise_signal(signal.SIGINT)
        ended.append(value)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as caught, run_rio():
            acquire("a", ended.append)
            acquire("b", interrupted)
            acquire("c", ended.append)
            raise OSError
    finally:
        signal.signal(signal.SIGINT, usual)
    assert ended == ["c", "a"] and isinstance(caught.value.__context__, OSError)
