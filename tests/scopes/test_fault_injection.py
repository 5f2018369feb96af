"""Seeded programs of nested owners, with a fault at every step in turn."""

import contextlib
import functools
import gc
import itertools
import random
import sys

import pytest

import linpy
from linpy import (
    Linear,
    aacquire,
    acquire,
    aenter_context,
    arelease,
    catchL,
    enter_context,
    linear,
    release,
    run_rio,
)
from tests.core.things import source_only
from tests.scopes.parts import Thing, chain


def program(rng, depth=3):
    """A block: its kind of owner, and steps that are a block, "get", "enter" or a release."""
    steps, held = [], 0
    for _ in range(rng.randint(2, 4)):
        choice = rng.random()
        if choice < 0.35 and depth:
            steps.append(program(rng, depth - 1))
        elif choice < 0.85 or not held:
            steps.append(rng.choice(["get", "get", "enter"]))
            held += 1
        else:
            steps.append(rng.randrange(held))
            held -= 1
    steps += [rng.randrange(left) for left in range(held, 0, -1)]
    return rng.choice(["scope", "call", "catch"]), steps


class Run:
    """One run of a program, beside a model of what each resource is owed."""

    def __init__(self, seed, fault_at=None, fault=ValueError, failing=0.0):
        self.fault_at, self.fault, self.failing = fault_at, fault, failing
        self.rng = random.Random(seed)
        self.block = program(self.rng)
        self.steps = 0
        self.made, self.asked, self.ended, self.raised = [], [], [], []

    def step(self):
        self.steps += 1
        if self.steps == self.fault_at:
            self.raised.append(self.fault())
            raise self.raised[-1]

    def make(self):
        self.made.append(len(self.made))
        return Thing(self.made[-1])

    def end(self, how, thing):
        self.ended.append((how, thing.name))
        if self.rng.random() < self.failing:
            self.raised.append(OSError(thing.name))
            raise self.raised[-1]

    def pick(self, held, index):
        self.asked.append(held[index].name)
        return held.pop(index)

    def check(self, outcome):
        # What the program did not release itself is aborted: once, and newest first.
        left = [name for name in reversed(self.made) if name not in self.asked]
        assert self.ended == [("release", n) for n in self.asked] + [("abort", n) for n in left]
        seen = chain(outcome)
        assert all(any(error is each for each in seen) for error in self.raised)
        assert not any(isinstance(each, linpy.LinearityError) for each in seen)


def reraise(error):
    raise error


class SyncRun(Run):
    @contextlib.contextmanager
    def managed(self):
        thing = self.make()
        try:
            yield thing
        except BaseException:
            self.end("abort", thing)
            raise
        self.end("release", thing)

    def body(self, steps):
        held = []
        for step in steps:
            self.step()
            if step == "get":
                release_it, abort_it = (
                    (lambda x: self.end("release", x)),
                    (lambda x: self.end("abort", x)),
                )
                held.append(acquire(self.make(), release_it, abort=abort_it))
            elif step == "enter":
                held.append(enter_context(self.managed()))
            elif isinstance(step, int):
                release(self.pick(held, step))
            else:
                self.owner(*step)
        self.step()

    @linear
    def call(self, number: Linear[int], steps: list) -> int:
        self.body(steps)
        return number

    def owner(self, kind, steps):
        if kind == "call":
            self.call(0, steps)
        elif kind == "catch":
            catchL(lambda: self.body(steps), reraise)
        else:
            with run_rio():
                self.body(steps)

    def go(self):
        try:
            with run_rio():
                self.owner(*self.block)
        except BaseException as error:
            assert error is self.raised[0]
            self.check(error)
        else:
            self.check(None)
        return self


@pytest.mark.parametrize("seed", range(25))
def test_an_exception_at_every_step(seed):
    clean = SyncRun(seed).go()
    assert len(clean.asked) == len(clean.made) > 0
    for at in range(1, clean.steps + 1):
        assert SyncRun(seed, at).go().raised
        SyncRun(seed, at, KeyboardInterrupt).go()
        SyncRun(seed, at, failing=0.3).go()


