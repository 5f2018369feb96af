"""Common resource bugs, each on the real thing: caught in time, and released exactly once."""

import asyncio
import contextlib
import http.client
import mmap
import os
import queue
import socket
import sqlite3
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import pytest

from examples.queue_worker import Broker, forgetful, handle, overeager
from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    aacquire,
    acquire,
    arelease,
    borrow,
    linear,
    open_file,
    own,
    release,
    run_rio,
)
from linpy.io import (
    BrokenPromiseError,
    ConnectedSocket,
    Pool,
    Promise,
    aconnect,
    alisten,
    begin,
    connect,
    hold,
    listen,
    spawn,
)
from tests.io.support import LOOPBACK, cancel, in_loop, turns
from tests.system.support import descriptors


def test_a_lease_goes_back_twice_or_is_used_afterwards(open_db):
    with run_rio(), Pool(open_db, size=2) as pool:
        lease = pool.lease()
        db = lease.value
        lease.release()
        for misuse in (lease.release, lease.discard, lambda: lease.value):
            with pytest.raises(DoubleUseError):
                misuse()
        with pytest.raises(BorrowError):
            db.execute("INSERT INTO t VALUES (1)")
        assert (pool.idle, pool.leased) == (1, 0)


def test_a_connection_goes_back_twice_to_a_pool_of_ones_own(open_db):
    pool = queue.Queue()
    with run_rio():
        db = acquire(open_db(), pool.put)
        release(db)
        for misuse in (lambda: release(db), lambda: db.execute("INSERT INTO t VALUES (1)")):
            with pytest.raises(DoubleUseError):
                misuse()
    assert pool.qsize() == 1 and pool.get().total_changes == 0


def test_a_cursor_outlives_its_connection_or_its_transaction(open_db):
    with run_rio():
        db = acquire(open_db(), sqlite3.Connection.close)
        cursor, statement = db.cursor(), db.execute("SELECT 1")
        with begin(db) as tx:
            rows = tx.execute("SELECT 1")
        with pytest.raises(BorrowError):
            rows.fetchall()
        db.close()
        for misuse in (lambda: cursor.execute("SELECT 1"), statement.fetchone):
            with pytest.raises(BorrowError):
                misuse()


@linear
class Mapped:
    def __init__(self) -> None:
        self._map = mmap.mmap(-1, 16)
        self._view = memoryview(self._map)

    def view(self) -> Borrow[memoryview]:
        return self._view

    def close(self: Linear["Mapped"]) -> None:
        self._view.release()
        self._map.close()


def test_a_view_outlives_its_parent():
    with run_rio():
        mapped = Mapped()
        view = mapped.view()
        view[0] = 7
        assert view[0] == 7
        mapped.close()
        with pytest.raises(BorrowError, match=r"close\(\)"):
            view[0] = 8


def test_a_parent_cannot_close_under_a_bare_view():
    with run_rio():
        data = acquire(mmap.mmap(-1, 16), mmap.mmap.close)
        with borrow(data) as raw, memoryview(raw) as view:
            with pytest.raises(BorrowError):
                data.close()
            view[0] = 7
        data.close()


@in_loop
async def test_cancelled_between_send_and_receive():
    @linear
    async def ask(question: bytes) -> bytes:
        lease = await pool.alease()
        await lease.value.sendall(question)
        reply = await lease.value.recv()
        lease.release()
        return reply

    async with await alisten(LOOPBACK) as listener:
        async with Pool(lambda: aconnect(listener.getsockname()), size=1) as pool:
            first = asyncio.create_task(ask(b"first"))
            async with (await listener.accept())[0] as dirty:
                assert await dirty.recv() == b"first"
                assert await cancel(first)
                assert await dirty.recv() == b""
            second = asyncio.create_task(ask(b"second"))
            async with (await listener.accept())[0] as fresh:
                await fresh.sendall((await fresh.recv()).upper())
                assert await second == b"SECOND"
            assert pool.idle == 1


@in_loop
async def test_cancellation_runs_abort_and_not_release():
    async def ask(raw):
        async with run_rio():
            client = acquire(raw, reusable.append, abort=socket.socket.close)
            client.sendall(b"question")
            await asyncio.get_running_loop().sock_recv(client, 64)
            release(client)

    reusable = []
    near, far = socket.socketpair()
    with far:
        near.setblocking(False)
        task = asyncio.create_task(ask(near))
        await turns(2)
        assert await cancel(task)
        assert (far.recv(64), far.recv(64), reusable) == (b"question", b"", [])


@pytest.mark.parametrize("delay", range(1, 14))
@in_loop
async def test_repeated_cancellation_during_acquisition_and_clean_up(delay):
    async def open_(address):
        _, writer = await asyncio.open_connection(*address)
        opened.append(writer)
        return writer

    async def close(writer):
        await turns(2)
        writer.close()
        await writer.wait_closed()
        closed.append(writer)

    async def use(address):
        async with run_rio():
            writer = await aacquire(open_(address), close)
            await turns(1)
            await arelease(writer)
            await asyncio.Event().wait()

    opened, closed = [], []
    (await asyncio.start_server(print, *LOOPBACK)).close()  # libuv then keeps a spare descriptor
    with listen(LOOPBACK) as listener:
        before = descriptors()
        task = asyncio.create_task(use(listener.getsockname()))
        await turns(delay)
        while task.cancel():
            await turns(1)
        assert task.cancelled() and closed == opened
        await turns(2)  # asyncio closes a half-made transport on its next turn
        assert descriptors() == before


