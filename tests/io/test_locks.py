import asyncio
import threading

import pytest
import trio

from linpy import DoubleUseError, consume, linear, run_rio
from linpy.io import ahold, hold
from tests.io.support import cancel, in_loop, turns


@pytest.mark.parametrize("make", [threading.Lock, threading.BoundedSemaphore])
def test_a_guard_releases_once(make):
    lock = make()
    with run_rio():
        first = hold(lock)
        with pytest.raises(TimeoutError):
            hold(lock, timeout=0)
        first.release()
        with hold(lock):
            with pytest.raises(DoubleUseError):
                first.release()
            assert not lock.acquire(blocking=False)
        consume(hold(lock, timeout=0))
        assert lock.acquire(blocking=False)


def test_guards_end_in_any_order():
    upper, lower = threading.Lock(), threading.Lock()
    with run_rio(), hold(upper) as guard:
        following = hold(lower)
        guard.release()
        assert (upper.locked(), lower.locked()) == (False, True)
        following.release()


def test_a_release_that_fails_is_not_tried_again():
    lock = threading.Lock()
    with run_rio():
        guard = hold(lock)
        lock.release()
        with pytest.raises(RuntimeError):
            guard.release()
        lock.acquire()
    assert lock.locked()


@in_loop
async def test_the_wrong_kind_of_lock_is_refused():
    with pytest.raises(TypeError, match="ahold"):
        hold(asyncio.Lock())
    with pytest.raises(TypeError, match="block the event loop"):
        await ahold(threading.Lock())
    with pytest.raises(TypeError, match="`acquire` and `release`"):
        hold("lock")
    with pytest.raises(TypeError, match="timeout"):
        hold(threading.Lock(), timeout="soon")


@in_loop
async def test_a_lock_whose_release_must_be_awaited_is_not_left_held_in_silence():
    class Remote(asyncio.Lock):
        async def release(self):
            super().release()

    class Disguised(Remote):
        def release(self):
            return super().release()

    lock = Remote()
    with pytest.raises(TypeError, match="aenter_context"):
        await ahold(lock)
    assert not lock.locked()
    guard = await ahold(Disguised())
    with pytest.raises(TypeError, match="cannot await"):
        guard.release()


@pytest.mark.parametrize("delay", range(3))
@in_loop
async def test_cancellation_never_leaves_the_lock_held(delay):
    @linear
    async def keep(lock: asyncio.Lock) -> None:
        guard = await ahold(lock)
        await asyncio.Event().wait()
        guard.release()

    lock = asyncio.Lock()
    async with await ahold(lock):
        task = asyncio.create_task(keep(lock))
        await turns(2)
    await turns(delay)
    assert await cancel(task) and not lock.locked()


def test_trio_locks():
    async def main():
        lock = trio.Lock()
        with trio.move_on_after(0.01):
            async with run_rio():
                await ahold(lock)
                assert lock.locked()
                await trio.sleep_forever()
        assert not lock.locked()

    trio.run(main)
