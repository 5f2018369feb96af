"""Fuse a run of `map` and `filter` steps, and the sink after them, into one loop.

Nested generators would cost each item a switch of frames per step. The source of a loop depends
only on the kinds of its stages; the user's functions are its arguments.
"""

from __future__ import annotations

import functools
import linecache
import textwrap
from collections.abc import Callable, Generator
from typing import Any

from .._system.awaitables import is_pending
from ._items import PLAIN, may_be_linear
from ._jobs import Wait, wait
from ._pipes import Pipe

_LONGEST = 16  # stages in one loop; a longer run is several loops

_LOOP = """\
def fused(pipe, source, state, {functions}):
    try:
        for item in source.items:
{passing}
            try:
{stages}
            except BaseException:
                pipe.spare.append(item)
                raise
{giving}
    except BaseException:
        pipe.spare.append(state)
        raise
    return state
    yield
"""
_PASSING = """\
if type(item) is Wait:
    yield item
    continue
"""
_AWAITING = """\
if type(result) not in PLAIN and is_pending(result):
    result = yield from wait(result)
"""
_FILTERING = """\
if not result:
    if type(item) not in PLAIN and may_be_linear(item):
        yield from pipe.dropping(item, "filter")
    continue
"""
# For each kind of stage: its function's arguments, and what becomes of the result.
_STAGES = {
    "map": ("item", "item = result\n"),
    "filter": ("item", _FILTERING),
    "fold": ("state, item", "state = result\n"),
    "for_each": ("item", ""),
}
_SINKS = ("fold", "for_each")
_NAMES = {"PLAIN": PLAIN, **{f.__name__: f for f in (Wait, wait, is_pending, may_be_linear)}}


@functools.lru_cache(maxsize=256)
def _compiled(kinds: tuple[str, ...], awaits: bool) -> Any:
    names = [f"{kind}_{at}" for at, kind in enumerate(kinds)]
    stages = "".join(
        f"result = {name}({_STAGES[kind][0]})\n{_AWAITING * awaits}{_STAGES[kind][1]}"
        for name, kind in zip(names, kinds, strict=True)
    )
    source = _LOOP.format(
        functions=", ".join(names),
        passing=textwrap.indent(_PASSING * awaits, " " * 12),
        stages=textwrap.indent(stages, " " * 16),
        giving="" if kinds[-1] in _SINKS else " " * 12 + "yield item",
    )
    # Inside the package, so that no error takes it for the user's code.
    file = f"{__file__} <{'async ' * awaits}{', '.join(kinds)}>"
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    namespace: dict[str, Any] = dict(_NAMES)
    exec(compile(source, file, "exec"), namespace)
    return namespace["fused"]


def fused(
    pipe: Pipe, kind: str, function: Callable[..., Any], state: Any = None
) -> Generator[Any, None, Any]:
    """A step or a sink, which takes over the stages of its input if that is a fused loop too.

    Such a loop keeps nothing between items, so it can be replaced even after it has begun.
    """
    before = pipe.inputs[0]
    source, kinds, functions = before.fusion or (before, (), ())
    if len(kinds) == _LONGEST:
        source, kinds, functions = before, (), ()
    kinds, functions = (*kinds, kind), (*functions, function)
    pipe.fusion, pipe.depth = (source, kinds, functions), source.depth + 1
    return _compiled(kinds, pipe.awaits)(pipe, source, state, *functions)  # type: ignore[no-any-return]