@pytest.mark.parametrize("kind", ["descriptor", "socket"])
def test_a_second_close_after_the_number_was_reused(tmp_path, kind):
    with run_rio():
        if kind == "socket":
            first = listen(LOOPBACK)
            number, close = first.fileno(), first.close
        else:
            number = os.open(tmp_path / "first", os.O_CREAT | os.O_WRONLY)
            first = acquire(number, os.close)
            close = lambda: release(first)  # noqa: E731
        close()
        other = open_file(tmp_path / "other", "w")
        assert other.fileno() == number
        with pytest.raises(DoubleUseError):
            close()
        with pytest.raises(DoubleUseError):
            os.close(first if kind == "descriptor" else first.fileno())
        other.write("untouched")
        other.close()
    assert (tmp_path / "other").read_text() == "untouched"


@pytest.mark.parametrize(
    ("handler", "error", "done", "waiting"),
    [(overeager, DoubleUseError, [""], 0), (forgetful, LeakError, [], 1)],
)
def test_a_message_is_acknowledged_twice_or_never(handler, error, done, waiting):
    broker = Broker(["", ""])
    with pytest.raises(error):
        handler(broker.receive())
    assert (broker.done, broker.waiting.qsize() - 1) == (done, waiting)
    handle(broker.receive())
    assert broker.done == [*done, ""]


def test_a_transaction_is_neither_committed_nor_rolled_back(open_db):
    @linear
    def insert(db: sqlite3.Connection, n: int) -> None:
        tx = begin(db)
        tx.execute("INSERT INTO t VALUES (?)", (n,))
        if n > 0:
            tx.commit()

    db = open_db()
    with pytest.raises(LeakError, match=r"`tx`(?s:.*)commit\(\).*rollback\(\)"):
        insert(db, -1)
    assert not db.in_transaction
    insert(db, 1)
    assert open_db().execute("SELECT n FROM t").fetchall() == [(1,)]


@pytest.mark.parametrize("times", [0, 1, 2])
def test_a_promise_is_resolved_twice_or_never(times):
    @linear
    def work(promise: Linear[Promise[int]]) -> None:
        for number in range(times):
            promise.resolve(number)

    with run_rio(), ThreadPoolExecutor(2) as threads:
        promise = Promise()
        waiter = threads.submit(promise.future.result, 20)
        error = threads.submit(work, promise).exception()
        assert type(error) is [LeakError, type(None), DoubleUseError][times]
        if times:
            assert waiter.result() == 0
        else:
            assert isinstance(waiter.exception(), BrokenPromiseError)


@linear
class Responder:
    connection: Linear[ConnectedSocket]

    def __init__(self, connection: Linear[ConnectedSocket]) -> None:
        self.connection = connection

    def send(self: Linear["Responder"], status: bytes) -> None:
        self.connection.sendall(b"HTTP/1.0 " + status + b"\r\n\r\n")
        self.connection.close()

    def __abort__(self: Linear["Responder"]) -> None:
        self.send(b"500")


@pytest.mark.parametrize(
    ("statuses", "error", "seen"),
    [([b"404", b"200"], DoubleUseError, b"404"), ([], LeakError, b"500")],
)
def test_a_response_is_sent_twice_or_never(statuses, error, seen):
    @linear
    def view(responder: Linear[Responder]) -> None:
        for status in statuses:
            responder.send(status)

    with run_rio(), listen(LOOPBACK) as listener, connect(listener.getsockname(), 20) as client:
        with pytest.raises(error):
            view(Responder(listener.accept()[0]))
        assert b"".join(iter(client.recv, b"")) == b"HTTP/1.0 " + seen + b"\r\n\r\n"


def test_a_request_body_is_iterated_twice():
    @linear
    def post_twice(body: Linear[Iterable[bytes]], address: tuple) -> None:
        for _ in range(2):
            client = acquire(http.client.HTTPConnection(*address), lambda it: it.close())
            client.request("POST", "/", body)
            client.close()

    with run_rio(), listen(LOOPBACK) as listener:
        with pytest.raises(DoubleUseError):
            post_twice((part for part in (b"pay", b"load")), listener.getsockname())
        listener.settimeout(0.01)
        requests = []
        with contextlib.suppress(TimeoutError):
            while True:
                with listener.accept()[0] as server:
                    requests.append(b"".join(iter(server.recv, b"")))
    whole = [each.partition(b"\r\n\r\n")[2] for each in requests if each.endswith(b"0\r\n\r\n")]
    assert whole == [b"3\r\npay\r\n4\r\nload\r\n0\r\n\r\n"]


def test_a_received_body_is_iterated_twice():
    with run_rio(), listen(LOOPBACK) as listener:
        with connect(listener.getsockname()) as client:
            client.sendall(b"payload")
        with listener.accept()[0] as server:
            body = own(iter(server.recv, b""))
            assert b"".join(body) == b"payload"
            with pytest.raises(DoubleUseError):
                b"".join(body)


def test_an_early_return_skips_a_locks_release():
    @linear
    def look_up(key: str) -> str | None:
        guard = hold(lock)
        if key != "known":
            return None
        guard.release()
        return "value"

    lock = threading.Lock()
    with pytest.raises(LeakError, match="`guard`"):
        look_up("unknown")
    assert not lock.locked()
    assert look_up("known") == "value"


@pytest.mark.parametrize("command", [["true"], ["sleep", "60"]])
def test_a_subprocess_is_never_waited_for(command):
    with pytest.raises(LeakError, match=r"wait\(\)"), run_rio():
        pid = spawn(command).pid
    with pytest.raises(ChildProcessError):
        os.waitpid(pid, os.WNOHANG)
