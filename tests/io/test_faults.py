"""Whichever step fails, each resource ends once, and the data is whole or an error says not."""

import asyncio
import contextlib
import itertools
import os
import random
import sqlite3
import threading
from subprocess import PIPE

import pytest

from linpy import run_rio
from linpy.io import (
    BrokenPromiseError,
    Pool,
    Promise,
    UnboundSocket,
    aconnect,
    ahold,
    alisten,
    begin,
    connect,
    hold,
    listen,
    spawn,
)
from tests.io.support import LOOPBACK, in_loop
from tests.system.faults import ERRORS, cancellations, each_fault, failed, outcomes

BODY = random.Random(0).randbytes(300)
each_error = pytest.mark.parametrize("fault", ERRORS)
once_or_again = pytest.mark.parametrize("again", [False, True])


def assert_reaped(pids):
    for pid in pids:
        with pytest.raises(ChildProcessError):
            os.waitpid(pid, os.WNOHANG)
    pids.clear()


@each_fault
@pytest.mark.parametrize("stepwise", [False, True])
def test_sockets(fault, stepwise):
    def scenario():
        with UnboundSocket().bind(LOOPBACK).listen() if stepwise else listen(LOOPBACK) as listener:
            address = listener.getsockname()
            client = UnboundSocket().connect(address) if stepwise else connect(address, 30)
            server, _ = listener.accept()
        server.sendall(b"head\n" + BODY)
        server.close()
        with client:
            return client.recv_until(), client.recv_exactly(len(BODY)), client.recv()

    for outcome in outcomes(fault, scenario):
        assert failed(outcome) or outcome == (b"head\n", BODY, b"")


async def converse():
    async with await alisten(LOOPBACK) as listener:
        client = await aconnect(listener.getsockname(), 30)
        server, _ = await listener.accept()
    await server.sendall(b"head\n" + BODY)
    server.close()
    async with client:
        return await client.recv_until(), await client.recv_exactly(len(BODY)), await client.recv()


@each_fault
@pytest.mark.usefixtures("either_loop")
def test_async_sockets(fault):
    async def scoped():
        try:
            async with run_rio():
                return await converse()
        except BaseException as error:  # an interrupt that left a task would stop the loop
            return error

    def scenario():
        if failed(outcome := loop.run_until_complete(scoped())):
            raise outcome
        return outcome

    with contextlib.closing(asyncio.events.new_event_loop()) as loop:
        loop.run_until_complete(asyncio.sleep(0))
        for outcome in outcomes(fault, scenario):
            assert failed(outcome) or outcome == (b"head\n", BODY, b"")


@once_or_again
@in_loop
async def test_cancelled_sockets(again):
    async for outcome in cancellations(converse, again):
        assert failed(outcome) or outcome == (b"head\n", BODY, b"")


@each_error
def test_a_read_that_fails_can_be_repeated(fault):
    def scenario():
        with listen(LOOPBACK) as listener:
            client, (server, _) = connect(listener.getsockname(), 30), listener.accept()
        with client, server:
            server.sendall(b"head\n" + BODY)
            found = []
            for read in (client.recv_until, lambda: client.recv_exactly(len(BODY))):
                try:
                    found.append(read())
                except (OSError, KeyboardInterrupt):
                    found.append(read())
            return found

    for outcome in outcomes(fault, scenario):
        assert failed(outcome) or outcome == [b"head\n", BODY]


def stored_and_cleared(db):
    assert not db.in_transaction
    with db:
        return sorted(n for (n,) in db.execute("DELETE FROM t RETURNING n").fetchall())


@each_error
@pytest.mark.parametrize("block", [False, True])
def test_transactions(open_db, fault, block):
    def scenario():
        tx = begin(db)
        with tx if block else contextlib.nullcontext():
            tx.execute("INSERT INTO t VALUES (1)").execute("INSERT INTO t VALUES (2)")
            tx.executemany("INSERT INTO t VALUES (?)", [(3,), (4,)])
            tx.execute("SELECT * FROM t").fetchone()
            if not block:
                tx.commit()

    db = open_db()
    db.execute("PRAGMA synchronous = OFF")
    for outcome in outcomes(fault, scenario):
        assert stored_and_cleared(db) == ([] if failed(outcome) else [1, 2, 3, 4])


