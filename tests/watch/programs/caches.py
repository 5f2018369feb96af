import contextlib
import os
import uuid

import redis
import redis.asyncio

URL = os.environ["REDIS_URL"]
CLIENT = redis.Redis.from_url(URL)


def _name():
    return uuid.uuid4().hex


def pipelines_sent():
    CLIENT.pipeline().set("a", 1).incr("a").execute()
    CLIENT.pipeline()
    batch = CLIENT.pipeline(transaction=False)
    for _ in range(2):
        batch.incr("a")
        batch.execute()
    batch.incr("a")
    batch.reset()
    with CLIENT.pipeline() as batch:
        batch.watch("a")
        value = batch.get("a")
        batch.multi()
        batch.set("a", value)
        batch.execute()
    batch = CLIENT.pipeline()
    batch.watch("a")
    batch.unwatch()
    CLIENT.transaction(lambda batch: batch.multi() or batch.incr("a"), "a")
    with contextlib.suppress(redis.ResponseError):
        CLIENT.pipeline().lpush("a", 1).execute()


def pipelines_dropped():
    CLIENT.pipeline().incr("a")  # leak
    CLIENT.pipeline().watch("a")  # leak
    batch = CLIENT.pipeline()  # leak
    batch.incr("a").execute()
    batch.incr("a")


def locks():
    lock = CLIENT.lock(_name())
    for _ in range(2):
        with lock:
            assert not CLIENT.lock(lock.name).acquire(blocking=False)
        assert lock.acquire() and not lock.acquire(blocking=False)
        lock.release()
    assert not lock.locked()
    with contextlib.suppress(redis.exceptions.LockError):
        lock.release()  # twice
    CLIENT.lock(_name()).acquire()  # leak


def a_lock_has_expired():
    lock = CLIENT.lock(_name())
    lock.acquire()
    CLIENT.delete(lock.name)
    with contextlib.suppress(redis.exceptions.LockError):
        lock.release()


def subscriptions():
    with CLIENT.pubsub() as listener:
        listener.subscribe("news")
    CLIENT.pubsub().subscribe("news")  # leak


async def asynchronous():
    async with redis.asyncio.from_url(URL) as client:
        async with client.pipeline() as batch:
            await batch.incr("b").execute()
        await client.pipeline().incr("b").execute()
        async with client.lock(_name()) as lock:
            pass
        await lock.acquire()
        await lock.release()
        client.pipeline().incr("b")  # leak
        await client.lock(_name()).acquire()  # leak
    await redis.asyncio.from_url(URL).ping()  # leak
