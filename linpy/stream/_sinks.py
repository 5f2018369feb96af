"""The sinks. Each is a job over the input of its pipe, and serves both kinds of stream."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ._items import PLAIN
from ._pipes import Pipe, is_pending
from ._steps import Function, collecting, first, mapped
from ._waiting import Job, Wait, wait


def folded(pipe: Pipe, function: Function, state: Any) -> Job[Any]:
    awaits, item = pipe.awaits, None
    try:
        for item in pipe.inputs[0].items:
            if awaits and type(item) is Wait:
                yield item
                continue
            try:
                result = function(state, item)
                if awaits and type(result) not in PLAIN and is_pending(result):
                    result = yield from wait(result)
            except BaseException:
                pipe.spare.append(item)
                raise
            state = result
    except BaseException:
        pipe.spare.append(state)
        raise
    return state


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
    for result in mapped(pipe, function):
        if type(result) is Wait:
            yield result


def listed(pipe: Pipe) -> Job[list[Any]]:
    return collecting(pipe, pipe.inputs[0].items)


def split(pipe: Pipe, count: int) -> Job[list[Any]]:
    return collecting(pipe, first(pipe.inputs[0], count))
