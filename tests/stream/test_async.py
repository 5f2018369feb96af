"""What only an asynchronous stream meets: cancellation, and the loops' own readers."""

import asyncio
import socket

import pytest
import trio
import trio.testing

from linpy import LeakError, acquire, run_rio
from linpy.stream import AsyncStream, Stream
from tests.stream.support import Kind
from tests.system.support import on_both_loops


@pytest.fixture(params=["asyncio", "uvloop", "trio"])
def kind(request):
    return Kind(request.param)


async def cancelled(kind, work):
    if kind.name == "trio":
        with trio.move_on_after(0.02) as scope:
            await work
        assert scope.cancelled_caught
    else:
        with pytest.raises(asyncio.TimeoutError):
            await asyncio.wait_for(work, 0.02)


@pytest.mark.parametrize("how", ["sink", "loop"])
async def test_cancellation_aborts_every_source(kind, how):
    stream = kind.source("a", [60]).zip(kind.source("b", [60])).map(lambda p: kind.pause(p[0]))
    await cancelled(kind, stream.to_list() if how == "sink" else kind.loop(stream, print))
    assert kind.log == ["b aborted", "a aborted"]


async def test_cancellation_closes_a_silent_socket(kind):
    ours, theirs = socket.socketpair()
    with theirs:
        await cancelled(kind, AsyncStream.chunks(ours).to_list())
        assert theirs.recv(1) == b""


async def test_a_plain_async_generator_is_closed_despite_cancellation(kind):
    async def numbers():
        try:
            yield 60
        finally:
            await kind.pause()
            kind.log.append("closed")

    await cancelled(kind, AsyncStream.from_iterable(numbers()).for_each(kind.pause))
    assert kind.log == ["closed"]


async def test_a_sink_that_is_never_awaited_is_a_leak(kind):
    with pytest.raises(LeakError):
        async with run_rio():
            kind.source("a", [1]).to_list().close()
    assert kind.log == ["a aborted"]


async def test_a_synchronous_stream_can_feed_one(kind):
    stream = AsyncStream.from_iterable(Stream.from_resource(acquire([1, 2], kind.log.append)))
    assert await stream.flat_map(lambda n: Stream.from_iterable("x" * n)).take(1).to_list() == ["x"]
    assert kind.log == [[1, 2]]


@on_both_loops
def test_an_asyncio_reader():
    async def main():
        ours, theirs = socket.socketpair()
        with theirs:
            theirs.sendall(b"a\nb\n")
            reader, writer = await asyncio.open_connection(sock=ours)
            async with run_rio():
                await AsyncStream.from_iterable([b"?"]).write_chunks(writer)
                assert theirs.recv(1) == b"?"
                source = acquire(reader, lambda _: writer.close())
                assert await AsyncStream.lines(source).take(2).to_list() == ["a", "b"]
                assert writer.is_closing()
            await writer.wait_closed()

    asyncio.run(main())


def test_trio_streams_and_files(tmp_path):
    async def main():
        sender, receiver = trio.testing.memory_stream_one_way_pair()
        await sender.send_all(b"a\nb\n")
        async with await trio.open_file(tmp_path / "out", "w") as output:
            await AsyncStream.lines(receiver).take(2).write_lines(output)
        with pytest.raises(trio.ClosedResourceError):
            await receiver.receive_some()
        file = await trio.open_file(tmp_path / "out", "rb")
        assert (await AsyncStream.lines(file).to_list(), file.closed) == (["a", "b"], True)

    trio.run(main)


@on_both_loops
def test_two_readers_at_once_are_refused():
    async def main():
        items = aiter(AsyncStream.from_iterable([0.01, 0.01]).map(asyncio.sleep))
        return await asyncio.gather(anext(items), anext(items), return_exceptions=True)

    assert "two tasks" in str(asyncio.run(main())[1])
