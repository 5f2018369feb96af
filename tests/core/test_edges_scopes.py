"""Releases that fail, wait or come too late, and what `catchL` and `lift_io` let through."""

import asyncio
import contextlib
import contextvars
import functools
import io
import sys
import types
from dataclasses import dataclass

import pytest
import trio

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    ScopeError,
    aacquire,
    acquire,
    aenter_context,
    arelease,
    borrow,
    catchL,
    consume,
    dup,
    enter_context,
    handoff,
    lift_io,
    linear,
    move,
    own,
    release,
    replace,
    run_rio,
)
from tests.core.things import Thing, identity, sink
from tests.language.parts import Door, is_spent
from tests.scopes.parts import chain, raising


@linear
@dataclass
class Holder:
    item: Linear[object]
    label: str = ""

    def next_state(self: Linear["Holder"]) -> Linear[Thing]:
        consume(self.item)
        return Thing()

    def next_states(self: Linear["Holder"]) -> list[Linear[Thing]]:
        consume(self.item)
        return [Thing()]


@types.coroutine
def pause():
    yield


def reraise(error):
    raise error


@pytest.mark.parametrize("end", [release, consume])
def test_an_action_that_returns_an_awaitable_is_left_to_the_async_scope(end):
    log = []

    async def later():
        log.append("released")

    async def main():
        async with run_rio():
            for _ in range(2):
                end(acquire(Thing(), lambda _: later()))
            log.append("block")
        with run_rio(), pytest.raises(ScopeError, match="no scope here can await"):
            end(acquire(Thing(), lambda _: later()))

    trio.run(main)
    assert log == ["block", "released", "released"]


def test_an_async_release_awaits_what_a_synchronous_action_has_started():
    log = []

    async def later():
        log.append("inner")

    async def main():
        async with run_rio():
            inner = acquire(Thing(), lambda _: later())
            await arelease(acquire(Thing(), lambda _: release(inner)))
            log.append("after")

    asyncio.run(main())
    assert log == ["inner", "after"]


def test_a_partial_of_a_coroutine_function_is_an_asynchronous_release():
    async def close(how, thing):
        pass

    async def main():
        async with run_rio():
            thing = acquire(Thing(), functools.partial(close, "gently"))
            with pytest.raises(ScopeError, match="arelease"):
                release(thing)
            await arelease(thing)

    asyncio.run(main())


def test_a_lent_resource_cannot_be_released():
    released = []
    with run_rio():
        for _ in range(2):
            thing = acquire(Thing(), released.append)
            with borrow(thing), pytest.raises(BorrowError):
                release(thing)
            release(thing)
    assert len(released) == 2


def test_the_methods_of_different_objects_are_different_actions():
    log = []

    class Pool:
        def put(self, thing):
            log.append("put")

        async def aput(self, thing):
            log.append("aput")

    async def main():
        async with run_rio():
            for _ in range(2):
                release(acquire(Thing(), Pool().put))
                waiting = acquire(Thing(), Pool().aput)
                with pytest.raises(ScopeError, match="arelease"):
                    release(waiting)
                await arelease(waiting)

    asyncio.run(main())
    assert log == ["put", "aput"] * 2


def test_a_bad_abort_is_refused_however_often_the_action_has_been_used():
    with run_rio():
        for _ in range(2):
            release(acquire(Thing(), id))
        with pytest.raises(TypeError, match="must be functions"):
            acquire(Thing(), id, abort=1)


def _unwind(error, *failures):
    with pytest.raises(BaseException) as caught, run_rio():
        for failure in reversed(failures):
            acquire(Thing(), raising(failure))
        raise error
    return caught.value


def test_the_most_urgent_exception_goes_on_with_the_rest_as_its_context():
    error, cancelled, interrupt = KeyError(), asyncio.CancelledError(), KeyboardInterrupt()
    assert _unwind(error, cancelled, interrupt) is interrupt
    assert {cancelled, error} <= set(chain(interrupt))
    cancelled = asyncio.CancelledError()
    assert _unwind(KeyError(), cancelled) is cancelled
    failure = OSError()
    assert _unwind(GeneratorExit(), failure) is failure


@pytest.mark.skipif(sys.version_info < (3, 11), reason="exceptions have no notes")
def test_a_failed_release_is_noted_where_a_traceback_would_not_show_it():
    hiding = KeyError()
    hiding.__suppress_context__ = True
    for error in (asyncio.CancelledError(), KeyboardInterrupt(), hiding):
        (note,) = _unwind(error, OSError("disk")).__notes__
        assert "OSError('disk')" in note
    assert not hasattr(_unwind(KeyError(), OSError()), "__notes__")


def test_closing_a_coroutine_during_a_release_still_runs_the_others():
    log = []

    async def slowly(_):
        await pause()

    async def main():
        async with run_rio():
            acquire(Thing(), lambda _: log.append("older"))
            acquire(Thing(), slowly)
            raise KeyError

    coroutine, context = main(), contextvars.copy_context()
    context.run(coroutine.send, None)
    context.run(coroutine.close)
    assert log == ["older"]


def test_a_token_from_outside_passes_through_a_scope_to_the_owner_around_it():
    with pytest.raises(LeakError), run_rio():
        thing = own(Thing())
        with run_rio():
            thing = identity(thing)
        assert not is_spent(thing)
    assert is_spent(thing)


