"""Ordinary bodies over the database libraries, on a real server, and their nearest faults."""

import psycopg2.extras
import psycopg2.pool
import pytest
import sqlalchemy.ext.asyncio
import sqlalchemy.orm

from linpy import BorrowError, DoubleUseError, LeakError
from tests.idioms.support import Subject, assert_caught, assert_unchanged

POOL = "with psycopg_pool.ConnectionPool(URL, min_size=1, max_size=2, num_workers=1) as pool"
ASYNC_POOL = "async " + POOL.replace("ConnectionPool", "AsyncConnectionPool")
OLD_POOL = "for pool in [psycopg2.pool.SimpleConnectionPool(0, 2, URL)]"
ASYNCPG_POOL = "async with asyncpg.create_pool(URL, min_size=0) as pool"
ENGINE = "for engine in [sqlalchemy.create_engine(PSYCOPG, poolclass=sqlalchemy.NullPool)]"
ASYNC_ENGINE = "for engine in [aio.create_async_engine(ASYNCPG, poolclass=sqlalchemy.NullPool)]"

PSYCOPG = Subject("conn: Linear[psycopg.Connection]", "psycopg.connect(URL)", "value.closed")
POOLED = Subject(
    "conn: Linear[psycopg.Connection]",
    "pool.getconn()",
    "pool.get_stats().get('returns_bad')",
    POOL,
)
LENT_POOL = Subject("lent: Borrow[psycopg_pool.ConnectionPool]", "pool", "None", POOL)
ASYNC_PSYCOPG = Subject(
    "conn: Linear[psycopg.AsyncConnection]",
    "await psycopg.AsyncConnection.connect(URL)",
    "value.closed",
)
LENT_ASYNC_POOL = Subject(
    "lent: Borrow[psycopg_pool.AsyncConnectionPool]", "pool", "None", ASYNC_POOL
)
PSYCOPG2 = Subject(
    "conn: Linear[psycopg2.extensions.connection]", "psycopg2.connect(URL)", "value.closed"
)
OLD_POOLED = PSYCOPG2._replace(argument="pool.getconn()", around=OLD_POOL)
LENT_OLD_POOL = Subject(
    "lent: Borrow[psycopg2.pool.SimpleConnectionPool]", "pool", "pool._used", OLD_POOL
)
ASYNCPG = Subject(
    "conn: Linear[asyncpg.Connection]", "await asyncpg.connect(URL)", "value.is_closed()"
)
ASYNCPG_POOLED = Subject(
    "conn: Linear[asyncpg.Connection]", "await pool.acquire()", "pool.get_idle_size()", ASYNCPG_POOL
)
LENT_ASYNCPG_POOL = Subject(
    "lent: Borrow[asyncpg.Pool]", "pool", "pool.get_idle_size()", ASYNCPG_POOL
)
CONNECTION = Subject(
    "conn: Linear[sqlalchemy.Connection]", "engine.connect()", "value.closed", ENGINE
)
TRANSACTION = Subject(
    "work: Linear[sqlalchemy.Transaction]",
    "conn.begin()",
    "conn.in_transaction()",
    "with sqlalchemy.create_engine(PSYCOPG, poolclass=sqlalchemy.NullPool).connect() as conn",
)
LENT_ENGINE = Subject("lent: Borrow[sqlalchemy.Engine]", "engine", "None", ENGINE)
SESSION = Subject(
    "session: Linear[orm.Session]", "orm.Session(engine)", "value.in_transaction()", ENGINE
)
ASYNC_CONNECTION = Subject(
    "conn: Linear[aio.AsyncConnection]", "await engine.connect()", "value.closed", ASYNC_ENGINE
)
LENT_ASYNC_ENGINE = Subject("lent: Borrow[aio.AsyncEngine]", "engine", "None", ASYNC_ENGINE)
ASYNC_SESSION = Subject(
    "session: Linear[aio.AsyncSession]",
    "aio.AsyncSession(engine)",
    "value.in_transaction()",
    ASYNC_ENGINE,
)

