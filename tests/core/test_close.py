"""A `close` that nobody has described settles a value; a library may close again."""

import asyncio
import contextlib
import gc
import io
import weakref
from dataclasses import dataclass

import pytest

from linpy import (
    Borrow,
    DoubleUseError,
    LeakError,
    Linear,
    acquire,
    borrow,
    consume,
    linear,
    move,
    own,
    run_rio,
)
from tests.core.things import identity
from tests.language.parts import Door


class Client:
    closes = exits = 0

    def ask(self):
        return self.closes

    def close(self):
        self.closes += 1

    def shut_down(self):
        self.close()

    def retry(self, broken=False):
        if broken:
            self.close()

    def __enter__(self):
        return self

    def __exit__(self, *details):
        self.exits += 1
        self.close()


@linear
def close_lent(client: Borrow[Client]) -> None:
    client.close()


def within(manager):
    with manager:
        pass


WAYS = {
    "close": lambda it: it.close(),
    "with": within,
    "a library": lambda it: within(contextlib.closing(it)),
    "a borrower": close_lent,
    "its own method": lambda it: it.shut_down(),
}


@pytest.mark.parametrize("end", WAYS.values(), ids=WAYS)
def test_close_settles_whoever_calls_it_and_the_value_stays_usable(end):
    with run_rio():
        client = own(Client())
        end(client)
        assert client.ask() == 1


@pytest.mark.parametrize("use", [Client.ask, lambda it: it.ask(), lambda it: it.retry()])
def test_a_value_that_is_never_closed_leaks_and_is_not_closed_on_a_guess(use):
    value = Client()
    with pytest.raises(LeakError, match=r"end it with `\.close\(\)`"), run_rio():
        use(own(value))
    assert value.closes == 0


def test_a_second_close_raises_unless_another_call_came_between():
    client = own(value := Client())
    client.close()
    with pytest.raises(DoubleUseError, match="consumed by close"):
        client.close()
    assert value.closes == 1
    client.ask()
    client.close()
    assert value.closes == 2


def test_it_stays_closed_wherever_it_moves():
    with run_rio():
        client = own(Client())
        client.close()
        with pytest.raises(DoubleUseError):
            identity(client).close()


@pytest.mark.parametrize("then", [consume, move])
def test_what_used_to_follow_a_close_still_may(then):
    client = own(value := Client())
    client.close()
    then(client)
    assert value.closes == 1


def test_a_close_with_arguments_may_close_something_else_each_time():
    class Tracker:
        def close(self, issue):
            return issue

    tracker = own(Tracker())
    assert (tracker.close(1), tracker.close(2)) == (1, 2)


def test_a_field_that_is_called_close_is_no_method():
    @dataclass
    class Candle:
        close: float = 0.0

    with run_rio():
        assert own(Candle(1.5)).close == 1.5


def test_a_block_still_ends_after_a_close_or_a_move_inside_it():
    @linear
    def finish(client: Linear[Client]) -> None:
        client.close()

    for end in (Client.close, finish):
        with run_rio(), own(value := Client()) as client:
            client.close() if end is Client.close else end(client)
        assert (value.closes, value.exits) == (2, 1)


def test_a_value_that_shows_it_is_closed_owes_nothing():
    class Telling(Client):
        @property
        def closed(self):
            return self.closes > 0

    with run_rio(), borrow(own(Telling())) as raw:
        raw.close()


def test_a_records_own_close_ends_its_fields():
    @dataclass
    class Service:
        client: Client

        def close(self):
            self.client.close()

    with run_rio():
        service = own(Service(value := Client()))
        service.client.ask()
        service.close()
    assert value.closes == 1


def test_aclose_and_async_with_count_too():
    class Stream:
        async def aclose(self):
            pass

        async def __aenter__(self):
            return self

        async def __aexit__(self, *details):
            pass

    async def main():
        async with run_rio():
            stream = own(Stream())
            await stream.aclose()
            with pytest.raises(DoubleUseError):
                await stream.aclose()
            async with own(Stream()):
                pass

    asyncio.run(main())


class Transaction:
    def __init__(self):
        self.log = []

    def commit(self):
        self.log.append("commit")

    def __enter__(self):
        return self

    def __exit__(self, kind, *details):
        self.log.append("exit" if kind is None else "abort")


def test_a_block_settles_a_value_with_consuming_methods():
    with run_rio():
        within(own(first := Transaction(), consumed_by="commit"))
        with own(second := Transaction(), consumed_by="commit") as transaction:
            transaction.commit()
    assert (first.log, second.log) == (["exit"], ["commit", "exit"])


def test_consume_after_a_block_still_runs_a_stated_close():
    class Session(Transaction):
        def close(self):
            self.log.append("close")

    with run_rio():
        with (token := own(session := Session(), consumed_by="close")):
            pass
        consume(token)
    assert session.log == ["exit", "close"]


def test_a_block_does_not_settle_a_value_that_has_no_close():
    with pytest.raises(LeakError), run_rio():
        within(own(Transaction()))


def test_a_release_action_makes_the_rule_strict_and_never_runs_twice():
    with run_rio():
        client = acquire(value := Client(), Client.close)
        within(client)
        with pytest.raises(DoubleUseError):
            client.ask()
    assert value.closes == 1


@pytest.mark.parametrize("make", [io.StringIO, Door])
def test_a_library_may_close_again_but_not_what_has_only_moved(make):
    token = own(make())
    moved = identity(token)
    with pytest.raises(DoubleUseError):
        within(contextlib.closing(token))
    moved.close()
    within(contextlib.closing(moved))
    with pytest.raises(DoubleUseError):
        moved.close()


def test_an_owner_does_not_keep_every_value_that_was_closed_in_a_long_loop():
    alive = weakref.WeakSet()
    with run_rio():
        for _ in range(1000):
            alive.add(client := Client())
            own(client).close()
        gc.collect()
        assert len(alive) < 200
