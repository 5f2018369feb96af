"""Asynchronous scopes, on asyncio and on trio."""

import asyncio
import contextlib
import contextvars
import functools
import selectors
import signal
import sys
import types

import anyio
import pytest
import trio

from linpy import (
    DoubleUseError,
    LeakError,
    Linear,
    ScopeError,
    acquire,
    aenter_context,
    arelease,
    consume,
    linear,
    release,
    run_rio,
)
from tests.core.things import Thing as Plain
from tests.scopes.parts import Asyncio, Thing, chain, raising

since_311 = pytest.mark.skipif(sys.version_info < (3, 11), reason="TaskGroup and timeout")


async def test_arelease_takes_both_kinds(log, loop):
    async with run_rio():
        a, b = log.aget("a", loop), log.get("b")
        with pytest.raises(ScopeError, match="arelease"):
            release(a)
        await arelease(a)
        await arelease(b)
        with pytest.raises(DoubleUseError):
            await arelease(a)
    assert log == ["release a", "release b"]


async def test_a_leak_awaits_each_in_turn(log, loop):
    with pytest.raises(LeakError):
        async with run_rio():
            log.aget("a", loop), log.get("b"), log.aget("c", loop)
    assert log == ["abort c", "abort b", "abort a"]


async def test_aclose_is_the_same_as_arelease(loop):
    class Stream:
        closes = 0

        async def aclose(self):
            await loop.ticks()
            self.closes += 1

    raw = Stream()
    with pytest.raises(LeakError):
        async with run_rio():
            await acquire(raw, lambda stream: stream.aclose()).aclose()
            await arelease(acquire(raw, Stream.aclose))
            acquire(raw, Stream.aclose)
    assert raw.closes == 3


@pytest.mark.parametrize("delays", [(1,), (2,), (2, 1, 1, 1, 1, 1, 1, 1), (3, 0, 0, 4, 4)])
async def test_clean_up_finishes_despite_repeated_cancellation(log, loop, delays):
    async def work():
        async with run_rio():
            log.aget("a", loop), log.aget("b", loop)
            await loop.sleep(60)

    assert isinstance(await loop.cancelling(work, *delays), loop.Cancelled)
    assert log == ["abort b", "abort a"]


async def test_arelease_finishes_and_then_the_cancellation_goes_on(log, loop):
    async def work():
        async with run_rio():
            await arelease(log.aget("a", loop))
            await loop.sleep(60)

    assert isinstance(await loop.cancelling(work, 2), loop.Cancelled)
    assert log == ["release a"]


async def test_a_timeout_aborts(log, loop):
    async def work():
        async with run_rio():
            log.aget("a", loop)
            await loop.sleep(60)

    assert await loop.times_out(0.01, work)
    assert log == ["abort a"]


async def test_a_timeout_inside_a_release_still_works(log, loop):
    async def gently(thing):
        log.append(await loop.times_out(0.005, lambda: loop.sleep(60)))

    async def work():
        async with run_rio():
            acquire(Thing("a"), gently)
            await loop.sleep(60)

    await loop.cancelling(work, 2, 2, 2)
    assert log == [True]


async def test_a_cancellation_keeps_the_failure_of_a_release(log, loop):
    failure = OSError()

    async def work():
        async with run_rio():
            log.aget("a", loop)
            acquire(Thing("b"), raising(failure))
            await loop.sleep(60)

    raised = await loop.cancelling(work, 2)
    assert isinstance(raised, loop.Cancelled) and failure in chain(raised)
    assert log == ["abort a"]


async def test_an_interrupt_outranks_a_cancellation():
    with pytest.raises(KeyboardInterrupt):
        async with run_rio():
            acquire(Thing("a"), raising(KeyboardInterrupt()))
            raise asyncio.CancelledError


