import asyncio
import random
import selectors
import socket
import sys
import threading

import pytest

from linpy import DoubleUseError, LeakError, Linear, consume, linear, run_rio
from linpy.io import (
    AsyncConnectedSocket,
    BoundSocket,
    ConnectedSocket,
    ListeningSocket,
    UnboundSocket,
    aconnect,
    alisten,
    connect,
    listen,
)
from tests.io.support import LOOPBACK, cancel, in_loop, turns
from tests.system.support import descriptors

LARGE = random.Random(0).randbytes(1 << 20)


def pair():
    with listen(LOOPBACK) as listener:
        return connect(listener.getsockname(), timeout=10), listener.accept()[0]


async def async_pair():
    async with await alisten(LOOPBACK) as listener:
        return await aconnect(listener.getsockname()), (await listener.accept())[0]


def with_small_buffer(endpoint):
    endpoint.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 32768)


@pytest.fixture
def refusing():
    """An address of our own on which nothing listens."""
    with socket.socket() as raw:
        raw.bind(LOOPBACK)
        yield raw.getsockname()


def test_each_step_consumes_the_state_before():
    with run_rio():
        unbound = UnboundSocket()
        bound = unbound.bind(LOOPBACK)
        assert isinstance(bound, BoundSocket) and not hasattr(bound, "accept")
        listener = bound.listen()
        assert isinstance(listener, ListeningSocket) and not hasattr(listener, "recv")
        client = UnboundSocket().bind(LOOPBACK).connect(listener.getsockname())
        server, peer = listener.accept()
        assert isinstance(server, ConnectedSocket) and peer == client.getsockname()
        assert client.getpeername() == listener.getsockname()
        for stale in (lambda: unbound.bind(LOOPBACK), unbound.close, bound.listen, bound.close):
            with pytest.raises(DoubleUseError):
                stale()
        client.sendall(b"hello")
        assert server.recv() == b"hello"
        assert "127.0.0.1" in repr(server)
        consume((client, server, listener))


@pytest.mark.parametrize(
    "make", [UnboundSocket, lambda: UnboundSocket().bind(LOOPBACK), lambda: listen(LOOPBACK), pair]
)
def test_a_forgotten_socket_is_closed_and_reported(make):
    before = descriptors()
    with pytest.raises(LeakError, match="close"), run_rio():
        kept = make()
        assert kept and descriptors() > before
    assert descriptors() == before


@pytest.mark.skipif(sys.version_info < (3, 11), reason="`raise` puts one frame back")
def test_a_late_use_is_reported_from_the_users_line():
    with run_rio():
        client, server = pair()
        consume((client, server))
    for late in (lambda: client.sendall(b""), lambda: server.recv(1)):
        with pytest.raises(DoubleUseError) as caught:
            late()
        assert str(caught.traceback[-1].path) == __file__


@pytest.mark.parametrize("address", [8000, "host:80", ("127.0.0.1", "80"), ("127.0.0.1", 1 << 16)])
def test_a_bad_address_leaves_the_socket_usable(address):
    with run_rio():
        unbound = UnboundSocket()
        with pytest.raises((TypeError, ValueError)):
            unbound.bind(address)
        unbound.bind(LOOPBACK).close()


def test_a_failed_step_closes_the_socket_at_once(refusing):
    before = descriptors()
    with run_rio():
        for failing in (connect, listen, UnboundSocket().connect, UnboundSocket().bind):
            with pytest.raises(OSError):
                failing(refusing)
        assert descriptors() == before


def test_messages_are_whole_however_they_arrive():
    with run_rio():
        client, server = pair()
        with_small_buffer(client)
        sender = threading.Thread(target=client.sendall, args=(b"a\r\nbc\r\n" + LARGE + b"end",))
        sender.start()
        assert server.recv_until(b"\r\n") == b"a\r\n"
        assert server.recv(1) == b"b"
        assert server.recv_until(b"\r\n") == b"c\r\n"
        assert server.recv_exactly(len(LARGE)) == LARGE
        sender.join()
        client.shutdown()
        with pytest.raises(EOFError, match="after 3 bytes, before 4 bytes"):
            server.recv_exactly(4)
        with pytest.raises(EOFError):
            server.recv_until()
        assert [server.recv(), server.recv(), server.recv_exactly(0)] == [b"end", b"", b""]
        server.sendall(b"still open this way")
        assert client.recv() == b"still open this way"
        consume((client, server))


