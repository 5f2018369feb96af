"""Streams against the generators that one would write by hand."""

from __future__ import annotations

import asyncio
import tempfile
import tracemalloc
from collections.abc import AsyncIterator, Callable, Iterator
from pathlib import Path

from linpy.stream import AsyncStream, Stream

from ._harness import Row, race

MILLION = 1_000_000
NUMBERS = range(MILLION // 5)


def parse(line: str) -> int:
    return int(line)


def double(number: int) -> int:
    return number * 2


def wanted(number: int) -> bool:
    return number % 3 != 0


def add(total: int, number: int) -> int:
    return total + number


def streamed(path: Path) -> int:
    return Stream.lines(path).map(parse).filter(wanted).fold(add, 0)


def by_hand(path: Path) -> int:
    with path.open(encoding="utf-8") as file:
        total = 0
        for number in (each for each in (parse(line) for line in file) if wanted(each)):
            total = add(total, number)
        return total


def inlined(path: Path) -> int:
    with path.open(encoding="utf-8") as file:
        return sum(each for each in (int(line) for line in file) if each % 3 != 0)


def range_streamed() -> int:
    return Stream.from_iterable(NUMBERS).map(double).filter(wanted).fold(add, 0)


def range_by_hand() -> int:
    total = 0
    for number in (each for each in (double(n) for n in NUMBERS) if wanted(each)):
        total = add(total, number)
    return total


async def arriving() -> AsyncIterator[int]:
    for number in NUMBERS:
        yield number


async def async_streamed() -> int:
    return await AsyncStream.from_iterable(arriving()).map(double).filter(wanted).fold(add, 0)


async def async_by_hand() -> int:
    total = 0
    doubled = (double(number) async for number in arriving())
    async for number in (each async for each in doubled if wanted(each)):
        total = add(total, number)
    return total


def looped(path: Path) -> int:
    total = 0
    for line in Stream.lines(path):
        total += len(line)
    return total


def looped_by_hand(path: Path) -> int:
    total = 0
    with path.open(encoding="utf-8") as file:
        for line in file:
            total += len(line.removesuffix("\n"))
    return total


def peak_memory(path: Path) -> float:
    """In kilobytes. Tracing is slow, so these steps make no objects of their own."""
    tracemalloc.start()
    try:
        Stream.lines(path).map(len).filter(wanted).fold(max, 0)
        return tracemalloc.get_traced_memory()[1] / 1000
    finally:
        tracemalloc.stop()


def timed(
    work: str,
    peer: str,
    ours: Callable[[], int],
    theirs: Callable[[], int],
    count: int,
    must: float | None = None,
) -> Row:
    assert ours() == theirs()
    mine, other = race(ours, theirs, operations=count, rounds=7)
    return Row(work, peer, mine, other, must=must)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "numbers.txt")
        text = "".join(f"{number}\n" for number in range(MILLION, 2 * MILLION))
        path.write_text(text)
        work, same = "map, filter, fold: a million lines", "generators, same functions"
        yield timed(work, same, lambda: streamed(path), lambda: by_hand(path), MILLION, must=1.1)
        yield timed(
            work, "generators, no calls", lambda: streamed(path), lambda: inlined(path), MILLION
        )
        yield timed(
            "`for line in stream`",
            "`for line in file`, stripped",
            lambda: looped(path),
            lambda: looped_by_hand(path),
            MILLION,
        )
        yield timed("map, filter, fold: a range", same, range_streamed, range_by_hand, len(NUMBERS))
        yield timed(
            "map, filter, fold: an async generator",
            f"async {same}",
            lambda: asyncio.run(async_streamed()),
            lambda: asyncio.run(async_by_hand()),
            len(NUMBERS),
        )
        small = peak_memory(path)
        with path.open("a") as file:
            file.writelines([text] * 9)
        yield Row(
            "peak memory: ten million lines", "a million", peak_memory(path), small, "kB", 1.05
        )
