"""The steps. Each is a generator over its inputs, and serves both kinds of stream.

A step passes `Wait`s on untouched.
"""

from __future__ import annotations

import collections
import heapq
from collections.abc import Callable, Iterator
from typing import Any

from linpy.unsafe import stow, unstow

from ._fusion import fused
from ._items import PLAIN, may_be_linear
from ._jobs import Job, Wait
from ._pipes import Pipe
from ._sources import pipe_of

Function = Callable[..., Any]
Items = Iterator[Any]
END: Any = object()


def mapped(pipe: Pipe, function: Function) -> Items:
    return fused(pipe, "map", function)


def filtered(pipe: Pipe, keep: Function) -> Items:
    return fused(pipe, "filter", keep)


def flattened(pipe: Pipe, keeper: Any, lent: object = END) -> Items:
    """`lent` is a resource that the input releases, should it turn up as an inner source."""
    for each in pipe.inputs[0].items:
        cls = type(each)
        if cls is Wait:
            yield each
        elif (cls is list or cls is tuple) and PLAIN.issuperset(map(type, each)):
            yield from each
        else:
            pipe.spare.append(each)
            inner = pipe_of(keeper, each, pipe.awaits, pipe.name, closes=each is not lent)
            pipe.spare.pop()
            pipe.inputs.append(inner)
            yield from inner.items
            pipe.inputs.pop()


def first(source: Pipe, count: int) -> Items:
    """The next `count` items of `source`, without reading a single one beyond them."""
    for item in source.items if count else ():
        yield item
        if type(item) is not Wait:
            count -= 1
            if not count:
                return


def taken(pipe: Pipe, count: int) -> Items:
    return first(pipe.inputs[0], count)


def taken_while(pipe: Pipe, keep: Function) -> Items:
    for item in pipe.inputs[0].items:
        if type(item) is Wait or (yield from pipe.calling(keep, item)):
            yield item
        else:
            pipe.spare.append(item)
            return


def dropped(pipe: Pipe, count: int) -> Items:
    source = pipe.inputs[0]
    for item in first(source, count):
        if type(item) is Wait:
            yield item
        elif type(item) not in PLAIN and may_be_linear(item):
            yield from pipe.dropping(item, "drop")
    yield from source.items


def collecting(pipe: Pipe, items: Items) -> Job[list[Any]]:
    """`items` as a list. Until it is complete, `pipe` answers for it."""
    found = pipe.spare
    if pipe.awaits:
        for item in items:
            if type(item) is Wait:
                yield item
            else:
                found.append(item)
    else:
        found += items
    pipe.spare = []
    return found


def chunked(pipe: Pipe, size: int) -> Items:
    source = pipe.inputs[0]
    while batch := (yield from collecting(pipe, first(source, size))):
        yield batch


def scanned(pipe: Pipe, function: Function, state: Any) -> Items:
    source = pipe.inputs[0]
    yield state
    for item in source.items:
        if type(item) is Wait:
            yield item
        else:
            state = yield from pipe.calling(function, state, item)
            yield state


def zipped(pipe: Pipe) -> Items:
    lefts, rights = (each.items for each in pipe.inputs)
    spare = pipe.spare
    for left in lefts:
        if type(left) is Wait:
            yield left
            continue
        spare.append(left)
        while type(right := next(rights, END)) is Wait:
            yield right
        if right is END:
            return
        yield spare.pop(), right


def chained(pipe: Pipe) -> Items:
    for source in pipe.inputs:
        yield from source.items


def interleaved(pipe: Pipe) -> Items:
    turns = collections.deque(each.items for each in pipe.inputs)
    while turns:
        while type(item := next(turns[0], END)) is Wait:
            yield item
        if item is END:
            turns.popleft()
        else:
            turns.rotate(-1)
            yield item


class _Descending:
    __slots__ = ("key",)

    def __init__(self, key: Any) -> None:
        self.key = key

    def __lt__(self, other: _Descending) -> Any:
        return other.key < self.key

    def __eq__(self, other: Any) -> Any:
        return self.key == other.key


def merged(pipe: Pipe, keeper: Any, key: Function | None, reverse: bool) -> Items:
    sources = pipe.inputs
    heads = pipe.spare = [None] * len(sources)
    heap: list[tuple[Any, int, bool]] = []
    unread = list(range(len(sources)))[::-1]
    while True:
        while unread:
            at = unread.pop()
            while type(item := next(sources[at].items, END)) is Wait:
                yield item
            if item is END:
                continue
            # A head outlasts the read that fetched it, so it has to move with the stream.
            linear = type(item) not in PLAIN and may_be_linear(item)
            item = heads[at] = stow(keeper, item) if linear else item
            rank = item if key is None else (yield from pipe.calling(key, item))
            heapq.heappush(heap, (_Descending(rank) if reverse else rank, at, linear))
        if not heap:
            return
        _, at, linear = heapq.heappop(heap)
        unread.append(at)
        item, heads[at] = heads[at], None
        yield unstow(item) if linear else item