async def test_a_synchronous_owner_leaves_the_release_to_the_scope(log, loop):
    @linear
    def fail(thing: Linear[Thing]) -> None:
        raise ValueError

    async with run_rio():
        with pytest.raises(ValueError):
            fail(log.aget("a", loop))
        with pytest.raises(LeakError), run_rio():
            log.aget("b", loop)
        assert log == []
    assert log == ["abort b", "abort a"]


async def test_a_linear_coroutine_awaits_what_it_unwinds(log, loop):
    @linear
    async def fail(thing: Linear[Thing]) -> None:
        await loop.ticks()
        raise ValueError

    async with run_rio():
        with pytest.raises(ValueError):
            await fail(log.aget("a", loop))
        assert log == ["abort a"]


async def test_an_async_action_needs_an_async_scope(log, loop):
    class Action:
        async def __call__(self, thing):
            pass

    with run_rio():
        with pytest.raises(ScopeError, match="async with run_rio"):
            log.aget("a", loop)
        with pytest.raises(ScopeError, match="async with run_rio"):
            acquire(Thing("b"), Action())
    await loop.ticks(6)
    assert log == (["release a"] if isinstance(loop, Asyncio) else [])


async def test_tasks_keep_their_scopes_apart(log, loop):
    async def work(name, ticks):
        async with run_rio():
            thing = log.aget(name, loop)
            await loop.ticks(ticks)
            await arelease(thing)

    async with run_rio():
        await loop.together(lambda: work("slow", 20), lambda: work("quick", 1))
    assert log == ["release quick", "release slow"]


async def test_children_and_threads_share_the_table(log, loop):
    async def child():
        log.get("task")

    with pytest.raises(LeakError):
        async with run_rio():
            await loop.together(child)
            await loop.to_thread(log.get, "thread")
    assert log == ["abort thread", "abort task"]


async def test_a_child_that_outlives_the_scope(log):
    gate = asyncio.Event()

    async def child():
        await gate.wait()
        with pytest.raises(ScopeError, match="has closed"):
            log.get("late")
        async with run_rio():
            release(log.get("its own"))

    async with run_rio():
        task = asyncio.create_task(child())
    gate.set()
    await task
    assert log == ["release late", "release its own"]


async def test_a_task_cancelled_before_it_starts(log):
    @linear
    async def work(thing: Linear[Thing]) -> None:
        await arelease(thing)

    async with run_rio():
        task = asyncio.create_task(work(log.aget("a", Asyncio())))
        task.cancel()
        await asyncio.wait([task])
    assert log == ["abort a"]


@since_311
async def test_a_task_group_aborts_the_siblings_of_a_failure(log):
    @linear
    async def work(thing: Linear[Thing], fails: bool) -> None:
        await asyncio.sleep(0 if fails else 60)
        raise ValueError

    with pytest.raises(Exception) as caught:
        async with run_rio(), asyncio.TaskGroup() as group:
            for name in "abc":
                group.create_task(work(log.aget(name, Asyncio()), name == "b"))
    assert [type(each) for each in caught.value.exceptions] == [ValueError]
    assert sorted(log) == ["abort a", "abort b", "abort c"]


async def test_an_async_generator_with_a_scope(log, loop):
    @contextlib.asynccontextmanager
    async def session():
        async with run_rio():
            a = log.aget("a", loop)
            yield
            await arelease(a)

    async with session():
        await arelease(log.aget("b", loop))
    with pytest.raises(ValueError):
        async with session():
            raise ValueError
    assert log == ["release b", "release a", "abort a"]


async def test_a_scope_closes_in_another_task(log, loop):
    scope = run_rio()
    await scope.__aenter__()
    log.aget("a", loop)
    await loop.together(lambda: scope.__aexit__(ValueError, ValueError(), None))
    assert log == ["abort a"]


def test_clean_up_outlasts_the_end_of_asyncio_run(log):
    async def background():
        async with run_rio():
            await arelease(acquire(Thing("a"), slowly))

    async def slowly(thing):
        await asyncio.sleep(0.02)
        log.release(thing)

    async def main():
        log.task = asyncio.create_task(background())
        await Asyncio().ticks(3)

    asyncio.run(main())
    assert log == ["release a"]


