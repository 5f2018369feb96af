"""Context managers as tokens."""

import asyncio
import contextlib
import contextvars
import io
import sqlite3
import sys
import threading

import anyio
import pytest
import trio

from linpy import (
    Affine,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    ScopeError,
    acquire,
    aenter_context,
    arelease,
    borrow,
    enter_context,
    linear,
    own,
    release,
    run_rio,
)
from tests.core.things import Thing as Plain
from tests.language.parts import is_spent
from tests.scopes.parts import Asyncio, Thing, raising


@contextlib.contextmanager
def managed(log, name):
    try:
        yield Thing(name)
    except BaseException as error:
        log.append((name, error))
        raise
    log.append((name, None))


@contextlib.asynccontextmanager
async def amanaged(log, name, loop):
    await loop.ticks()
    with managed(log, name) as thing:
        try:
            yield thing
        finally:
            await loop.ticks(2)
            await loop.sleep(0.001)


def test_out_of_order(log):
    with run_rio():
        a, b = enter_context(managed(log, "a")), enter_context(managed(log, "b"))
        assert (a.name, b.name) == ("a", "b")
        release(a)
        release(b)
        with pytest.raises(DoubleUseError):
            release(a)
    assert log == [("a", None), ("b", None)]


def test_the_exit_sees_the_exception_and_cannot_suppress_it(log):
    error = ValueError()
    with pytest.raises(ValueError) as caught, run_rio():
        enter_context(managed(log, "a"))
        enter_context(contextlib.suppress(ValueError))
        raise error
    assert caught.value is error and error.__context__ is None
    assert log == [("a", error)]


def test_an_abort_never_looks_like_a_normal_end():
    @linear
    def through(x: Linear[object]) -> Linear[object]:
        return x

    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("create table t (x)")
        with run_rio():
            transaction = enter_context(connection)
            transaction.execute("insert into t values (1)")
            with pytest.raises(ValueError), run_rio():
                through(transaction)
                raise ValueError
        assert connection.execute("select * from t").fetchall() == []


def test_a_forgotten_lock_is_released_and_reported():
    lock = threading.Lock()
    with pytest.raises(LeakError), run_rio():
        enter_context(lock)
        assert lock.locked()
    assert not lock.locked()


def test_closing_is_the_same_only_where_the_exit_closes():
    with run_rio():
        enter_context(io.StringIO()).close()
        enter_context(own(io.StringIO())).close()
        with io.StringIO() as raw:
            f = enter_context(contextlib.nullcontext(raw))
            with pytest.raises(MultiplicityError, match="bypass"):
                f.close()
            release(f)


def test_a_scope_inside_the_manager_stays_its_own(log):
    @contextlib.contextmanager
    def scoped():
        with run_rio():
            thing = log.get("inner")
            yield thing
            release(thing)

    with run_rio():
        inner = enter_context(scoped())
        later = log.get("later")
        assert inner.name == "inner"
        release(inner)
        release(later)
    assert log == ["release inner", "release later"]


async def test_what_cannot_be_entered_is_not(log, loop):
    lock, async_lock = threading.Lock(), loop.Lock()
    with pytest.raises(ScopeError):
        enter_context(lock)
    with run_rio():
        with pytest.raises(ScopeError, match="async with run_rio"):
            await aenter_context(async_lock)
        with pytest.raises(TypeError, match="use enter_context"):
            await aenter_context(lock)
        with pytest.raises(TypeError, match="use aenter_context"):
            enter_context(amanaged(log, "a", loop))
        with pytest.raises(TypeError, match="int is not a context manager$"):
            enter_context(3)
    assert not lock.locked() and not async_lock.locked()


async def test_async_managers(log, loop):
    lock = loop.Lock()
    async with run_rio():
        held = await aenter_context(lock)
        a = await aenter_context(amanaged(log, "a", loop))
        with pytest.raises(ScopeError, match="arelease"):
            release(held)
        await arelease(held)
        assert not lock.locked()
        await arelease(a)
    assert log == [("a", None)]


