"""Everyday shapes of call, each over the same code under beartype, on both kernels."""

from __future__ import annotations

import statistics
import sys
import timeit
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, TypeVar

from beartype import beartype

import linpy

from ._harness import Row, python

CALLS, ROUNDS = 200, 60
SETUP = "x, y, plain, cursor = own(Socket()), own(Socket()), Socket(), Cursor()"
BASIC = {
    "one token in and out": "x = forward(x)",
    "the same by keyword": "x = tuned(x=x, level=1)",
    "a plain argument": "unmarked(plain)",
    "a loan": "looked_at(x)",
    "a token returned in a tuple": "_, x = counted(x)",
    "two tokens": "x, y = crossed(x, y)",
    "two calls inside a third": "x = relayed(x)",
    "a consuming method that returns `self`": "cursor = cursor.step()",
    "making and ending a `@linear` object": "Message(1).ack()",
    "a record made and taken apart": "x = arrived(Route(x, 0))",
    "a coroutine": "x = driven(awaited(x))",
}
FURTHER = {
    "mixed parameters": "x = mixed(x, y, 80, ['a'])",
    "a generator of two items": "for _ in polled(x): pass",
    "an async generator": "driven(drained(polled_later(x)))",
    "`Mult`, with a function": "x = applied(forward, x)",
    "`Affine`, dropped": "dropped(plain)",
    "a number computed with": "successor(1)",
    "a token made, then consumed": "finished(made())",
    "a plain client closed": "closed(Client())",
    "a list of numbers summed": "total([1, 2, 3])",
    "a list of two tokens, passed on": "x, y = listed([x, y])",
    "a list of two tokens, taken apart": "x, y = reordered([x, y])",
    "a pair taken apart": "x, y = swapped((x, y))",
    "a closure returned and called": "x = delayed(x)()",
}
# The most that the geometric mean and the worst shape may be, by kernel.
TARGETS: dict[str, list[tuple[float | None, float | None]]] = {
    "compiled": [(2.5, 5), (4, 10)],
    "python": [(10, 25), (None, None)],
}


class _Second:
    def __class_getitem__(cls, pair: tuple[object, object]) -> object:
        return pair[1]


def _load(name: str, provided: dict[str, Any]) -> dict[str, Any]:
    module = sys.modules[name] = ModuleType(name)
    vars(module).update(provided)
    source = Path(__file__).with_name("_programs.py").read_text("utf-8")
    exec(compile(source, name, "exec", dont_inherit=True), vars(module))
    return vars(module)


def measure() -> None:
    """Print our time and the peer's for each shape. It runs in a process for each kernel."""
    inert: Any = Annotated[TypeVar("T"), "unchecked"]
    ours = {name: getattr(linpy, name) for name in linpy.__all__} | {"checked": linpy.linear}
    theirs = dict.fromkeys(("Linear", "Affine", "Borrow"), inert)
    theirs |= {"Mult": _Second, "checked": beartype, "own": lambda x: x, "consume": id}
    sides = _load("under_linpy", ours), _load("under_beartype", theirs)
    statements = [*BASIC.values(), *FURTHER.values()]
    timers = [timeit.Timer(each, SETUP, globals=side) for each in statements for side in sides]
    rounds = [[timer.timeit(CALLS) / CALLS * 1e9 for timer in timers] for _ in range(ROUNDS)]
    print(*map(min, zip(*rounds, strict=True)))


def rows() -> Iterator[Row]:
    for kernel, targets in TARGETS.items():
        times = iter(python("from benchmarks.shapes import *; measure()", LINPY_KERNEL=kernel))
        for shapes, (mean, worst) in zip((BASIC, FURTHER), targets, strict=True):
            found = [Row(f"{it} ({kernel})", "beartype", next(times), next(times)) for it in shapes]
            yield from found
            title = f"of those {len(shapes)} ({kernel})"
            ours = statistics.geometric_mean(row.ours for row in found)
            theirs = statistics.geometric_mean(row.theirs for row in found)
            yield Row(f"the geometric mean {title}", "beartype", ours, theirs, must=mean)
            slowest = max(found, key=lambda row: row.ratio)
            yield slowest._replace(work=f"the worst {title}", must=worst)
