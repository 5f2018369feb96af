"""Acquired values whose action a stub knows: descriptors, and the connections of real pools."""

import asyncio
import contextlib
import io
import os
import socket
import tempfile
from multiprocessing.shared_memory import SharedMemory

import asyncpg
import psycopg2.pool
import psycopg_pool
import pytest
import redis
import uvloop

from linpy import (
    BorrowError,
    DoubleUseError,
    LeakError,
    aacquire,
    acquire,
    consume,
    move,
    own,
    run_rio,
)


def is_open(number):
    try:
        os.fstat(number)
    except OSError:
        return False
    return True


TAKERS = {
    "fdopen": lambda fd: os.fdopen(fd, "wb"),
    "open": lambda fd: open(fd, "wb"),
    "by keyword": lambda fd: open(file=fd, mode="wb"),
    "FileIO": lambda fd: io.FileIO(fd, "wb"),
}


@pytest.mark.parametrize("how", TAKERS)
def test_a_file_takes_a_descriptor_over(how, tmp_path):
    number, path = tempfile.mkstemp(dir=tmp_path)
    with run_rio():
        fd = acquire(number, os.close)
        with TAKERS[how](fd) as file:
            file.write(b"kept")
            os.fsync(fd)
            with pytest.raises(DoubleUseError):
                os.close(fd)
    assert os.path.getsize(path) == 4 and not is_open(number)


def test_a_socket_takes_a_descriptor_over():
    with run_rio():
        fd = acquire(socket.socket().detach(), os.close)
        with socket.socket(fileno=fd) as taken:
            assert taken.family == socket.AF_INET


def test_a_file_that_will_not_close_a_descriptor_leaves_it_owed():
    number = os.open(os.devnull, os.O_RDONLY)
    with pytest.raises(LeakError), run_rio():
        open(acquire(number, os.close), "rb", closefd=False).close()
        assert is_open(number)
    assert not is_open(number)


def test_a_descriptor_can_be_used_many_times_and_closed_once():
    with run_rio():
        source, sink = (acquire(each, os.close) for each in os.pipe())
        os.write(sink, b"a")
        os.write(sink, b"b")
        os.close(os.dup(sink))
        os.close(sink)
        assert os.read(source, 2) == b"ab"
        os.close(source)
        with pytest.raises(DoubleUseError):
            os.close(source)


def test_shared_memory_is_unlinked_after_it_is_closed():
    with run_rio():
        block = own(SharedMemory(create=True, size=8))
        block.buf[0] = 1
        block.close()
        block.unlink()
        with pytest.raises(DoubleUseError):
            block.close()
    with pytest.raises(FileNotFoundError):
        SharedMemory(block.name)


def test_a_block_on_a_pooled_connection_is_only_a_transaction(postgres_url):
    with psycopg_pool.ConnectionPool(postgres_url, min_size=1) as pool, run_rio():
        connection = acquire(raw := pool.getconn(), pool.putconn)
        with connection:
            cursor = connection.execute("SELECT 1")
        pool.putconn(connection)
        assert cursor.fetchall() == [(1,)]
        with pytest.raises(BorrowError):
            cursor.execute("SELECT 2")
        with pool.connection() as again:
            assert again is raw


def test_a_forgotten_connection_goes_back_to_its_pool(postgres_url):
    pool = psycopg2.pool.ThreadedConnectionPool(1, 1, postgres_url)
    with pytest.raises(LeakError), run_rio():
        acquire(pool.getconn(), pool.putconn)
    with run_rio():
        pool.putconn(acquire(pool.getconn(), pool.putconn), close=True)
    pool.closeall()


def test_an_asynchronous_pool(postgres_url):
    async def main():
        async with asyncpg.create_pool(postgres_url, min_size=1, max_size=1) as pool, run_rio():
            connection = await aacquire(pool.acquire(), pool.release)
            assert await connection.fetchval("SELECT 1") == 1
            await pool.release(connection)
            with pytest.raises(DoubleUseError):
                await connection.fetchval("SELECT 1")
            return pool.get_idle_size()

    assert asyncio.run(main()) == 1


def test_a_forgotten_pipeline_is_never_sent(redis_url):
    with redis.from_url(redis_url) as client:
        with pytest.raises(LeakError), run_rio():
            own(client.pipeline()).set("forgotten", 1)
        assert not client.exists("forgotten")


@pytest.mark.parametrize("afterwards", [consume, move])
def test_a_closed_value_may_still_be_consumed_or_moved(afterwards, postgres_url, redis_url):
    with run_rio():
        for raw in (psycopg2.connect(postgres_url), redis.from_url(redis_url)):
            client = own(raw)
            client.close()
            assert afterwards(client) in (None, raw)


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])
def test_a_server_that_is_cancelled_has_closed(run):
    async def serve(forever):
        async with run_rio():
            server = own(await asyncio.start_server(print, "127.0.0.1", 0))
            if forever:
                with contextlib.suppress(asyncio.TimeoutError):
                    await asyncio.wait_for(server.serve_forever(), 0.01)
        return server.is_serving()

    assert not run(serve(forever=True))
    with pytest.raises(LeakError):
        run(serve(forever=False))
