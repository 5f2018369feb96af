"""A stream writes to the sockets that it can read."""

import asyncio
import socket

import pytest
import trio
import trio.testing

from linpy import run_rio
from linpy.io import aconnect, alisten, connect, listen
from linpy.stream import AsyncStream, Stream
from tests.system.support import on_both_loops


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_lines_go_through_a_plain_socket(encoding):
    near, far = socket.socketpair()
    with near:
        assert Stream.from_iterable(["é", "b"]).write_lines(near, encoding) == 2
    assert Stream.lines(far).to_list() == ["é", "b"]


def test_a_linear_socket_is_only_borrowed():
    with run_rio(), listen(("127.0.0.1", 0)) as listener:
        client = connect(listener.getsockname())
        Stream.from_iterable([b"a", b"b"]).write_chunks(client)
        client.sendall(b"c")
        client.close()
        assert b"".join(Stream.chunks(listener.accept()[0]).to_list()) == b"abc"


@on_both_loops
def test_on_asyncio():
    async def main():
        async with run_rio(), await alisten(("127.0.0.1", 0)) as listener:
            client = await aconnect(listener.getsockname())
            with Stream.from_iterable("a") as blocking, pytest.raises(TypeError, match="an Async"):
                blocking.write_lines(client)
            lines = AsyncStream.from_iterable("ab")
            with socket.socket() as plain, pytest.raises(TypeError, match="would block"):
                await lines.write_lines(plain)
            await lines.write_lines(client)
            client.close()
            return await AsyncStream.lines((await listener.accept())[0]).to_list()

    assert asyncio.run(main()) == ["a", "b"]


def test_on_trio():
    async def main():
        near, far = trio.testing.memory_stream_pair()
        await AsyncStream.from_iterable("ab").write_lines(near)
        return await far.receive_some()

    assert trio.run(main) == b"a\nb\n"


def test_the_constructor_names_the_sources():
    with pytest.raises(TypeError, match=r"Stream\.from_iterable"):
        Stream([1])
