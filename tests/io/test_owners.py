"""Handles whose owners end in unusual ways."""

import asyncio
import contextlib
import inspect
import socket
import sqlite3
import sys
import threading
from collections.abc import AsyncIterator

import pytest

from linpy import DoubleUseError, acquire, aenter_context, arelease, linear, move, own, run_rio
from linpy.io import Pool, aconnect, alisten, begin, hold
from linpy.stream import AsyncStream
from tests.io.support import LOOPBACK, in_loop


@linear
async def lines_from(address: tuple) -> AsyncIterator[bytes]:
    connection = await aconnect(address)
    while data := await connection.recv():
        yield data
    connection.close()


@linear
async def lines_of_a_lease(pool: Pool) -> AsyncIterator[bytes]:
    async with await pool.alease() as lease:
        while data := await lease.value.recv():
            yield data


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize("owner", ["scope", "call", "stream"])
@in_loop
async def test_an_abandoned_generator_lets_go_before_the_exception_goes_on(owner, pooled):
    def lines():
        return lines_of_a_lease(pool) if pooled else lines_from(listener.getsockname())

    async def read():
        async for _ in lines():
            raise KeyError

    async def scope():
        async with run_rio():
            await read()

    async def stream():
        await AsyncStream.from_iterable(lines()).for_each({}.__getitem__)

    async def greet():
        server, _ = await listener.accept()
        await server.sendall(b"hello")
        return server

    async with await alisten(LOOPBACK) as listener:
        pool = Pool(lambda: aconnect(listener.getsockname()), size=1)
        greeting = asyncio.create_task(greet())
        with pytest.raises(KeyError):
            await {"scope": scope, "call": linear(read), "stream": stream}[owner]()
        assert pool.leased == 0
        with greeting.result() as server, socket.socket(fileno=socket.dup(server.fileno())) as raw:
            raw.settimeout(10)  # the loop gets no turn, so it cannot be what closes the other end
            assert raw.recv(1) == b""


@pytest.mark.parametrize("owner", ["call", "scope", "with"])
def test_a_recursion_error_ends_every_lock_and_transaction_once(owner):
    def descend() -> None:
        with run_rio() if owner == "scope" else contextlib.nullcontext():
            locks.append(threading.Lock())
            databases.append(sqlite3.connect(":memory:"))
            guard, tx = hold(locks[-1]), begin(databases[-1])
            if owner == "with":
                with guard, tx:
                    again()
            else:
                again()

    def starting_at(depth):
        return starting_at(depth - 1) if depth else again()

    again = linear(descend) if owner == "call" else descend
    # Near the limit already, and so that the stack runs out at each point of the cycle.
    for room in range(200, 208):
        locks, databases = [], []
        with pytest.raises(RecursionError), run_rio():
            starting_at(sys.getrecursionlimit() - len(inspect.stack(0)) - room)
        assert len(locks) > 10 and not any(lock.locked() for lock in locks)
        assert not any(db.in_transaction for db in databases)
        for db in databases:
            db.close()


@in_loop
async def test_tokens_of_the_loops_own_classes():
    """On uvloop they are Cython's, whose special methods are no Python functions."""

    async def greet(reader, writer):
        writer.write(b"a\nb\n")
        writer.close()

    server = own(await asyncio.start_server(greet, *LOOPBACK))
    async with server:
        reader, writer = await asyncio.open_connection(*server.sockets[0].getsockname())
        transport = acquire(writer.transport, lambda it: it.close())
        assert not transport.is_closing()
        assert await AsyncStream.lines(reader).to_list() == ["a", "b"]
        transport.close()
        with pytest.raises(DoubleUseError):
            transport.write(b"late")
        await writer.wait_closed()
    other = await aenter_context(await asyncio.start_server(greet, *LOOPBACK))
    assert other.is_serving()
    await arelease(other)
    timer = own(asyncio.get_running_loop().call_later(60, print))
    timer.cancel()
    assert move(timer).cancelled()
