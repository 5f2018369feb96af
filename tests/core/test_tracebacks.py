"""Whichever way a fault is met, its error has the user's lines and none of linpy's frames."""

import asyncio
import contextlib
import copy
import io
import sqlite3
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path

import pytest

import linpy
from linpy import (
    DoubleUseError,
    LeakError,
    Linear,
    LinearityError,
    aacquire,
    acquire,
    aenter_context,
    arelease,
    consume,
    enter_context,
    lift_io,
    linear,
    own,
    release,
    run_rio,
)
from tests.core.things import Thing, identity, sink


class Versatile:
    def __len__(self):
        return 0

    def __iter__(self):
        yield from (1, 2)

    async def ping(self):
        pass


def spent(value):
    token = own(value)
    consume(token)
    return token


def drive(awaitable):
    async def main():
        return await awaitable

    return asyncio.run(main())


def loop_and_consume(token):
    for _ in token:
        consume(token)


@linear
def stream(items: Linear[Iterable[int]]) -> None:
    loop_and_consume(items)


async def leak_in_async_scope():
    async with run_rio():
        own(Thing())


def leak_in_scope():
    with run_rio():
        own(Thing())


@linear
async def leak_in_coroutine(x: Linear[int]) -> None:
    pass


@linear
async def leak_in_async_generator(x: Linear[int]):
    return
    yield


FAULTS = {
    "method": lambda: spent(Thing()).hello(),
    "attribute": lambda: spent(Thing()).name,
    "special method": lambda: len(spent(Versatile())),
    "async method": lambda: drive(spent(Versatile()).ping()),
    "next": lambda: next(spent(io.StringIO())),
    "lending method": lambda: spent(sqlite3.connect(":memory:")).execute("select 1"),
    "loop over a file": lambda: loop_and_consume(own(io.StringIO("a\nb\n"))),
    "loop over an object": lambda: loop_and_consume(own(Versatile())),
    "loop over a list": lambda: loop_and_consume(own([1, 2])),
    "loop over a stream": lambda: stream(Versatile()),
    "call": lambda: identity(spent(Thing())),
    "copy": lambda: copy.copy(spent(Thing())),
    "consume": lambda: consume(spent(Thing())),
    "release": lambda: release(spent(Thing())),
    "arelease": lambda: drive(arelease(spent(Thing()))),
    "acquire": lambda: acquire(Thing(), id),
    "aacquire": lambda: drive(aacquire(asyncio.sleep(0), id)),
    "enter_context": lambda: enter_context(contextlib.nullcontext()),
    "aenter_context": lambda: drive(aenter_context(contextlib.nullcontext())),
    "lift_io": lambda: lift_io(id, spent(Thing())),
    "scope": leak_in_scope,
    "async scope": lambda: drive(leak_in_async_scope()),
    "coroutine": lambda: drive(leak_in_coroutine(1)),
    "async generator": lambda: drive(anext(leak_in_async_generator(1))),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_traceback_has_no_frame_of_linpy(fault):
    with pytest.raises(LinearityError) as caught:
        FAULTS[fault]()
    files = [Path(frame.filename) for frame in traceback.extract_tb(caught.tb)]
    ours = [file.name for file in files if Path(linpy.__file__).parent in file.parents]
    # Python 3.10 puts back the frame that re-raises.
    assert len(ours) <= (sys.version_info < (3, 11)), ours


def leave(token):
    with token:
        pass


async def wait(token):
    await token


ENDINGS = {
    "consume": (Thing, lambda it: consume(it), 0),
    "release": (Thing, lambda it: release(it), 0),
    "call": (Thing, lambda it: sink(it), 0),
    "method": (io.StringIO, lambda it: it.close(), 0),
    "arithmetic": (int, lambda it: it + 1, 0),
    "invocation": (lambda: {}.clear, lambda it: it(), 0),
    "with": (io.StringIO, leave, 1),
    "await": (lambda: asyncio.sleep(0), wait, 1),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_an_error_names_the_line_that_consumed(ending):
    make, end, offset = ENDINGS[ending]
    for _ in range(2):
        token = own(make())
        if asyncio.iscoroutine(pending := end(token)):
            asyncio.run(pending)
        with pytest.raises(DoubleUseError) as caught:
            consume(token)
        assert caught.value.consumed.line == end.__code__.co_firstlineno + offset


MAKERS = {
    "own": lambda: own(Thing()),
    "acquire": lambda: acquire(Thing(), id),
    "enter_context": lambda: enter_context(contextlib.nullcontext(Thing())),
}


@pytest.mark.parametrize("maker", MAKERS)
def test_a_leak_names_the_line_that_made_it(maker):
    with pytest.raises(LeakError) as caught, run_rio():
        for _ in range(2):
            MAKERS[maker]()
    lines = [leak.made.line for leak in caught.value.leaks]
    assert lines == [MAKERS[maker].__code__.co_firstlineno] * 2


def test_a_tokens_methods_and_a_linear_generator_keep_their_names():
    @linear
    def items(x: Linear[int]):
        yield x + 1

    thing = own(Thing())
    assert thing.hello.__qualname__ == "Thing.hello"
    assert items.__qualname__.endswith("names.<locals>.items")
    consume(thing)


def test_a_lending_method_gives_its_result_wherever_it_is_wanted():
    connection = own(sqlite3.connect(":memory:"))
    found = []
    for wanted in (True, False, True):
        connection.execute("select 1")
        found.append(connection.execute("select 2" if wanted else "select 3").fetchone())
        found.append(connection.cursor(factory=sqlite3.Cursor) is not None)
        found.append(connection.execute("select 4") is not None)
    assert found == [(2,), True, True, (3,), True, True, (2,), True, True]
    with pytest.raises(TypeError):
        connection.cursor(factory=None)
    connection.close()
