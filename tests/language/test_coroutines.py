from __future__ import annotations

import asyncio
import inspect
import types
import warnings
from collections.abc import AsyncIterator, Awaitable, Callable

import pytest
import trio

from linpy import (
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    acquire,
    consume,
    linear,
    move,
    own,
    release,
    run_rio,
)
from tests.language.parts import A, Door, Thing, is_spent, run


@linear
async def shut(door: Linear[Door], times: int = 1) -> str:
    for _ in range(times):
        await asyncio.sleep(0)
        door.close()
    return "shut"


@linear
async def carry(x: Linear[A]) -> A:
    await asyncio.sleep(0)
    return x


def test_arguments_move_before_the_coroutine_begins(door):
    token = own(door)
    pending = shut(token)
    assert is_spent(token) and inspect.getcoroutinestate(pending) == "CORO_CREATED"
    assert inspect.iscoroutine(pending) and asyncio.iscoroutine(pending)
    assert asyncio.run(pending) == "shut"
    with pytest.raises(RuntimeError, match="reuse"):
        run(pending)


@pytest.mark.parametrize("give", [own, lambda door: door], ids=["token", "plain"])
@pytest.mark.parametrize(("times", "error"), [(0, LeakError), (2, DoubleUseError)])
def test_a_coroutine_consumes_exactly_once(door, give, times, error):
    with pytest.raises(error):
        run(shut(give(door), times))


def test_a_result_is_as_plain_as_the_argument():
    thing = Thing()
    assert run(carry(thing)) is thing
    assert move(run(carry(own(thing)))) is thing


def test_whoever_awaits_a_token_owes_it(door):
    @linear
    async def lose(door: Linear[Door]) -> None:
        await carry(door)

    with pytest.raises(LeakError, match="lose"):
        run(lose(own(door)))


@pytest.mark.parametrize("give", [own, lambda door: door], ids=["token", "plain"])
@pytest.mark.parametrize(
    "through",
    [
        asyncio.create_task,
        asyncio.shield,
        lambda pending: asyncio.wait_for(pending, 10),
        asyncio.gather,
    ],
)
def test_a_token_comes_back_through_a_task(door, through, give):
    @linear
    async def main(door: Linear[Door]) -> None:
        consume(await through(carry(door)))

    run(main(give(door)))


def test_a_task_s_result_is_owed_by_the_scope_that_the_task_inherited(door):
    async def main():
        async with run_rio():
            await asyncio.create_task(carry(own(door)))

    with pytest.raises(LeakError, match="run_rio"):
        run(main())


def test_a_task_s_result_outlives_the_call_that_started_it(door):
    @linear
    async def start(door: Linear[Door]) -> Awaitable[Door]:
        task = asyncio.create_task(carry(door))
        await asyncio.wait([task])
        return task

    async def main():
        (await (await start(own(door)))).close()

    run(main())


@pytest.mark.parametrize("steps", [0, 1])
class TestEndingEarly:
    def start(self, door, steps):
        pending = shut(own(door))
        for _ in range(steps):
            pending.send(None)
        return pending

    def test_close_releases(self, door, steps):
        pending = self.start(door, steps)
        pending.close()
        assert door.closes == 1 and inspect.getcoroutinestate(pending) == "CORO_CLOSED"
        pending.close()

    def test_throw_releases(self, door, steps):
        with pytest.raises(KeyError):
            self.start(door, steps).throw(KeyError())

    def test_cancelling_releases(self, door, steps):
        async def main():
            task = asyncio.create_task(shut(own(door)))
            for _ in range(steps):
                await asyncio.sleep(0)
            task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task
            assert door.closes == 1

        run(main())


def test_a_coroutine_that_is_never_awaited_is_a_leak(door):
    with pytest.warns(RuntimeWarning, match="never awaited"), pytest.raises(LeakError), run_rio():
        shut(own(door))


def test_a_coroutine_abandoned_half_way_is_released_by_its_owner(door):
    with run_rio():
        shut(own(door)).send(None)


def test_a_generator_based_coroutine_can_be_awaited(door):
    @linear
    @types.coroutine
    def old(x: Linear[A]):
        yield
        return x

    async def main():
        (await old(own(door))).close()

    run(main())


def test_a_coroutine_returned_by_a_linear_call_gives_a_plain_caller_a_plain_result():
    @linear
    def start(x: Linear[A]) -> Awaitable[A]:
        return carry(x)

    thing = Thing()
    assert run(start(thing)) is thing


