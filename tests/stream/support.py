"""Sources that log their ends, and one way to run a test on every kind of stream."""

import asyncio
import inspect

import trio
import uvloop

from linpy import Linear, acquire, linear, run_rio
from linpy.stream import AsyncStream, Stream


class Boom(Exception):
    pass


def boom(*_):
    raise Boom


class Kind:
    """Tests are coroutines. With `Stream` they never suspend, so they need no loop."""

    def __init__(self, name):
        self.name = name
        self.waits = name != "sync"
        self.cls = AsyncStream if self.waits else Stream
        self.log = []

    def run(self, test):
        async def scoped():
            async with run_rio():
                return await test()

        if self.name == "trio":
            return trio.run(scoped)
        if self.name == "asyncio":
            return asyncio.run(scoped())
        if self.name == "uvloop":
            return uvloop.run(scoped())
        try:
            scoped().send(None)
        except StopIteration as stop:
            return stop.value
        raise AssertionError("a synchronous stream has suspended")

    async def pause(self, seconds=0):
        await (trio.sleep if self.name == "trio" else asyncio.sleep)(seconds)

    def _logging(self, entry):
        async def later(_):
            await self.pause()
            self.log.append(entry)

        return later if self.waits else lambda _: self.log.append(entry)

    def resource(self, name, value=None):
        value = Thing(name) if value is None else value
        return acquire(value, self._logging(name), abort=self._logging(f"{name} aborted"))

    def source(self, name, items):
        async def slowly(_):
            for item in items:
                await self.pause()
                yield item

        return self.cls.from_resource(
            self.resource(name), slowly if self.waits else lambda _: items
        )

    def function(self, function):
        async def later(*args):
            await self.pause()
            return function(*args)

        return later if self.waits else function

    async def done(self, result):
        return await result if inspect.isawaitable(result) else result

    async def list(self, stream):
        return await self.done(stream.to_list())

    async def close(self, stream):
        await self.done(stream.aclose() if self.waits else stream.close())

    async def loop(self, stream, body):
        """A loop that breaks when `body` says so."""
        if self.waits:
            async for item in stream:
                if body(item):
                    break
        else:
            for item in stream:
                if body(item):
                    break

    async def within(self, stream, body):
        if self.waits:
            async with stream:
                await body()
        else:
            with stream:
                await body()


class Thing:
    def __init__(self, name):
        self.name = name


@linear
class Ticket:
    """A linear item that cannot be dropped."""

    def __init__(self, number):
        self.number = number

    def punch(self: "Linear[Ticket]") -> int:
        return self.number
