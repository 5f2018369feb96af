"""Calls, borrowed methods, loops over a file, decoration and import."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import icontract
import wrapt
from beartype import beartype
from typeguard import typechecked

from linpy import Linear, consume, linear, open_file, own, run_rio

from ._harness import Row, python, race

CALLS = 20_000
WRAPT = "an empty wrapt.decorator call"


class Thing:
    def touch(self) -> int:
        return 1


class Checked(wrapt.ObjectProxy):  # type: ignore[type-arg]
    """The toy version of a token."""

    _self_live = True

    def __getattr__(self, name: str) -> Any:
        if not self._self_live:
            raise RuntimeError("used twice")
        return getattr(self.__wrapped__, name)


@wrapt.decorator
def empty(wrapped: Any, _: Any, args: Any, kwargs: Any) -> Any:
    return wrapped(*args, **kwargs)


def plain(x: Thing) -> Thing:
    return x


@typechecked
def guarded(x: Thing) -> Thing:
    return x


@linear
def through(x: Linear[Thing]) -> Linear[Thing]:
    return x


@linear
def numbers(xs: Linear[list[int]]) -> Linear[list[int]]:
    return xs


def repeat(
    statement: str, f: object, make: Callable[[], object], count: int = CALLS
) -> Callable[[], None]:
    """A loop with no call of its own around `statement`, which may rebind `x`."""
    names: dict[str, Any] = {"consume": consume}
    exec(
        f"def loop(f, x):\n    for _ in range({count}):\n        {statement}\n    consume(x)", names
    )

    def contestant() -> None:
        with run_rio():
            names["loop"](f, make())

    return contestant


def token() -> object:
    return own(Thing())


def call_rows() -> Iterator[Row]:
    contract = icontract.require(lambda x: x is not None)
    peers = {
        WRAPT: empty(plain),
        "a typeguard call": guarded,
        "an icontract call": contract(plain),
    }
    theirs = [repeat("x = f(x)", peer, Thing) for peer in peers.values()]
    ours, *times = race(repeat("x = f(x)", through, token), *theirs, operations=CALLS)
    for peer, time in zip(peers, times, strict=True):
        must = 0.8 if peer == WRAPT else None
        yield Row("a call that takes and returns one token", peer, ours, time, must=must)


def method_rows() -> Iterator[Row]:
    proxy = Checked(Thing())
    times = race(
        repeat("x.touch()", None, token), repeat("f.touch()", proxy, Thing), operations=CALLS
    )
    peer = "wrapt.ObjectProxy with a liveness check"
    yield Row("a borrowed method call", peer, times[0], times[1], must=0.25)


def size_rows() -> Iterator[Row]:
    large, small = list(range(1_000_000)), list(range(10))
    loops = [repeat("x = f(x)", numbers, lambda xs=xs: numbers(xs), 2000) for xs in (large, small)]  # type: ignore[misc]
    ours, theirs = race(*loops, operations=2000)
    yield Row("a call with a `list[int]` of a million", "the same with ten items", ours, theirs)


def line_rows() -> Iterator[Row]:
    count = 200_000
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lines.txt")
        path.write_text(
            "".join(
                f"{n:08},a line of the length that logs and tables have\n" for n in range(count)
            )
        )

        def tracked() -> None:
            with run_rio(), open_file(path) as f:
                for _ in f:
                    pass

        def bare() -> None:
            with open(path) as f:
                for _ in f:
                    pass

        ours, theirs = race(tracked, bare, operations=count)
    yield Row(
        "reading a file's lines through a token", "the bare file", ours, theirs, must=1.5, aim=1.05
    )


def switched_off() -> None:
    """Runs in a process of its own, where `through` is whatever `@linear` gives with checks off."""
    times = race(
        repeat("x = f(x)", through, Thing),
        repeat("x = f(x)", plain, Thing),
        operations=CALLS,
        rounds=99,
    )
    print(*times)


def start_up_rows() -> Iterator[Row]:
    ours, theirs = python("from benchmarks.calls import *; switched_off()", LINPY_CHECKS="off")
    # The two are the same code, so the second decimal is noise.
    yield Row(
        "a call with `LINPY_CHECKS=off`", "a plain call", round(ours), round(theirs), must=1.0
    )

    timed = "import time; start = time.perf_counter(); {}; print(time.perf_counter() - start)"
    # The first loads next to nothing; the second the whole runtime; the third the arrays too.
    imports = ("import linpy", "from linpy import linear", "from linpy import *", "import beartype")
    rounds = [[python(timed.format(each))[0] * 1e3 for each in imports] for _ in range(10)]
    *best, theirs = map(min, zip(*rounds, strict=True))
    for statement, ours in zip(imports, best, strict=False):
        must, aim = (None, None) if "*" in statement else (0.5, 0.2)
        yield Row(f"`{statement}`", "`import beartype`", ours, theirs, "ms", must, aim)

    def decorating(decorator: Any, annotation: str, then: str = "") -> Callable[[], object]:
        source = "".join(
            f"@decorator\ndef f{n}(x{n}: {annotation}, count: int = 0) -> Thing: return x{n}\n"
            + then.format(n)
            for n in range(1000)
        )
        code = compile(source, "<functions>", "exec", dont_inherit=True)
        return lambda: exec(code, {**globals(), "decorator": decorator})

    call = "f{}(Thing())\n"
    contestants = [
        decorating(decorator, annotation, then)
        for then in ("", call)
        for decorator, annotation in ((linear, "Linear[Thing]"), (beartype, "Thing"))
    ]
    times = [each / 1e6 for each in race(*contestants, rounds=3)]
    yield Row("decorating 1,000 functions", "beartype doing so", times[0], times[1], "ms", 1.0, 0.2)
    yield Row("the same, and calling each once", "beartype doing so", times[2], times[3], "ms")


def rows() -> Iterator[Row]:
    for section in (call_rows, method_rows, size_rows, line_rows, start_up_rows):
        yield from section()
