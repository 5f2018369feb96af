"""Updates in place against persistent structures and NumPy, and what must not depend on size."""

from __future__ import annotations

import gc
import random
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import immutables
import numpy
import pyrsistent

from linpy import Array, consume
from linpy.collections import HashMap

from ._harness import Row, race

SIZES = {"a million": 10**6, "ten million": 10**7}
UPDATES = 20_000
# The ratios of version 0.1.0, which are to be beaten ten times over.
FIRST_RELEASE = {"split": 166, "join": 249}


class Setter:
    """`x = x.set(place, value)` over and over, with the same code for each contestant."""

    def __init__(self, subject: Any, places: list[int]) -> None:
        self.subject = subject
        # Its own copy of the loop, so that the interpreter specialises it for one type.
        self._loop = _unshared(_set_each)
        self._places = places

    def __call__(self) -> None:
        self.subject = self._loop(self.subject, self._places)


def _unshared(function: Any) -> Any:
    return type(function)(function.__code__.replace(), globals())


def _set_each(subject: Any, places: list[int]) -> Any:
    value = random.random()  # new each round: a persistent map skips a value that it has already
    for place in places:
        subject = subject.set(place, value)
    return subject


def _assign_each(subject: Any, places: list[int]) -> None:
    for place in places:
        subject[place] = 1.5


def _array_rows(label: str, size: int, places: list[int]) -> Iterator[Row]:
    ours = Setter(Array.alloc(size, 0.0), places)
    theirs = Setter(pyrsistent.pvector([0.0] * size), places)
    mine, peer = race(ours, theirs, operations=UPDATES)
    yield Row(f"`a = a.set(i, v)`, {label} items", "`pvector.set`", mine, peer, must=0.75)
    consume(ours.subject)

    # Random places add misses in the processor's cache.
    in_order = list(range(size // 2, size // 2 + UPDATES))
    for kind, typecode, where in (
        ("items, in order", None, in_order),
        ("items, at random", None, places),
        ("typed floats, at random", "d", places),
    ):
        subjects = Array.alloc(size, 0.0, typecode), numpy.ones(size)
        loops = [partial(_unshared(_assign_each), subject, where) for subject in subjects]
        mine, peer = race(*loops, operations=UPDATES)
        yield Row(f"`a[i] = v`, {label} {kind}", "NumPy item assignment", mine, peer, must=1.0)
        consume(subjects[0])


def _map_rows(label: str, size: int, places: list[int]) -> Iterator[Row]:
    """One peer at a time, as the three maps together would fill a small machine."""
    source = dict.fromkeys(range(size), 0)
    ours = Setter(HashMap.from_iterable(source), places)
    peers: list[tuple[str, Callable[[], Any], float | None]] = [
        ("`immutables.Map.set`", lambda: immutables.Map(source), None),
        ("`pmap.set`", lambda: pyrsistent.pmap(source), 1.0),
    ]
    for name, make, must in peers:
        gc.disable()  # collections during the build would take longer than all the rest
        try:
            mine, peer = race(ours, Setter(make(), places), operations=UPDATES, rounds=5)
        finally:
            gc.enable()
        yield Row(f"`m = m.set(k, v)`, {label} keys", name, mine, peer, must=must)
    consume(ours.subject)


def _reshaping(size: int) -> dict[str, float]:
    """The time of one call of each. Arrays are made outside the clock, and freed outside it."""
    best = dict.fromkeys(("split", "join", "freeze"), float("inf"))
    a = Array.alloc(size, 0.0)
    for _ in range(300):
        start = time.perf_counter_ns()
        left, right = a.split(size // 2)
        split = time.perf_counter_ns()
        a = Array.join(left, right)
        joined = time.perf_counter_ns()
        best["split"], best["join"] = (
            min(best["split"], split - start),
            min(best["join"], joined - split),
        )
    consume(a)
    # Freezing ends an array. Making them all first leaves the caches as warm at any size.
    arrays = [Array.alloc(size, 0, "b") for _ in range(20)]
    kept = []
    for each in arrays:
        start = time.perf_counter_ns()
        kept.append(each.freeze())
        best["freeze"] = min(best["freeze"], time.perf_counter_ns() - start)
    return best


def _split_rows() -> Iterator[Row]:
    count, whole = 200, numpy.zeros(1000)
    arrays = [Array.alloc(1000, 0.0) for _ in range(count)]
    parts: list[Any] = []

    def split() -> None:
        parts[:] = [each.split(500) for each in arrays]

    def join() -> None:
        arrays[:] = [Array.join(left, right) for left, right in parts]

    def slice_twice() -> None:
        for _ in range(5000):
            whole[:500], whole[500:]

    ours = race(split, join, operations=count)
    [peer] = race(slice_twice, operations=5000)
    consume(arrays)
    for (name, first_release), mine in zip(FIRST_RELEASE.items(), ours, strict=True):
        yield Row(f"`{name}`", "two NumPy slices", mine, peer, must=first_release / 10)


def rows() -> Iterator[Row]:
    yield from _split_rows()
    for label, size in SIZES.items():
        places = random.Random(0).choices(range(size), k=UPDATES)
        yield from _array_rows(label, size, places)
        yield from _map_rows(label, size, places)
        turns = [(_reshaping(size), _reshaping(1000)) for _ in range(3)]
        for name in turns[0][0]:
            large, small = (min(turn[side][name] for turn in turns) for side in (0, 1))
            # "The same time", with room for the clock's noise.
            yield Row(f"`{name}`, {label} items", "a thousand items", large, small, must=1.25)
