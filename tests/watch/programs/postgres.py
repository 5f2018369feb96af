import asyncio
import contextlib
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import asyncpg
import psycopg
import psycopg2
import psycopg2.extras
import psycopg2.pool
from psycopg_pool import AsyncConnectionPool, ConnectionPool

URL = os.environ["POSTGRES_URL"]
POOL = ConnectionPool(URL, min_size=2, max_size=8, open=True)
KEPT = []


def connections():
    with psycopg.connect(URL) as connection, connection.transaction():
        cursor = connection.execute("SELECT 1")
    assert cursor.fetchone() and connection.closed
    connection.close()
    with contextlib.suppress(psycopg.OperationalError):
        connection.execute("SELECT 1")  # late
    psycopg.connect(URL).execute("SELECT 1")  # leak
    psycopg.Connection.connect(URL)  # leak


def _check(connection):
    connection.execute("SELECT 1")
    connection.commit()


def a_pool_calls_back_with_its_idle_connections():
    with ConnectionPool(URL, min_size=1, configure=_check, check=_check, reset=_check) as pool:
        for _ in range(3):
            with pool.connection() as connection:
                connection.execute("SELECT 1")
            pool.putconn(pool.getconn())
        pool.check()
    pool.get_stats()


def _query(number):
    if number % 2:
        with POOL.connection() as connection:
            return connection.execute("SELECT 1").fetchone()
    connection = POOL.getconn()
    try:
        with connection:
            return connection.execute("SELECT 1").fetchone()
    finally:
        POOL.putconn(connection)


def threads_share_a_pool():
    with ThreadPoolExecutor(12) as threads:
        assert all(threads.map(_query, range(200)))


def loans_given_back():
    with contextlib.ExitStack() as stack:
        stack.enter_context(POOL.connection()).execute("SELECT 1")
        stack.callback(POOL.putconn, POOL.getconn())
    connection = POOL.getconn()
    connection.close()
    POOL.putconn(conn=connection)


def loans_misused():
    with ConnectionPool[psycopg.Connection](URL, min_size=1, max_size=3) as pool:
        connection = pool.getconn()
        cursor = connection.execute("SELECT 1")
        pool.putconn(connection)
        cursor.fetchall()
        cursor.execute("SELECT 1")  # late
        cursor.close()
        connection.rollback()  # late
        with contextlib.suppress(ValueError):
            pool.putconn(connection)  # twice
        pool.getconn().close()  # leak
        with pool.getconn():  # leak
            pass
    KEPT.append(POOL.getconn())  # leak
    ConnectionPool(URL, min_size=1, open=True).wait()  # leak


def _serve(ready):
    with POOL.connection():
        ready.set()
        threading.Event().wait()


def a_daemon_thread_is_still_at_work():
    ready = threading.Event()
    threading.Thread(target=_serve, args=[ready], daemon=True).start()
    ready.wait()


async def async_psycopg():
    async with await psycopg.AsyncConnection.connect(URL) as connection:
        await connection.execute("SELECT 1")
    await psycopg.AsyncConnection.connect(URL)  # leak
    async with AsyncConnectionPool(URL, min_size=2, max_size=3, open=False) as pool:

        async def query():
            async with pool.connection() as connection:
                await connection.execute("SELECT 1")
            await pool.putconn(await asyncio.wait_for(pool.getconn(), 30))
            return connection

        *_, connection = await asyncio.gather(*(query() for _ in range(8)))
        await connection.rollback()  # late
        await pool.getconn()  # leak
        pool.putconn(await pool.getconn()).close()  # leak


def psycopg2_connections():
    with contextlib.closing(psycopg2.connect(URL)) as connection, connection:
        psycopg2.extras.register_uuid(conn_or_curs=connection)
    psycopg2.connect(URL, connection_factory=psycopg2.extras.DictConnection).close()
    with psycopg2.connect(URL) as connection:  # leak
        connection.cursor().execute("SELECT 1")


def psycopg2_pools():
    pool = psycopg2.pool.ThreadedConnectionPool(1, 5, URL)
    pool.putconn(pool.getconn(), close=True)
    pool.putconn(pool.getconn())
    pool.getconn("key").rollback()
    pool.putconn(pool.getconn("key"), "key")
    connection = pool.getconn()
    cursor = connection.cursor()
    pool.putconn(connection)
    connection.cursor()  # late
    cursor.execute("SELECT 1")  # late
    del connection, cursor
    pool.getconn()  # leak
    closed_by_the_pool = pool.getconn()
    pool.closeall()
    assert closed_by_the_pool.closed
    pool = psycopg2.pool.SimpleConnectionPool(1, 2, URL)  # leak
    pool.getconn()  # leak


async def asyncpg_connections():
    connection = await asyncpg.connect(URL)
    async with connection.transaction():
        await connection.fetch("SELECT 1")
    for ending in ("commit", "rollback"):
        transaction = connection.transaction()
        await transaction.start()
        await getattr(transaction, ending)()
    with contextlib.suppress(asyncpg.InterfaceError):
        await transaction.commit()  # twice
    await connection.transaction().start()  # leak
    await connection.close()
    (await asyncpg.connect(URL)).terminate()
    await asyncpg.connect(URL)  # leak


async def asyncpg_pools():
    async with asyncpg.create_pool(URL, min_size=1, max_size=2) as pool:
        await asyncio.gather(*(pool.fetch("SELECT 1") for _ in range(4)))
        await pool.release(await pool.acquire())
        await (await pool.acquire()).close()
        async with pool.acquire() as connection:
            await connection.fetch("SELECT 1")
        with contextlib.suppress(asyncpg.InterfaceError):
            await connection.fetch("SELECT 1")  # late
    pool = await asyncpg.create_pool(URL, min_size=1, max_size=2)
    await pool.acquire()  # leak
    pool.terminate()
    await asyncpg.create_pool(URL, min_size=1, max_size=1)  # leak
