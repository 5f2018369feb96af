"""Sockets, databases, pools and tasks."""

import asyncio
import contextlib
import socket
import sqlite3
import threading
from collections.abc import AsyncIterator
from typing import TextIO

from linpy import (
    Linear,
    aacquire,
    acquire,
    aenter_context,
    arelease,
    catchL,
    enter_context,
    linear,
    open_file,
    release,
)

from files import slurp

File = Linear[TextIO]


@linear
def serve(listener: Linear[socket.socket]) -> None:
    while True:
        connection, address = listener.accept()
        with connection:
            if not connection.recv(1):
                break
    listener.close()


@linear
def serve_continue(listener: Linear[socket.socket]) -> None:
    while True:
        connection, address = listener.accept()  # E: overwrite
        if not connection.recv(1):
            continue
        connection.close()


def connect(port: int) -> Linear[socket.socket]:  # E: unchecked
    return acquire(socket.socket(), socket.socket.close)


@linear
def connect_or_raise(port: int) -> Linear[socket.socket]:
    s = acquire(socket.socket(), socket.socket.close)
    try:
        s.connect(("localhost", port))
    except BaseException:
        s.close()
        raise
    return s


def database(path: str) -> None:
    db = acquire(sqlite3.connect(path), sqlite3.Connection.close)
    with db:
        db.execute("select 1")
    cursor = db.cursor()
    db.close()
    cursor.execute("select 1")  # E: borrow


def pooled(pool: list[socket.socket]) -> None:
    s = acquire(pool.pop(), pool.append)
    s.sendall(b"x")
    release(s)


def pooled_closed(pool: list[socket.socket]) -> None:
    s = acquire(pool.pop(), pool.append)
    s.close()  # E: unrestricted


def caught(path: str) -> str:
    f = catchL(lambda: open_file(path), lambda _: open_file("b"))
    return slurp(f)


def entered(lock: threading.Lock, path: str) -> None:
    held = enter_context(lock)
    release(held)


def entered_leak(lock: threading.Lock) -> None:
    held = enter_context(lock)  # E: leak
    print(held)


def entered_twice(lock: threading.Lock) -> None:
    held = enter_context(lock)
    release(held)
    release(held)  # E: double-use


async def name() -> str:
    return "x"


async def acquired_later() -> None:
    x = await aacquire(name(), print)
    print(x.upper(), x.lower())
    await arelease(x)


async def acquired_later_leak() -> None:
    x = await aacquire(name(), print)  # E: leak
    print(x)


async def entered_later(manager: contextlib.AbstractAsyncContextManager[str]) -> None:
    x = await aenter_context(manager)
    print(x.upper(), x.lower())
    await arelease(x)


async def entered_later_leak(manager: contextlib.AbstractAsyncContextManager[str]) -> None:
    x = await aenter_context(manager)  # E: leak
    print(x)


@linear
async def reply(w: Linear[asyncio.StreamWriter]) -> None:
    w.write(b"x")
    await w.drain()
    w.close()
    await w.wait_closed()


@linear
async def in_task(w: Linear[asyncio.StreamWriter]) -> None:
    task = asyncio.create_task(reply(w))
    await asyncio.wait_for(task, 1)


@linear
async def gathered_twice(w: Linear[asyncio.StreamWriter]) -> None:
    await asyncio.gather(reply(w), reply(w))  # E: double-use


@linear
async def later_lines(f: File) -> AsyncIterator[str]:
    with f:
        for line in f:
            yield line
