"""Run one program on every path, under the judge and under linpy."""

import __future__

import functools
import random

from linpy import LinearityError, own
from tests.model import counting, programs, vocabulary


@functools.cache
def sample(seed):
    return programs.write(random.Random(seed))


def _defined(program, module, **changes):
    code = compile(program.source, "program.py", "exec", __future__.annotations.compiler_flag)
    names = {**vars(module), **changes}
    exec(code, names)
    return names["program"]


def verdicts(program, **changes):
    """The judge's verdict on each path, with `changes` to its vocabulary."""
    function = _defined(program, counting, **changes)
    return [counting.judge(function, flags) for flags in program.paths()]


def _outcome(function, give, flags):
    vocabulary.MADE.clear()
    try:
        function(give(vocabulary.Res()), give(vocabulary.Res()), *flags).close()
        name = None
    except (LinearityError, vocabulary.Boom) as error:
        name = type(error).__name__
    return name, {each.closes for each in vocabulary.MADE}


def disagreements(program):
    """The paths on which linpy's verdict is not the judge's, or a resource is not closed once."""
    function = _defined(program, vocabulary)
    return [
        (caller, flags, verdict, outcome)
        for flags, verdict in zip(program.paths(), verdicts(program), strict=True)
        for caller, give in (("token", own), ("plain", lambda value: value))
        if (outcome := _outcome(function, give, flags)) != (verdict, {1})
    ]
