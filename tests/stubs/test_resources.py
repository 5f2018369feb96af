"""What the stubs say, on the real things: ordinary code passes, and misuse is refused."""

import asyncio
import contextlib
import gzip
import io
import mmap
import os
import socket
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    acquire,
    consume,
    linear,
    own,
    release,
    run_rio,
)


@linear
def through(x: Linear[object]) -> Linear[object]:
    return x


# How to make each, and how to tell from the bare value that it has been closed.
CLOSABLE = {
    "text": (lambda path: open(path, "w"), lambda raw: raw.closed),
    "raw": (lambda path: open(path, "wb", 0), lambda raw: raw.closed),
    "BytesIO": (lambda _: io.BytesIO(), lambda raw: raw.closed),
    "socket": (lambda _: socket.socket(), lambda raw: raw.fileno() == -1),
    "named": (lambda _: tempfile.NamedTemporaryFile(), lambda raw: not os.path.exists(raw.name)),
    "spooled": (lambda _: tempfile.SpooledTemporaryFile(), lambda raw: raw.closed),
    "mmap": (lambda _: mmap.mmap(-1, 8), lambda raw: raw.closed),
    "zip": (lambda path: zipfile.ZipFile(path, "w"), lambda raw: raw.fp is None),
    "tar": (lambda path: tarfile.open(path, "w"), lambda raw: raw.closed),
    "gzip": (lambda path: gzip.open(path, "wb"), lambda raw: raw.closed),
}


@pytest.mark.parametrize("kind", CLOSABLE)
def test_closable(kind, tmp_path):
    make, is_closed = CLOSABLE[kind]
    with run_rio():
        token = own(raw := make(tmp_path / "a"))
        token.close()
        with pytest.raises(DoubleUseError):
            token.close()
        assert is_closed(raw)

        with own(raw := make(tmp_path / "b")) as token:
            moved = through(token)
        assert is_closed(raw)
        with pytest.raises(DoubleUseError):
            moved.close()

        with own(make(tmp_path / "c")) as token:
            token.close()

    with pytest.raises(LeakError, match="close"), run_rio():
        own(raw := make(tmp_path / "d"))
    assert is_closed(raw)


def test_detach_hands_the_obligation_down(tmp_path):
    with pytest.raises(LeakError, match="FileIO"), run_rio():
        text = own(open(tmp_path / "a", "w"))
        raw = text.detach().detach()
        with pytest.raises(DoubleUseError):
            text.close()
    assert raw.closed


def test_sockets():
    with pytest.raises(LeakError) as caught, run_rio():
        with own(socket.create_server(("127.0.0.1", 0))) as listener:
            client = own(socket.create_connection(listener.getsockname()))
            forgotten, address = listener.accept()
        assert address == client.getsockname()
        client.dup().close()
        forgotten.sendall(b"one\n")
        file = client.makefile("rb")
        client.shutdown(socket.SHUT_WR)
        client.close()
        with file:
            assert file.readline() == b"one\n"
        os.close(own(socket.socket()).detach())
    assert len(caught.value.leaks) == 1


def test_a_plain_caller_gets_plain_results():
    @linear
    def accept(listener: Borrow[socket.socket]) -> socket.socket:
        return listener.accept()[0]

    @linear
    def detach(text: Linear[io.TextIOWrapper]) -> io.BytesIO:
        return text.detach()

    @linear
    def forget(sock: Borrow[socket.socket]) -> None:
        sock.dup()

    assert type(detach(io.TextIOWrapper(io.BytesIO(), "utf-8"))) is io.BytesIO
    with socket.create_server(("127.0.0.1", 0)) as listener:
        with socket.create_connection(listener.getsockname()), accept(listener) as connection:
            assert type(connection) is socket.socket
        with pytest.raises(LeakError):
            forget(listener)
        with pytest.raises(LeakError), run_rio(), own(listener.dup()) as token:
            with socket.create_connection(listener.getsockname()):
                accept(token)


