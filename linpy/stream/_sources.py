"""Pipes over iterables, and over other streams."""

from __future__ import annotations

import itertools
from collections.abc import AsyncIterable, AsyncIterator, Iterable, Iterator
from typing import Any

from linpy import consume
from linpy.unsafe import bare, end, is_token, owned, stow, transfer, unstow

from ._items import COLLECTIONS, PLAIN, may_be_linear
from ._jobs import wait
from ._pipes import Handle, Pipe

# How many items of a plain collection are searched for tokens inside them. One that lies deep in
# a later item stays with its owner until it is read, and is checked there.
_SAMPLE = 64


def check_iterable(value: Any, awaits: bool, step: str) -> None:
    if isinstance(value, Iterable) or hasattr(value.__class__, "__getitem__"):
        return
    name = value.__class__.__name__
    if not isinstance(value, AsyncIterable):
        raise TypeError(f"{step}() needs an iterable or a stream, not {name}")
    if not awaits:
        raise TypeError(f"{step}() cannot wait for {name}; use an AsyncStream")


def keep(holder: Any, value: Any, step: str) -> Any:
    """Move a token into `holder`, and return what to store. Anything else is stored as it is."""
    if is_token(value) and owned(value):
        return stow(holder, value, step)
    return value


def absorb(holder: Any, stream: Any, step: str) -> Pipe:
    """Consume `stream` and return its pipe. `holder` now answers for what it held."""
    token = stow(holder, stream, step)
    pipe: Pipe = bare(token)._pipe
    transfer(token, holder)
    end(token, step)
    return pipe


def pipe_of(holder: Any, value: Any, awaits: bool, step: str, closes: bool = True) -> Pipe:
    """A pipe that owns the iterable `value`. Its tokens move into `holder`."""
    check_iterable(value, awaits, step)
    if is_token(value) and owned(value):
        if isinstance(value, Handle):
            return absorb(holder, value, step)
        if isinstance(value, COLLECTIONS) and not hasattr(value, "close"):
            value, collection = list(value), value
            if not holds_tokens(value):  # otherwise it ends when they move out
                consume(collection)
    pipe = Pipe(step, awaits)
    if holds_tokens(value):
        pipe.spare = stow(holder, list(value))[::-1]
        return pipe.giving(_unstowed(pipe.spare))
    value = keep(holder, value, step)
    return pipe.giving(_iterated(pipe, value, closes))


def holds_tokens(items: Any) -> bool:
    """Whether `items` is a plain collection with tokens among its items."""
    if is_token(items) or not isinstance(items, COLLECTIONS) or hasattr(items, "close"):
        return False
    if PLAIN.issuperset(map(type, items)):
        return False
    return any(map(is_token, items)) or any(map(may_be_linear, itertools.islice(items, _SAMPLE)))


def _unstowed(items: list[Any]) -> Iterator[Any]:
    while items:
        yield unstow(items.pop())


def _iterated(pipe: Pipe, value: Any, closes: bool) -> Iterator[Any]:
    if closes:
        pipe.resources.append(value)
    # `iter` runs the user's code, so it waits for the first read, where a failure is handled.
    return itertools.chain.from_iterable(map(_begin, [pipe], [value]))


def _begin(pipe: Pipe, value: Any) -> Iterator[Any]:
    waits = pipe.awaits and isinstance(value, AsyncIterable)
    iterator: Any = aiter(value) if waits else iter(value)
    if iterator is not value:
        pipe.resources.append(iterator)
    return _awaited(iterator) if waits else iterator


def _awaited(iterator: AsyncIterator[Any]) -> Iterator[Any]:
    while True:
        try:
            item = yield from wait(anext(iterator))
        except StopAsyncIteration:
            return
        yield item
