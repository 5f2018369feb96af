"""Make streams and add steps to them: the moves that the public methods stand for.

They are made by hand, not by `@linear`, so that the user's functions never run inside an owner of
ours, and no result is searched item by item. Arguments are checked before anything moves.
"""

from __future__ import annotations

import io
import operator
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any

from linpy import MultiplicityError
from linpy.unsafe import advance, bare, check_movable, is_token, loan, own, owned, stow

from . import _lines, _readers, _steps
from ._pipes import Handle, Pipe
from ._sources import absorb, check_iterable, holds_tokens, keep, pipe_of

Step = Callable[..., Iterator[Any]]
# These hold nothing and end only after their input has, so their items need not cross an ending.
_PASSIVE = (_steps.mapped, _steps.filtered, _lines.lines)


def check_function(function: object, step: str) -> None:
    if not callable(function):
        raise TypeError(f"{step}() takes a function, not {function.__class__.__name__}")


def check_count(count: int, step: str, least: int = 0) -> int:
    count = operator.index(count)
    if count < least:
        raise ValueError(f"{step}() takes a number that is at least {least}, not {count}")
    return count


def _new(cls: type[Handle]) -> Any:
    stream = object.__new__(cls)
    stream._pipe = Pipe("", cls._awaits)
    return own(stream)


def _push(token: Any, name: str, step: Step, *args: Any, others: list[Pipe] | None = None) -> Any:
    stream = bare(token)
    pipe = stream._pipe = Pipe(name, stream._awaits, stream._pipe, *others or ())
    pipe.depth = 1 + max(each.depth for each in pipe.inputs)
    if step in _PASSIVE:
        pipe.items = step(pipe, *args)
    else:
        pipe.giving(step(pipe, *args))
    return token


def _push_keeping(
    token: Any, name: str, step: Step, *args: Any, others: list[Pipe] | None = None
) -> Any:
    """For a step that takes in tokens while it runs. It stows them in a token that stays put."""
    keeper = stow(token, own(object()))
    _push(token, name, step, keeper, *args, others=others)
    bare(token)._pipe.keeper = keeper
    return token


def over_iterable(cls: type[Handle], items: Any) -> Any:
    check_iterable(items, cls._awaits, "from_iterable")
    if is_token(items) or holds_tokens(items):
        check_movable(items)
    token = _new(cls)
    bare(token)._pipe = pipe_of(token, items, cls._awaits, "from_iterable")
    return token


def _owning(cls: type[Handle], resource: Any, name: str) -> tuple[Any, Pipe, Any]:
    """A new stream, its first pipe, and the resource as that pipe holds it."""
    if is_token(resource):
        check_movable(resource)
    token = _new(cls)
    pipe = bare(token)._pipe
    pipe.name, resource = name, keep(token, resource, name)
    pipe.resources.append(resource)
    return token, pipe, resource


def over_resource(cls: type[Handle], resource: Any, read: Callable[[Any], Any] | None) -> Any:
    name = "from_resource"
    if read is None:
        check_iterable(resource, cls._awaits, name)
    else:
        check_function(read, name)
    token, pipe, resource = _owning(cls, resource, name)
    lent = loan(resource, resource)
    pipe.giving(iter([lent]))
    if read is not None:
        _push(token, name, _steps.mapped, read)
    return _push_keeping(token, name, _steps.flattened, lent)


def over_blocks(cls: type[Handle], source: Any, size: int, name: str = "chunks") -> Any:
    size = check_count(size, name, least=1)
    _readers.check_readable(source, cls._awaits, name)
    if _readers.is_path(source):
        source = open(os.fspath(source), "rb")
    token, pipe, source = _owning(cls, source, name)
    pipe.giving(_readers.blocks(pipe, source, size, by_line=name == "lines"))
    return token


def over_lines(cls: type[Handle], source: Any, encoding: str | None) -> Any:
    _readers.check_encoding(encoding)
    if encoding is not None and isinstance(source, io.TextIOBase):
        raise ValueError("this file is open as text already; give `encoding` where it is opened")
    token = over_blocks(cls, source, _readers.BLOCK, "lines")
    name = _readers.name_of(bare(token)._pipe.resources[0])
    return _push(token, "lines", _lines.lines, name, encoding)


def spend(stream: Any, name: str) -> Any:
    if not is_token(stream):
        raise TypeError(f"{name}() consumes the stream, so it cannot be called on a borrowed one")
    bare(stream)  # one that has failed or run out may still be closed, and no more
    return advance(stream, name)


def _check_depth(step: str, *streams: Any) -> None:
    """Each stage reads from the one before, on the stack, where it may count twice."""
    deepest = sys.getrecursionlimit() * 2 // 5
    if any(bare(stream)._pipe.depth >= deepest for stream in streams):
        raise ValueError(
            f"{step}() would make this stream more than {deepest} stages deep; give merge() or "
            "interleave() all their streams at once, and take items off with uncons() or split_at()"
        )


def stepped(stream: Any, name: str, step: Step, *args: Any) -> Any:
    _check_depth(name, stream)
    return _push(spend(stream, name), name, step, *args)


def applied(stream: Any, name: str, step: Step, function: Any, *args: Any) -> Any:
    check_function(function, name)
    return stepped(stream, name, step, function, *args)


def flat_mapped(stream: Any, function: Any) -> Any:
    token = applied(stream, "flat_map", _steps.mapped, function)
    return _push_keeping(token, "flat_map", _steps.flattened)


def scanned(stream: Any, function: Any, initial: Any) -> Any:
    if owned(initial):
        raise MultiplicityError(
            "the state of scan() cannot be linear: each one is both passed on and used again",
            fix="use fold(), or pass `move(x)` if it is plain data",
        )
    return applied(stream, "scan", _steps.scanned, function, initial)


def _join(stream: Any, name: str, others: tuple[Any, ...]) -> tuple[Any, list[Pipe]]:
    kind = stream.__class__
    for other in others:
        if not is_token(other) or other.__class__ is not kind:
            raise TypeError(
                f"{name}() takes another {kind.__name__}, not {other.__class__.__name__}; "
                f"make one with {kind.__name__}.from_iterable()"
            )
    check_movable((stream, *others))
    _check_depth(name, stream, *others)
    token = spend(stream, name)
    return token, [absorb(token, other, name) for other in others]


def joined(stream: Any, name: str, step: Step, others: tuple[Any, ...]) -> Any:
    token, pipes = _join(stream, name, others)
    return _push(token, name, step, others=pipes)


def chained(stream: Any, others: tuple[Any, ...]) -> Any:
    token, pipes = _join(stream, "chain", others)
    last = bare(token)._pipe
    if last.name == "chain" and last.inputs:  # a loop of `s = s.chain(more)` must not nest
        last.inputs += pipes
        last.depth = max([last.depth, *(1 + each.depth for each in pipes)])
        return token
    return _push(token, "chain", _steps.chained, others=pipes)


def merged(stream: Any, others: tuple[Any, ...], key: Any, reverse: bool) -> Any:
    if key is not None:
        check_function(key, "merge")
    token, pipes = _join(stream, "merge", others)
    return _push_keeping(token, "merge", _steps.merged, key, reverse, others=pipes)
