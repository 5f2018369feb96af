"""Callables, iterators and awaitables."""

import asyncio
import contextlib
import io
from collections.abc import AsyncIterable, Awaitable, Callable, Iterable, Iterator

import pytest

from linpy import DoubleUseError, LeakError, Linear, Ur, acquire, consume, linear, own, run_rio
from tests.core.things import Thing, is_token
from tests.language.parts import is_spent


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


def test_a_callable_token_is_held_to_its_contract():
    @linear
    def call(f: Linear[Callable[[Linear[Thing]], None]]) -> None:
        f(Thing())

    call(own(lambda x: consume(x)))
    with pytest.raises(LeakError):
        call(own(lambda x: None))


def test_a_running_loop_over_a_file_notices_that_its_scope_has_released_it():
    def lines(file):
        for line in file:  # noqa: UP028
            yield line

    with pytest.raises(LeakError), run_rio():
        loop = lines(acquire(io.StringIO("a\nb\n"), id))
        assert next(loop) == "a\n"
    with pytest.raises(DoubleUseError):
        next(loop)


class Feed:
    """Iterable both ways, and not its own iterator."""

    def __iter__(self):
        yield from (1, 2)

    async def __aiter__(self):
        yield 1
        yield 2


def test_a_plain_async_iterable_is_consumed_by_reading_it_to_the_end():
    @linear
    async def read(feed: Linear[AsyncIterable[Linear[int]]]) -> list[int]:
        found = [each + 1 async for each in feed]
        assert is_spent(feed)
        return found

    assert asyncio.run(read(Feed())) == [2, 3]


def test_a_loop_over_a_plain_iterable_stops_once_it_is_consumed():
    @linear
    def read(feed: Linear[Iterable[int]]) -> None:
        for _ in feed:
            seen.append(1)
            consume(feed)

    @linear
    async def aread(feed: Linear[AsyncIterable[int]]) -> None:
        async for _ in feed:
            seen.append(2)
            consume(feed)

    seen = []
    with pytest.raises(DoubleUseError):
        read(Feed())
    with pytest.raises(DoubleUseError):
        asyncio.run(aread(Feed()))
    assert seen == [1, 2]


def test_an_async_loop_borrows_any_other_token_for_each_step():
    async def main():
        feed = own(Feed())
        assert [each async for each in feed] == [1, 2]
        steps = aiter(feed)
        assert await anext(steps) == 1
        consume(feed)
        with pytest.raises(DoubleUseError):
            await anext(steps)

    asyncio.run(main())


def test_only_the_marked_parts_of_an_item_become_tokens():
    @linear
    def first(items: Linear[Iterator[tuple[Thing, Ur[Thing], Linear[Thing]]]]) -> list[bool]:
        (item,) = items
        found = list(map(is_token, item))
        consume(item[2])
        return found

    assert first(iter([(Thing(), Thing(), Thing())])) == [False, False, True]


def test_an_awaited_token_gives_what_its_annotation_declares():
    @linear
    async def wait(pending: Linear[Awaitable[Linear[int]]]) -> bool:
        number = await pending
        consume(number)
        return is_token(number)

    assert asyncio.run(wait(asyncio.sleep(0, 1)))
