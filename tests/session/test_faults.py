"""Whichever step fails, nothing is left open, and each message is whole or an error says not."""

import asyncio
import contextlib
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import pytest

from linpy import DoubleUseError, acquire, release, run_rio
from linpy.session import (
    Dual,
    End,
    Left,
    PeerError,
    Send,
    attach,
    channel,
    connect,
    listen,
    spawn_task,
    spawn_thread,
)
from tests.session.protocols import Doubling, double
from tests.system.faults import ERRORS, cancellations, each_fault, failed, outcomes
from tests.system.support import on_both_loops

NUMBERS = [1, 10**200, 3]
DOUBLED = [2 * number for number in NUMBERS]


def ask(server):
    answers = []
    for number in NUMBERS:
        answer, server = server.left().send(number).recv(30)
        answers.append(answer)
    server.right().close()
    return answers


@contextlib.contextmanager
def peer(function):
    """Run the other side, which may lose its peer and nothing worse, and wait for it."""
    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(function)
        yield done
    assert isinstance(done.exception(), ConnectionError | TimeoutError | None)


def unfaulted(function):
    """Only the steps of the test's own thread count."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


@each_fault
def test_over_a_pipe(fault):
    def scenario():
        near, far = unfaulted(multiprocessing.Pipe)
        with peer(lambda: double(attach(Doubling, far))), near, run_rio():
            return ask(attach(Dual[Doubling], near))

    for outcome in outcomes(fault, scenario, PeerError):
        assert failed(outcome) or outcome == DOUBLED


@each_fault
@pytest.mark.parametrize("unix", [False, True])
def test_a_listener(fault, unix, tmp_path, monkeypatch):
    def client(address):
        with run_rio(), contextlib.suppress(FileNotFoundError):
            return ask(connect(Doubling, address, authkey=b"key"))

    def scenario():
        listener = listen(Doubling, "./s" if unix else ("127.0.0.1", 0), authkey=b"key")
        address = listener.address
        with peer(lambda: client(address)) as answers, listener:
            double(listener.accept(30))
        return answers.result()

    monkeypatch.chdir(tmp_path)
    for outcome in outcomes(fault, scenario, ConnectionError):
        assert failed(outcome) or outcome == DOUBLED
        assert list(tmp_path.iterdir()) == []


@each_fault
def test_a_client(fault):
    def scenario():
        listener = unfaulted(lambda: listen(Doubling, ("127.0.0.1", 0), authkey=b"key"))
        address = unfaulted(lambda: listener.address)
        with peer(lambda: serve(listener)), run_rio():
            try:
                return ask(connect(Doubling, address, authkey=b"key"))
            finally:
                unfaulted(listener.close)

    def serve(listener):
        with contextlib.suppress(OSError, DoubleUseError):  # it was closed first
            double(listener.accept(30))

    for outcome in outcomes(fault, scenario, PeerError):
        assert failed(outcome) or outcome == DOUBLED


@pytest.mark.parametrize("fault", ERRORS)
def test_between_threads(fault):
    def scenario():
        ours, theirs = channel(Send[object, End])
        made.append(len(made))
        ours.send(acquire([made[-1]], released.extend)).close()
        value, theirs = theirs.recv()
        release(value)
        theirs.close()
        return ask(spawn_thread(Doubling, double))

    made, released = [], []
    for outcome in outcomes(fault, scenario):
        assert failed(outcome) or outcome == DOUBLED
        assert released == made


async def adouble(client):
    while isinstance(choice := await client.aoffer(), Left):
        number, client = await choice.endpoint.arecv()
        client = client.send(2 * number)
    choice.endpoint.close()


@on_both_loops
@pytest.mark.parametrize("again", [False, True])
def test_cancelled_between_tasks(again):
    async def scenario():
        server, answers = spawn_task(Doubling, adouble), []
        for number in NUMBERS:
            answer, server = await server.left().send(number).arecv()
            answers.append(answer)
        server.right().close()
        return answers

    async def main():
        async for outcome in cancellations(scenario, again):
            assert failed(outcome) or outcome == DOUBLED
            if peers := asyncio.all_tasks() - {asyncio.current_task()}:
                assert not (await asyncio.wait(peers, timeout=30))[1]

    asyncio.run(main())


@on_both_loops
@pytest.mark.parametrize("turns", range(6))
def test_a_cancelled_receive_loses_no_message(ends, turns):
    async def main(ours, theirs):
        waiting = asyncio.create_task(theirs.arecv())
        for turn in range(turns):
            await asyncio.sleep(0)
            if turn == 1:
                ours.send("whole").close()
        waiting.cancel()
        if turns < 2:
            ours.send("whole").close()
        await asyncio.wait([waiting])
        value, theirs = await (theirs.arecv(30) if waiting.cancelled() else waiting)
        theirs.close()
        return value

    assert asyncio.run(main(*ends(Send[str, End]))) == "whole"