def test_a_coroutine_has_one_awaiter(door):
    async def main():
        pending = shut(own(door))
        task = asyncio.create_task(pending)
        await asyncio.sleep(0)
        with pytest.raises(RuntimeError, match="awaited already"):
            await pending
        return await task

    assert run(main()) == "shut"


def test_interleaved_tasks_do_not_see_each_other_s_owner():
    @linear
    async def work(leak: bool) -> None:
        await asyncio.sleep(0)
        thing = own(Thing())
        await asyncio.sleep(0)
        if not leak:
            consume(thing)

    async def main():
        return await asyncio.gather(*(work(n == 2) for n in range(5)), return_exceptions=True)

    outcomes = run(main())
    assert len(outcomes.pop(2).leaks) == 1 and outcomes == [None] * 4


def test_a_task_does_not_make_tokens_for_the_call_that_started_it():
    async def background(made, finish):
        thing = own(Thing())
        made.set()
        await finish.wait()
        consume(thing)

    @linear
    async def start(finish: asyncio.Event) -> asyncio.Task:
        made = asyncio.Event()
        tasks.append(asyncio.create_task(background(made, finish)))
        await made.wait()

    async def main():
        finish = asyncio.Event()
        await start(finish)
        finish.set()
        await tasks[0]

    tasks = []
    run(main())


def test_an_undecorated_coroutine_function_is_held_to_its_annotation():
    @linear
    async def call(f: Callable[[Linear[Door]], Awaitable[object]], door: Linear[Door]) -> None:
        await f(door)

    async def closes(door):
        await asyncio.sleep(0)
        door.close()

    async def forgets(door):
        pass

    @linear
    async def copies(door: Door) -> None: ...

    for f in (closes, shut, lambda door: closes(door), lambda door: shut(door)):
        for give in (own, lambda door: door):
            door = Door()
            run(call(f, give(door)))
            assert door.closes == 1
    with pytest.raises(LeakError, match="forgets"):
        run(call(forgets, Door()))
    with pytest.raises(MultiplicityError):
        call(copies, Door())


def test_it_runs_under_trio(door):
    @linear
    async def wait(door: Linear[Door]) -> None:
        await trio.sleep_forever()

    @linear
    async def main(door: Linear[Door]) -> None:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(wait, door)
            await trio.lowlevel.checkpoint()
            nursery.cancel_scope.cancel()

    trio.run(main, own(door))


def test_an_async_method_checks_its_token_when_it_is_awaited():
    class Remote:
        async def ping(self):
            return self

    async def main():
        remote = own(Remote())
        assert await remote.ping() is remote
        pending = remote.ping()
        consume(remote)
        with pytest.raises(DoubleUseError):
            await pending

    asyncio.run(main())


def test_a_failed_coroutine_releases_what_it_had_gathered_from_its_tasks():
    released = []

    @linear
    async def fetch() -> Linear[Thing]:
        return acquire(Thing(), released.append)

    @linear
    async def gather_and_fail() -> None:
        things = await asyncio.gather(fetch(), fetch())
        raise KeyError(len(things))

    async def main():
        async with run_rio():
            with pytest.raises(KeyError):
                await gather_and_fail()
            assert len(released) == 2

    asyncio.run(main())


def test_what_a_task_returns_to_a_coroutine_outlives_it_in_the_scope():
    kept, released = [], []

    @linear
    async def fetch() -> Linear[Thing]:
        return acquire(Thing(), released.append)

    @linear
    async def start() -> None:
        kept.append(await asyncio.ensure_future(fetch()))

    async def main():
        async with run_rio():
            await start()
            assert not released
            release(kept[0])

    asyncio.run(main())


@pytest.mark.parametrize("kind", ["coroutine", "async generator"])
def test_dropping_what_never_started_is_a_leak_of_the_caller(kind):
    @linear
    async def coroutine(door: Linear[Door]) -> None:
        door.close()

    @linear
    async def generator(door: Linear[Door]) -> AsyncIterator[int]:
        yield door.close()

    @linear
    def forget(door: Linear[Door]) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # never awaited
            (coroutine if kind == "coroutine" else generator)(door)

    door = Door()
    with pytest.raises(LeakError, match="forget"):
        forget(own(door))
    assert door.closes == 1


def test_a_tasks_result_that_a_coroutine_left_behind_is_a_leak_of_the_scope():
    @linear
    async def fetch() -> Linear[Thing]:
        return Thing()

    @linear
    async def start() -> None:
        await asyncio.ensure_future(fetch())

    async def main():
        async with run_rio():
            await start()

    with pytest.raises(LeakError, match="run_rio"):
        asyncio.run(main())
