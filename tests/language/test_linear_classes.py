from __future__ import annotations

import asyncio
from dataclasses import dataclass
from typing import Generic

import pytest

from linpy import (
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    consume,
    linear,
    move,
    own,
    replace,
    run_rio,
)
from linpy.prelude import apply
from tests.language.parts import A, Door, Thing, is_spent, is_token, keep
from tests.language.states import Counter, Wrapper


@pytest.fixture(params=[own, lambda door: door], ids=["token", "plain"])
def wrapper(request, door):
    return Wrapper(request.param(door))


@pytest.mark.parametrize(
    "end",
    [
        consume,
        lambda w: w.close(),
        lambda w: keep(w).detach().close(),
        lambda w: w.exchange(own(Door())).close(),
        lambda w: replace(w).close(),
    ],
)
def test_a_consuming_method_owes_the_linear_fields(wrapper, end):
    assert wrapper.closes() == 0
    end(wrapper)
    assert is_spent(wrapper)


def test_a_consuming_method_that_forgets_a_field_leaks(wrapper):
    with pytest.raises(LeakError, match="forget"):
        wrapper.forget()


def test_self_cannot_be_returned_without_a_field(wrapper):
    with pytest.raises(DoubleUseError, match="door"):
        wrapper.gut()


def test_a_lent_field_dies_with_its_holder(wrapper):
    loan = wrapper.peek()
    assert loan.closes == 0
    with pytest.raises(BorrowError):
        loan.close()
    wrapper.close()
    with pytest.raises(BorrowError):
        loan.closes


def test_init_must_keep_or_consume_what_it_takes(door):
    @linear
    class Loses:
        def __init__(self, door: Linear[Door]) -> None:
            pass

    with pytest.raises(LeakError, match="Loses"):
        Loses(own(door))


def test_init_may_consume_its_token(door):
    @linear
    class Receipt:
        def __init__(self, door: Linear[Door]) -> None:
            door.close()
            self.done = True

    with run_rio():
        assert Receipt(own(door)).done


def test_init_that_raises_releases_what_it_took(door):
    class Fails(Wrapper):
        def __init__(self, door: Linear[Door]) -> None:
            super().__init__(door)
            raise KeyError

    with pytest.raises(KeyError):
        Fails(own(door))


def test_init_may_make_a_field_s_token_itself(door):
    @linear
    class Makes:
        door: Linear[Door]

        def __init__(self) -> None:
            self.door = own(door)

    with run_rio():
        consume(Makes())


def test_init_cannot_keep_a_token_twice(door):
    @linear
    class Twice:
        a: Linear[Door]
        b: Linear[Door]

        def __init__(self, door: Linear[Door]) -> None:
            self.a = self.b = door

    with pytest.raises(DoubleUseError):
        Twice(own(door))


def test_a_token_cannot_go_in_an_unmarked_field(door):
    @linear
    class Hides:
        door: Door

        def __init__(self, door: Linear[Door]) -> None:
            self.door = door

    with pytest.raises(MultiplicityError):
        Hides(own(door))


def test_a_class_with_an_unannotated_init_still_moves_tokens_in(door):
    @linear
    class Loose:
        held: Linear[Door]

        def __init__(self, door):
            self.held = door

    token = own(door)
    loose = Loose(token)
    assert is_token(loose) and is_spent(token)
    consume(loose)


def test_a_generic_class_with_slots():
    @linear
    class Slot(Generic[A]):
        __slots__ = ("item",)
        item: Linear[A]

        def __init__(self, item: Linear[A]) -> None:
            self.item = item

        def take(self: Linear[Slot[A]]) -> A:
            return self.item

    assert move(Slot[Thing](own(Thing("a"))).take()).name == "a"


def test_a_dataclass_with_post_init(door):
    @linear
    @dataclass
    class Checked:
        door: Linear[Door]
        seen: int = -1

        def __post_init__(self):
            self.seen = self.door.closes

        def close(self: Linear[Checked]) -> None:
            self.door.close()

    checked = Checked(own(door))
    assert checked.seen == 0
    checked.close()


def test_a_classmethod_makes_a_token_too():
    class Named(Counter):
        @classmethod
        def parse(cls, text):
            return cls(int(text))

    counter = Named.parse("4")
    assert is_token(counter) and counter.stop() == 4


def test_a_class_with_no_init_takes_no_arguments():
    @linear
    class Permit:
        def use(self: Linear[Permit]) -> None:
            pass

    Permit().use()
    with pytest.raises(TypeError, match="takes no arguments"):
        Permit(1)


def test_a_step_may_change_the_class_in_place():
    @linear
    class Warm:
        def cool(self: Linear[Warm]) -> Linear[Cold]:
            self.__class__ = Cold
            return self

    @linear
    class Cold:
        def end(self: Linear[Cold]) -> None: ...

    cold = Warm().cool()
    cold.end()
    with pytest.raises(DoubleUseError):
        cold.end()


def test_a_with_block_can_be_the_way_out():
    log = []

    @linear
    class Session:
        def __enter__(self):
            return self

        def __exit__(self: Linear[Session], *details: object) -> None:
            log.append(details[0])

    with Session() as session:
        assert is_token(session)
    with pytest.raises(KeyError), Session():
        raise KeyError
    assert is_spent(session) and log == [None, KeyError]


def test_an_asynchronous_step_spends_the_state_at_the_call():
    @linear
    class Line:
        async def send(self: Linear[Line], fail: bool = False) -> Linear[Line]:
            await asyncio.sleep(0)
            if fail:
                raise OSError
            return self

        async def hang_up(self: Linear[Line]) -> str:
            return "bye"

    async def main():
        old = Line()
        pending = old.send()
        assert is_spent(old)
        line = await pending
        with pytest.raises(OSError):
            await line.send(fail=True)
        return await line.hang_up()

    assert asyncio.run(main()) == "bye"


def test_a_class_stands_for_a_linear_function(door):
    apply(Wrapper, own(door)).close()
    total = own(1)
    with pytest.raises(MultiplicityError):
        apply(Counter, total)
    consume(total)
