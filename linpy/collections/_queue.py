"""The linear priority queue."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, Generic, TypeVar, final

from .. import Linear, move
from .._containers.frozen_array import FrozenArray, frozen
from .._containers.handles import consuming, direct
from .._containers.listings import shown
from .._containers.sources import emptied
from .._kit import bare, boundary, has_tokens, unrestricted
from ._collection import Collection, check_plain, filled, keep, show, show_each, take

P = TypeVar("P")
T = TypeVar("T")
A = TypeVar("A")
B = TypeVar("B")

# The heap holds `(priority, arrival, item)`. Arrivals differ, so items are never compared.
_next_arrival = itertools.count().__next__


def _priority(priority: Any) -> Any:
    return unrestricted(priority, "a priority")


def _check_push(queue: PriorityQueue[Any, Any], priority: Any, value: object) -> None:
    """Make the comparisons that the push will make, while a failure still costs nothing."""
    heap, priority = queue._items, _priority(priority)
    if priority < priority or priority != priority:
        raise ValueError(f"the priority {priority!r} has no place in an order")
    at = len(heap)
    while at and priority < heap[at := (at - 1) // 2][0]:
        pass


def _check_filled(queue: PriorityQueue[Any, Any]) -> None:
    if not queue._items:
        raise IndexError("this PriorityQueue is empty")


def _push(holder: PriorityQueue[Any, Any], priority: Any, value: Any) -> None:
    heapq.heappush(bare(holder)._items, (_priority(priority), _next_arrival(), keep(holder, value)))


def _pop(heap: list[Any]) -> Any:
    first, size = heap[0], len(heap)
    try:
        return heapq.heappop(heap)
    except BaseException:
        if len(heap) < size:  # two priorities did not compare, and `to_list` may follow
            heap.append(first)
        raise


def _extend(holder: PriorityQueue[Any, Any], pairs: Iterable[tuple[Any, Any]]) -> None:
    for pair in emptied(pairs):
        if not hasattr(type(pair), "__iter__") or isinstance(pair, str):
            raise TypeError(f"a PriorityQueue is made of (priority, item) pairs, not {pair!r}")
        priority, value = pair
        priority = move(priority) if has_tokens(priority) else priority
        _check_push(bare(holder), priority, value)
        _push(holder, priority, value)


@final
class PriorityQueue(Collection, Generic[P, T]):
    """Items in order of priority, the least first, and among equals the oldest.

    Priorities are unrestricted. A token that is pushed belongs to the queue until it is popped.
    """

    __slots__ = ()
    __module__ = "linpy.collections"
    __linpy_ends__ = ("freeze", "to_list")

    def __new__(cls, pairs: Linear[Iterable[tuple[P, T]]] = ()) -> Linear[PriorityQueue[P, T]]:
        return PriorityQueue.from_iterable(pairs)

    @staticmethod
    @boundary
    def from_iterable(pairs: Linear[Iterable[tuple[A, B]]]) -> Linear[PriorityQueue[A, B]]:
        """A new queue from `(priority, item)` pairs, which it consumes. Their tokens move in."""
        return filled(PriorityQueue._token([]), lambda queue: _extend(queue, pairs))

    def _stored(self) -> Iterable[Any]:
        return (item for _, _, item in self._items)

    def _builtin(self) -> Any:
        return self._pairs()

    def _pairs(self) -> list[tuple[P, T]]:
        return [(priority, item) for priority, _, item in sorted(self._items)]

    @direct
    def peek(self) -> T:
        """Borrow the queue, and return the item that `pop` would; a linear one as a loan."""
        _check_filled(bare(self))
        item: T = bare(self)._items[0][2]
        return show(self, item)

    def peek_priority(self) -> P:
        """Borrow the queue, and return the least priority."""
        _check_filled(self)
        priority: P = self._items[0][0]
        return priority

    @direct
    def __iter__(self) -> Iterator[tuple[P, T]]:
        return show_each(self, bare(self)._pairs())

    def __repr__(self) -> str:
        try:
            return shown("PriorityQueue", self._pairs())
        except TypeError:  # priorities that the heap has not had to compare yet
            return f"<PriorityQueue of {len(self)} items>"

    @consuming(_check_push, quick=True)
    def push(
        self: Linear[PriorityQueue[P, T]], priority: P, value: Linear[T]
    ) -> Linear[PriorityQueue[P, T]]:
        """Consume the queue and `value`, and return the queue with it."""
        _push(self, priority, value)
        return self

    @consuming(_check_filled, quick=True)
    def pop(self: Linear[PriorityQueue[P, T]]) -> tuple[T, Linear[PriorityQueue[P, T]]]:
        """Consume the queue, and return its first item and the rest."""
        return take(self, _pop(self._items)[2]), self

    @consuming(check_plain, ends=True)
    def freeze(self: Linear[PriorityQueue[P, T]]) -> FrozenArray[tuple[P, T]]:
        """Consume a queue that holds no token, and return its `(priority, item)` pairs in order."""
        return frozen(bare(self)._pairs())

    @consuming(ends=True)
    def to_list(self: Linear[PriorityQueue[P, T]]) -> list[tuple[P, T]]:
        """Consume the queue, and return its pairs in order. Their tokens move to the caller."""
        return [(priority, take(self, item)) for priority, item in bare(self)._pairs()]
