"""linpy's own libraries, as their users write them."""

import sqlite3
import threading
from typing import TextIO

import numpy as np
from linpy import Array, Borrow, Linear, consume, linear, open_file, with_array
from linpy.collections import HashMap, PriorityQueue, Set, Vector
from linpy.io import Pool, Promise, UnboundSocket, aconnect, begin, connect, hold, spawn
from linpy.numpy import NDArray
from linpy.session import End, Endpoint, Left, Offer, Recv, Right, Send
from linpy.stream import AsyncStream, Stream


@linear
def swap(a: Linear[Array[int]], i: int, j: int) -> Linear[Array[int]]:
    x, y = a[i], a[j]
    return a.set(i, y).set(j, x)


@linear
def bump(a: Linear[Array[int]]) -> Linear[Array[int]]:
    a[0] += 1
    a[0], a[1] = a[1], a[0]
    return a.set(0, a[0] + sum(a))


@linear
def halves(a: Linear[Array[int]]) -> Linear[Array[int]]:
    left, right = a.split(1)
    return Array.join(bump(left), right)


@linear
def half(a: Linear[Array[int]]) -> Linear[Array[int]]:
    left, right = a.split(1)  # E: leak
    return left


def scoped() -> object:
    return with_array(3, 0, lambda a: a.set(0, 1).freeze())


def scoped_leak() -> object:
    return with_array(3, 0, lambda a: a[0])  # E: leak


def vector_leak() -> None:
    v = Vector([1])  # E: leak
    print(len(v))


def counts(words: list[str]) -> object:
    found: HashMap[str, int] = HashMap()
    for word in words:
        found = found.set(word, found.get(word, 0) + 1)
    return found.freeze()


def stale_set() -> object:
    s = Set("ab")
    t = s.add("c")
    return t.to_list(), s.to_list()  # E: double-use


def jobs() -> None:
    queue = PriorityQueue([(1, "a")])
    while queue:
        job, queue = queue.pop()
        print(job)
    consume(queue)


def vector_of_files() -> None:
    v = Vector([open_file("a")])
    f, v = v.pop()
    f.close()
    consume(v)


@linear
def item_leak(v: Linear[Vector[Linear[TextIO]]]) -> None:
    f, v = v.pop()  # E: leak
    consume(v)


@linear
def item_closed(v: Linear[Vector[Linear[TextIO]]]) -> None:
    v[0].write("x")
    v[0].write("x")
    f, v = v.pop()
    f.close()
    consume(v)


@linear
def square(a: Linear[NDArray]) -> Linear[NDArray]:
    return a * a


@linear
def shifted(a: Borrow[NDArray]) -> float:
    return float(np.sum(a * 2 + a - (-a)))


@linear
def stale(a: Linear[NDArray]) -> Linear[NDArray]:
    b = a * 2
    return b + a  # E: double-use


@linear
def normalise(a: Linear[NDArray]) -> Linear[NDArray]:
    a -= a.min()
    a[1:-1] = (a[:-2] + a[2:]) / 2
    return 1 / (a - a.mean())


@linear
def ufunc(a: Linear[NDArray]) -> object:
    return np.sqrt(a)


def transaction(db: sqlite3.Connection) -> None:
    tx = begin(db)
    try:
        tx.execute("x")
        tx.commit()
    except sqlite3.Error:
        tx.rollback()


def transaction_open(db: sqlite3.Connection) -> None:
    tx = begin(db)  # E: branch
    if tx.execute("x").fetchone():
        tx.commit()


def transaction_block(db: sqlite3.Connection, c: bool) -> None:
    with begin(db) as tx:
        tx.execute("x")
        if c:
            tx.rollback()


def typestate() -> None:
    s = UnboundSocket()
    listener = s.bind(("", 0)).listen()
    c, _ = listener.accept()  # E: leak
    c.sendall(b"")
    listener.close()


def client() -> None:
    c = connect(("", 0))
    c.sendall(b"")
    c.close()


async def async_client() -> None:
    async with await aconnect(("", 0)) as c:
        await c.sendall(b"")
    d = await aconnect(("", 0))  # E: leak
    await d.sendall(b"")


def hand_over_hand(locks: list[threading.Lock]) -> None:
    held = hold(locks[0])
    for lock in locks[1:]:
        following = hold(lock)
        held.release()
        held = following
    held.release()


def leased(pool: Pool[sqlite3.Connection]) -> None:
    with pool.lease() as lease:
        db = lease.value
        db.execute("x")
    db.execute("x")  # E: borrow


def process() -> None:
    spawn(["true"])  # E: discard
    spawn(["true"]).wait()


@linear
def promised(p: Linear[Promise[int]], n: int) -> None:  # E: branch
    if n:
        p.resolve(n)


class Sum(Offer[Recv[int, "Sum"], Send[int, End]]): ...


@linear
def add_up(peer: Linear[Endpoint[Sum]]) -> None:
    while True:
        match peer.offer():
            case Left(adding):
                number, peer = adding.recv()
            case Right(asking):
                asking.send(0).close()
                return


@linear
def add_up_forgets(peer: Linear[Endpoint[Sum]]) -> None:
    while True:
        match peer.offer():
            case Left(adding):
                number, peer = adding.recv()
            case Right(asking):
                asking.send(0)  # E: discard
                return


@linear
def timed_out(peer: Linear[Endpoint[Recv[int, End]]]) -> None:
    try:
        _, done = peer.recv(timeout=1)
    except TimeoutError:
        peer.cancel()
        return
    done.close()


@linear
def polled(peer: Linear[Endpoint[Recv[int, End]]]) -> None:
    while True:
        try:
            _, done = peer.recv(timeout=1)
            break
        except TimeoutError:
            print("waiting")
    done.close()


@linear
def checked_first(a: Linear[Array[int]]) -> Linear[Array[int]]:
    try:
        a = a.set(9, 1)
    except IndexError:
        a = a.set(0, 1)
    return a


@linear
def delegated(carrier: Linear[Endpoint[Recv[Endpoint[Send[int, End]], End]]]) -> None:
    inner, done = carrier.recv()  # E: leak
    done.close()


def stream(path: str) -> None:
    for line in Stream.lines(path):
        print(line)
    s = Stream.lines(path)
    print([line.strip() for line in s])
    print(list(Stream.lines(path)), sum(Stream.lines(path).map(int)))


def stream_twice(path: str) -> None:
    s = Stream.lines(path)
    s.take(1).to_list()
    s.to_list()  # E: double-use


def stream_break(path: str) -> None:
    with Stream.lines(path) as s:
        for line in s.map(int):
            if line:
                break


async def async_stream(path: str) -> None:
    async for line in AsyncStream.lines(path):
        print(line)
    await AsyncStream.lines(path).take(2).to_list()
