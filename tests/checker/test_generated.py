"""The checker flags each generated program that the runtime stops on some path, and no other."""

import random
from pathlib import Path

from linpy import LinearityError, own, run_rio
from tests.checker.generated import grammar, vocabulary
from tests.checker.support import check_sources
from tests.model import programs
from tests.model import vocabulary as basics

SEEDS = range(400)


def errors(program):
    names = dict(vars(vocabulary))
    exec(program.source, names)
    for flags in program.paths():
        try:
            with run_rio():
                names["program"](own(basics.Res()), own(basics.Res()), *flags).close()
        except basics.Boom:
            pass
        except LinearityError as error:
            yield error


def judged(seeds):
    """Each program's source, the runtime's errors, and the checker's findings."""
    written = {
        f"program_{seed}": programs.write(random.Random(seed), grammar.Writer) for seed in seeds
    }
    sources = {name: "from words import *\n" + each.source for name, each in written.items()}
    sources["basics"] = Path(basics.__file__).read_text("utf-8")
    sources["words"] = (
        Path(vocabulary.__file__).read_text("utf-8").replace(basics.__name__, "basics")
    )
    found = check_sources(sources)
    assert found["basics"] == found["words"] == []
    for name, program in written.items():
        yield program.source, list(errors(program)), [each.mark for each in found[name]]


def test_the_checker_agrees_with_the_runtime():
    verdicts = list(judged(SEEDS))
    assert [each for each in verdicts if bool(each[1]) != bool(each[2])] == []
    faulty = sum(bool(raised) for _, raised, _ in verdicts)
    assert len(SEEDS) / 4 < faulty < len(SEEDS) * 3 / 4
