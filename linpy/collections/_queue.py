"""The linear priority queue."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterable, Iterator
from typing import Any, Generic, TypeVar, final

from .. import Linear
from .._containers.frozen_array import FrozenArray, frozen
from .._containers.listings import shown
from .._containers.sources import emptying
from ..unsafe import bare, manual, step, unrestricted
from ._collection import Collection, Showing, as_key, filled, keep, show, take, take_all, to_freeze

P = TypeVar("P")
T = TypeVar("T")
A = TypeVar("A")
B = TypeVar("B")

# The heap holds `(priority, arrival, item)`. Arrivals differ, so items are never compared.
_next_arrival = itertools.count().__next__


def _check_filled(queue: PriorityQueue[Any, Any]) -> None:
    if not queue._items:
        raise IndexError("this PriorityQueue is empty")


def _push(holder: PriorityQueue[Any, Any], priority: Any, value: Any) -> None:
    heap, priority = bare(holder)._items, unrestricted(priority, "a priority")
    if priority < priority or priority != priority:
        raise ValueError(f"the priority {priority!r} has no place in an order")
    # Make the comparisons that the push will make, while a failure still costs nothing.
    at = len(heap)
    while at and priority < heap[at := (at - 1) // 2][0]:
        pass
    heapq.heappush(heap, (priority, _next_arrival(), keep(holder, value)))


def _pop(heap: list[Any]) -> Any:
    """`heappop`, undone if two priorities cannot be compared: it would lose the first entry."""
    first, last = heap[0], heap[-1]
    try:
        return heapq.heappop(heap)
    except BaseException:
        # The last entry has sunk from the root, and those on its path have each moved up.
        at = next((at for at, entry in enumerate(heap) if entry is last), None)
        if at is not None:
            while at:
                heap[at] = heap[(at - 1) // 2]
                at = (at - 1) // 2
            heap[0] = first
            heap.append(last)
        raise


def _extend(holder: PriorityQueue[Any, Any], pairs: Iterable[tuple[Any, Any]]) -> None:
    with emptying(pairs) as source:
        for pair in source:
            if not hasattr(type(pair), "__iter__") or isinstance(pair, str):
                raise TypeError(f"a PriorityQueue is made of (priority, item) pairs, not {pair!r}")
            priority, value = pair
            _push(holder, as_key(priority), value)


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
    @manual
    def from_iterable(pairs: Linear[Iterable[tuple[A, B]]]) -> Linear[PriorityQueue[A, B]]:
        """A new queue from `(priority, item)` pairs, which it consumes. Their tokens move in."""
        return filled(PriorityQueue._token([]), lambda queue: _extend(queue, pairs))

    def _stored(self) -> Iterable[Any]:
        return (item for _, _, item in self._items)

    def _builtin(self) -> Any:
        return self._pairs()

    def _pairs(self) -> list[tuple[P, T]]:
        return [(priority, item) for priority, _, item in sorted(self._items)]

    @manual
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

    @manual
    def __iter__(self) -> Iterator[tuple[P, T]]:
        return Showing(self, bare(self)._pairs())

    def __repr__(self) -> str:
        try:
            return shown("PriorityQueue", self._pairs())
        except TypeError:  # priorities that the heap has not had to compare yet
            return f"<PriorityQueue of {len(self)} items>"

    @step
    def push(
        self: Linear[PriorityQueue[P, T]], priority: P, value: Linear[T]
    ) -> Linear[PriorityQueue[P, T]]:
        """Consume the queue and `value`, and return the queue with it."""
        _push(self, priority, value)
        return self

    @step
    def pop(self: Linear[PriorityQueue[P, T]]) -> tuple[T, Linear[PriorityQueue[P, T]]]:
        """Consume the queue, and return its first item and the rest."""
        _check_filled(bare(self))
        return take(self, _pop(bare(self)._items)[2]), self

    @step
    def freeze(self: Linear[PriorityQueue[P, T]]) -> FrozenArray[tuple[P, T]]:
        """Consume a queue that holds no token, and return its `(priority, item)` pairs in order."""
        pairs = bare(self)._pairs()
        to_freeze(self)
        return frozen(pairs)

    @step
    def to_list(self: Linear[PriorityQueue[P, T]]) -> list[tuple[P, T]]:
        """Consume the queue, and return its pairs in order. Their tokens move to the caller."""
        pairs = bare(self)._pairs()
        items = take_all(self, (item for _, item in pairs), "to_list")
        return [(priority, item) for (priority, _), item in zip(pairs, items, strict=True)]
