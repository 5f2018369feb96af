"""Scopes in generators and threads, and scopes that close out of order or elsewhere."""

import asyncio
import contextlib
import contextvars
import random
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import pytest

from linpy import (
    DoubleUseError,
    LeakError,
    Linear,
    ScopeError,
    acquire,
    consume,
    dup,
    handoff,
    linear,
    own,
    release,
    replace,
    run_rio,
)
from tests.core.things import Thing as Plain
from tests.core.things import identity
from tests.language.parts import is_spent
from tests.scopes.parts import Thing


def in_thread(function, *args):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *args).result()


def assert_no_scope(log):
    with pytest.raises(ScopeError, match="none is open"):
        log.get("stray")
    assert log.pop() == "release stray"


def test_a_contextmanager_shows_its_scope(log):
    @contextlib.contextmanager
    def session():
        with run_rio():
            a = log.get("a")
            yield a
            release(a)

    with pytest.raises(LeakError), session():
        log.get("b")
    with pytest.raises(ValueError), session():
        raise ValueError
    assert log == ["release a", "abort b", "abort a"]
    assert_no_scope(log)


def test_a_linear_generator_keeps_its_scope(log):
    @linear
    def names() -> Iterator[str]:
        with run_rio():
            a = log.get("a")
            yield a.name
            yield a.name
            release(a)

    items = names()
    assert next(items) == "a"
    assert_no_scope(log)
    with run_rio():
        b = log.get("b")
        assert list(items) == ["a"]
        release(b)
    items = names()
    next(items)
    items.close()
    assert log == ["release a", "release b", "abort a"]


def test_undecorated_generators_can_be_interleaved(log):
    def names(name):
        with run_rio():
            thing = log.get(name)
            yield thing.name
            release(thing)

    assert list(zip(names("a"), names("b"), strict=True)) == [("a", "b")]
    assert log == ["release a", "release b"]
    assert_no_scope(log)


@pytest.mark.parametrize("seed", range(20))
def test_scopes_close_in_any_order(log, seed):
    scopes = {name: run_rio() for name in "abcd"}
    with run_rio():
        for name, scope in scopes.items():
            scope.__enter__()
            log.get(name)
        order = random.Random(seed).sample(list(scopes), 4)
        for name in order:
            scopes[name].__exit__(ValueError, ValueError(), None)
            release(acquire(Thing("between"), id))
        assert log == [f"abort {name}" for name in order]
    assert_no_scope(log)


@pytest.mark.parametrize("elsewhere", [in_thread, contextvars.Context().run])
def test_a_scope_closes_elsewhere(log, elsewhere):
    with run_rio():
        scope = run_rio()
        scope.__enter__()
        log.get("a")
        with pytest.raises(LeakError):
            elsewhere(scope.__exit__, None, None, None)
        release(log.get("b"))
    assert log == ["abort a", "release b"]
    assert_no_scope(log)


def test_a_scope_opened_in_a_copied_context_closes_here(log):
    scope, context = run_rio(), contextvars.copy_context()
    context.run(scope.__enter__)
    a = context.run(log.get, "a")
    release(a)
    scope.__exit__(None, None, None)
    assert_no_scope(log)


def test_a_thread_has_no_scope_unless_it_is_given_the_context(log):
    with pytest.raises(LeakError), run_rio():
        in_thread(assert_no_scope, log)
        context = contextvars.copy_context()
        in_thread(context.run, log.get, "shared")
    with pytest.raises(ScopeError, match="has closed"):
        in_thread(context.run, log.get, "late")
    assert log == ["abort shared", "release late"]


def test_a_resource_crosses_to_a_thread(log):
    @linear
    def finish(thing: Linear[Thing]) -> None:
        release(thing)

    with run_rio():
        in_thread(finish, handoff(log.get("a")))
    assert log == ["release a"]


@pytest.fixture
def hurried():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(interval)


def test_of_racing_releases_one_wins(hurried):
    released, refused = [], []

    def race(tokens):
        for token in tokens:
            try:
                release(token)
            except DoubleUseError:
                refused.append(token)

    with run_rio(), ThreadPoolExecutor(3) as pool:
        tokens = [acquire(number, released.append) for number in range(200)]
        list(pool.map(race, [tokens] * 3))
    assert sorted(released) == list(range(200))
    assert len(refused) == 400


def test_a_scope_that_closes_under_its_threads_loses_nothing(hurried):
    def work(made, released, started):
        with contextlib.suppress(ScopeError, DoubleUseError):
            while True:
                made.append(thing := Thing(""))
                token = acquire(thing, released.append)
                started.set()
                release(token)

    for _ in range(40):
        made, released, started = [], [], threading.Event()
        with contextlib.suppress(LeakError), run_rio():
            threads = [
                threading.Thread(
                    target=contextvars.copy_context().run, args=(work, made, released, started)
                )
                for _ in range(2)
            ]
            for thread in threads:
                thread.start()
            started.wait()
        for thread in threads:
            thread.join()
        assert sorted(map(id, released)) == sorted(map(id, made))


def test_the_next_state_of_a_resource_stays_in_its_scope():
    class Session:
        closes = 0

        def restart(self):
            return self

        def close(self):
            self.closes += 1

    session = Session()
    with pytest.raises(LeakError), run_rio():
        handoff(own(acquire(session, Session.close), consumed_by="restart").restart())
    assert session.closes == 1


def test_what_an_outer_tokens_async_method_makes_may_leave_the_scope():
    @linear
    class Job:
        async def start(self: Linear["Job"]) -> object:
            return own(Plain())

    async def main():
        job = Job()
        async with run_rio():
            thing = await job.start()
        return thing.name, consume(thing)

    assert asyncio.run(main()) == ("thing", None)


def test_a_token_from_outside_passes_through_a_scope_to_the_owner_around_it():
    with pytest.raises(LeakError), run_rio():
        thing = own(Plain())
        with run_rio():
            thing = identity(thing)
        assert not is_spent(thing)
    assert is_spent(thing)


@linear
@dataclass
class Holder:
    item: Linear[object]
    label: str = ""

    def next_state(self: Linear["Holder"]) -> Linear[Plain]:
        consume(self.item)
        return Plain()

    def next_states(self: Linear["Holder"]) -> list[Linear[Plain]]:
        consume(self.item)
        return [Plain()]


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
