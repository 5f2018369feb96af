"""Resources that write down how they ended, and one face for asyncio and trio."""

import asyncio
import contextlib

import trio

from linpy import acquire


class Thing:
    def __init__(self, name):
        self.name = name


class Log(list):
    def release(self, thing):
        assert type(thing) is Thing
        self.append(f"release {thing.name}")

    def abort(self, thing):
        assert type(thing) is Thing
        self.append(f"abort {thing.name}")

    def get(self, name):
        return acquire(Thing(name), self.release, abort=self.abort)

    def aget(self, name, loop):
        async def slowly(action, thing):
            await loop.ticks(3)
            action(thing)

        async def release(thing):
            await slowly(self.release, thing)

        async def abort(thing):
            await slowly(self.abort, thing)

        return acquire(Thing(name), release, abort=abort)


def raising(error):
    def action(_):
        raise error

    return action


def chain(error):
    found = []
    while error is not None:
        assert not any(error is each for each in found), "the chain is a loop"
        found.append(error)
        error = error.__context__
    return found


class Loop:
    async def ticks(self, count=1):
        for _ in range(count):
            await self.sleep(0)


class Asyncio(Loop):
    Cancelled = asyncio.CancelledError
    sleep = staticmethod(asyncio.sleep)
    to_thread = staticmethod(asyncio.to_thread)
    Event, Lock = asyncio.Event, asyncio.Lock

    def run(self, main):
        return asyncio.run(main())

    async def times_out(self, seconds, function):
        try:
            await asyncio.wait_for(function(), seconds)
        except asyncio.TimeoutError:
            return True
        return False

    async def together(self, *functions):
        await asyncio.gather(*(function() for function in functions))

    async def cancelling(self, function, *delays):
        """Run `function`, cancel it after each number of ticks, and return what it raised."""
        raised = []
        task = asyncio.ensure_future(_noting(function, raised))
        for delay in delays:
            await self.ticks(delay)
            task.cancel()
        await asyncio.wait([task])
        return raised[0] if raised else None


class Trio(Loop):
    Cancelled = trio.Cancelled
    sleep = staticmethod(trio.sleep)
    to_thread = staticmethod(trio.to_thread.run_sync)
    Event, Lock = trio.Event, trio.Lock

    def run(self, main):
        return trio.run(main)

    async def times_out(self, seconds, function):
        with trio.move_on_after(seconds) as scope:
            await function()
        return scope.cancelled_caught

    async def together(self, *functions):
        async with trio.open_nursery() as nursery:
            for function in functions:
                nursery.start_soon(function)

    async def cancelling(self, function, *delays):
        raised = []
        async with trio.open_nursery() as nursery:
            nursery.start_soon(_noting, function, raised)
            for delay in delays:
                await self.ticks(delay)
                nursery.cancel_scope.cancel()
        return raised[0] if raised else None


async def _noting(function, raised):
    with contextlib.suppress(Exception):
        try:
            await function()
        except BaseException as error:
            raised.append(error)
            raise
