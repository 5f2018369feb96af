"""`catchL` and `lift_io`."""

import functools

import pytest

from linpy import (
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    ScopeError,
    arelease,
    borrow,
    catchL,
    consume,
    lift_io,
    linear,
    own,
    release,
    run_rio,
)
from tests.scopes.parts import Thing


def test_the_table_is_released_before_the_handler(log):
    def body():
        log.get("a"), log.get("b")
        raise ValueError("why")

    with run_rio():
        assert catchL(body, lambda error: (list(log), str(error))) == (
            ["abort b", "abort a"],
            "why",
        )


def test_what_is_returned_joins_the_outer_table(log):
    with pytest.raises(LeakError) as caught, run_rio():
        a, number = catchL(lambda: (log.get("a"), 1), print)
        b = catchL(lambda: 1 / 0, lambda _: log.get("b"))
        assert (a.name, number, b.name, log) == ("a", 1, "b", [])
        release(a)
    assert log == ["release a", "release b"] and len(caught.value.leaks) == 1


def test_with_no_outer_table_only_plain_results_leave(log):
    assert catchL(lambda: release(log.get("a")) or 1, print) == 1
    with pytest.raises(ScopeError):
        catchL(lambda: log.get("b"), print)
    assert log == ["release a", "abort b"]


def test_only_matching_exceptions_are_caught(log):
    with pytest.raises(ZeroDivisionError):
        catchL(lambda: (log.get("a"), 1 / 0), print, on=(OSError, KeyError))
    with pytest.raises(TypeError):
        catchL(lambda: log.append("ran"), print, on="OSError")
    assert log == ["abort a"]


def test_a_linearity_error_is_never_caught(log):
    def twice():
        release(a := log.get("a"))
        release(a)

    with pytest.raises(DoubleUseError):
        catchL(twice, log.append, on=BaseException)
    with pytest.raises(LeakError):
        catchL(lambda: log.get("b").name, log.append)
    assert log == ["release a", "release b"]


def test_a_failing_handler_is_unwound_too(log):
    with pytest.raises(KeyError) as caught:
        catchL(lambda: 1 / 0, lambda _: (log.get("a"), {}[0]))
    assert isinstance(caught.value.__context__, ZeroDivisionError)
    assert log == ["abort a"]


def test_outer_tokens_are_fenced_off(log):
    with run_rio():
        a = log.get("a")
        for touch in (lambda *_: a.name, lambda *_: release(a)):
            with pytest.raises(ScopeError, match="outside this catchL"):
                catchL(touch, print)
            with pytest.raises(ScopeError):
                catchL(lambda: 1 / 0, touch)
        with borrow(a) as raw:
            assert catchL(lambda: raw.name + a.name, print) == "aa"
        release(a)
    assert log == ["release a"]


def test_nested(log):
    def inner():
        a = catchL(lambda: log.get("a"), print)
        with pytest.raises(ScopeError):
            catchL(lambda: a.name, print)
        raise ValueError

    assert catchL(inner, lambda _: list(log)) == ["abort a"]


@pytest.mark.parametrize("wrap", [lambda f: f, lambda f: lambda: f(), functools.partial])
async def test_an_async_body(log, loop, wrap):
    async def body():
        log.aget("a", loop)
        await loop.ticks()
        raise ValueError

    async def handler(error):
        assert log == ["abort a"]
        return log.aget("b", loop)

    async with run_rio():
        await arelease(await catchL(wrap(body), handler))
        assert await catchL(wrap(body), lambda _: "plain") == "plain"
    assert log == ["abort a", "release b", "abort a"]


async def test_an_async_resource_cannot_join_a_synchronous_table(log, loop):
    async def body():
        return log.aget("a", loop)

    with run_rio(), pytest.raises(ScopeError, match="async with run_rio"):
        await catchL(body, print)
    assert log == ["abort a"]


async def test_a_cancellation_is_not_handled(log, loop):
    async def body():
        log.aget("a", loop)
        await loop.sleep(60)

    async def work():
        await catchL(body, log.append)

    assert isinstance(await loop.cancelling(work, 2, 1), loop.Cancelled)
    assert log == ["abort a"]


async def test_a_fence_holds_only_in_its_own_task(log, loop):
    async with run_rio():
        a, done = log.get("a"), loop.Event()

        async def body():
            await done.wait()
            with pytest.raises(ScopeError):
                a.name

        async def fenced():
            await catchL(body, print)

        async def free():
            await loop.ticks(2)
            log.append(a.name)
            done.set()

        await loop.together(fenced, free)
        release(a)
    assert log == ["a", "release a"]


def test_lift_io_takes_no_token(log):
    with run_rio():
        a = log.get("a")
        for args, kwargs in [((a,), {}), (([a],), {}), ((), {"key": a})]:
            with pytest.raises(MultiplicityError, match="lift_io"):
                lift_io(lambda *_, **__: log.append("ran"), *args, **kwargs)
        for holder in (lambda: release(a), functools.partial(release, a)):
            with pytest.raises(MultiplicityError, match="lift_io"):
                lift_io(holder)
        assert lift_io(int, "11", base=2) == 3
        release(a)
    assert log == ["release a"]


async def test_lifted_code_has_no_owner(loop):
    made = []

    async def later():
        await loop.ticks()
        made.append(own(Thing("b")))
        return "result"

    @linear
    async def work(x: Linear[int]) -> int:
        lift_io(lambda: made.append(own(Thing("a"))))
        assert await lift_io(later) == "result"
        return x

    assert await work(1) == 1
    for token in made:
        consume(token)
