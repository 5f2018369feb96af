"""The generated fast path gives the same outcome as the general one, on every small program."""

import itertools
import re
import warnings
from contextlib import suppress

import pytest

import linpy
from linpy import Linear, acquire, linear, own, run_rio
from linpy._core.calls import generating
from tests.core.things import Thing, identity, is_token, sink

STATEMENTS = [
    "pass",
    "x.name",
    "x = identity(x)",
    "identity(x)",
    "sink(x)",
    "consume(x)",
    "x.finish()",
    "kept.append(x)",
    "own(1)",
    "own(1) + 1",
    "kept.append(handoff(x))",
    "with borrow(x): pass",
    "with run_rio(): x = identity(x)",
    "with suppress(OSError): x.fail()",
    "x.fail()",
    "raise KeyError",
]
ENDINGS = ["return x", "return 1", "return x, 1", "return lambda: x"]


class Ticket(Thing):
    def __init__(self, log):
        self.log = log

    def close(self):
        self.log.append("close")

    def finish(self):
        self.log.append("finish")

    def fail(self):
        raise OSError


def outcome(source, make, fast, monkeypatch):
    log, kept = [], []
    names = {**vars(linpy), "identity": identity, "sink": sink, "kept": kept, "suppress": suppress}
    exec(source, names)
    with monkeypatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore", linpy.LeakWarning)
        if not fast:
            patch.setattr(generating, "_can_hurry", lambda plan: False)
        try:
            with run_rio():
                try:
                    result = linear(names["f"])(make(log))
                    log.append(type(result).__name__)
                    log.append([repr(each).startswith("<spent") for each in kept])
                    linpy.consume(result)
                except Exception as error:
                    log.append(re.sub(r"`x` \(Ticket\)|this Ticket", "it", repr(error)))
                log.append("scope ends")
        except linpy.LeakError as error:
            log.append(error.problem)
        names.clear()
        kept.clear()
    return log


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(
    "make",
    [
        lambda log: own(Ticket(log), consumed_by=["close", "finish", "fail"]),
        lambda log: acquire(Ticket(log), Ticket.close),
    ],
    ids=["owned", "acquired"],
)
@pytest.mark.filterwarnings("ignore::linpy.LeakWarning")
def test_both_paths_agree(make, ending, monkeypatch):
    for first, second in itertools.product(STATEMENTS, STATEMENTS[::3]):
        source = f"def f(x: Linear[object]):\n  {first}\n  {second}\n  {ending}"
        fast, general = (outcome(source, make, each, monkeypatch) for each in (True, False))
        assert fast == general, source


def test_the_fast_path_is_taken(monkeypatch):
    @linear
    def step(x: Linear[Thing], count: int) -> Linear[Thing]:
        return x

    token = step(own(Thing()), 1)
    monkeypatch.setitem(step.__globals__, "_lp_begin", None)
    monkeypatch.setitem(step.__globals__, "_lp_resume", None)
    token = step(token, 2)
    assert is_token(token)
    linpy.consume(token)
