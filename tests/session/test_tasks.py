"""Endpoints in asyncio tasks that are no owners."""

import asyncio
import gc
import types
from concurrent.futures import ThreadPoolExecutor

import pytest

from linpy import run_rio
from linpy.session import End, Offer, PeerError, Recv, Send, channel
from tests.io.support import in_loop, turns
from tests.session.protocols import Ask


async def in_a_variable(client):
    _, client = await client.arecv()
    raise ValueError("no answer")


async def in_an_object_of_a_helper(client):
    async def helper(state):
        raise ValueError(state.question)

    question, rest = await client.arecv()
    state = types.SimpleNamespace(question="no answer", ends=[rest])
    del rest
    await helper(state)


async def while_handling_another_error(client):
    _, client = client.recv(30)
    try:
        {}["key"]
    except KeyError as error:
        raise ValueError("no answer") from error


@pytest.mark.parametrize(
    "serve", [in_a_variable, in_an_object_of_a_helper, while_handling_another_error]
)
@in_loop
async def test_the_peer_of_a_task_that_raised_is_woken(ends, serve):
    theirs, ours = ends(Ask)
    ours, task = ours.send(1), asyncio.create_task(serve(theirs))
    with pytest.raises(PeerError, match="the peer raised ValueError: no answer"):
        await ours.arecv(20)
    assert isinstance(task.exception(), ValueError)


@in_loop
async def test_the_peer_of_a_cancelled_task_is_woken():
    async def serve(client):
        choice = await client.aoffer()
        await asyncio.Event().wait()
        return choice

    theirs, ours = channel(Offer[Send[int, End], End])
    ours, task = ours.left(), asyncio.create_task(serve(theirs))
    await turns(2)
    task.cancel()
    with pytest.raises(PeerError, match="CancelledError"):
        await ours.arecv(20)


@pytest.mark.parametrize("way", ["object", "exception", "timeout"])
@in_loop
async def test_an_endpoint_that_others_can_reach_is_left_alone(way):
    async def serve(client):
        if way == "timeout":
            await client.arecv(0)
        _, client = await client.arecv()
        if way == "exception":
            raise ValueError(client)
        shared.client = client
        raise ValueError

    shared = types.SimpleNamespace()
    theirs, ours = channel(Ask)
    task = asyncio.create_task(serve(theirs))
    await turns(3)
    ours = ours.send(1)
    await asyncio.wait([task])
    await turns(2)
    error = task.exception()
    if way == "timeout":
        shared.client = theirs.recv()[1]
    (error.args[0] if way == "exception" else shared.client).send(2).close()
    answer, ours = await ours.arecv(20)
    ours.close()
    assert answer == 2


def test_the_error_is_still_reported_and_its_variables_are_kept():
    async def main():
        asyncio.get_running_loop().set_exception_handler(lambda _, it: reported.append(it))
        async with run_rio():
            theirs, ours = channel(Ask)
            task = asyncio.create_task(in_a_variable(theirs))
            with pytest.raises(PeerError):
                await ours.send(1).arecv(20)
            assert "client" in task.get_stack()[0].f_locals

    reported = []
    asyncio.run(main())
    gc.collect()
    assert [type(each["exception"]) for each in reported] == [ValueError]


@in_loop
async def test_blocking_steps_work_after_an_awaited_one(pipe):
    """uvloop leaves a socket that it has watched non-blocking."""

    def peer(end):
        data, end = end.send(1).recv(20)
        end.send(len(data)).close()

    ours, theirs = pipe(Recv[int, Send[bytes, Recv[int, End]]])
    with ThreadPoolExecutor(1) as pool:
        asyncio.get_running_loop().call_soon(pool.submit, peer, theirs)
        _, ours = await ours.arecv(20)
        size, ours = ours.send(bytes(1 << 22)).recv()
    ours.close()
    assert size == 1 << 22
