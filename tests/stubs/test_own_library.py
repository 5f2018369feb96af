"""Tokens of a library that a user has stubbed: overloads, late results, reuse and takeovers."""

import asyncio
import contextlib
import itertools
import subprocess
import sys
import types

import pytest

from linpy import (
    BorrowError,
    DoubleUseError,
    LeakError,
    acquire,
    add_stubs,
    consume,
    own,
    release,
    run_rio,
)
from linpy._core.stubs import REGISTRY
from linpy.unsafe import is_token

LIBRARY = """
import contextlib
ended = []
class Ticket:
    async def _arrive(self): return Channel()
    def __await__(self): return self._arrive().__await__()
    number = 7
class Channel:
    label = "news"
    def __init__(self): self.queue = []
    def put(self, item): self.queue.append(item)
    def flush(self): self.queue.clear()
    def close(self): ended.append(self)
class Broker:
    def channel(self, tracked=False): return Channel()
    def later(self): return Ticket()
    @contextlib.contextmanager
    def lease(self): yield Channel()
def destroy(handle): ended.append(handle)
def adopt(handle, keep=False): return type(handle)
"""
STUB = """
def destroy(handle: Linear[Handle]) -> None: ...
@overload
def adopt(handle: Linear[Handle], keep: Literal[False] = False) -> type: ...
@overload
def adopt(handle: Borrow[Handle], keep: bool = ...) -> type: ...

@reusable
class Channel:
    queue: Ended[Literal[False]]
    def flush(self: Affine[Channel]) -> None: ...
    def close(self: Linear[Channel]) -> None: ...

class Broker:
    @overload
    def channel(self, tracked: Literal[True]) -> Linear[Channel]: ...
    @overload
    def channel(self, tracked: bool = False) -> Channel: ...
    def later(self) -> Awaitable[Linear[Channel]]: ...
    def lease(self) -> ContextManager[Borrow[Channel]]: ...
"""
NUMBERS = itertools.count()


@pytest.fixture
def library(monkeypatch, tmp_path):
    module = types.ModuleType(f"messaging{next(NUMBERS)}")
    exec(LIBRARY, vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setattr(REGISTRY, "added", [])
    (tmp_path / f"{module.__name__}.pyi").write_text(STUB, "utf-8")
    add_stubs(tmp_path)
    return module


@pytest.fixture
def broker(library):
    yield (token := own(library.Broker()))
    consume(token)


def test_a_result_is_owed_only_for_some_arguments(broker):
    with run_rio():
        assert not is_token(broker.channel())
        assert is_token(broker.channel(True))  # it is empty, so it may be dropped
    with pytest.raises(LeakError), run_rio():
        broker.channel(tracked=True).put(1)


def test_a_result_is_owed_once_it_is_awaited(broker):
    async def main():
        async with run_rio():
            ticket = broker.later()
            assert ticket.number == 7 and not isinstance(ticket, contextlib.AbstractContextManager)
            (await ticket).put(1)

    with pytest.raises(LeakError):
        asyncio.run(main())


def test_a_loan_ends_with_its_block(broker):
    with broker.lease() as channel:
        channel.put(1)
    with pytest.raises(BorrowError, match="only lent for the `with` block"):
        channel.put(2)


def test_a_reusable_value_is_owed_again_until_it_is_consumed(library):
    with pytest.raises(LeakError), run_rio():
        channel = own(library.Channel())
        channel.flush()
        channel.put(1)
    with run_rio():
        channel = own(library.Channel())
        channel.flush()
        consume(channel)
        with pytest.raises(DoubleUseError):
            channel.put(1)


def test_a_release_action_makes_a_reusable_value_strict(library):
    with run_rio():
        channel = acquire(raw := library.Channel(), library.Channel.close)
        channel.flush()
        channel.put(1)
        release(channel)
        assert channel.label == "news"
        with pytest.raises(DoubleUseError):
            channel.put(2)
    assert library.ended == [raw]


def test_a_function_takes_over_what_an_action_would_release(library):
    with run_rio():
        handle = acquire(object(), library.destroy)
        assert library.adopt(handle, keep=True) is object
        assert library.adopt(handle) is object
        with pytest.raises(DoubleUseError):
            library.destroy(handle)
    assert library.ended == []


def test_the_first_descriptor_of_a_program_is_followed_too():
    """Each function is looked up before `acquire` has had the chance to wrap it."""
    for ending in ("os.close({})", "open({}).close()", "os.fdopen({}).close()"):
        statement = ending.format("acquire(os.open(os.devnull, 0), os.close)")
        program = f"import os\nfrom linpy import acquire, run_rio\nwith run_rio(): {statement}"
        subprocess.run([sys.executable, "-c", program], check=True)
