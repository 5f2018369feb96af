from __future__ import annotations

import asyncio
import gc
import queue
import threading
from dataclasses import dataclass

import pytest

from linpy import (
    Borrow,
    DoubleUseError,
    LeakError,
    LeakWarning,
    Linear,
    MultiplicityError,
    Ur,
    With,
    acquire,
    consume,
    handoff,
    linear,
    move,
    own,
    run_rio,
)
from tests.core.things import identity
from tests.language.parts import A, Door, Thing, is_spent, is_token, keep


@linear
def offer(door: Linear[Door]) -> With[str, Door]:
    return With(lambda: door.close() or "closed", lambda: door)


@pytest.mark.parametrize("give", [own, lambda door: door], ids=["token", "plain"])
class TestWith:
    def test_either_side_runs(self, give):
        doors = Door(), Door()
        assert keep(offer(give(doors[0]))).left() == "closed"
        kept = offer(give(doors[1])).right()
        assert is_token(kept) is (give is own)
        assert [door.closes for door in doors] == [1, 0]
        kept.close()

    @pytest.mark.parametrize("second", ["left", "right"])
    def test_only_one_side_runs(self, give, door, second):
        choice = offer(give(door))
        choice.left()
        with pytest.raises(DoubleUseError):
            getattr(choice, second)()

    def test_one_side_must_run(self, give, door):
        with pytest.raises(LeakError, match="left.*right"), run_rio():
            offer(give(door))


def test_with_has_no_default_side(door):
    choice = offer(own(door))
    with pytest.raises(MultiplicityError, match="left.*right"):
        consume(choice)
    choice.left()


def test_the_side_that_runs_must_consume_the_shared_tokens(door):
    token = own(door)
    with pytest.raises(LeakError):
        With(lambda: token.close(), lambda: "forgot").right()


def test_a_shared_token_cannot_be_used_beside_the_pair(door):
    token = own(door)
    choice = With(lambda: token.close(), lambda: token.close())
    with pytest.raises(DoubleUseError):
        token.close()
        choice.left()


def test_a_side_that_raises_leaves_no_second_choice(door):
    token, ran = own(door), []
    choice = With(lambda: (token, 1 / 0), lambda: ran.append(True))
    with pytest.raises(ZeroDivisionError):
        choice.left()
    with pytest.raises(DoubleUseError):
        choice.right()
    assert not ran


def test_a_side_may_be_a_bound_method_or_a_call_once_closure():
    @linear
    def hold(x: Linear[A]) -> object:
        return lambda: x

    doors = Door(), Door()
    token = own(doors[0])
    With(token.close, token.close).right()
    thunk = hold(own(doors[1]))
    With(thunk, thunk).left().close()
    assert [door.closes for door in doors] == [1, 1]


def test_with_leaves_alone_a_token_that_its_thunks_only_could_reach(door):
    class Service:
        def name(self):
            return "service"

    service = Service()
    service.door = handoff(own(door))
    assert With(service.name, service.name).left() == "service"
    service.door.close()


def test_with_may_use_a_loan(door):
    @linear
    def count(door: Borrow[Door]) -> int:
        return With(lambda: door.closes, lambda: -1).left()

    token = own(door)
    assert count(token) == 0
    token.close()


def test_with_refuses_what_is_not_callable():
    with pytest.raises(TypeError, match="With"):
        With(1, lambda: 2)


@linear
def post(box: queue.Queue, x: Linear[A]) -> None:
    box.put(handoff(x))


@linear
def close(door: Linear[Door]) -> None:
    door.close()


def test_a_token_cannot_cross_a_queue_without_handoff(door):
    @linear
    def careless(box: queue.Queue, x: Linear[Door]) -> None:
        box.put(x)

    with pytest.raises(LeakError):
        careless(queue.Queue(), own(door))


@pytest.mark.parametrize("adopt", [close, consume, lambda door: door.close()])
def test_a_handed_token_crosses_a_thread(door, adopt):
    box = queue.Queue()
    worker = threading.Thread(target=lambda: adopt(box.get()))
    worker.start()
    with run_rio():
        post(box, own(door))
    worker.join()


def test_a_handed_token_crosses_to_a_task(door):
    @linear
    async def take(box: asyncio.Queue) -> None:
        close(await box.get())

    async def main():
        box = asyncio.Queue()
        task = asyncio.create_task(take(box))
        async with run_rio():
            box.put_nowait(handoff(own(door)))
        await task

    asyncio.run(main())


def test_the_call_that_adopts_a_token_owes_it(door):
    @linear
    def lose(x: Linear[A]) -> None:
        pass

    with pytest.raises(LeakError):
        lose(handoff(own(door)))


def test_a_handed_token_is_still_consumed_once(door):
    token = own(door)
    handed = handoff(token)
    close(handed)
    for each in (token, handed):
        with pytest.raises(DoubleUseError):
            close(each)
        with pytest.raises(DoubleUseError):
            handoff(each)


def test_a_plain_caller_s_value_is_handed_on_plain():
    box, thing = queue.Queue(), Thing()
    post(box, thing)
    assert box.get() is handoff(thing) is thing


@pytest.mark.parametrize("give", [own, lambda value: value])
def test_a_plain_pair_that_was_read_is_handed_on_plain_too(give):
    @linear
    def look_and_post(box: queue.Queue, pair: Linear[tuple[Thing, Thing]]) -> None:
        assert pair[0].name == "thing"
        box.put(handoff(pair))

    box, pair = queue.Queue(), (Thing(), Thing())
    look_and_post(box, give(pair))
    got = box.get()
    assert is_token(got) is (give is own)
    assert move(got) == pair


def test_handoff_reaches_into_a_tuple(door):
    with run_rio():
        name, token = handoff(("front", own(door)))
    assert not is_spent(token)
    close(token)


def test_a_handed_token_that_nobody_adopts_warns():
    with pytest.warns(LeakWarning, match="Thing"):
        with run_rio():
            handoff(own(Thing()))
        gc.collect(1)


def test_handoff_does_not_take_a_resource_out_of_its_scope():
    released = []
    with pytest.raises(LeakError), run_rio():
        token = handoff(acquire("a", released.append))
    assert released == ["a"] and is_spent(token)


@dataclass
class Slot:
    item: Linear[object]
    note: Ur[object] = None


def test_handing_off_a_plain_argument_gives_it_plain_unless_it_holds_a_token():
    handed = []

    @linear
    def send(x: Linear[object]) -> None:
        handed.append(handoff(x))

    send(Slot(Thing()))
    send(Slot(own(Thing())))
    assert list(map(is_token, handed)) == [False, True]
    consume(handed[1])


def test_a_record_whose_part_was_handed_off_says_so():
    slot = own(Slot(Thing()))
    part = handoff(slot.item)
    with pytest.raises(DoubleUseError, match="handed on") as caught:
        identity(slot)
    assert caught.value.consumed == caught.value.made
    consume(part)


def test_handing_off_a_plain_argument_looks_for_tokens_below_the_parts_that_were_read():
    handed = []

    @linear
    def send(slot: Linear[Slot]) -> None:
        slot.item.item = own(Thing())
        handed.append(handoff(slot))

    send(Slot(Slot(None)))
    assert is_token(handed[0])
    consume(handed[0])
