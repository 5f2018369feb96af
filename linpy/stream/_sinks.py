"""The sinks. Each is a job over the input of its pipe, and serves both kinds of stream."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ._fusion import fused
from ._jobs import Job, Wait
from ._pipes import Pipe
from ._steps import Function, collecting, first


def folded(pipe: Pipe, function: Function, state: Any) -> Job[Any]:
    return fused(pipe, "fold", function, state)


def folded_many(pipe: Pipe, folds: Sequence[tuple[Function, Any]]) -> Job[tuple[Any, ...]]:
    states = pipe.spare = [initial for _, initial in folds]
    functions = list(enumerate(function for function, _ in folds))
    for item in pipe.inputs[0].items:
        if type(item) is Wait:
            yield item
        else:
            for at, function in functions:
                states[at] = yield from pipe.calling(function, states[at], item)
    pipe.spare = []
    return tuple(states)


def each(pipe: Pipe, function: Function) -> Job[None]:
    return fused(pipe, "for_each", function)


def listed(pipe: Pipe) -> Job[list[Any]]:
    return collecting(pipe, pipe.inputs[0].items)


def split(pipe: Pipe, count: int) -> Job[list[Any]]:
    return collecting(pipe, first(pipe.inputs[0], count))