class AsyncRun(Run):
    async def aend(self, how, thing):
        await self.loop.ticks()
        self.end(how, thing)

    async def amake(self):
        await self.loop.ticks()
        return self.make()

    @contextlib.asynccontextmanager
    async def managed(self):
        thing = await self.amake()
        try:
            yield thing
        except BaseException:
            await self.aend("abort", thing)
            raise
        await self.aend("release", thing)

    async def body(self, steps):
        held = []
        for step in steps:
            self.step()
            if step == "get":
                end = self.rng.choice([self.end, self.aend])
                actions = (
                    (lambda x, end=end: end("release", x)),
                    (lambda x, end=end: end("abort", x)),
                )
                held.append(await aacquire(self.amake(), actions[0], abort=actions[1]))
            elif step == "enter":
                held.append(await aenter_context(self.managed()))
            elif isinstance(step, int):
                await arelease(self.pick(held, step))
            else:
                await self.owner(*step)
        await self.loop.ticks()
        self.step()

    @linear
    async def call(self, number: Linear[int], steps: list) -> int:
        await self.body(steps)
        return number

    async def owner(self, kind, steps):
        if kind == "call":
            await self.call(0, steps)
        elif kind == "catch":
            await catchL(lambda: self.body(steps), reraise)
        else:
            async with run_rio():
                await self.body(steps)

    async def go(self, loop, *delays):
        async def main():
            async with run_rio():
                await self.owner(*self.block)

        self.loop = loop
        self.outcome = await loop.cancelling(main, *delays)
        self.check(self.outcome)
        return self


@pytest.mark.parametrize("seed", range(6))
async def test_an_exception_at_every_async_step(loop, seed):
    clean = await AsyncRun(seed).go(loop)
    assert clean.outcome is None
    for at in range(1, clean.steps + 1):
        run = await AsyncRun(seed, at, failing=at % 2 * 0.3).go(loop)
        assert run.outcome is run.raised[0]


@pytest.mark.parametrize("seed", range(6))
async def test_a_cancellation_at_every_tick(loop, seed):
    for delay in itertools.count(1):
        again = [1, 2, 1][: delay % 4]
        run = await AsyncRun(seed).go(loop, delay, *again)
        if run.outcome is None:
            break
        assert isinstance(run.outcome, loop.Cancelled)
        await AsyncRun(seed, failing=0.2).go(loop, delay, *again)
    assert delay > len(run.made)


def interrupted(at, function):
    """Run `function`, with an interrupt at the `at`th line that linpy runs. Return if it came."""
    lines = itertools.count(1)
    fired = []

    def trace(frame, event, argument):
        code = frame.f_code
        if not code.co_filename.startswith(linpy.__path__[0]) or code.co_name == "__del__":
            return None
        if event == "line" and not fired and next(lines) == at:
            fired.append(frame.f_code.co_name)
            raise KeyboardInterrupt
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        function()
    except KeyboardInterrupt:
        return fired
    finally:
        sys.settrace(previous)
    return []


@pytest.fixture
def half_made(monkeypatch):
    """What an interrupt leaves half made may complain when it is collected."""
    monkeypatch.setattr(sys, "unraisablehook", lambda _: None)
    yield
    gc.collect()


@source_only
def test_an_interrupt_in_acquire_or_release_costs_at_most_that_resource(half_made):
    def work():
        tokens = [acquire(made.append(name) or name, ended.append) for name in range(3)]
        for token in tokens:
            release(token)

    made, ended = [], []
    with run_rio():
        work()  # the first call reads the class, which takes thousands of lines
    for at in itertools.count(1):
        made, ended = [], []
        with contextlib.suppress(ValueError), run_rio():
            fired = interrupted(at, work)
            raise ValueError
        assert len(set(ended)) == len(ended) >= len(made) - 1
        if not fired:
            break
    assert at > 30


@source_only
def test_an_interrupt_as_a_scope_ends_costs_at_most_one_resource(half_made):
    for at in itertools.count(2):  # nothing can guard the first line of `__exit__`
        ended, scope = [], run_rio()
        scope.__enter__()
        for name in range(3):
            acquire(name, ended.append)
        fired = interrupted(at, functools.partial(scope.__exit__, OSError, OSError(), None))
        assert ended == sorted(set(ended), reverse=True)
        assert len(ended) >= 2, fired
        if not fired:
            break
    assert at > 30
