"""A timeout means the same in every call that takes one."""

import asyncio
import contextlib
import math
import socket
import subprocess
import threading
from fractions import Fraction

import pytest

from linpy import run_rio, session
from linpy.io import Pool, Promise, UnboundSocket, aconnect, alisten, connect, hold, listen, spawn
from linpy.session import End, Send, channel
from tests.io.support import LOOPBACK, in_loop

Once = Send[int, End]
SHORT = [0, -1, -math.inf, 0.002, Fraction(1, 1000)]
LONG = [None, math.inf, 1e18, 10**400]
TIMED_OUT = (TimeoutError, subprocess.TimeoutExpired)


# Each gives a call that waits, and finishes its work. With `ready`, it has no need to wait.
async def lock(ready):
    held = threading.Lock() if ready else threading.Semaphore(0)
    return lambda timeout: hold(held, timeout).release()


async def lease(ready, method="lease"):
    async def call(timeout):
        (await done(getattr(pool, method)(timeout))).release()

    pool = Pool(list, size=1)
    if not ready:
        pool.lease()
    return call


async def future(ready, method="result"):
    promise = Promise()
    call = getattr(promise.future, method)
    if ready:
        promise.resolve(1)
    return call


async def process(ready, method="communicate"):
    child = spawn(["echo"] if ready else ["sleep", "60"], stdout=subprocess.PIPE)
    child.poll(30 if ready else 0)
    return lambda timeout: getattr(child, method)(timeout=timeout)


async def accept(ready, make=listen):
    async def call(timeout):
        listener.settimeout(timeout)
        await done(listener.accept())

    listener = await done(make(LOOPBACK))
    if ready:
        connect(listener.getsockname())
    return call


async def receive(ready, make=connect, method="recv"):
    async def call(timeout):
        client.settimeout(timeout)
        await done(getattr(client, method)(1))

    listener = listen(LOOPBACK)
    client = await done(make(listener.getsockname()))
    if ready:
        listener.accept()[0].sendall(b"ab")
        await done(client.recv(1))
    return call


async def backlog(ready, make=connect):
    listen("./s", 0)
    if not ready:
        connect("./s")
    return lambda timeout: make("./s", timeout)


async def stepwise(address, timeout):
    unbound = UnboundSocket(socket.AF_UNIX)
    unbound.settimeout(timeout)
    return unbound.connect(address)


async def message(ready, method="recv"):
    ours, theirs = channel(Once)
    if ready:
        ours.send(1)
    return getattr(theirs, method)


WAITS = [
    (lock,),
    (lease,),
    (lease, "alease"),
    (future,),
    (future, "aresult"),
    (process,),
    (process, "wait"),
    (process, "acommunicate"),
    (accept,),
    (accept, alisten),
    (receive,),
    (receive, connect, "recv_exactly"),
    (receive, aconnect),
    (backlog,),
    (backlog, aconnect),
    (backlog, stepwise),
    (message,),
    (message, "arecv"),
]
each_wait = pytest.mark.parametrize(
    "wait", WAITS, ids=lambda wait: " ".join(getattr(each, "__name__", each) for each in wait)
)


class Over(Exception):
    """Ends a scope, which gives up whatever a case has made."""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


async def done(result):
    return await result if hasattr(result, "__await__") else result


async def outcome(wait, ready, timeout, tmp_path):
    (tmp_path / "s").unlink(missing_ok=True)
    try:
        async with run_rio():
            await done((await wait[0](ready, *wait[1:]))(timeout))
            raise Over
    except Exception as error:
        return type(error)


@each_wait
@in_loop
async def test_a_short_timeout_raises_only_if_there_is_need_to_wait(wait, tmp_path):
    for timeout in SHORT:
        assert await outcome(wait, False, timeout, tmp_path) in TIMED_OUT
        assert await outcome(wait, True, timeout, tmp_path) is Over


@each_wait
@in_loop
async def test_no_timeout_is_too_long_and_only_numbers_are_taken(wait, tmp_path):
    for timeout in LONG:
        assert await outcome(wait, True, timeout, tmp_path) is Over
    assert await outcome(wait, True, math.nan, tmp_path) is ValueError
    assert await outcome(wait, True, "1", tmp_path) is TypeError


@pytest.mark.parametrize("make", [connect, aconnect])
@pytest.mark.parametrize("method", ["recv_exactly", "recv_until"])
@in_loop
async def test_a_peer_that_trickles_does_not_renew_the_time(make, method):
    def trickle():
        while not over.wait(0.002):
            server.sendall(b"x")

    over = threading.Event()
    with listen(LOOPBACK) as listener, await done(make(listener.getsockname())) as client:
        with listener.accept()[0] as server:
            client.settimeout(0.05)
            (thread := threading.Thread(target=trickle)).start()
            try:
                with pytest.raises(TimeoutError):
                    await done(getattr(client, method)(10**6 if "exactly" in method else b"\n"))
            finally:
                over.set()
                thread.join()


@pytest.mark.parametrize("make", [aconnect, lambda *given: asyncio.to_thread(connect, *given)])
@in_loop
async def test_a_client_waits_for_room_in_a_unix_backlog(make):
    async with await alisten("./s", 0) as listener:
        with connect("./s"):
            waiting = asyncio.ensure_future(make("./s", 30))
            await asyncio.sleep(0.02)
            assert not waiting.done()
            for _ in range(2):
                (await listener.accept())[0].close()
            (await waiting).close()


@pytest.mark.parametrize("timeout", [0, -1, 0.01])
def test_sessions_between_processes(timeout):
    with session.listen(Once, "./s", authkey=b"key") as listener:
        with pytest.raises(TimeoutError):
            listener.accept(timeout)
    with listen("./full", 0), contextlib.closing(connect("./full")), pytest.raises(TimeoutError):
        session.connect(Once, "./full", authkey=b"key", timeout=timeout)