@pytest.mark.parametrize("delays", [(4,), (4, 1, 1, 1, 1, 1)])
async def test_an_async_exit_finishes_despite_cancellation(log, loop, delays):
    @contextlib.asynccontextmanager
    async def slow():
        try:
            yield
        finally:
            await loop.ticks(3)
            log.append(await loop.times_out(0.005, lambda: loop.sleep(60)))

    async def work():
        async with run_rio():
            await aenter_context(amanaged(log, "a", loop))
            await aenter_context(slow())
            await loop.sleep(60)

    raised = await loop.cancelling(work, *delays)
    assert isinstance(raised, loop.Cancelled)
    assert log == [True, ("a", raised)]


@pytest.mark.skipif(sys.version_info < (3, 11), reason="asyncio.timeout")
async def test_timeouts_inside_and_outside_an_exit_are_told_apart(log):
    @contextlib.asynccontextmanager
    async def slow():
        yield
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(0.02):
                await asyncio.sleep(60)
        log.append("finished")

    with pytest.raises(TimeoutError):
        async with run_rio():
            token = await aenter_context(slow())
            async with asyncio.timeout(0.002):
                await arelease(token)
    assert log == ["finished"] and asyncio.current_task().cancelling() == 0


async def test_an_exit_runs_in_the_task_that_entered(loop):
    variable = contextvars.ContextVar("variable", default="outside")

    @contextlib.asynccontextmanager
    async def setting():
        reset = variable.set("inside")
        try:
            yield
        finally:
            await loop.ticks()
            variable.reset(reset)

    @linear
    def fail(token: Linear[None]) -> None:
        raise ValueError

    async with run_rio():
        token = await aenter_context(setting())
        assert variable.get() == "inside"
        await arelease(token)
        assert variable.get() == "outside"
        with pytest.raises(ValueError):
            fail(await aenter_context(setting()))
    assert variable.get() == "outside"


async def refused(manager):
    async with run_rio():
        with pytest.raises(ScopeError, match="tied to the stack"):
            if hasattr(manager, "__aenter__"):
                await aenter_context(manager)
            else:
                enter_context(manager)


async def test_task_bound_managers_are_refused(loop):
    makers = [run_rio, anyio.create_task_group, anyio.CancelScope, lambda: anyio.fail_after(1)]
    if not isinstance(loop, Asyncio):
        makers += [trio.open_nursery, trio.CancelScope]
        makers += [lambda: trio.move_on_after(1), lambda: trio.fail_after(1)]
    elif sys.version_info >= (3, 11):
        makers += [asyncio.TaskGroup, lambda: asyncio.timeout(1)]
    for make in makers:
        await refused(make())


async def test_so_are_those_that_hide_one(loop):
    @contextlib.asynccontextmanager
    async def service():
        async with anyio.create_task_group() as group:
            group.start_soon(anyio.sleep, 60)
            yield

    @contextlib.contextmanager
    def deadline():
        with anyio.move_on_after(60):
            yield

    await refused(service())
    await refused(deadline())


def test_an_async_manager_is_not_entered_in_a_synchronous_scope():
    entered = []

    @contextlib.asynccontextmanager
    async def manager():
        entered.append(True)
        yield

    async def main():
        with run_rio(), pytest.raises(ScopeError, match="no scope here can await"):
            await aenter_context(manager())

    asyncio.run(main())
    assert not entered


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
        yield Plain()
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
            yield Plain()

    async def main():
        async with run_rio():
            entered = await aenter_context(scoped())
            thing = acquire(Plain(), released.append)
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


def test_a_leak_is_passed_to_the_exit_and_a_dropped_affine_value_is_no_leak():
    seen = []

    class Transaction:
        def __enter__(self):
            return self

        def __exit__(self, kind, *details):
            seen.append(kind)

    @linear
    def drop(_: Affine[object]) -> None:
        pass

    with pytest.raises(LeakError), run_rio():
        drop(enter_context(Transaction()))
        own([enter_context(Transaction())])
    assert seen == [None, LeakError]
