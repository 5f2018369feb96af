"""Callables, iterators and awaitables."""

import asyncio
import contextlib
import io
from collections.abc import AsyncIterable, Awaitable, Callable, Iterable, Iterator

import pytest

from linpy import DoubleUseError, LeakError, Linear, consume, linear, own, run_rio


def test_calling_consumes():
    once = own(lambda x: x + 1)
    assert once(1) == 2
    with pytest.raises(DoubleUseError):
        once(1)
    with pytest.raises(LeakError, match="call it once"), run_rio():
        own(len)


def test_a_plain_class_is_owed_as_a_callable():
    @linear
    def make(factory: Linear[Callable[[], list[int]]]) -> list[int]:
        return factory()

    assert make(list) == []


def test_an_iterator_is_consumed_by_exhaustion():
    body = own(iter([1, 2]))
    assert next(body) == 1
    assert list(body) == [2]
    for again in (list, next):
        with pytest.raises(DoubleUseError):
            again(body)


def test_an_iterator_left_half_way_leaks_and_is_closed():
    log = []

    def numbers():
        try:
            yield from range(3)
        finally:
            log.append("closed")

    with pytest.raises(LeakError), run_rio():
        kept = own(numbers())
        next(kept)
    assert log == ["closed"]


@pytest.mark.parametrize("stop_at", [0, 9])
def test_closing_suits_both_a_break_and_the_end(stop_at):
    with run_rio(), contextlib.closing(own(x for x in range(3))) as numbers:
        for number in numbers:
            if number == stop_at:
                break
    with pytest.raises(DoubleUseError):
        numbers.close()


@linear
def count(lines: Linear[Iterable[str]]) -> int:
    return sum(1 for _ in lines)


def test_a_plain_argument_is_owed_as_its_annotation_says():
    class Lines:
        def __iter__(self):
            return iter("ab")

    file = io.StringIO("a\nb\n")
    assert (
        count(file) == count(Lines()) == count("ab") == count(["a", "b"]) == count(("a", "b")) == 2
    )
    assert not file.closed


def test_a_file_token_is_still_a_resource_there():
    with pytest.raises(LeakError, match="close"):
        count(own(io.StringIO("a\n")))


def test_a_plain_iterator_survives_an_exception():
    @linear
    def fail(numbers: Linear[Iterator[int]]) -> None:
        raise KeyError(next(numbers))

    numbers = (x for x in range(3))
    with pytest.raises(KeyError):
        fail(numbers)
    assert list(numbers) == [1, 2]


def test_awaiting_consumes():
    @linear
    async def twice(pending: Linear[Awaitable[int]]) -> int:
        return await pending + await pending

    async def main():
        with run_rio():
            assert await own(asyncio.sleep(0, 1)) == 1
            assert await asyncio.create_task(own(asyncio.sleep(0, 2))) == 2
            assert await asyncio.gather(own(asyncio.sleep(0, 3))) == [3]
            consume(own(asyncio.sleep(0)))
        with pytest.raises(DoubleUseError):
            await twice(asyncio.create_task(asyncio.sleep(0, 1)))

    asyncio.run(main())


def test_an_async_iterator_is_consumed_by_exhaustion():
    async def numbers():
        yield 1

    @linear
    async def twice(items: Linear[AsyncIterable[int]]) -> None:
        assert [x async for x in items] == [1]
        with pytest.raises(DoubleUseError):
            [x async for x in items]

    asyncio.run(twice(numbers()))
