"""Release actions: which call counts as one, and what happens when one fails."""

import asyncio
import operator
import sys
from dataclasses import dataclass

import pytest

from linpy import (
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    ScopeError,
    acquire,
    arelease,
    borrow,
    consume,
    linear,
    move,
    own,
    release,
    run_rio,
)
from tests.core.things import Thing
from tests.language.parts import Door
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


def test_a_part_that_a_call_has_finished_with_is_not_released_again():
    door = Door()
    with run_rio():
        holder = Holder(own(door))
        move(holder.next_state())
        with pytest.raises(DoubleUseError):
            holder.next_state()
    assert door.closes == 1