def database():
    connection = acquire(sqlite3.connect(":memory:"), sqlite3.Connection.close)
    connection.executescript("create table t (x); insert into t values (1), (2)")
    return connection


def test_a_sqlite_block_is_only_a_transaction():
    with run_rio():
        connection = database()
        with connection as same:
            same.executemany("insert into t values (?)", [(3,)])
        with pytest.raises(ValueError), connection:
            connection.execute("delete from t")
            raise ValueError
        with closing(connection.cursor()) as cursor:
            assert list(cursor.execute("select x from t")) == [(1,), (2,), (3,)]
            assert isinstance(cursor, sqlite3.Cursor) and cursor.fetchall() == []
            assert cursor.execute("select count(*) from t").fetchone() == (3,)
        with closing(own(sqlite3.connect(":memory:"))) as copy:
            connection.backup(copy)
            assert copy.execute("select max(x) from t").fetchone() == (3,)
        connection.close()


@pytest.mark.parametrize("end", [release, through])
def test_a_cursor_dies_with_its_connection_token(end):
    with run_rio():
        connection = database()
        rows = connection.execute("select x from t")
        with pytest.raises(BorrowError):
            consume(rows)
        rest = end(connection)
        for use in (rows.fetchone, rows.close, lambda: next(rows), lambda: rows.description):
            with pytest.raises(BorrowError, match="loan that has ended") as caught:
                use()
        assert caught.value.made.source == 'rows = connection.execute("select x from t")'
        with pytest.raises(DoubleUseError):
            connection.execute("select 1")
        consume(rest)


def test_a_loan_is_left_out_only_where_the_result_is_dropped():
    with run_rio():
        connection, kept = database(), []
        for _ in range(2):
            connection.execute("insert into t values (?)", (3 if kept else 4,))
            connection.execute("insert into t values (?)", (5,))
            kept.extend(map(connection.execute, ["select 1"]))
            kept.append(connection.execute("select 1"))
            (kept.append if kept else connection.execute)(connection.cursor())
        assert connection.execute("select count(*) from t").fetchone() == (6,)
        for again in (True, False):
            with contextlib.nullcontext() if again else pytest.raises(DoubleUseError):
                connection.execute("select 1")
                connection.close()
    for cursor in kept:
        with pytest.raises(BorrowError):
            cursor.fetchone()


def test_a_cursor_of_a_loan_dies_with_the_loan():
    kept = []

    @linear
    def peek(connection: Borrow[sqlite3.Connection]) -> int:
        kept.append(connection.execute("select x from t"))
        return kept[0].fetchone()[0]

    with run_rio(), closing(database()) as connection:
        assert peek(connection) == 1
        with pytest.raises(BorrowError):
            kept[0].fetchone()


@pytest.mark.skipif(sys.version_info < (3, 11), reason="blobopen")
def test_a_blob():
    with run_rio(), closing(database()) as connection:
        connection.execute("update t set x = zeroblob(2)")
        with connection.blobopen("t", "x", 1) as blob:
            blob.write(b"ab")
            assert blob[:] == b"ab"


def python(code, **options):
    return subprocess.Popen([sys.executable, "-S", "-c", code], **options)


def test_a_wait_may_time_out_and_be_tried_again():
    with run_rio():
        process = own(python("import time; time.sleep(60)"))
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.001)
        process.kill()
        assert process.wait() == process.returncode == process.poll() == process.wait() != 0
        process.kill()
        with pytest.raises(DoubleUseError, match="consumed by wait"):
            through(process)


def test_a_process_block_still_closes_the_pipes():
    with run_rio():
        with own(python("print(1)", stdout=subprocess.PIPE)) as process:
            process.wait()
            assert process.stdout.read().strip() == b"1"
        assert process.stdout.closed and process.returncode == 0


