"""How releases, refusals and unfinished bodies end, and what they leave for the user to read."""

import asyncio
import contextlib
import datetime
import io
import operator
from collections.abc import AsyncIterator
from dataclasses import dataclass

import pytest

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    ScopeError,
    acquire,
    aenter_context,
    catchL,
    consume,
    linear,
    own,
    release,
    replace,
    run_rio,
)
from tests.core.things import Thing, is_token
from tests.language.parts import Door, is_spent
from tests.scopes.parts import chain, raising


def test_an_interrupt_in_one_action_does_not_stop_the_older_ones():
    released = []
    with pytest.raises(KeyboardInterrupt), run_rio():
        acquire(Thing(), released.append)
        for _ in range(12):
            acquire(Thing(), raising(KeyboardInterrupt()))
    assert len(released) == 1


def test_an_entry_that_an_action_has_released_does_not_stop_the_older_ones():
    released = []
    with pytest.raises(LeakError), run_rio():
        acquire("oldest", released.append)
        middle = acquire("middle", released.append)
        acquire(Thing(), lambda _: release(middle))
    assert released == ["middle", "oldest"]


def test_an_interrupt_outranks_the_refusal_of_a_value_with_no_scope():
    with pytest.raises(KeyboardInterrupt) as caught:
        acquire(Thing(), raising(KeyboardInterrupt()))
    assert any(isinstance(each, ScopeError) for each in chain(caught.value))


def test_a_methodcaller_with_arguments_is_not_the_values_own_method():
    with run_rio():
        for action in (
            operator.methodcaller("hello", "goodbye"),
            operator.methodcaller("hello", greeting="goodbye"),
        ):
            thing = acquire(Thing(), action)
            assert thing.hello() == "hello thing"
            release(thing)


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


def test_a_leak_in_catchL_says_which_half_made_it():
    with pytest.raises(LeakError, match="the body of catchL"):
        catchL(lambda: own(Thing()).name, id)
    with pytest.raises(LeakError, match="the handler of catchL"):
        catchL(lambda: 1 / 0, lambda _: own(Thing()).name)


def test_a_resource_that_catchL_returned_and_that_is_released_is_not_a_leak():
    released = []
    with run_rio():
        release(catchL(lambda: acquire(Thing(), released.append), id))
    assert len(released) == 1


def test_what_an_outer_tokens_async_method_makes_may_leave_the_scope():
    @linear
    class Job:
        async def start(self: Linear["Job"]) -> object:
            return own(Thing())

    async def main():
        job = Job()
        async with run_rio():
            thing = await job.start()
        return thing.name, consume(thing)

    assert asyncio.run(main()) == ("thing", None)


def test_only_closed_can_be_read_from_a_spent_file():
    file = own(io.StringIO())
    file.close()
    assert file.closed is True
    with pytest.raises(DoubleUseError):
        file.encoding


def test_a_running_loop_over_a_file_notices_that_its_scope_has_released_it():
    def lines(file):
        for line in file:  # noqa: UP028
            yield line

    with pytest.raises(LeakError), run_rio():
        loop = lines(acquire(io.StringIO("a\nb\n"), id))
        assert next(loop) == "a\n"
    with pytest.raises(DoubleUseError):
        next(loop)


def test_a_step_that_is_cancelled_before_it_begins_reaches_the_async_generator():
    @linear
    async def items(door: Linear[Door]) -> AsyncIterator[int]:
        yield 1
        door.close()

    door = Door()
    with pytest.raises(KeyError):
        items(own(door)).asend(None).throw(KeyError())
    assert door.closes == 1


def test_a_token_that_is_sent_with_no_annotation_moves_into_the_generator():
    @linear
    def sink():
        consume((yield))
        yield

    generator, thing = sink(), own(Thing())
    next(generator)
    generator.send(thing)
    assert is_spent(thing)
    generator.close()


def test_a_loan_of_a_field_that_holds_a_token_ends_when_that_token_moves():
    @dataclass
    class Slot:
        item: Linear[Thing]

    @linear
    def item(slot: Borrow[Slot]) -> Borrow[Thing]:
        return slot.item

    slot = own(Slot(own(Thing())))
    loan = item(slot)
    assert is_token(loan)
    moved = own(slot.item)
    with pytest.raises(BorrowError, match="moved into own"):
        loan.name
    consume(moved)


def test_a_loan_of_a_loan_of_a_plain_argument_ends_with_the_outer_call():
    @linear
    def same(x: Borrow[Thing]) -> Borrow[Thing]:
        return x

    @linear
    def outer(x: Borrow[Thing]) -> None:
        kept.append(same(x))

    kept = []
    outer(Thing())
    with pytest.raises(BorrowError):
        kept[0].name


def test_replace_keeps_the_other_attributes_of_a_linear_class():
    @linear
    class Counter:
        def __init__(self):
            self.count, self.step = 0, 2

    assert vars(replace(Counter(), count=1)) == {"count": 1, "step": 2}


def test_a_property_of_a_linear_class_gives_a_plain_field_as_its_token():
    @linear
    @dataclass
    class House:
        door: Linear[Door]

        @property
        def entrance(self):
            return self.door

    house = own(House(Door()))
    assert house.entrance is house.door
    house.entrance.close()


def test_dates_are_plain_data_in_an_undeclared_list():
    (day,) = own([datetime.date(2000, 1, 1)])
    assert not is_token(day)
