"""Helpers for the tests of linpy.io."""

import asyncio
import functools

from linpy import run_rio
from tests.system.support import on_both_loops

LOOPBACK = ("127.0.0.1", 0)


def in_loop(test):
    """Run an async test in a scope, and fail it on a hang or on an error that the loop logs."""

    @functools.wraps(test)
    def run(*args, **kwargs):
        logged = []

        async def main():
            asyncio.get_running_loop().set_exception_handler(lambda _, it: logged.append(it))
            async with run_rio():
                await test(*args, **kwargs)

        asyncio.run(asyncio.wait_for(main(), 30))
        assert logged == []

    return on_both_loops(run)


async def turns(count):
    for _ in range(count):
        await asyncio.sleep(0)


async def cancel(task):
    task.cancel()
    await asyncio.wait([task])
    return task.cancelled()
