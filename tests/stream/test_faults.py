"""Whichever step fails, each source ends once, and the data is whole or an error says not."""

import asyncio
import io
import itertools
import random

import pytest

from linpy import run_rio
from linpy.io import aconnect, alisten, connect, listen
from linpy.stream import AsyncStream, Stream
from tests.io.support import LOOPBACK
from tests.stream.support import Boom
from tests.system.faults import Step, cancellations, each_fault, failed, outcomes
from tests.system.support import on_both_loops

LINES = ["één", "two", "", "€" * 5]
DATA = "".join(f"{line}\n" for line in LINES).encode()
TWICE = [line for line in LINES for _ in range(2)]


@each_fault
def test_from_a_file_and_a_socket_to_a_file(fault, tmp_path):
    def scenario():
        with listen(LOOPBACK) as listener, connect(listener.getsockname()) as client:
            Stream.chunks(tmp_path / "in", 7).write_chunks(client)
            server, _ = listener.accept()
        both = Stream.lines(server).interleave(Stream.lines(tmp_path / "in"))
        return both.write_lines(tmp_path / "out")

    (tmp_path / "in").write_bytes(DATA)
    for outcome in outcomes(fault, scenario):
        assert failed(outcome) or (tmp_path / "out").read_text("utf-8").splitlines() == TWICE


@on_both_loops
@pytest.mark.parametrize("again", [False, True])
def test_cancelled_between_sockets(again):
    async def scenario():
        async with await alisten(LOOPBACK) as listener:
            async with await aconnect(listener.getsockname()) as client:
                await AsyncStream.from_iterable(LINES).write_lines(client)
                server, _ = await listener.accept()
        return await AsyncStream.lines(server).flat_map(lambda line: [line] * 2).to_list()

    async def main():
        async for outcome in cancellations(scenario, again):
            assert failed(outcome) or outcome == TWICE

    asyncio.run(main())


class Faulty(io.RawIOBase):
    """A file of which each read, write and close is a step."""

    def __init__(self, step, fault, data=b""):
        self.step, self.fault, self.data, self.closes = step, fault, data, 0

    def allowed(self, size):
        if not self.step():
            return size
        if self.fault == "short":
            return random.Random(size).randint(1, max(1, size - 1))
        raise self.fault

    def readinto(self, buffer):
        size = min(len(self.data), self.allowed(min(len(buffer), 6)))
        buffer[:size], self.data = self.data[:size], self.data[size:]
        return size

    def write(self, data):
        size = self.allowed(len(data))
        self.data += data[:size]
        return size

    def close(self):
        self.closes += 1
        super().close()
        self.allowed(1)

    def __del__(self):
        """Nothing is left to the collector."""


@pytest.mark.parametrize("fault", [Boom, KeyboardInterrupt, asyncio.CancelledError, "short"])
async def test_each_read_write_function_and_release(kind, fault):
    def passing(line):
        output.allowed(1)
        return line

    for chosen in itertools.count():
        step, caught = Step(chosen), None
        sources, output = [Faulty(step, fault, DATA) for _ in range(2)], Faulty(step, fault)
        try:
            async with run_rio():
                first, second = map(kind.cls.lines, sources)
                pairs = first.map(kind.function(passing)).zip(second)
                await kind.done(pairs.flat_map(list).write_lines(output))
        except (Boom, KeyboardInterrupt, asyncio.CancelledError) as error:
            caught = error
        assert [source.closes for source in (*sources, output)] == [1, 1, 0]
        assert (caught is not None) == (step.reached and fault != "short")
        whole = "".join(f"{line}\n" for line in TWICE).encode()
        assert whole.startswith(output.data) if caught else whole == output.data
        if not step.reached:
            break
