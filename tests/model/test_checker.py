"""The checker flags each generated program that fails on some path, and no other."""

from pathlib import Path

from tests.checker.support import check_sources
from tests.model import counting, vocabulary
from tests.model.running import sample, verdicts

SAMPLES = range(250)


def _may_compare(value):
    """The checker cannot tell whether a borrower looks at a scalar, and takes it to be settled."""
    return value > 0 if isinstance(value, counting.Number) else counting.peek(value)


def misjudged(seeds):
    sources = {
        f"program_{seed}": "from vocabulary import *\n" + sample(seed).source for seed in seeds
    }
    found = check_sources({**sources, "vocabulary": Path(vocabulary.__file__).read_text("utf-8")})
    assert found["vocabulary"] == []
    for seed in seeds:
        faults = set(verdicts(sample(seed), peek=_may_compare)) - {None, "Boom"}
        findings = [(each.mark.line, each.code) for each in found[f"program_{seed}"]]
        if bool(faults) != bool(findings):
            yield seed, faults, findings


def test_the_checker_agrees_with_the_counter():
    assert list(misjudged(SAMPLES)) == []
