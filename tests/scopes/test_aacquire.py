"""No cancellation comes between an awaited value and its entry."""

import asyncio
import threading

import pytest

from linpy import LeakError, Linear, ScopeError, aacquire, arelease, linear, release, run_rio
from tests.scopes.parts import Asyncio, Thing


async def connect(loop, log, name="a"):
    await loop.ticks(2)
    log.append(f"made {name}")
    return Thing(name)


async def test_the_value_is_entered(log, loop):
    with pytest.raises(LeakError) as caught:
        async with run_rio():
            await arelease(await aacquire(connect(loop, log), log.release))
            b = await aacquire(connect(loop, log, "b"), log.release)
            assert b.name == "b"
    assert log == ["made a", "release a", "made b", "release b"]
    assert caught.value.made.source.startswith("b = await aacquire")


async def test_the_awaitable_may_give_a_token(log, loop):
    @linear
    async def make() -> Linear[Thing]:
        await loop.ticks()
        return Thing("a")

    async with run_rio():
        release(await aacquire(make(), log.release))
    assert log == ["release a"]


async def test_the_wait_can_be_cancelled(log, loop):
    async def work():
        async with run_rio():
            await aacquire(loop.sleep(60), log.release)

    assert await loop.times_out(0.005, work)
    assert log == []


@pytest.mark.parametrize("delay", range(1, 8))
@pytest.mark.parametrize("wrap", ["coroutine", "task", "task in a coroutine"])
async def test_whenever_the_cancellation_comes(log, delay, wrap):
    loop = Asyncio()

    async def indirectly():
        return await asyncio.ensure_future(connect(loop, log))

    async def work():
        pending = indirectly() if " " in wrap else connect(loop, log)
        pending = asyncio.ensure_future(pending) if wrap == "task" else pending
        async with run_rio():
            await aacquire(pending, log.release, abort=log.abort)
            await loop.sleep(60)

    assert isinstance(await loop.cancelling(work, delay, 1), asyncio.CancelledError)
    assert log in ([], ["made a", "abort a"])
    assert log or delay < 5


async def test_a_result_that_comes_with_the_cancellation_is_released_at_once(log):
    future = asyncio.get_running_loop().create_future()
    async with run_rio():
        task = asyncio.ensure_future(aacquire(future, log.release, abort=log.abort))
        await asyncio.sleep(0)
        future.set_result(Thing("a"))
        task.cancel()
        await asyncio.wait([task])
        assert task.cancelled() and log == ["abort a"]


@pytest.mark.parametrize("then", [0, 60, ValueError])
async def test_a_postponed_cancellation_is_delivered_at_the_next_wait(log, then):
    future = asyncio.get_running_loop().create_future()

    async def handshake():
        thing = await future
        try:
            await asyncio.sleep(then if then is not ValueError else int("x"))
        except BaseException:
            log.abort(thing)
            raise

    async with run_rio():
        task = asyncio.ensure_future(aacquire(handshake(), log.release))
        await asyncio.sleep(0)
        future.set_result(Thing("a"))
        task.cancel()
        await asyncio.wait([task])
    assert task.cancelled() and log == ["abort a"]


@pytest.mark.parametrize(
    "start", [asyncio.to_thread, lambda job: asyncio.get_running_loop().run_in_executor(None, job)]
)
async def test_a_job_in_a_thread_is_waited_for(log, start):
    started, proceed = threading.Event(), threading.Event()

    def job():
        started.set()
        proceed.wait(10)
        return Thing("a")

    async with run_rio():
        task = asyncio.ensure_future(aacquire(start(job), log.release))
        await asyncio.sleep(0)  # the next line need not suspend
        await asyncio.to_thread(started.wait)
        task.cancel()
        await Asyncio().ticks(3)
        proceed.set()
        await asyncio.wait([task])
    assert task.cancelled() and log == ["release a"]


async def test_with_no_scope_a_coroutine_does_not_run(log, loop):
    with pytest.raises(ScopeError):
        await aacquire(connect(loop, log), log.release)
    with pytest.raises(TypeError):
        await aacquire(connect(loop, log), None)
    assert log == []


async def test_a_value_that_finds_no_scope_is_released(log):
    async def slowly(thing):
        await asyncio.sleep(0)
        log.release(thing)

    with pytest.raises(ScopeError, match="none is open"):
        await aacquire(asyncio.ensure_future(connect(Asyncio(), log)), slowly)
    async with run_rio():
        task = asyncio.ensure_future(aacquire(connect(Asyncio(), log, "b"), slowly))
        await asyncio.sleep(0)
    with pytest.raises(ScopeError, match="has closed"):
        await task
    assert log == ["made a", "release a", "made b", "release b"]


def test_aacquire_lets_the_failure_of_its_awaitable_through():
    async def refused():
        raise ConnectionError

    async def main():
        async with run_rio():
            with pytest.raises(ConnectionError):
                await aacquire(refused(), id)

    asyncio.run(main())
