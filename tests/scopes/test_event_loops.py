"""The private names of asyncio, trio and anyio that linpy leans on still answer."""

import asyncio
import threading

import anyio
import pytest
import uvloop

from linpy import aenter_context, run_rio
from linpy._core.values import event_loops

LOOPS = [asyncio.run, uvloop.run]


@pytest.mark.parametrize("backend", ["asyncio", "trio"])
def test_the_innermost_cancel_scope_can_be_told(backend):
    async def main():
        outside = event_loops.cancel_scope()
        with anyio.CancelScope():
            assert event_loops.cancel_scope() is not outside
            assert (event_loops.anyio_on_asyncio() is anyio) or backend == "trio"
        assert event_loops.cancel_scope() is outside

    anyio.run(main, backend=backend)


@pytest.mark.parametrize("run", LOOPS)
def test_a_hidden_task_is_not_among_all_tasks(run):
    async def main():
        task = asyncio.ensure_future(asyncio.sleep(0))
        event_loops.hide_task(task)
        assert task not in asyncio.all_tasks()
        await task

    run(main())


@pytest.mark.parametrize("run", LOOPS)
def test_a_yielded_future_says_that_it_blocks_until_it_is_taken_over(run):
    async def main():
        future = asyncio.get_running_loop().create_future()
        assert next(future.__await__())._asyncio_future_blocking
        event_loops.take_over_waiting(future)
        assert not future._asyncio_future_blocking

    run(main())


@pytest.mark.parametrize("run", LOOPS)
def test_a_job_in_a_thread_is_told_from_other_awaitables(run):
    async def main():
        loop = asyncio.get_running_loop()
        asked = threading.Event()
        jobs = [asyncio.to_thread(int), loop.run_in_executor(None, asked.wait, 10)]
        others = [asyncio.sleep(0), asyncio.ensure_future(asyncio.sleep(0))]
        found = [event_loops.runs_in_a_thread(each) for each in jobs + others]
        asked.set()
        await asyncio.gather(*jobs, *others)
        assert found == [True, True, False, False]

    run(main())


@pytest.mark.parametrize("backend", ["asyncio", "trio"])
def test_an_exit_runs_to_its_end_inside_a_cancelled_anyio_scope(backend):
    log = []

    class Slow:
        async def __aenter__(self):
            return "value"

        async def __aexit__(self, *details):
            for _ in range(3):
                await anyio.sleep(0.001)
            log.append("exited")

    async def main():
        with anyio.CancelScope() as scope:
            async with run_rio():
                await aenter_context(Slow())
                scope.cancel()
                await anyio.sleep(10)
        assert scope.cancelled_caught

    anyio.run(main, backend=backend)
    assert log == ["exited"]
