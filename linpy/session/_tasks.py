"""Give up the endpoints that a failed task has left behind.

A task is no owner, and its traceback keeps its variables alive, so their peers would wait until
somebody dropped the task. An endpoint may also have been passed on, or be shared with the code that
catches the error. So only one to which nothing but the traceback refers is given up.
"""

from __future__ import annotations

import asyncio
import gc
import sys
import weakref
from collections import Counter
from collections.abc import Iterator
from types import TracebackType
from typing import Any

from linpy.unsafe import abort, bare, is_token, owned

from ._links import Link, raised
from ._machine import CLOSE, Positioned

# The public `get_running_loop` answers no with an exception, which is too slow for every step.
running_loop = asyncio._get_running_loop

_USED: weakref.WeakKeyDictionary[asyncio.Task[Any], weakref.WeakSet[Link]]
_USED = weakref.WeakKeyDictionary()


def note_use(link: Link) -> None:
    """While a loop runs: its current task, if there is one, has an endpoint of `link`."""
    if (task := asyncio.current_task()) is not None:
        if (links := _USED.get(task)) is None:
            links = _USED[task] = weakref.WeakSet()
            task.add_done_callback(_give_up_stranded)
        links.add(link)


def _give_up_stranded(task: asyncio.Task[Any]) -> None:
    if all(link.lost is not None for link in _USED.pop(task)):
        return
    # Asking the task would count as handling its error, and asyncio would not report that.
    kept = gc.get_referents(task)
    errors = [each for each in kept if isinstance(each, BaseException)]
    for token in list(_held_only_by(_tracebacks(errors, kept))):
        if owned(token) and isinstance(token, Positioned):
            endpoint: Any = bare(token)
            endpoint._link.hang_up(None if endpoint._state.kind is CLOSE else raised(errors[0]))
            abort(token)


def _tracebacks(errors: list[BaseException], kept: list[object]) -> list[object]:
    chain = list(errors)
    for error in chain:  # it grows meanwhile
        related = (error.__cause__, error.__context__, *getattr(error, "exceptions", ()))
        chain += [e for e in related if isinstance(e, BaseException) and e not in chain]
    # Python 3.10 keeps a cancellation's traceback beside it.
    found = [*(each.__traceback__ for each in chain), *kept]
    return list({each for each in found if type(each) is TracebackType})


def _held_only_by(roots: list[object]) -> Iterator[Any]:
    """The tokens that would be freed with `roots`: each reference to them is accounted for."""
    seen: Counter[int] = Counter()
    for root in roots:
        seen[id(root)] = -sys.maxsize  # so that none is walked twice
    while roots:
        parts = gc.get_referents(roots.pop())
        seen.update(map(id, parts))
        parts = list({id(part): part for part in parts if gc.is_tracked(part)}.values())
        parts.append(object())  # nothing else refers to it, so it shows what counting adds
        *counts, overhead = map(sys.getrefcount, parts)
        for part, count in zip(parts, counts, strict=False):
            if count - overhead == seen[id(part)]:
                roots.append(part)
                if is_token(part):
                    yield part
        part = None
