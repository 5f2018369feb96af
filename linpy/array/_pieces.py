"""What a pull or push array is made of: runs of items, with the steps that each is to take."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

# Each zip reads its sides one frame further down the interpreter's stack.
MOST_NESTED_ZIPS = 500


class Step(NamedTuple):
    function: Callable[[Any], Any]
    filters: bool = False  # the function says whether the item stays, and does not replace it


class Piece(NamedTuple):
    """A run of items: `read(span)` makes them, and each then takes the steps in turn."""

    span: range
    read: Callable[[range], Iterator[Any]]
    steps: tuple[Step, ...] = ()
    zips: int = 0  # how deep they are nested in `read`

    def run(self) -> Iterator[Any]:
        # One loop for all the steps, so that a chain of any length needs one frame.
        steps = [(step.function, step.filters) for step in self.steps]
        for item in self.read(self.span):
            for function, filters in steps:
                if not filters:
                    item = function(item)
                elif not function(item):
                    break
            else:
                yield item


def over(items: Sequence[Any]) -> Piece:
    """The items of a sequence that never changes."""
    return Piece(range(len(items)), functools.partial(map, items.__getitem__))


def stream(pieces: list[Piece]) -> Iterator[Any]:
    return itertools.chain.from_iterable(map(Piece.run, pieces))


def then(pieces: list[Piece], step: Step) -> list[Piece]:
    return [piece._replace(steps=(*piece.steps, step)) for piece in pieces]


def size(pieces: list[Piece]) -> int:
    return sum(len(piece.span) for piece in pieces)


def part(pieces: list[Piece], wanted: range) -> list[Piece]:
    """The items at `wanted`, which runs up or down by one."""
    if wanted.step < 0:
        return [each._replace(span=each.span[::-1]) for each in part(pieces, wanted[::-1])][::-1]
    found, start = [], 0
    for piece in pieces:
        span = piece.span[max(wanted.start - start, 0) : max(wanted.stop - start, 0)]
        if span:
            found.append(piece._replace(span=span))
        start += len(piece.span)
    return found


def zipped(left: list[Piece], right: list[Piece]) -> Piece:
    """The pairs of two sides. It raises if they cannot be zipped, and runs nothing."""
    if size(left) != size(right):
        raise ValueError(f"zip() takes arrays of one length, not {size(left)} and {size(right)}")
    zips = 1 + max((piece.zips for piece in left + right), default=0)
    if zips > MOST_NESTED_ZIPS:
        raise ValueError(
            f"zips can be nested {MOST_NESTED_ZIPS} deep, and this one is deeper; "
            "run the chain so far with `.to_array().pull()`"
        )

    def read(span: range) -> Iterator[Any]:
        return zip(stream(part(left, span)), stream(part(right, span)), strict=True)

    return Piece(range(size(left)), read, zips=zips)
