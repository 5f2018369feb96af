import contextlib

import aiohttp
import asyncpg
import httpx
import psycopg
import psycopg2
import psycopg2.pool
import redis
import requests
import sqlalchemy
from opentelemetry import trace
from psycopg_pool import ConnectionPool
from sqlalchemy.orm import sessionmaker

POOL = ConnectionPool("")
ENGINE = sqlalchemy.create_engine("")
TRACER = trace.get_tracer("shop")
Session = sessionmaker(ENGINE)


def early_return(pool):
    connection = pool.getconn()  # E: branch
    if connection.execute("select 1").fetchone() is None:
        return
    pool.putconn(connection)


early_return(POOL)


def give_back(connection):
    POOL.putconn(connection)


def given_back_twice():
    connection = POOL.getconn()
    give_back(connection)
    POOL.putconn(connection)  # E: double-use


def closed_instead_of_given_back():
    connection = POOL.getconn()  # E: leak
    connection.close()


def transaction_of_a_pooled_connection():
    connection = POOL.getconn()
    try:
        with connection:
            cursor = connection.execute("select 1")
    finally:
        POOL.putconn(connection)
    return cursor.fetchall()


def used_after_its_block():
    with POOL.connection() as connection:
        pass
    connection.execute("select 1")  # E: double-use


def connections(dsn):
    with psycopg.connect(dsn) as closed:
        closed.execute("select 1")
    with psycopg2.connect(dsn) as still_open:  # E: leak
        still_open.cursor().execute("select 1")


class Store:
    def __init__(self, pool):
        self.pool = pool

    def count(self):
        connection = self.pool.getconn()  # E: branch
        try:
            connection.cursor().execute("select 1")
        except psycopg2.Error:
            return
        self.pool.putconn(connection)


STORE = Store(psycopg2.pool.SimpleConnectionPool(1, 2))


async def acquired_and_kept(dsn):
    pool = await asyncpg.create_pool(dsn)
    async with pool.acquire() as lent:
        await lent.execute("select 1")
    connection = await pool.acquire()  # E: leak
    await connection.execute("select 1")
    await pool.close()


async def transaction_left_open(connection: asyncpg.Connection, good):
    transaction = connection.transaction()  # E: branch
    await transaction.start()
    if good:
        await transaction.commit()


async def transaction_as_a_block(connection: asyncpg.Connection):
    async with connection.transaction():
        await connection.execute("select 1")


def committed_or_rolled_back():
    with ENGINE.connect() as connection:
        transaction = connection.begin()
        try:
            connection.execute(sqlalchemy.text(""))
            transaction.commit()
        except Exception:
            transaction.rollback()
        connection.begin()
        connection.commit()


def never_committed():
    with ENGINE.connect() as connection:
        transaction = connection.begin()  # E: leak
        connection.execute(sqlalchemy.text(""))
        return transaction.connection is None


def session_left_open():
    session = Session()  # E: leak
    session.execute(sqlalchemy.text(""))


def responses(url):
    requests.get(url)
    with requests.get(url, stream=True) as response:
        print(response.status_code)
    for _ in requests.get(url, stream=True).iter_lines():
        pass
    print(response.headers, requests.get(url, stream=True).text)
    return requests.get(url, stream=True).status_code  # E: discard


def client_used_after_its_block(url):
    with httpx.Client() as client:
        client.get(url)
    return client.get(url)  # E: double-use


async def session_and_response(url):
    session = aiohttp.ClientSession()  # E: leak
    async with session.get(url) as response:
        await response.read()
    return await (await session.get(url)).json()


def pipelines(client: redis.Redis, keys):
    client.pipeline().incr("a").incr("b").execute()
    batch = client.pipeline()
    if not keys:
        return
    for key in keys:
        batch.incr(key)
    if keys:
        batch.execute()


def queued_after_it_was_sent(client: redis.Redis):
    batch = client.pipeline()  # E: branch
    batch.incr("a")
    batch.execute()
    batch.incr("b")


def lock_kept(client: redis.Redis, busy):
    lock = client.lock("name")  # E: branch
    if not lock.acquire(blocking=False):
        return
    if busy:
        return
    lock.release()


def lock_released(client: redis.Redis):
    lock = client.lock("name")
    acquired = lock.acquire(blocking=False)
    try:
        print(acquired)
    finally:
        if acquired:
            lock.release()


def span_never_ended():
    span = TRACER.start_span("work")  # E: leak
    span.set_attribute("key", 1)


def span_ended_by_its_user():
    with trace.use_span(TRACER.start_span("work"), end_on_exit=True):
        pass


def finish(span):
    span.end()


def span_ended_twice():
    span = TRACER.start_span("work")
    finish(span)
    span.end()  # E: double-use


def span_ended_inside_its_block():
    with TRACER.start_span("work") as span:
        span.end()  # E: double-use


def lock_released_twice(client: redis.Redis):
    lock = client.lock("name")
    lock.acquire()
    lock.release()
    lock.release()  # E: double-use


@contextlib.contextmanager
def lent_and_never_given_back():
    connection = POOL.getconn()  # E: leak
    yield connection


async def class_known_from_a_later_caller(pool):
    connection = await pool.acquire()  # E: leak
    await connection.execute("select 1")


async def later_caller():
    async with asyncpg.create_pool("") as pool:
        await class_known_from_a_later_caller(pool)


def client_from_a_block(url):
    with redis.from_url(url) as client:
        batch = client.pipeline()  # E: leak
        batch.incr("a")


def same_connection_again():
    with ENGINE.connect().execution_options(isolation_level="AUTOCOMMIT"):
        pass