@pytest.mark.parametrize("options", [{}, {"isolation_level": None}], ids=str)
def test_sqlite_is_interrupted_and_the_program_goes_on(open_db, options):
    """An interrupted write makes SQLite roll back, here at each of its own instructions."""
    db = open_db(**options)
    db.execute("PRAGMA synchronous = OFF")
    for chosen in itertools.count():
        steps, done = itertools.count(), [1]
        try:
            with begin(db) as tx:
                cursor = tx.execute("INSERT INTO t VALUES (1)")
                db.set_progress_handler(lambda s=steps, at=chosen: next(s) == at, 1)
                for n, runner in enumerate([tx, cursor, tx, cursor], 2):
                    with contextlib.suppress(sqlite3.OperationalError):
                        runner.execute("INSERT INTO t VALUES (?)", (n,))
                        done.append(n)
                db.set_progress_handler(None, 1)
        except sqlite3.OperationalError:
            assert stored_and_cleared(db) == []
        else:
            assert set(stored_and_cleared(db)) >= set(done)
        if next(steps) <= chosen:
            assert (chosen > 20, done) == (True, [1, 2, 3, 4, 5])
            return


@each_error
def test_guards(fault):
    def scenario():
        first = hold(locks[0])
        with hold(locks[1], 30):
            last = hold(locks[2])
            first.release()
        last.release()

    locks = [threading.Lock() for _ in range(3)]
    for _ in outcomes(fault, scenario):
        assert not any(lock.locked() for lock in locks)


@once_or_again
@in_loop
async def test_cancelled_guards(again):
    async def scenario():
        first = await ahold(upper)
        await asyncio.sleep(0)
        async with await ahold(lower):
            first.release()
            await asyncio.sleep(0)

    upper, lower = asyncio.Lock(), asyncio.BoundedSemaphore()
    async for _ in cancellations(scenario, again):
        assert not upper.locked() and not lower.locked()


@each_fault
@pytest.mark.parametrize("text", [False, True])
def test_processes(fault, text):
    def scenario():
        child = spawn(["cat"], stdin=PIPE, stdout=PIPE, text=text)
        pids.append(child.pid)
        return child.communicate(data, 30).stdout

    pids, data = [], BODY.hex() if text else BODY
    for outcome in outcomes(fault, scenario):
        assert failed(outcome) or outcome == data
        assert_reaped(pids)


@in_loop
async def test_cancelled_processes():
    async def scenario():
        child = spawn(["cat"], stdin=PIPE, stdout=PIPE)
        pids.append(child.pid)
        return (await child.acommunicate(BODY, 30)).stdout

    # Turns pass while the child starts, so there is no last one to reach.
    pids, runs = [], cancellations(scenario)
    async with contextlib.aclosing(runs):
        for _ in range(8):
            outcome = await anext(runs, BODY)
            assert failed(outcome) or outcome == BODY
            assert_reaped(pids)


@each_error
def test_pools(fault):
    def scenario():
        with Pool(lambda: listen(LOOPBACK), close, size=2) as pool:
            pools.append(pool)
            with run_rio():
                first, second = pool.lease(), pool.lease(30)
                first.value.getsockname()
                first.release()
                second.discard()
                with pool.lease() as reused, pool.lease() as fresh:
                    assert reused.value.getsockname() != fresh.value.getsockname()

    def close(listener):
        closed.append(listener)
        listener.close()

    pools, closed = [], []
    for _ in outcomes(fault, scenario):
        assert (pools[-1].idle, pools[-1].leased) == (0, 0)
        assert len(set(map(id, closed))) == len(closed)


@once_or_again
@in_loop
async def test_cancelled_pools(again):
    async def open_():
        await asyncio.sleep(0)
        opened.append(len(opened))
        return opened[-1]

    async def close(resource):
        await asyncio.sleep(0)
        closed.append(resource)

    async def scenario():
        async with Pool(open_, close, size=1) as pool, run_rio():
            (await pool.alease()).discard()
            async with await pool.alease():
                await asyncio.sleep(0)

    opened, closed = [], []
    async for _ in cancellations(scenario, again):
        assert closed == opened


@each_error
def test_promises(fault):
    def scenario():
        promise = Promise()
        futures.append(promise.future)
        with contextlib.suppress(TimeoutError):
            promise.future.result(0)
        promise.resolve(hold(lock))
        futures[-1].result(30).release()

    futures, lock = [], threading.Lock()
    for _ in outcomes(fault, scenario):
        assert futures[-1].done()
        if lock.locked():  # the wait failed, and the value is still there
            futures[-1].result().release()


@once_or_again
@in_loop
async def test_cancelled_promises(again):
    async def scenario():
        promise = Promise()
        futures.append(promise.future)
        await asyncio.sleep(0)
        promise.resolve("answer")
        await asyncio.sleep(0)
        return await futures[-1]

    futures = []
    async for outcome in cancellations(scenario, again):
        assert failed(outcome) or outcome == "answer"
    with pytest.raises(BrokenPromiseError):
        futures[0].result(0)
    assert [future.result(0) for future in futures[1:]] == ["answer"] * (len(futures) - 1)