CORRECT = [
    *PSYCOPG.bodies(
        "with conn, conn.cursor() as cursor: return cursor.execute('SELECT 1').fetchall()",
        "with conn:\n    with conn.transaction(): conn.execute('SELECT 1')\nreturn conn.closed",
        "with conn: cursor = conn.execute('SELECT 1')\nreturn cursor.rowcount, cursor.fetchall()",
        "cursor = conn.cursor()\ncursor.execute('SELECT 1')\nrows = list(cursor)\n"
        "conn.commit()\ncursor.close()\nconn.close()\nreturn rows",
        "with closing(conn.cursor()): conn.close()",
        "with conn: return psycopg.sql.Identifier('a').as_string(conn)",
        "with conn, conn.cursor('big') as cursor: return list(cursor.execute('SELECT 1'))",
        "with conn, conn.cursor().copy('COPY (SELECT 1) TO STDOUT') as copy:\n"
        "    return list(copy.rows())",
        "try:\n    with conn: conn.execute('SELECT 1')\nfinally: conn.close()",
        "conn.autocommit = True\nwith conn, conn.pipeline(): conn.execute('SELECT 1')",
    ),
    *POOLED.bodies(
        "try: return conn.info.transaction_status\nfinally: pool.putconn(conn)",
        "with conn: conn.execute('SELECT 1')\nwith conn: conn.execute('SELECT 2')\n"
        "pool.putconn(conn)",
        "conn.close()\npool.putconn(conn)",
    ),
    *LENT_POOL.bodies(
        "with lent.connection() as conn: return conn.execute('SELECT 1').fetchone()",
        "with lent.connection() as conn: cursor = conn.execute('SELECT 1')\nreturn list(cursor)",
        "conn = lent.getconn()\nwith conn: conn.execute('SELECT 1')\nlent.putconn(conn)",
        "conn = lent.getconn()\nconn.close()\nlent.putconn(conn=conn)",
        "conn = lent.getconn()\npool.putconn(conn)",
        "for conn in [lent.getconn(), lent.getconn()]: lent.putconn(conn)",
    ),
    *ASYNC_PSYCOPG.bodies(
        "async with conn, conn.cursor() as cursor:\n    await cursor.execute('SELECT 1')\n"
        "    return [row async for row in cursor]",
        "cursor = await conn.execute('SELECT 1')\nawait conn.close()\n"
        "return await cursor.fetchall()",
    ),
    *LENT_ASYNC_POOL.bodies(
        "async with lent.connection() as conn: await conn.execute('SELECT 1')",
        "conn = await lent.getconn()\ntry: await conn.rollback()\n"
        "finally: await lent.putconn(conn)",
    ),
    *PSYCOPG2.bodies(
        "with conn, conn.cursor() as cursor:\n    cursor.execute('SELECT 1')\n"
        "    rows = cursor.fetchall()\nconn.close()\nreturn rows, cursor.rowcount",
        "with closing(conn), conn.cursor() as cursor:\n"
        "    return psycopg2.extras.execute_values(cursor, 'VALUES %s', [(1,)], fetch=True)",
    ),
    *OLD_POOLED.bodies("with conn: conn.cursor().execute('SELECT 1')\npool.putconn(conn)"),
    *LENT_OLD_POOL.bodies(
        "conn = lent.getconn()\nlent.putconn(conn, close=True)",
        "lent.getconn('mine')\nlent.putconn(lent.getconn('mine'), 'mine')",
    ),
    *ASYNCPG.bodies(
        "try:\n    async with conn.transaction(): return await conn.fetchval('SELECT 1')\n"
        "finally: await conn.close()",
        "work = conn.transaction()\nawait work.start()\nawait work.rollback()\nconn.terminate()",
        "await conn.close()\nconn.terminate()\nreturn conn.is_closed()",
    ),
    *ASYNCPG_POOLED.bodies(
        "try: return await conn.fetchval('SELECT 1')\nfinally: await pool.release(conn)"
    ),
    *LENT_ASYNCPG_POOL.bodies(
        "async with lent.acquire() as conn, conn.transaction():\n"
        "    return [tuple(row) async for row in conn.cursor('SELECT 1')]",
        "conn = await lent.acquire()\ntry: return await conn.fetchval('SELECT 1')\n"
        "finally: await lent.release(conn)",
        "conn = await asyncio.wait_for(lent.acquire(), 60)\nawait lent.release(conn)",
    ),
    *CONNECTION.bodies(
        "with conn: result = conn.execute(ONE)\nreturn result.all()",
        "with conn, conn.begin(), conn.begin_nested(): return conn.scalar(ONE)",
        "with conn:\n    conn.begin()\n    conn.execute(ONE)\n    conn.commit()",
        "work = conn.begin()\ntry: work.commit()\nfinally:\n    work.close()\n    conn.close()",
        "with conn, conn.begin() as work: work.rollback()",
        "with conn: return sqlalchemy.inspect(conn).has_table('missing')",
        "with conn, orm.Session(bind=conn) as session: return session.scalar(ONE)",
        "with conn.execution_options(isolation_level='AUTOCOMMIT') as same: same.execute(ONE)",
        "with conn: return pandas.read_sql(ONE, conn).shape",
        "with conn: sqlalchemy.MetaData().create_all(conn)",
    ),
    *TRANSACTION.bodies("with work: conn.execute(ONE)", "work.rollback()\nreturn work.is_active"),
    *LENT_ENGINE.bodies(
        "with lent.begin() as conn: return conn.scalar(ONE)",
        "with lent.connect() as conn: return conn.scalar(ONE)",
        "with orm.Session(lent) as session: return session.scalar(ONE)",
        "with orm.sessionmaker(lent).begin() as session: return session.scalar(ONE)",
        "return sqlalchemy.inspect(lent).has_table('missing')",
        "with closing(lent.raw_connection()) as raw: raw.cursor().execute('SELECT 1')",
    ),
    *SESSION.bodies(
        "with session, session.begin(): return session.scalar(ONE)",
        "session.execute(ONE)\nsession.close()\nwith session: return session.scalar(ONE)",
        "try:\n    session.execute(ONE)\n    session.commit()\nfinally: session.close()",
    ),
    *SESSION._replace(parameter="session: Borrow[orm.Session]").bodies(
        "with session: session.execute(ONE)", "session.close()"
    ),
    *ASYNC_CONNECTION.bodies(
        "async with conn.begin(): n = await conn.scalar(ONE)\nawait conn.close()\nreturn n",
        "work = await conn.begin()\nawait work.commit()\nawait conn.aclose()",
        "await conn.begin()\nawait conn.rollback()\nawait conn.close()",
    ),
    *LENT_ASYNC_ENGINE.bodies(
        "async with lent.begin() as conn: await conn.run_sync(sqlalchemy.MetaData().create_all)",
        "async with lent.connect() as conn: return await conn.scalar(ONE)",
        "conn = await lent.connect().start()\nawait conn.close()",
        "async with aio.AsyncSession(lent) as session: return await session.scalar(ONE)",
    ),
    *ASYNC_SESSION.bodies(
        "async with session, session.begin(): return await session.scalar(ONE)",
        "await session.execute(ONE)\nawait session.commit()\nawait session.close()",
    ),
]
LEAKS = [
    *PSYCOPG.bodies("conn.execute('SELECT 1')"),
    *LENT_POOL.bodies("lent.getconn()", "lent.getconn().close()"),
    *ASYNC_PSYCOPG.bodies("await conn.commit()"),
    *LENT_ASYNC_POOL.bodies("await lent.getconn()"),
    *PSYCOPG2.bodies("with conn: pass"),
    *LENT_OLD_POOL.bodies("lent.getconn()"),
    *ASYNCPG.bodies("await conn.fetchval('SELECT 1')"),
    *LENT_ASYNCPG_POOL.bodies("await lent.acquire()"),
    *CONNECTION.bodies("conn.commit()"),
    *TRANSACTION.bodies("conn.execute(ONE)"),
    *LENT_ENGINE.bodies("lent.connect()"),
    *SESSION.bodies("session.execute(ONE)", "session.commit()"),
    *ASYNC_CONNECTION.bodies("await conn.commit()"),
    *LENT_ASYNC_ENGINE.bodies("await lent.connect()"),
    *ASYNC_SESSION.bodies("await session.execute(ONE)"),
]
LATE_USES = [
    *PSYCOPG.bodies(
        "with conn: pass\nconn.execute('SELECT 1')",
        "conn.close()\nconn.close()",
        "with conn: cursor = conn.cursor()\ncursor.execute('SELECT 1')",
    ),
    *POOLED.bodies("pool.putconn(conn)\nconn.commit()", "pool.putconn(conn)\npool.putconn(conn)"),
    *LENT_POOL.bodies("with lent.connection() as conn: pass\nconn.execute('SELECT 1')"),
    *ASYNC_PSYCOPG.bodies("await conn.close()\nawait conn.commit()"),
    *LENT_ASYNC_POOL.bodies("async with lent.connection() as conn: pass\nawait conn.commit()"),
    *OLD_POOLED.bodies("pool.putconn(conn)\nconn.cursor()"),
    *ASYNCPG.bodies("conn.terminate()\nawait conn.fetchval('SELECT 1')"),
    *LENT_ASYNCPG_POOL.bodies("async with lent.acquire() as conn: pass\nawait conn.reset()"),
    *TRANSACTION.bodies("work.rollback()\nwork.commit()"),
    *LENT_ENGINE.bodies("with lent.begin() as conn: pass\nconn.execute(ONE)"),
    *SESSION.bodies("session.close()\nsession.close()"),
    *LENT_ASYNC_ENGINE.bodies("async with lent.connect() as conn: pass\nawait conn.scalar(ONE)"),
]


@pytest.fixture
def names(postgres_url):
    return {
        "URL": postgres_url,
        "PSYCOPG": postgres_url.replace(":", "+psycopg:", 1),
        "ASYNCPG": postgres_url.replace(":", "+asyncpg:", 1),
        "ONE": sqlalchemy.text("SELECT 1"),
        "aio": sqlalchemy.ext.asyncio,
        "orm": sqlalchemy.orm,
        "psycopg2": psycopg2,
    }


@pytest.mark.parametrize(("subject", "body"), CORRECT)
def test_the_result_is_the_same(subject, body, names):
    assert_unchanged(subject, body, **names)


@pytest.mark.parametrize(("subject", "body"), LEAKS)
def test_a_leak_is_caught(subject, body, names):
    assert_caught(subject, body, LeakError, **names)


@pytest.mark.parametrize(("subject", "body"), LATE_USES)
def test_a_use_after_the_end_is_caught(subject, body, names):
    assert_caught(subject, body, (DoubleUseError, BorrowError), **names)
