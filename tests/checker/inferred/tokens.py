"""Real tokens of the same classes. Inference changes nothing about them."""

import psycopg
import redis
import sqlalchemy
from linpy import Borrow, Linear, consume, linear
from psycopg_pool import ConnectionPool


@linear
def consumed_after_its_close(connection: Linear[psycopg.Connection]) -> None:
    connection.close()
    consume(connection)


@linear
def closed_twice(connection: Linear[psycopg.Connection]) -> None:
    connection.close()
    connection.close()  # E: double-use


@linear
def closed_and_given_back(pool: Borrow[ConnectionPool]) -> None:
    connection = pool.getconn()
    connection.close()
    pool.putconn(connection)


@linear
def never_given_back(pool: Borrow[ConnectionPool]) -> None:
    pool.getconn().execute("select 1")  # E: discard


@linear
def ended_by_its_connection(connection: Borrow[sqlalchemy.Connection]) -> None:
    connection.begin()
    connection.commit()


@linear
def commands_in_a_chain(client: Borrow[redis.Redis]) -> None:
    client.pipeline().incr("a").execute()


@linear
def commands_never_sent(client: Borrow[redis.Redis]) -> None:
    batch = client.pipeline()  # E: leak
    batch.incr("a")


@linear
def closed_instead_of_given_back(pool: Borrow[ConnectionPool]) -> None:
    connection = pool.getconn()  # E: leak
    connection.close()


@linear
def used_after_its_block(pool: Borrow[ConnectionPool]) -> None:
    with pool.connection() as connection:
        pass
    connection.commit()  # E: double-use


@linear
def reusable_and_closed_twice(client: Linear[redis.Redis]) -> None:
    client.close()
    client.ping()
    client.close()
    client.close()  # E: double-use
