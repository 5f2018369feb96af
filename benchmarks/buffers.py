"""Linear NumPy arrays, off-heap records and packed trees, each against the ordinary way."""

from __future__ import annotations

import inspect
import pickle
import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from linpy import Linear, linear
from linpy.memory import Pool
from linpy.numpy import NDArray
from linpy.packed import Schema

from ._harness import Row, race

MILLION = 1_000_000


@linear
def shift(a: Linear[NDArray]) -> Linear[NDArray]:
    return a - 0.5


@linear
def scale(a: Linear[NDArray]) -> Linear[NDArray]:
    return a * 3.0


@linear
def rectify(a: Linear[NDArray]) -> Linear[NDArray]:
    return abs(a)


@linear
def lift(a: Linear[NDArray]) -> Linear[NDArray]:
    return a + 1.0


@linear
def damp(a: Linear[NDArray]) -> Linear[NDArray]:
    return a / 4.0


LINEAR_STEPS: list[Any] = [shift, scale, rectify, lift, damp]
# Without the decorator the annotations mean nothing, and the same functions take an ndarray.
PLAIN_STEPS = [inspect.unwrap(step) for step in LINEAR_STEPS]


def _run(steps: list[Any], a: Any) -> Any:
    for step in steps:
        a = step(a)
    return a


def _peak(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def pipeline(size: int) -> Iterator[Row]:
    source = np.linspace(0, 1, size)
    expected = _run(PLAIN_STEPS, source)
    assert np.array_equal(_run(LINEAR_STEPS, NDArray.from_array(source)).freeze(), expected)
    held = [NDArray.from_array(source)]
    owned, copying, plain = race(
        lambda: held.append(_run(LINEAR_STEPS, held.pop())),
        lambda: _run(LINEAR_STEPS, NDArray.from_array(source)).freeze(),
        lambda: _run(PLAIN_STEPS, source),
        operations=MILLION,
        rounds=7,
    )
    held.pop().freeze()
    work, peer = f"five-step NumPy pipeline, {size:,} floats", "the same functions out of place"
    targeted = size == 10 * MILLION
    yield Row(work, peer, owned, plain, "ms", must=1 / 1.5 if targeted else None)
    yield Row(f"{work}, with the copy in", peer, copying, plain, "ms")
    if targeted:
        ours = _peak(lambda: _run(LINEAR_STEPS, NDArray.alloc(size, 0.25)).freeze())
        one = source.nbytes
        yield Row(f"{work}: peak memory", "one buffer", ours / one, 1, "buffers", must=1.01)
        theirs = _peak(lambda: _run(PLAIN_STEPS, np.full(size, 0.25)))
        yield Row(f"{work}: peak memory", peer, ours / one, theirs / one, "buffers")


# A collection visits the whole heap, so each side gets a process that holds nothing else.
_COLLECTING = """
import gc, sys, timeit
from typing import NamedTuple
from linpy.memory import Pool

class Record(NamedTuple):
    id: int
    x: float
    y: float

with Pool() as pool:
    records = (Record(n, n / 2, n / 3) for n in range(1_000_000))
    held = pool.from_iterable(records) if sys.argv[1] == "pool" else list(records)
    print(min(timeit.repeat(gc.collect, number=1, repeat=7)) * 1000)
    if sys.argv[1] == "pool":
        held.free()
"""


def memory() -> Iterator[Row]:
    ours, theirs = (
        float(subprocess.check_output([sys.executable, "-c", _COLLECTING, side]))
        for side in ("pool", "objects")
    )
    work = "full collection, a million records in one block of a Pool"
    yield Row(work, "the same records as objects", ours, theirs, "ms", must=0.1)


def block_items() -> Iterator[Row]:
    # The ratios of version 0.1.0 are to be beaten five times over.
    for kind, fill, dtype, first in (("float", 0.5, "d", 21), ("record", (1, 0.5), "q,d", 13.6)):
        with Pool() as pool:
            block, array = pool.alloc(10_000, fill), np.zeros(10_000, dtype)
            loops = [partial(_rewrite, each) for each in (block, array)]
            ours, theirs = race(*loops, operations=10_000)
            block.free()
        work = f"`block[i] = block[i]`, a {kind}"
        yield Row(work, "the same on an ndarray", ours, theirs, must=first / 5)


def _rewrite(items: Any) -> None:
    for index in range(10_000):
        items[index] = items[index]


@dataclass
class Leaf:
    value: int


@dataclass
class Node:
    left: Leaf | Node
    right: Leaf | Node


def _tree(start: int, stop: int) -> Leaf | Node:
    middle = (start + stop) // 2
    return Leaf(start) if middle == start else Node(_tree(start, middle), _tree(middle, stop))


def packed() -> Iterator[Row]:
    schema, trees = Schema(Leaf | Node), [_tree(0, 1 << 19)]  # 2**20 - 1 nodes
    path = ["left", "right"] * 9 + ["right"]
    written: list[bytes] = []
    writing = race(
        lambda: written.append(schema.pack(trees[0])),
        lambda: written.append(pickle.dumps(trees[0])),
        operations=MILLION,
        rounds=1,
    )
    trees.clear()  # or every collection during `loads` would visit it as well

    def in_place() -> Any:
        node = schema.read(written[0])
        for side in path:
            node = node[side]
        return node["value"]

    def unpickled() -> Any:
        node = pickle.loads(written[1])
        for side in path:
            node = getattr(node, side)
        return node.value

    assert in_place() == unpickled()
    ours, theirs = race(in_place, unpickled, operations=1000, rounds=3)
    work = "one leaf of a packed tree of a million nodes"
    yield Row(work, "`pickle.loads`, then the look-up", ours, theirs, "µs", must=0.01)
    yield Row("packing that tree", "`pickle.dumps`", writing[0], writing[1], "ms")


def rows() -> Iterator[Row]:
    yield from pipeline(MILLION)
    yield from pipeline(10 * MILLION)
    yield from memory()
    yield from block_items()
    yield from packed()
