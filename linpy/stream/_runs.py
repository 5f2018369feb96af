"""Run a stream: into a sink, for its first items, or under a loop.

Whatever fails on the way, the stream's sources are aborted before the error goes on.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from linpy import LinearityError
from linpy.unsafe import bare, end, forfeit, manual

from . import _readers, _sinks, _writers
from ._builders import check_count, check_function, spend
from ._jobs import Job, Wait, advanced, arun, run
from ._pipes import Pipe
from ._steps import END

R = TypeVar("R")
_LOOP = "__next__"
_checked = manual(bare)  # its error has no frames of the core


def _failing(pipe: Pipe, error: BaseException, name: str, stream: Any, token: Any) -> Job[None]:
    """Abort the stream because of `error`. A `close` in a handler is still allowed."""
    try:
        yield from pipe.ending(pipe.name, True, error)
    finally:
        forfeit(stream, token, name, owed=False)


def _start(stream: Any, name: str, sink: Callable[..., Job[R]], *args: Any) -> Job[tuple[R, Any]]:
    """Consume `stream` now. The job gives the result of `sink`, and the token for what is left."""
    token = spend(stream, name)
    source = bare(token)._pipe
    pipe = Pipe(name, source.awaits, source)

    def job() -> Job[tuple[R, Any]]:
        bare(token)  # its scope may have ended before an asynchronous sink is awaited
        try:
            return (yield from sink(pipe, *args)), token
        except GeneratorExit:
            raise
        except BaseException as error:
            yield from _failing(pipe, error, name, stream, token)
            raise

    return job()


def _whole(stream: Any, name: str, sink: Callable[..., Job[R]], *args: Any) -> Job[R]:
    """`_start`, for a sink that leaves nothing."""

    def job() -> Job[R]:
        result, token = yield from started
        end(token, name)
        return result

    started = _start(stream, name, sink, *args)
    return job()


def fold(stream: Any, function: Any, initial: Any) -> Job[Any]:
    check_function(function, "fold")
    return _whole(stream, "fold", _sinks.folded, function, initial)


def fold_many(stream: Any, folds: tuple[Any, ...]) -> Job[Any]:
    for each in folds:
        if not isinstance(each, tuple) or len(each) != 2:
            raise TypeError("fold_many() takes pairs of a function and its initial state")
        check_function(each[0], "fold_many")
    return _whole(stream, "fold_many", _sinks.folded_many, folds)


def for_each(stream: Any, function: Any) -> Job[None]:
    check_function(function, "for_each")
    return _whole(stream, "for_each", _sinks.each, function)


def to_list(stream: Any) -> Job[list[Any]]:
    return _whole(stream, "to_list", _sinks.listed)


def write(stream: Any, name: str, target: Any, encoding: str | None = None) -> Job[int]:
    _writers.check_writable(target, bare(stream)._awaits, name)
    _readers.check_encoding(encoding)
    return _whole(stream, name, _writers.written, target, name == "write_lines", encoding)


def split_at(stream: Any, count: int) -> Job[tuple[list[Any], Any]]:
    return _start(stream, "split_at", _sinks.split, check_count(count, "split_at"))


def uncons(stream: Any) -> Job[tuple[Any, Any] | None]:
    return _unconsed(_start(stream, "uncons", _sinks.split, 1))


def _unconsed(job: Job[tuple[list[Any], Any]]) -> Job[tuple[Any, Any] | None]:
    head, rest = yield from job
    if head:
        return head[0], rest
    end(rest, "uncons")
    return None


def looping(token: Any) -> Iterator[Any]:
    """The items for a `for` loop. Leaving it early does nothing: the stream can go on."""
    pipe = _checked(token)._pipe
    try:
        for item in pipe.items:
            yield item
            try:
                bare(token)
            except LinearityError:  # the body has consumed the stream, so the pipe is not ours
                break
    except GeneratorExit:
        raise
    except BaseException as error:
        run(_failing(pipe, error, _LOOP, token, token))
        raise
    _checked(token)
    forfeit(token, token, _LOOP, owed=False)


class AsyncLooping:
    """`looping` for `async for`. An async generator left by `break` would need closing itself."""

    __slots__ = ("_token",)

    def __init__(self, token: Any) -> None:
        self._token = token

    def __aiter__(self) -> AsyncLooping:
        return self

    async def __anext__(self) -> Any:
        token = self._token
        if token is None:
            raise StopAsyncIteration
        pipe = _checked(token)._pipe
        try:
            while type(item := advanced(pipe.items, END)) is Wait:
                await item.settle()
        except GeneratorExit:
            raise
        except BaseException as error:
            self._token = None
            await arun(_failing(pipe, error, _LOOP, token, token))
            raise
        if item is not END:
            return item
        self._token = None
        forfeit(token, token, _LOOP, owed=False)
        raise StopAsyncIteration
