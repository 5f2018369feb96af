from __future__ import annotations

import asyncio
import contextlib
import inspect
import sys
import types
from collections.abc import AsyncGenerator, AsyncIterator

import pytest
import uvloop

from linpy import (
    Borrow,
    LeakError,
    Linear,
    acquire,
    linear,
    own,
    release,
    run_rio,
)
from tests.language.parts import Door, is_spent, is_token, run


@linear
async def count(door: Linear[Door], close: bool = True) -> AsyncIterator[int]:
    for n in (1, 2):
        await asyncio.sleep(0)
        yield n
    if close:
        door.close()


@linear
async def careful(door: Linear[Door]) -> AsyncIterator[int]:
    try:
        yield 1
        yield 2
    finally:
        await asyncio.sleep(0)
        door.close()


async def listed(items):
    return [item async for item in items]


def test_an_async_generator_takes_its_arguments_at_the_call(door):
    token = own(door)
    items = count(token)
    assert is_spent(token) and inspect.isasyncgen(items) and isinstance(items, AsyncGenerator)
    assert run(listed(items)) == [1, 2] and run(listed(items)) == []


def test_an_async_generator_s_leak_is_raised_at_its_end(door):
    with pytest.raises(LeakError, match="count"):
        run(listed(count(own(door), close=False)))


@pytest.mark.parametrize("steps", [0, 1])
@pytest.mark.parametrize("function", [count, careful])
@pytest.mark.parametrize("end", ["aclose", "athrow"])
def test_ending_an_async_generator_early_releases(door, function, steps, end):
    async def main():
        items = function(own(door))
        for _ in range(steps):
            await anext(items)
        if end == "aclose":
            await items.aclose()
        else:
            with pytest.raises(KeyError):
                await items.athrow(KeyError())
        assert door.closes == 1 and await anext(items, "over") == "over"
        await items.aclose()

    run(main())


@pytest.mark.parametrize("wait", [0, 5])
@pytest.mark.parametrize(
    "give", [own, lambda door: acquire(door, Door.close)], ids=["own", "acquire"]
)
@pytest.mark.parametrize("function", [count, careful])
def test_breaking_out_of_an_async_loop_is_no_leak(door, function, give, wait):
    async def main():
        async with run_rio():
            async for _ in function(give(door)):
                break
            for _ in range(wait):
                await asyncio.sleep(0)
        assert door.closes == 1
        for _ in range(5):
            await asyncio.sleep(0)

    run(main())


@pytest.mark.parametrize("function", [count, careful])
def test_the_event_loop_releases_an_async_generator_that_is_left_open(door, function):
    items = function(own(door))

    async def main():
        await anext(items)

    run(main())
    assert door.closes == 1


@pytest.mark.parametrize("function", [count, careful])
def test_the_event_loop_releases_an_async_generator_that_is_dropped_last_thing(door, function):
    async def main():
        await anext(function(own(door)))

    run(main())
    assert door.closes == 1


def test_an_async_generator_that_never_starts_is_a_leak(door):
    with pytest.raises(LeakError), run_rio():
        count(own(door))


def test_cancelling_a_step_of_an_async_generator_releases(door):
    async def main():
        task = asyncio.create_task(listed(count(own(door))))
        await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task])
        assert door.closes == 1

    run(main())


def test_tokens_are_sent_to_an_async_generator_and_yielded_back(door):
    @linear
    async def echo() -> AsyncGenerator[Door | None, Linear[Door]]:
        yield (yield None)

    async def main():
        items, token = echo(), own(door)
        with pytest.raises(TypeError, match="just-started"):
            await items.asend(token)
        await anext(items)
        back = await items.asend(token)
        assert is_spent(token) and is_token(back)
        assert await listed(items) == []
        back.close()

    run(main())


async def _room(door: Linear[Door]) -> AsyncIterator[Borrow[Door]]:
    yield door
    door.close()


@pytest.mark.parametrize(
    "room",
    [contextlib.asynccontextmanager(linear(_room)), linear(contextlib.asynccontextmanager(_room))],
    ids=["inside", "outside"],
)
@pytest.mark.parametrize("fail", [False, True])
def test_an_async_context_manager_in_either_order(door, room, fail):
    async def main():
        with pytest.raises(KeyError) if fail else contextlib.nullcontext():
            async with room(own(door)) as loan:
                assert loan.closes == 0
                if fail:
                    raise KeyError

    run(main())


def test_a_step_that_is_cancelled_before_it_begins_reaches_the_async_generator():
    @linear
    async def items(door: Linear[Door]) -> AsyncIterator[int]:
        yield 1
        door.close()

    door = Door()
    with pytest.raises(KeyError):
        items(own(door)).asend(None).throw(KeyError())
    assert door.closes == 1


def test_an_async_generator_leaves_the_loops_hooks_as_they_were():
    @linear
    async def items() -> AsyncIterator[int]:
        yield 1

    async def main():
        hooks = sys.get_asyncgen_hooks()
        assert [each async for each in items()] == [1]
        assert sys.get_asyncgen_hooks() == hooks

    asyncio.run(main())


def test_closing_a_step_of_an_async_generator_reaches_what_it_awaits():
    @types.coroutine
    def pause():
        yield

    @linear
    async def items() -> AsyncIterator[int]:
        await pause()
        yield 1

    generator = items()
    generator.asend(None).close()
    step = generator.asend(None)
    step.send(None)
    step.close()
    with pytest.raises(RuntimeError):
        step.send(None)


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("owner", ["call", "scope"])
def test_the_owner_that_called_it_closes_it_before_an_exception_goes_on(run, named, owner):
    log = []

    @linear
    async def rows() -> AsyncIterator[int]:
        async with run_rio():
            connection = acquire("connection", log.append)
            try:
                yield 1
            finally:
                await asyncio.sleep(0)
                log.append("finally")
            release(connection)

    async def read():
        kept = [rows()]
        async for _ in kept[0] if named else kept.pop():
            raise KeyError

    async def scoped():
        async with run_rio():
            await read()

    async def main():
        with pytest.raises(KeyError):
            await (linear(read) if owner == "call" else scoped)()
        assert log == ["finally", "connection"]
        await asyncio.sleep(0.01)

    run(main())
    assert log == ["finally", "connection"]


def test_a_call_that_fails_leaves_another_owners_generator_open():
    @linear
    async def numbers() -> AsyncIterator[int]:
        yield 1
        yield 2

    @linear
    async def fail(items: object) -> None:
        await anext(items)
        raise KeyError

    async def main():
        async with run_rio():
            items = numbers()
            with pytest.raises(KeyError):
                await fail(items)
            return [each async for each in items]

    assert asyncio.run(main()) == [2]


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
def test_breaking_out_of_a_chain_of_async_generators_is_no_leak(run):
    @linear
    async def relayed(door: Linear[Door]) -> AsyncIterator[int]:
        async for n in count(door):
            yield n

    released = []

    async def main():
        async with run_rio():
            async for _ in relayed(acquire(1000, released.append)):
                break
        assert released == [1000]

    run(main())