def test_a_process_that_is_never_waited_for_is_reaped():
    with pytest.raises(LeakError, match="wait"), run_rio():
        own(raw := python(""))
    assert raw.returncode == 0


def test_a_moved_process_cannot_be_touched():
    with run_rio():
        process = own(python(""))
        moved = through(process)
        for use in (process.kill, process.wait, lambda: process.pid):
            with pytest.raises(DoubleUseError):
                use()
        moved.communicate()


def test_waiting_only_borrows_where_it_may_not_consume():
    @linear
    def status(process: Borrow[subprocess.Popen]) -> int:
        return process.wait()

    reaped = []
    with run_rio():
        with acquire(raw := python("print(1)", stdout=subprocess.PIPE), reaped.append) as process:
            assert process.communicate()[0].strip() == b"1"
        assert status(process) == 0
        release(process)
        assert reaped == [raw] and process.returncode == 0


def test_a_named_temporary_file_is_opened_again_by_name():
    with run_rio():
        with own(tempfile.NamedTemporaryFile("w+", delete=False)) as file:
            write = file.write
            write("one\ntwo\n")
            file.seek(0)
            assert list(file) == ["one\n", "two\n"]
        with pytest.raises(DoubleUseError):
            write("three")
        os.unlink(file.name)


@pytest.mark.skipif(sys.version_info < (3, 12), reason="delete_on_close")
def test_a_block_deletes_a_file_that_was_closed_in_it():
    with run_rio(), own(tempfile.NamedTemporaryFile(delete_on_close=False)) as file:
        file.close()
        assert os.path.exists(file.name)
    assert not os.path.exists(file.name)


def test_a_temporary_directory():
    with pytest.raises(LeakError, match="cleanup") as caught, run_rio():
        with own(tempfile.TemporaryDirectory()) as name:
            assert type(name) is str
        (cleaned := own(tempfile.TemporaryDirectory())).cleanup()
        consume(consumed := own(tempfile.TemporaryDirectory()))
        forgotten = own(tempfile.TemporaryDirectory())
    assert len(caught.value.leaks) == 1
    assert not any(map(os.path.exists, [name, cleaned.name, consumed.name, forgotten.name]))


@pytest.mark.parametrize("inside", [True, False])
def test_an_executor_block_waits_even_after_a_shutdown(inside):
    with run_rio():
        executor = own(ThreadPoolExecutor(1))
        future = executor.submit(threading.Event().wait, 0.02)
        if not inside:
            executor.shutdown(wait=False)
        with executor:
            executor.shutdown(wait=False)
        assert future.done() and future.result() is future.result()
        with pytest.raises(DoubleUseError):
            executor.submit(print)


def test_asyncio_streams():
    async def echo(reader, writer):
        async with run_rio():
            writer = own(writer)
            writer.write(await reader.readline())
            await writer.drain()
            writer.close()

    async def main():
        async with run_rio(), own(await asyncio.start_server(echo, "127.0.0.1", 0)) as server:
            reader, raw = await asyncio.open_connection(*server.sockets[0].getsockname())
            writer = acquire(raw, lambda each: each.close())
            writer.write(b"one\n")
            assert await reader.read() == b"one\n"
            writer.close()
            await writer.wait_closed()
            assert writer.is_closing()
            with pytest.raises(DoubleUseError):
                writer.write(b"two\n")
            server.close()
            await server.wait_closed()
        assert not server.is_serving()

    asyncio.run(main())


def test_an_asyncio_process():
    async def main():
        async with run_rio():
            raw = await asyncio.create_subprocess_exec(
                sys.executable, "-S", "-c", "input()", stdin=-1
            )
            process = acquire(raw, lambda each: each.wait())
            with pytest.raises(asyncio.TimeoutError):
                await asyncio.wait_for(process.wait(), 0.001)
            await process.communicate(b"\n")
        return process.returncode, await process.wait()

    assert asyncio.run(main()) == (0, 0)
