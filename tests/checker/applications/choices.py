"""Flags that tell paths apart, release actions, and operands."""

import contextlib
import enum
import os
import queue
import socket
import sqlite3
import subprocess
import tempfile
from dataclasses import dataclass
from typing import TextIO

import numpy as np
from linpy import (
    Borrow,
    Linear,
    acquire,
    consume,
    enter_context,
    handoff,
    linear,
    open_file,
    release,
)
from linpy.collections import HashMap, Vector
from linpy.io import begin
from linpy.memory import Pool
from linpy.numpy import NDArray
from linpy.prelude import identity
from linpy.stream import Stream


def committed(db: sqlite3.Connection) -> None:
    tx = begin(db)
    done = False
    try:
        tx.execute("x")
        tx.commit()
        done = True
    finally:
        if not done:
            tx.rollback()


def flagged(path: str, c: bool) -> None:
    f = open_file(path)
    done = False
    try:
        f.read()
        done = True
    finally:
        if not done:
            f.close()
    f.close()


def buffer_pool(pool: list[list[int]]) -> None:
    buffer = acquire(pool.pop(), pool.append)
    buffer.append(1)
    buffer.append(2)
    release(buffer)


def descriptor(path: str) -> bytes:
    fd = acquire(os.open(path, os.O_RDONLY), os.close)
    data = os.read(fd, 1) + os.read(fd, 1)
    release(fd)
    return data


def flag_token() -> None:
    held = acquire(True, print)
    if held:
        print("x")
    release(held)


def optional_token(x: str | None) -> None:
    held = acquire(x, print)
    release(held)


def reacquired(path: str) -> None:
    f = enter_context(open_file(path))  # E: unrestricted
    release(f)


def entered_file(path: str) -> None:
    f = enter_context(open(path))
    f.close()


def temporary() -> None:
    folder = enter_context(tempfile.TemporaryDirectory())
    print(folder + "/a", os.listdir(folder), folder.upper())
    release(folder)


def sliced_block(pool: Pool) -> None:
    block = pool.alloc(3, 0)
    view = block[1:]
    block.free()
    view[0]  # E: borrow


def indexed_block(pool: Pool) -> None:
    block = pool.alloc(3, 0)
    item = block[1]
    block.free()
    print(item)


@linear
def mixed(a: Linear[NDArray], b: Borrow[NDArray]) -> Linear[NDArray]:
    a = a * b + b
    a += a
    a = a - a.view()
    a = a.set(0, b)
    a = a.map(np.add, b)
    a = a.map(np.add, a)
    a = a.clip(b, b)
    return b - a


@linear
def loan_ops(b: Borrow[NDArray]) -> object:
    return 2 * b, -b, b * b, abs(b), b @ b, b > 1


@linear
def two_items(v: Linear[Vector[Linear[TextIO]]]) -> None:
    f, v = v.pop()
    f.close()
    g, v = v.pop()  # E: leak
    consume(v)


@linear
def drained(v: Linear[Vector[Linear[TextIO]]], m: Linear[HashMap[str, Linear[TextIO]]]) -> None:
    while v:
        f, v = v.pop()
        m = m.set(f.name, f)
    consume(v)
    g, m = m.pop("a")
    g.close()
    consume(m)


@linear
def words(f: Linear[TextIO], line: str) -> None:  # E: branch
    match line.split():
        case ["quit"]:
            f.close()
        case ["put", word]:
            consume(f)


@linear
def words_total(f: Linear[TextIO], line: str) -> None:
    match line.split():
        case []:
            f.close()
        case [word, *_]:
            consume(f)


class Mode(enum.Enum):
    A = 1
    B = 2


@linear
def modes(f: Linear[TextIO], mode: Mode) -> None:
    if mode is Mode.A:
        f.close()
    elif mode is Mode.B:
        consume(f)


@linear
def modes_twice(f: Linear[TextIO], mode: Mode) -> None:
    if mode is Mode.A:
        f.close()
    print(1)
    if mode is not Mode.A:
        f.close()


@dataclass
class Options:
    keep: bool


@linear
def attribute_flag(f: Linear[TextIO], options: Options) -> Linear[TextIO] | None:
    if not options.keep:
        f.close()
    return f if options.keep else None


@linear
def union_branches(f: Linear[TextIO], x: int | str) -> None:
    if isinstance(x, int):
        f.close()
    elif isinstance(x, str):
        f.write(x)
        f.close()


@linear
def queued(f: Linear[TextIO], q: "queue.Queue[TextIO]") -> None:
    q.put(handoff(f))


@linear
def process(p: Linear["subprocess.Popen[bytes]"]) -> int:
    try:
        p.wait(timeout=1)
    except subprocess.TimeoutExpired:
        p.kill()
        p.wait()
    return p.returncode


@linear
def relay(a: Linear[socket.socket], b: Linear[socket.socket]) -> None:
    try:
        while data := a.recv(10):
            b.sendall(data)
    except OSError:
        pass
    finally:
        for s in a, b:
            with contextlib.suppress(OSError):
                s.shutdown(socket.SHUT_RDWR)
            s.close()


def stream_any(path: str) -> bool:
    s = Stream.lines(path)
    first = next(iter(s), None)
    s.close()
    return first is None


@linear
def counted(f: Linear[TextIO], n: int) -> None:
    i = 0
    while True:
        i += 1
        if i > n:
            f.close()
            return


def connect_retry(port: int) -> None:
    s = None
    while s is None:
        try:
            s = acquire(socket.create_connection(("", port)), socket.socket.close)
        except OSError:
            pass
    s.close()


def sentinel_loop(path: str) -> None:
    f = open_file(path)
    running = True
    while running:
        if not f.readline():
            f.close()
            running = False


def errors_kept(path: str) -> None:
    f = open_file(path)
    error = None
    try:
        f.read()
    except OSError as e:
        error = e
        f.close()
    if error is None:
        f.close()


@linear
def one_position_on_one_branch(pair: Linear[tuple[TextIO, TextIO]], c: bool) -> None:  # E: branch
    if c:
        pair[0].close()
    else:
        pair = identity(pair)
        consume(pair)


@linear
def both_positions_on_one_branch(pair: Linear[tuple[TextIO, TextIO]], c: bool) -> None:
    if c:
        pair[0].close()
    else:
        pair = identity(pair)
        consume(pair)
    if c:
        pair[1].close()


def sentinel_loop_forgets(path: str) -> None:
    f = open_file(path)  # E: leak
    running = True
    while running:
        if not f.readline():
            running = False


def sentinel_loop_goes_on(path: str) -> None:
    f = open_file(path)
    running = True
    while running:
        if not f.readline():  # E: loop
            f.close()
        if path:
            running = False


@linear
def other_attribute(f: Linear[TextIO], one: Options, other: Options) -> None:
    if one.keep:
        f.close()
    if not other.keep:
        f.close()  # E: double-use
