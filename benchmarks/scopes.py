"""What a release table costs: against ExitStack, on real resources, and as it grows."""

from __future__ import annotations

import gc
import random
import socket
import sqlite3
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing

from linpy import acquire, release, run_rio

from ._harness import Row, race

MILLION = 1_000_000


class Handle:
    __slots__ = ()


def free(handle: Handle) -> None:
    """A release action that costs nothing, so that only the bookkeeping is timed."""


def against_exit_stack(repeats: int = 300) -> Row:
    handles = [Handle() for _ in range(10)]

    def ours() -> None:
        for _ in range(repeats):
            with run_rio():
                for token in [acquire(handle, free) for handle in handles]:
                    release(token)

    def theirs() -> None:
        for _ in range(repeats):
            with ExitStack() as stack:
                for handle in handles:
                    stack.callback(free, handle)

    times = race(ours, theirs, operations=repeats, rounds=40)
    return Row("a scope with ten values", "ExitStack", times[0], times[1], must=1.25)


def inserts(connection: sqlite3.Connection, repeats: int) -> Callable[[], None]:
    connection.execute("create table if not exists entry (number integer, note text)")

    def work() -> None:
        for _ in range(repeats):
            for number in range(10):
                connection.execute("insert into entry values (?, ?)", (number, "note"))
            connection.commit()

    return work


def on_sqlite(repeats: int = 200) -> Row:
    with run_rio(), closing(sqlite3.connect(":memory:")) as plain:
        acquired = acquire(sqlite3.connect(":memory:"), sqlite3.Connection.close)
        contestants = inserts(acquired, repeats), inserts(plain, repeats)
        ours, theirs = race(*contestants, operations=repeats, rounds=40)
        release(acquired)
    return Row("ten inserts and a commit", "no linpy", ours, theirs, must=1.6, aim=1.1)


def echoes(client: socket.socket, server: socket.socket, repeats: int) -> Callable[[], None]:
    def work() -> None:
        for _ in range(repeats):
            client.sendall(b"ping")
            server.sendall(server.recv(64))
            client.recv(64)

    return work


def on_loopback(repeats: int = 300) -> Row:
    """One thread plays both ends, so that no wait for the scheduler dilutes the ratio."""
    with run_rio(), socket.create_server(("127.0.0.1", 0)) as listener:
        plain = socket.create_connection(listener.getsockname())
        with listener.accept()[0] as server:
            client = acquire(plain, socket.socket.close)
            contestants = echoes(client, server, repeats), echoes(plain, server, repeats)
            ours, theirs = race(*contestants, operations=repeats, rounds=40)
            release(client)
    return Row("an echo round trip", "no linpy", ours, theirs, must=1.25, aim=1.05)


def pair_time(live: int, order: str) -> float:
    """Nanoseconds for an acquire and a release, when `live` tokens are acquired first."""
    places = list(range(live))
    if order == "newest first":
        places.reverse()
    elif order == "at random":
        random.Random(0).shuffle(places)
    handle, repeats, best = Handle(), max(1, 10_000 // live), float("inf")
    for _ in range(1 if live == MILLION else 10):
        gc.collect()
        start = time.perf_counter_ns()
        with run_rio():
            for _ in range(repeats):
                tokens = [acquire(handle, free) for _ in places]
                for place in places:
                    release(tokens[place])
        best = min(best, (time.perf_counter_ns() - start) / (repeats * live))
        del tokens
    return best


def as_it_grows() -> Iterator[Row]:
    for order in ("oldest first", "newest first", "at random"):
        few = pair_time(10, order)
        for live in (1_000, MILLION):
            work = f"acquire and release, {live:,} live, {order}"
            yield Row(work, "10 live", pair_time(live, order), few)
    # What is left without the cycle collector's passes is the cost of missing the caches.
    gc.disable()
    try:
        many, few = pair_time(MILLION, "oldest first"), pair_time(10, "oldest first")
    finally:
        gc.enable()
    yield Row("the same, 1,000,000 live, oldest first, collector off", "10 live", many, few)


def traced(work: Callable[[], object]) -> int:
    """The most memory that `work` has in use at once."""
    gc.collect()
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def memory(live: int = 50_000) -> Iterator[Row]:
    handle = Handle()

    def tokens() -> None:
        with run_rio():
            for token in [acquire(handle, free) for _ in range(live)]:
                release(token)

    def callbacks() -> None:
        with ExitStack() as stack:
            for _ in range(live):
                stack.callback(free, handle)

    def pairs(count: int) -> None:
        with run_rio():
            for _ in range(count):
                release(acquire(handle, free))

    ours, theirs = traced(tokens) / live, traced(callbacks) / live
    yield Row("a live token", "ExitStack", ours, theirs, "B", must=300 / theirs)
    many, few = traced(lambda: pairs(MILLION)), traced(lambda: pairs(1_000))
    yield Row("peak memory of a million pairs", "a thousand", many, few, "B", must=1.5, aim=1.0)


def rows() -> Iterator[Row]:
    yield against_exit_stack()
    yield on_sqlite()
    yield on_loopback()
    yield from as_it_grows()
    yield from memory()
