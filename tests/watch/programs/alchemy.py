import contextlib
import os

from sqlalchemy import create_engine, event, exc, text
from sqlalchemy.ext.asyncio import AsyncSession, async_sessionmaker, create_async_engine
from sqlalchemy.orm import Session, scoped_session, sessionmaker

URL = os.environ["POSTGRES_URL"]
ENGINE = create_engine(URL.replace("://", "+psycopg://"), max_overflow=20)
ONE = text("SELECT 1")
make_session = sessionmaker(ENGINE)


@event.listens_for(ENGINE, "rollback")
def _on_rollback(connection):
    connection.get_execution_options()


def connections_ended():
    with ENGINE.connect() as connection:
        connection.execute(ONE)
        with connection.execution_options(stream_results=True) as same:
            assert same is connection
    connection.close()
    with ENGINE.begin() as connection:
        connection.execute(ONE)
    ENGINE.raw_connection().close()
    with create_engine("sqlite://").connect() as connection:
        connection.execute(ONE)


def connections_misused():
    ENGINE.connect().execute(ONE)  # leak
    ENGINE.raw_connection().cursor()  # leak
    with ENGINE.begin() as connection:
        pass
    with contextlib.suppress(exc.ResourceClosedError):
        connection.execute(ONE)  # late


def transactions_ended():
    with ENGINE.connect() as connection:
        with connection.begin() as transaction, connection.begin_nested():
            connection.execute(ONE)
        with connection.begin() as transaction:
            transaction.rollback()
        connection.begin()
        connection.begin_nested()
        connection.commit()
        connection.begin()
        connection.rollback()
        transaction = connection.begin()
        with Session(connection, join_transaction_mode="create_savepoint") as session:
            session.execute(ONE)
            session.commit()
        transaction.rollback()
    with contextlib.suppress(KeyError), ENGINE.connect() as connection:
        connection.begin()
        raise KeyError
    with ENGINE.begin() as connection:
        connection.begin_nested()


def transactions_misused():
    with ENGINE.connect() as connection:
        transaction = connection.begin()
        transaction.commit()
        with contextlib.suppress(exc.InvalidRequestError):
            transaction.commit()  # twice
        connection.begin()  # leak


def sessions_ended():
    with Session(ENGINE) as session, session.begin():
        session.execute(ONE)
    session.execute(ONE)
    session.close()
    with make_session.begin() as session:
        session.execute(ONE)
    session = make_session()
    session.execute(ONE)
    session.commit()
    registry = scoped_session(make_session)
    registry().execute(ONE)
    registry.remove()


def sessions_dropped():
    Session(ENGINE).execute(ONE)  # leak
    make_session().execute(ONE)  # leak
    with make_session() as session:  # leak
        pass
    session.execute(ONE)


async def asynchronous():
    engine = create_async_engine(URL.replace("://", "+asyncpg://"))
    async with engine.connect() as connection:
        async with connection.begin():
            await connection.execute(ONE)
        await (await connection.begin()).commit()
        await connection.begin()
        await connection.rollback()
    async with engine.begin() as connection:
        await connection.run_sync(lambda inner: inner.execute(ONE))
    with contextlib.suppress(exc.ResourceClosedError):
        await connection.execute(ONE)  # late
    await (await engine.connect()).close()
    async with AsyncSession(engine) as session, session.begin():
        await session.execute(ONE)
    async with async_sessionmaker(engine).begin() as session:
        await session.execute(ONE)
    with contextlib.suppress(KeyError):
        async with engine.connect() as connection:
            await connection.begin()
            raise KeyError
    async with engine.connect() as connection:
        await connection.begin()  # leak
    await engine.connect()  # leak
    await async_sessionmaker(engine)().execute(ONE)  # leak
    await engine.dispose()