def test_a_read_that_fails_loses_nothing():
    with run_rio():
        client, server = pair()
        server.settimeout(0.01)
        client.sendall(b"abc\r")
        with pytest.raises(TimeoutError):
            server.recv_until(b"\r\n")
        client.sendall(b"\n")
        server.settimeout(None)
        with pytest.raises(ValueError, match="limit of 4"):
            server.recv_until(b"\r\n", limit=4)
        for bad in (lambda: server.recv_exactly(-1), lambda: server.recv_until(b"")):
            with pytest.raises(ValueError):
                bad()
        assert server.recv_until(b"\r\n", limit=5) == b"abc\r\n"
        consume((client, server))


def test_nothing_follows_half_a_message():
    with run_rio():
        client, server = pair()
        with pytest.raises(TypeError):
            client.sendall("text")
        with_small_buffer(client)
        client.settimeout(0.02)
        with pytest.raises(TimeoutError):
            client.sendall(LARGE * 8)
        with pytest.raises(BrokenPipeError):
            client.sendall(b"next")
        consume((client, server))


def test_unix_sockets_and_selectors(tmp_path_factory):
    path = tmp_path_factory.mktemp("u") / "s"
    with run_rio(), listen(path) as listener, selectors.DefaultSelector() as selector:
        selector.register(listener, selectors.EVENT_READ)
        with connect(path) as client:
            assert len(selector.select(10)) == 1
            with listener.accept()[0] as server:
                client.sendall(b"x")
                assert server.recv() == b"x"


@in_loop
async def test_async_steps_and_partial_sends():
    listener = await UnboundSocket().bind(LOOPBACK).alisten()
    client = await UnboundSocket().aconnect(listener.getsockname())
    server, _ = await listener.accept()
    assert isinstance(client, AsyncConnectedSocket)
    with_small_buffer(client)
    sends = asyncio.gather(client.sendall(LARGE), client.sendall(b"second\nrest"))
    assert await server.recv_exactly(len(LARGE)) == LARGE
    assert await server.recv_until() == b"second\n"
    await sends
    client.close()
    with pytest.raises(EOFError):
        await server.recv_exactly(5)
    assert [await server.recv(), await server.recv()] == [b"rest", b""]
    consume((server, listener))


@in_loop
async def test_async_names_paths_and_refusals(refusing, tmp_path_factory):
    async with await alisten(("localhost", 0)) as listener:
        (await aconnect(("localhost", listener.getsockname()[1]))).close()
    path = tmp_path_factory.mktemp("u") / "s"
    async with await alisten(path):
        (await aconnect(path)).close()
    before = descriptors()
    for failing in (aconnect, UnboundSocket().aconnect):
        with pytest.raises(ConnectionRefusedError):
            await failing(refusing)
    assert descriptors() == before


@pytest.mark.parametrize("delay", range(5))
@in_loop
async def test_a_cancelled_wait_loses_no_connection_and_no_byte(delay):
    async with await alisten(LOOPBACK) as listener:
        accepting = asyncio.create_task(listener.accept())
        await turns(3)
        with connect(listener.getsockname()) as client:
            await turns(delay)
            server, _ = await (listener.accept() if await cancel(accepting) else accepting)
            reading = asyncio.create_task(server.recv_exactly(2))
            client.sendall(b"a")
            await turns(4)
            client.sendall(b"b")
            await turns(delay)
            assert await (server.recv_exactly(2) if await cancel(reading) else reading) == b"ab"
            server.close()


@pytest.mark.parametrize("delay", range(6))
@in_loop
async def test_a_cancelled_client_leaves_no_descriptor(delay):
    @linear
    async def talk(unbound: Linear[UnboundSocket], address: tuple) -> None:
        client = await unbound.aconnect(address)
        await client.recv()

    with listen(LOOPBACK) as listener:
        before = descriptors()
        task = asyncio.create_task(talk(UnboundSocket(), listener.getsockname()))
        await turns(delay)
        assert await cancel(task)
        assert descriptors() == before


@in_loop
async def test_closing_wakes_the_waiters_and_spares_the_next_socket():
    client, server = await async_pair()
    waiters = [asyncio.create_task(client.recv()) for _ in range(2)]
    await turns(3)
    client.close()
    new_client, new_server = await async_pair()
    assert all(
        isinstance(each, OSError) for each in await asyncio.gather(*waiters, return_exceptions=True)
    )
    await new_server.sendall(b"x")
    assert await new_client.recv() == b"x"
    consume((server, new_client, new_server))


@in_loop
async def test_async_timeouts_and_half_a_message():
    client, server = await async_pair()
    client.settimeout(0.01)
    with pytest.raises(TimeoutError):
        await client.recv()
    with_small_buffer(client)
    with pytest.raises(TimeoutError):
        await client.sendall(LARGE * 8)
    with pytest.raises(BrokenPipeError):
        await client.sendall(b"next")
    consume((client, server))