@pytest.mark.parametrize(
    "derive",
    [
        lambda x: Holder(x),
        lambda x: Holder(x).next_state(),
        lambda x: Holder(x).next_states(),
        lambda x: replace(Holder(x), label="new"),
        dup,
    ],
)
def test_what_is_made_from_an_outer_token_may_leave_the_scope(derive):
    outer = own([1])
    with run_rio():
        derived = derive(outer)
    if isinstance(derived, Holder):
        derived = derived.next_state()
    consume(derived)
    assert is_spent(outer)


def test_a_with_block_cannot_end_while_its_resource_is_lent():
    file = io.StringIO()
    token = own(file)
    loan = borrow(token)
    with pytest.raises(BorrowError), token:
        loan.__enter__()
    assert not file.closed
    loan.__exit__(None, None, None)
    with pytest.raises(KeyError), token:
        loan.__enter__()
        raise KeyError
    assert file.closed


def test_an_exit_that_turns_out_to_close_has_consumed():
    class Stream:
        closed = False

        def close(self):
            self.closed = True

        def __enter__(self):
            return self

        def __exit__(self, *details):
            if not self.closed:
                self.close()

    with run_rio():
        with acquire(Stream(), Stream.close) as stream:
            pass
        assert is_spent(stream)
        with own(Stream(), consumed_by="close") as stream:
            pass
        assert is_spent(stream)


def test_a_context_that_is_entered_as_its_scope_closes_is_left_at_once():
    log, scope = [], run_rio()

    @contextlib.contextmanager
    def closing_the_scope():
        contextvars.copy_context().run(scope.__exit__, None, None, None)
        yield Thing()
        log.append("left")

    def main():
        scope.__enter__()
        with pytest.raises(ScopeError):
            enter_context(closing_the_scope())

    contextvars.copy_context().run(main)
    assert log == ["left"]


def test_a_scope_that_an_async_manager_opens_is_its_own():
    released = []

    @contextlib.asynccontextmanager
    async def scoped():
        async with run_rio():
            yield Thing()

    async def main():
        async with run_rio():
            entered = await aenter_context(scoped())
            thing = acquire(Thing(), released.append)
            await arelease(entered)
            assert not released
            release(thing)

    asyncio.run(main())


def test_a_manager_that_hides_a_cancel_scope_is_left_and_refused():
    log = []

    class Hiding:
        async def __aenter__(self):
            self.scope = trio.CancelScope().__enter__()

        async def __aexit__(self, *details):
            self.scope.__exit__(None, None, None)
            log.append("left")

    async def main():
        async with run_rio():
            with pytest.raises(ScopeError, match="tied to the stack"):
                await aenter_context(Hiding())

    trio.run(main)
    assert log == ["left"]


def test_a_timeout_is_refused_before_it_is_entered():
    with run_rio(), pytest.raises(ScopeError, match="tied to the stack"):
        enter_context(trio.fail_after(1))


def test_aacquire_lets_the_failure_of_its_awaitable_through():
    async def refused():
        raise ConnectionError

    async def main():
        async with run_rio():
            with pytest.raises(ConnectionError):
                await aacquire(refused(), id)

    asyncio.run(main())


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
    def name(thing: Borrow[Thing]) -> str:
        return lift_io(lambda it: it.name, thing)

    thing = own(Thing())
    assert name(thing) == "thing"
    consume(thing)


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


def test_a_part_that_a_call_has_finished_with_is_not_released_again():
    door = Door()
    with run_rio():
        holder = Holder(own(door))
        move(holder.next_state())
        with pytest.raises(DoubleUseError):
            holder.next_state()
    assert door.closes == 1


def test_what_catchL_returns_belongs_to_its_caller():
    @linear
    def forget() -> None:
        catchL(lambda: own(Thing()), reraise)

    with pytest.raises(LeakError, match="forget"):
        forget()


def test_the_owner_is_back_after_lift_io():
    with pytest.raises(LeakError), run_rio():
        lift_io(Thing)
        own(Thing())


def test_what_catchL_would_return_is_released_if_it_also_leaks():
    released = []

    def body():
        own(Thing())
        return acquire(Thing(), released.append)

    with run_rio():
        with pytest.raises(LeakError):
            catchL(body, reraise)
        assert len(released) == 1


def test_a_token_that_was_handed_off_may_enter_catchL():
    thing = handoff(own(Thing()))
    assert catchL(lambda: thing.name, reraise) == "thing"
    consume(thing)


def test_a_manager_that_hides_a_cancel_scope_is_left_when_it_is_refused():
    @contextlib.contextmanager
    def hiding():
        with trio.CancelScope():
            try:
                yield
            finally:
                log.append("left")

    async def main():
        with run_rio(), pytest.raises(ScopeError, match="tied to the stack"):
            manager = hiding()
            enter_context(manager)
        assert log == ["left"]

    log = []
    trio.run(main)


def test_a_failed_abort_in_a_with_block_keeps_the_blocks_error_as_it_was():
    error = KeyError()
    with run_rio():
        file = acquire(io.StringIO(), io.StringIO.close, abort=raising(OSError()))
        with pytest.raises(KeyError) as caught, file:
            raise error
    assert caught.value is error and isinstance(error.__context__, OSError)
