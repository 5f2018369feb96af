import asyncio
import gc
import threading

import pytest

from linpy import DoubleUseError, LeakWarning, Linear, handoff, linear, run_rio
from linpy.io import BrokenPromiseError, Promise, hold
from tests.io.support import cancel, in_loop, turns


@linear
def answer(promise: Linear[Promise[int]], number: int) -> None:
    promise.resolve(number)


@pytest.mark.parametrize(
    "value", [7, None, "text", [1, [2]], {"a": (1, 2)}, object(), len, iter("")]
)
def test_a_plain_value_arrives_as_it_is(value):
    with run_rio():
        promise = Promise[object]()
        future = promise.future
        with pytest.raises(TimeoutError):
            future.result(0)
        assert not future.done() and repr(future) == "<Future pending>"
        promise.resolve(value)
    assert future.done() and future.result() is value and future.result() is value


@pytest.mark.parametrize("pack", [lambda it: it, lambda it: (it, 1), lambda it: [it]])
def test_a_linear_value_goes_to_one_waiter(pack):
    lock = threading.Lock()
    promise = Promise()
    future = promise.future
    with run_rio():
        promise.resolve(pack(hold(lock)))
    assert lock.locked()
    with run_rio():
        got = future.result()
        with pytest.raises(DoubleUseError):
            future.result()
        (got[0] if isinstance(got, tuple | list) else got).release()
    assert not lock.locked()


def test_reject():
    with run_rio():
        promise = Promise()
        future = promise.future
        for bad in ("failed", KeyError, StopIteration()):
            with pytest.raises(TypeError, match="takes an exception"):
                promise.reject(bad)
        promise.reject(KeyError("gone"))
    with pytest.raises(KeyError, match="gone"):
        future.result()


def test_an_exception_breaks_the_promise():
    with pytest.raises(KeyError), run_rio():
        future = Promise().future
        raise KeyError
    with pytest.raises(BrokenPromiseError):
        future.result(0)


def test_a_promise_with_no_owner_breaks_when_it_is_collected():
    with pytest.warns(LeakWarning):
        future = Promise().future
        gc.collect(0)
    with pytest.raises(BrokenPromiseError):
        future.result(0)


@in_loop
async def test_a_thread_wakes_tasks_and_threads():
    promise = Promise()
    future = promise.future
    impatient = asyncio.ensure_future(future)
    waiting = asyncio.gather(future, future.aresult(10), asyncio.to_thread(future.result, 10))
    await turns(2)
    assert await cancel(impatient)
    with pytest.raises(TimeoutError):
        await future.aresult(0.001)
    thread = threading.Thread(target=answer, args=(handoff(promise), 42))
    thread.start()
    assert await waiting == [42, 42, 42]
    thread.join()
