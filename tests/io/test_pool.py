import asyncio
import contextlib
import random
import sqlite3
import threading

import pytest

from linpy import BorrowError, LeakError, MultiplicityError, consume, linear, run_rio
from linpy.io import Pool, begin, connect, listen
from tests.io.support import LOOPBACK, cancel, in_loop, turns
from tests.system.support import descriptors


class Things:
    """Opens and closes resources, and keeps the books."""

    def __init__(self):
        self.made, self.closed, self.peak = [], [], 0

    def open(self):
        thing = threading.Lock()
        self.made.append(thing)
        self.peak = max(self.peak, len(self.made) - len(self.closed))
        return thing

    def close(self, thing):
        self.closed.append(thing)

    async def aopen(self):
        await turns(2)
        return self.open()

    async def aclose(self, thing):
        await turns(2)
        self.close(thing)

    def each_closed_once(self):
        return sorted(map(id, self.made)) == sorted(map(id, self.closed))


@pytest.fixture
def things():
    return Things()


def test_release_reuses_and_discard_replaces(things):
    with run_rio(), Pool(things.open, things.close, size=1) as pool:
        pool.lease().release()
        lease = pool.lease()
        assert (len(things.made), pool.idle, pool.leased) == (1, 0, 1)
        with pytest.raises(TimeoutError):
            pool.lease(timeout=0.001)
        with pytest.raises(MultiplicityError, match=r"release\(\).*discard\(\)"):
            consume(lease)
        lease.discard()
        with pool.lease(timeout=0):
            assert (len(things.made), len(things.closed)) == (2, 1)
        assert repr(pool) == "<Pool of 1: 1 idle, 0 leased>"
    assert things.each_closed_once()


def test_a_holder_that_raises_or_forgets_discards(things):
    with Pool(things.open, things.close, size=1) as pool:
        with pytest.raises(KeyError), pool.lease():
            raise KeyError
        with pytest.raises(KeyError), run_rio():
            pool.lease()
            raise KeyError
        with pytest.raises(LeakError), run_rio():
            pool.lease()
        assert (len(things.closed), pool.idle, pool.leased) == (3, 0, 0)


def test_failing_to_open_or_close_costs_no_place():
    outcomes = [KeyError, [], []]

    def open_():
        if (outcome := outcomes.pop(0)) is KeyError:
            raise outcome
        return outcome

    closes = []
    pool = Pool(open_, lambda it: closes.append(it) or 1 / 0, size=1)
    with run_rio():
        with pytest.raises(KeyError):
            pool.lease(0)
        with pytest.raises(ZeroDivisionError):
            pool.lease(0).discard()
        pool.lease(0).release()
    assert (len(closes), pool.idle, pool.leased) == (1, 1, 0)


@pytest.mark.parametrize("value", [8080, "key", b"key", None])
def test_plain_data_is_leased_plain(value):
    with Pool(lambda: value, size=1) as pool, pool.lease() as lease:
        assert lease.value is value


def test_resources_that_are_tokens_outlive_the_scope_that_opened_them():
    with listen(LOOPBACK) as listener:
        before = descriptors()
        with Pool(lambda: connect(listener.getsockname()), size=1) as pool:
            for _ in range(2):
                with run_rio(), pool.lease() as lease:
                    lease.value.sendall(b"x")
                    with pytest.raises(BorrowError):
                        lease.value.close()
            assert descriptors() == before + 1
        assert descriptors() == before


def test_transactions_on_leased_connections(open_db):
    raw = open_db()
    with Pool(lambda: raw, size=1) as pool, pool.lease() as lease, begin(lease.value) as tx:
        tx.execute("INSERT INTO t VALUES (1)")
    with pytest.raises(sqlite3.ProgrammingError, match="closed"):
        raw.cursor()
    assert open_db().execute("SELECT n FROM t").fetchall() == [(1,)]


@in_loop
async def test_closing_wakes_waiters_and_closes_late_returns(things):
    pool = Pool(things.open, things.close, size=1)
    lease = await pool.alease()
    waiting = asyncio.create_task(pool.alease())
    await turns(2)
    pool.close()
    for late in (waiting, pool.alease()):
        with pytest.raises(RuntimeError, match="closed"):
            await late
    assert things.closed == []
    lease.release()
    assert things.each_closed_once()


@in_loop
async def test_waiters_are_served_in_order(things):
    async def use(number):
        async with await pool.alease():
            order.append(number)
            await turns(1)

    order = []
    async with Pool(things.open, size=1) as pool:
        await asyncio.gather(*map(use, range(5)))
    assert order == [0, 1, 2, 3, 4]


@in_loop
async def test_bad_arguments(things):
    with pytest.raises(ValueError, match="size"):
        Pool(things.open, size=0)
    with pytest.raises(TypeError, match="functions"):
        Pool(things.open(), size=1)
    pool = Pool(things.aopen, size=1)
    with pytest.raises(TypeError, match="alease"):
        pool.lease()
    assert pool.leased == 0


@pytest.mark.parametrize("seed", range(5))
@in_loop
async def test_cancellation_at_any_step(things, seed):
    @linear
    async def use() -> None:
        lease = await pool.alease()
        assert lease.value.acquire(blocking=False), "a dirty resource was reused"
        await turns(2)
        lease.value.release()
        lease.release()

    chance = random.Random(seed)
    async with Pool(things.aopen, things.aclose, size=3) as pool:
        tasks = [asyncio.create_task(use()) for _ in range(40)]
        for task in tasks:
            await turns(chance.randrange(3))
            chance.choice([task, *tasks[:8]]).cancel()
            chance.choice(tasks).cancel()
        await asyncio.wait(tasks)
        assert [task.result() for task in tasks if not task.cancelled()]
    assert things.each_closed_once() and things.peak <= 3 and pool.leased == 0


@in_loop
async def test_aclose_finishes_despite_cancellation(things):
    pool = Pool(things.open, things.aclose, size=1)
    (await pool.alease()).release()
    closing = asyncio.create_task(pool.aclose())
    await turns(1)
    assert await cancel(closing) and things.each_closed_once()


@in_loop
async def test_threads_and_tasks_share_one_pool(things):
    def exclusively(lease, number):
        assert lease.value.acquire(blocking=False)
        if number % 5 == 0:
            raise KeyError
        lease.value.release()

    def in_thread():
        for number in range(50):
            with contextlib.suppress(KeyError), pool.lease(20) as lease:
                exclusively(lease, number)

    async def in_task():
        for number in range(50):
            with contextlib.suppress(KeyError), await pool.alease(20) as lease:
                await turns(1)
                exclusively(lease, number)

    async with Pool(things.open, things.close, size=2) as pool:
        await asyncio.gather(
            *(asyncio.to_thread(in_thread) for _ in range(3)), in_task(), in_task()
        )
    assert things.each_closed_once() and things.peak <= 2 and len(things.made) >= 50
