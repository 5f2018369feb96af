"""The fast path and the shortcuts give the same outcomes as the general path."""

import gc
import itertools
import random
import re
import warnings
from contextlib import suppress

import pytest

import linpy
from linpy import Linear, acquire, linear, own, run_rio
from linpy._core.calls import generating, shortcuts
from tests.core.things import PUBLIC, Thing, identity, is_token, sink

STATEMENTS = [
    "pass",
    "x.name",
    "x == 7",
    "a, b = x",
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
ENDINGS = [
    "return x",
    "return 1",
    "return x, 1",
    "return lambda: x",
    "return x[1], x[0]",
    "return [x]",
]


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
    names = {**PUBLIC, "identity": identity, "sink": sink, "kept": kept, "suppress": suppress}
    exec(source, names)
    with monkeypatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore", linpy.LeakWarning)
        if not fast:
            patch.setattr(generating, "_can_hurry", lambda plan: False)
            patch.setattr(shortcuts, "admit", lambda *_: None)
            patch.setattr(shortcuts, "deliver", lambda *_: shortcuts.GONE)
        try:
            with run_rio():
                try:
                    result = linear(names["f"])(make(log))
                    log.append(type(result).__name__)
                    log.append([repr(each).startswith("<spent") for each in kept])
                    linpy.consume(result)
                except Exception as error:
                    log.append(re.sub(r"`(x|self)` \((\w+)\)", r"this \2", repr(error)))
                log.append("scope ends")
        except linpy.LeakError as error:
            log.append(len(error.leaks))
        names.clear()
        kept.clear()
    return log


def lent_once(token):
    with linpy.borrow(token):
        return token


ARGUMENTS = {
    "owned": lambda log: own(Ticket(log), consumed_by=["close", "finish", "fail"]),
    "acquired": lambda log: acquire(Ticket(log), Ticket.close),
    "lent before": lambda log: lent_once(acquire(Ticket(log), Ticket.close)),
    "plain": Ticket,
    "number": lambda log: 7,
    "pair": lambda log: own((acquire(Ticket(log), Ticket.close), 1)),
}
SIGNATURES = [
    "(x: Linear[object])",
    "(x: Linear[object]) -> Linear[object]",
    "(x: Linear[object]) -> tuple[object, int]",
    "(x: Linear[object]) -> tuple[Linear[object], Linear[int]]",
    "(x: Borrow[object], *, n: int = 1)",
    "(self: Linear[object])",
    "(x: Linear[object], /, y: Linear[object] = own(0), *, z: Linear[object] = own(0))",
]


@pytest.mark.parametrize("signature", SIGNATURES)
@pytest.mark.parametrize("make", ARGUMENTS.values(), ids=ARGUMENTS)
@pytest.mark.filterwarnings("ignore::linpy.LeakWarning")
def test_all_paths_agree(make, signature, monkeypatch):
    programs = list(itertools.product(STATEMENTS, STATEMENTS, ENDINGS))
    sample = random.Random(signature).sample(programs, 40)
    for lines in [*sample, *(("pass", "pass", ending) for ending in ENDINGS)]:
        source = "\n  ".join([f"def f{signature}:", *["y + z"] * ("z:" in signature), *lines])
        source = re.sub(r"\bx\b", "self", source) if "self" in signature else source
        fast, general = (outcome(source, make, each, monkeypatch) for each in (True, False))
        assert fast == general, source
    gc.collect()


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
