"""`catchL` and `lift_io`."""

import functools
import io
import sys
import types

import pytest

from linpy import (
    Borrow,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    ScopeError,
    acquire,
    arelease,
    borrow,
    catchL,
    consume,
    handoff,
    lift_io,
    linear,
    own,
    release,
    run_rio,
)
from tests.core.things import Thing as Plain
from tests.core.things import identity, sink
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
    assert log == ["release a", "abort b"] and len(caught.value.leaks) == 1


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
    assert log == ["release a", "abort b"]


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


def test_a_leak_in_catchL_says_which_half_made_it():
    with pytest.raises(LeakError, match="the body of catchL"):
        catchL(lambda: own(Plain()).name, id)
    with pytest.raises(LeakError, match="the handler of catchL"):
        catchL(lambda: 1 / 0, lambda _: own(Plain()).name)


def test_a_resource_that_catchL_returned_and_that_is_released_is_not_a_leak():
    released = []
    with run_rio():
        release(catchL(lambda: acquire(Plain(), released.append), id))
    assert len(released) == 1


def reraise(error):
    raise error


@pytest.mark.skipif(sys.version_info < (3, 11), reason="there are no exception groups")
def test_catchL_catches_a_group_unless_it_holds_a_linearity_error():
    group = ExceptionGroup  # noqa: F821
    assert catchL(lambda: reraise(group("", [KeyError()])), lambda _: "handled") == "handled"
    with pytest.raises(group):
        catchL(lambda: reraise(group("", [group("", [LeakError("x")])])), lambda _: "handled")


@pytest.mark.parametrize("use", [identity, sink, next, lambda it: it.read(), lambda it: it.closed])
def test_no_path_lets_an_outer_token_into_catchL(use):
    @linear
    def later():
        yield use(file)

    file = own(io.StringIO("line"))
    for body in (lambda: use(file), lambda: next(later())):
        with pytest.raises(ScopeError, match="outside this catchL"):
            catchL(body, reraise)
    file.close()


def test_a_loan_may_go_into_lift_io():
    @linear
    def name(thing: Borrow[Plain]) -> str:
        return lift_io(lambda it: it.name, thing)

    thing = own(Plain())
    assert name(thing) == "thing"
    consume(thing)


@types.coroutine
def pause():
    yield


def test_lifted_async_code_meets_what_is_thrown_at_it():
    log = []

    async def wait():
        try:
            await pause()
        except BaseException as error:
            log.append(type(error))
            raise

    thrown, closed = lift_io(wait), lift_io(wait)
    thrown.send(None)
    closed.send(None)
    with pytest.raises(KeyError):
        thrown.throw(KeyError())
    closed.close()
    assert log == [KeyError, GeneratorExit]


def test_what_catchL_returns_belongs_to_its_caller():
    @linear
    def forget() -> None:
        catchL(lambda: own(Plain()), reraise)

    with pytest.raises(LeakError, match="forget"):
        forget()


def test_the_owner_is_back_after_lift_io():
    with pytest.raises(LeakError), run_rio():
        lift_io(Plain)
        own(Plain())


def test_what_catchL_would_return_is_released_if_it_also_leaks():
    released = []

    def body():
        own(Plain())
        return acquire(Plain(), released.append)

    with run_rio():
        with pytest.raises(LeakError):
            catchL(body, reraise)
        assert len(released) == 1


def test_a_token_that_was_handed_off_may_enter_catchL():
    thing = handoff(own(Plain()))
    assert catchL(lambda: thing.name, reraise) == "thing"
    consume(thing)
