"""The runtime agrees with a usage counter on random programs, both ways."""

import collections
import gc
import warnings

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from linpy import LeakWarning
from linpy._core.calls import arguments, endings
from linpy._core.kernel import states
from linpy._core.kinds import scalars, wholes
from linpy._core.values import teardown
from tests.core.things import source_only
from tests.model import programs
from tests.model.running import disagreements, sample, verdicts

SAMPLES = range(250)


@settings(
    max_examples=100,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.randoms(use_true_random=False).map(programs.write))
def test_the_runtime_agrees_with_the_counter(program):
    assert disagreements(program) == [], program.source


def test_the_runtime_agrees_with_the_counter_on_an_even_sample():
    for program in map(sample, SAMPLES):
        assert disagreements(program) == [], program.source


def test_the_programs_meet_every_verdict():
    counts = collections.Counter(each for seed in SAMPLES for each in set(verdicts(sample(seed))))
    assert counts.keys() == {None, "Boom", "DoubleUseError", "LeakError", "MultiplicityError"}
    assert counts[None] > len(SAMPLES) / 2 and min(counts.values()) >= 3


def _nothing(*args, **kwargs):
    return ()


def _kept(token, cell, owner):
    states.restore(token, cell)
    states.link(cell, owner)
    return states.mint(cell)


BROKEN_RULES = {
    "a move spends the token": (
        arguments,
        "hand",
        lambda token, cell, owner, _: _kept(token, cell, owner),
    ),
    "an owner reports its leaks": (teardown, "unpaid", _nothing),
    "an unmarked parameter refuses a token": (arguments, "linear_tokens", _nothing),
    "a record moves only when whole": (wholes.Whole, "check_whole", _nothing),
    "a comparison settles a scalar": (scalars, "settle", _nothing),
    "an exception releases what it unwinds": (
        endings,
        "unwinding",
        lambda *_: teardown.Teardown((), None, True),
    ),
}


@source_only
@pytest.mark.parametrize("rule", BROKEN_RULES)
def test_breaking_a_rule_is_noticed(rule, monkeypatch):
    target, name, broken = BROKEN_RULES[rule]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LeakWarning)
        with monkeypatch.context() as patch:
            patch.setattr(target, name, broken)
            noticed = next(filter(disagreements, map(sample, SAMPLES)), None)
        gc.collect()
    assert noticed is not None and disagreements(noticed) == []