def test_control_c(log, loop):
    async def main():
        async with run_rio():
            log.aget("a", loop)
            signal.raise_signal(signal.SIGINT)
            await loop.sleep(60)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            loop.run(main)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert log == ["abort a"]


@pytest.mark.parametrize("backend", ["asyncio", "trio"])
def test_anyio_cancel_scopes(log, backend):
    async def slowly(thing):
        await anyio.sleep(0.002)
        log.abort(thing)

    @contextlib.asynccontextmanager
    async def managed():
        try:
            yield
        finally:
            await slowly(Thing("b"))

    async def main():
        lock = anyio.Lock()
        with anyio.move_on_after(0.005) as scope:
            async with run_rio():
                await aenter_context(lock)
                acquire(Thing("a"), slowly)
                await aenter_context(managed())
                await anyio.sleep(60)
        return scope.cancelled_caught, lock.locked()

    assert anyio.run(main, backend=backend) == (True, False)
    assert log == ["abort b", "abort a"]


def test_a_trio_stream_is_closed_under_cancellation():
    async def main():
        sender, receiver = trio.open_memory_channel(0)
        with trio.CancelScope() as scope:
            async with run_rio():
                channel = acquire(sender, lambda each: each.aclose())
                scope.cancel()
                await channel.send(1)
        return [item async for item in receiver]

    assert trio.run(main) == []


@pytest.mark.parametrize("fails", [False, True])
def test_an_exit_that_only_closes_needs_no_stub(log, fails):
    async def main():
        async with run_rio():
            with acquire(selectors.DefaultSelector(), lambda each: each.close()):
                pass
            with contextlib.suppress(ValueError):
                async with acquire(
                    Resource(), Resource.aclose, abort=lambda _: log.append("abort")
                ):
                    int("x" if fails else "1")

    class Resource(trio.abc.AsyncResource):
        async def aclose(self):
            log.append("aclose")

    trio.run(main)
    assert log == ["abort" if fails else "aclose"]


@pytest.mark.parametrize("end", [release, consume])
def test_an_action_that_returns_an_awaitable_is_left_to_the_async_scope(end):
    log = []

    async def later():
        log.append("released")

    async def main():
        async with run_rio():
            for _ in range(2):
                end(acquire(Plain(), lambda _: later()))
            log.append("block")
        with run_rio(), pytest.raises(ScopeError, match="no scope here can await"):
            end(acquire(Plain(), lambda _: later()))

    trio.run(main)
    assert log == ["block", "released", "released"]


def test_an_async_release_awaits_what_a_synchronous_action_has_started():
    log = []

    async def later():
        log.append("inner")

    async def main():
        async with run_rio():
            inner = acquire(Plain(), lambda _: later())
            await arelease(acquire(Plain(), lambda _: release(inner)))
            log.append("after")

    asyncio.run(main())
    assert log == ["inner", "after"]


def test_a_partial_of_a_coroutine_function_is_an_asynchronous_release():
    async def close(how, thing):
        pass

    async def main():
        async with run_rio():
            thing = acquire(Plain(), functools.partial(close, "gently"))
            with pytest.raises(ScopeError, match="arelease"):
                release(thing)
            await arelease(thing)

    asyncio.run(main())


@types.coroutine
def pause():
    yield


def test_closing_a_coroutine_during_a_release_still_runs_the_others():
    log = []

    async def slowly(_):
        await pause()

    async def main():
        async with run_rio():
            acquire(Plain(), lambda _: log.append("older"))
            acquire(Plain(), slowly)
            raise KeyError

    coroutine, context = main(), contextvars.copy_context()
    context.run(coroutine.send, None)
    context.run(coroutine.close)
    assert log == ["older"]
