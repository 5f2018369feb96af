"""`linpy.io` against the bare standard library, and a soak of connections on loopback."""

from __future__ import annotations

import asyncio
import contextlib
import gc
import os
import random
import socket
import sqlite3
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from linpy import Borrow, Linear, linear, run_rio
from linpy.io import (
    AsyncConnectedSocket,
    AsyncListeningSocket,
    aconnect,
    alisten,
    begin,
    connect,
    listen,
)

from ._harness import Row, race

LOOPBACK = ("127.0.0.1", 0)
INSERT = "INSERT INTO entry VALUES (?, ?)"
MESSAGE = b"x" * 63 + b"\n"
PATIENCE = 120  # seconds, for a whole soak


def transactions(path: str, where: str, count: int) -> Iterator[Row]:
    with contextlib.ExitStack() as stack:
        names = [path if path == ":memory:" else f"{path}{each}" for each in range(2)]
        our, their = (stack.enter_context(contextlib.closing(sqlite3.connect(n))) for n in names)
        for db in (our, their):
            db.execute("CREATE TABLE entry (number INTEGER, label TEXT)")

        def ours() -> None:
            with run_rio():
                for _ in range(count):
                    tx = begin(our)
                    for number in range(10):
                        tx.execute(INSERT, (number, "label"))
                    tx.commit()

        def ours_in_block() -> None:
            with run_rio():
                for _ in range(count):
                    with begin(our) as tx:
                        for number in range(10):
                            tx.execute(INSERT, (number, "label"))

        def theirs_in_block() -> None:
            for _ in range(count):
                with their:
                    for number in range(10):
                        their.execute(INSERT, (number, "label"))

        def theirs() -> None:
            for _ in range(count):
                for number in range(10):
                    their.execute(INSERT, (number, "label"))
                their.commit()

        times = race(ours, theirs, ours_in_block, theirs_in_block, operations=count, rounds=40)
    work = f"linpy.io transaction, ten inserts and a commit, {where}"
    yield Row(work, "sqlite3", times[0], times[1], must=1.6, aim=1.1)
    yield Row(f"{work}, by `with`", "sqlite3", times[2], times[3], must=1.6, aim=1.1)


def _echo(client: Any, server: Any, count: int) -> None:
    for _ in range(count):
        client.sendall(MESSAGE)
        server.sendall(server.recv(64))
        client.recv(64)


def echo(count: int = 500) -> Row:
    """Both ends on one thread, so that no scheduler's delay hides the cost of the tokens."""
    with run_rio(), listen(LOOPBACK) as listener, socket.create_server(LOOPBACK) as bare_listener:
        with (
            connect(listener.getsockname()) as client,
            listener.accept()[0] as server,
            socket.create_connection(bare_listener.getsockname()) as bare_client,
            bare_listener.accept()[0] as bare_server,
        ):
            times = race(
                lambda: _echo(client, server, count),
                lambda: _echo(bare_client, bare_server, count),
                operations=count,
                rounds=40,
            )
    return Row(
        "linpy.io socket, echo of 64 bytes", "socket", times[0], times[1], must=1.25, aim=1.05
    )


class Usage(NamedTuple):
    descriptors: int
    blocks: int  # of Python's allocator

    @classmethod
    def now(cls) -> Usage:
        gc.collect()
        return cls(len(os.listdir("/dev/fd")), sys.getallocatedblocks())


class Soak(NamedTuple):
    before: Usage
    after: Usage
    outcomes: Counter[str]


@linear
async def _answer(connection: Linear[AsyncConnectedSocket]) -> None:
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            await connection.sendall(await connection.recv_until())
    connection.close()


@linear
async def _serve(listener: Borrow[AsyncListeningSocket], tasks: set[asyncio.Task[None]]) -> None:
    def forget(task: asyncio.Task[None]) -> None:
        if task.exception() is None:  # a failure stays, for the soak to raise
            tasks.discard(task)

    while True:
        connection, _ = await listener.accept()
        task = asyncio.create_task(_answer(connection))
        tasks.add(task)
        task.add_done_callback(forget)


@linear
async def _visit(address: tuple[str, int], doomed: bool) -> None:
    connection = await aconnect(address)
    await connection.sendall(MESSAGE)
    if await connection.recv_exactly(len(MESSAGE)) != MESSAGE:
        raise AssertionError("the echo is not the message")
    if doomed:  # it waits for its cancellation, if that has not come yet
        await connection.recv()
    connection.close()


async def _visitors(
    address: tuple[str, int], fates: Iterator[int | None], seen: Counter[str]
) -> None:
    """One visit after another. A fate is how many turns of the loop to cancel it after."""
    for fate in fates:
        task = asyncio.create_task(_visit(address, fate is not None))
        if fate is not None:
            for _ in range(fate):
                await asyncio.sleep(0)
            task.cancel()
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()
        seen["cancelled" if task.cancelled() else "completed"] += 1


async def _soak(connections: int, at_once: int) -> Soak:
    chance = random.Random(0)
    tasks: set[asyncio.Task[None]] = set()

    async def wave(count: int) -> Counter[str]:
        doomed = set(chance.sample(range(count), count // 5))
        fates = iter([chance.randint(1, 10) if n in doomed else None for n in range(count)])
        seen: Counter[str] = Counter()
        await asyncio.gather(*(_visitors(address, fates, seen) for _ in range(at_once)))
        await _visit(address, False)  # accepted last, so that none is left in the backlog
        await asyncio.gather(*tasks)
        await asyncio.sleep(0)
        return seen

    # Both measures are taken inside the one scope, whose end would hide a leak by releasing it.
    async with run_rio():
        listener = await alisten(LOOPBACK)
        address = listener.getsockname()
        server = asyncio.create_task(_serve(listener, tasks))
        await wave(2 * at_once)  # fills the caches
        before = Usage.now()
        outcomes = await wave(connections)
        after = Usage.now()
        server.cancel()
        await asyncio.wait([server])
        listener.close()
    return Soak(before, after, outcomes)


def soak(connections: int = 10_000, at_once: int = 200) -> Soak:
    """Connect, echo and close, with a fifth of the clients cancelled at a random step."""
    return asyncio.run(asyncio.wait_for(_soak(connections, at_once), PATIENCE))


def rows() -> Iterator[Row]:
    yield from transactions(":memory:", "in memory", 200)
    with tempfile.TemporaryDirectory() as folder:
        yield from transactions(os.path.join(folder, "db"), "in a file", 5)
    yield echo()
    before, after, outcomes = soak()
    work = f"soak of {outcomes.total():,} connections, {outcomes['cancelled']:,} cancelled"
    yield Row(f"{work}: descriptors", "the start", after[0], before[0], "open", must=1)
    yield Row(f"{work}: memory", "the start", after[1], before[1], "blocks", must=1.01)
