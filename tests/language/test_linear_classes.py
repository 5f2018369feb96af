from __future__ import annotations

import asyncio
import copy
import inspect
import types
from dataclasses import dataclass
from typing import Generic

import pytest

from linpy import (
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    acquire,
    consume,
    linear,
    move,
    own,
    release,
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


@linear
@dataclass
class Holder:
    item: Linear[object]
    label: object = None


def test_a_token_given_by_keyword_makes_the_instance_a_token():
    holder = Holder(item=own(Thing()))
    assert is_token(holder)
    consume(holder)
    assert not is_token(Holder(item=Thing()))


def test_a_field_that_is_not_marked_refuses_a_token_from_the_initialiser():
    @linear
    class Careless:
        item: Thing

        def __init__(self, item: Linear[Thing]):
            self.item = item

    with pytest.raises(MultiplicityError, match="Careless that is not marked is unrestricted"):
        Careless(own(Thing()))


def test_an_initialiser_is_named_after_its_class():
    class Careless:
        @linear
        def __init__(self, item: Linear[Thing]):
            pass

    with pytest.raises(LeakError, match=r"Careless\(\)"):
        Careless(own(Thing()))


def test_an_initialiser_cannot_mark_its_result():
    class Wrong:
        @linear
        def __init__(self) -> Linear[Thing]:
            pass

    with pytest.raises(TypeError, match="put @linear on the class"):
        Wrong()


def test_a_class_keeps_its_own_subclass_hook_and_its_subclasses_give_tokens():
    seen = []

    @linear
    class Base:
        def __init_subclass__(cls, tag):
            seen.append((cls.__name__, tag))

        def close(self: Linear[Base]) -> None:
            pass

    class Child(Base, tag=1):
        def __new__(cls):
            return object.__new__(cls)

    assert seen == [("Child", 1)]
    child = Child()
    assert is_token(child)
    child.close()


def test_marked_methods_are_checked_before_any_instance_exists():
    @linear
    class Tools:
        @staticmethod
        def forget(x: Linear[Thing]) -> None:
            pass

    with pytest.raises(LeakError):
        Tools.forget(Thing())


def test_the_marked_methods_of_a_subclass_are_checked():
    class Child(Holder):
        def forget(self, x: Linear[Thing]) -> None:
            pass

    with pytest.raises(LeakError):
        Child(None).forget(Thing())


def test_a_misused_marker_is_reported_when_the_method_is_called():
    @linear
    class Wrong:
        def take(self, x: Linear[int, int]) -> None:
            pass

    with pytest.raises(TypeError, match="parameter `x`"):
        Wrong().take(1)


@linear
class Transaction:
    door: Linear[Door]

    def __init__(self, door: Linear[Door]):
        self.door = door

    def commit(self: Linear[Transaction]) -> None:
        raise OSError

    def rollback(self: Linear[Transaction]) -> None:
        self.door.close()


def test_wrong_arguments_to_a_class_get_pythons_own_error():
    @linear
    class Bare:
        def close(self: Linear[Bare]) -> None:
            pass

    with pytest.raises(TypeError, match="missing 1 required"):
        Transaction()
    with pytest.raises(TypeError, match="takes no arguments"):
        Bare(1)


def test_a_plain_instance_is_copied_without_becoming_a_token():
    @linear
    class Ticket:
        def punch(self: Linear[Ticket]) -> None:
            pass

    assert type(copy.copy(object.__new__(Ticket))) is Ticket


def test_a_decorated_override_consumes_without_repeating_the_marker():
    class Revolving(Door):
        @linear
        def close(self, other: Linear[Thing]) -> None:
            consume(other)

    door = own(Revolving())
    door.close(own(Thing()))
    assert is_spent(door)


def test_the_tokens_in_an_acquired_value_go_with_its_release_action():
    released = []
    with run_rio():
        plain = object.__new__(Holder)
        plain.item = own(Thing())
        release(acquire(plain, released.append))
    assert released[0].item.name == "thing"
    consume(released[0].item)


def test_a_class_keeps_its_own_way_to_be_copied():
    class Base:
        def __reduce_ex__(self, protocol):
            return str, ("reduced",)

    @linear
    class Child(Base):
        pass

    assert copy.copy(Child()) == "reduced"


def test_a_class_whose_parameters_are_all_optional_gives_a_token_without_any():
    @linear
    class Ticket:
        def __init__(self, seat=1, *rest, **more):
            pass

        def punch(self: Linear[Ticket]) -> None:
            pass

    ticket = Ticket()
    assert is_token(ticket)
    ticket.punch()


def test_an_initialiser_may_store_a_plain_argument_deep_in_an_object():
    class Wrapper:
        @linear
        def __init__(self, item: Linear[Thing]):
            self.inner = types.SimpleNamespace(item=item)

    thing = Thing()
    assert Wrapper(thing).inner.item is thing


def test_a_linear_class_shows_the_signature_of_its_initialiser():
    assert list(inspect.signature(Transaction).parameters) == ["door"]


def test_a_marker_may_be_an_alias_in_the_class_body():
    class Tools:
        Owed = Linear[Thing]

        @linear
        def forget(self, x: Owed) -> None:
            pass

    with pytest.raises(LeakError):
        Tools().forget(Thing())


def test_a_receiver_may_have_any_name():
    @linear
    class Ticket:
        def punch(this: Linear[Ticket]) -> None:
            pass

    ticket = Ticket()
    ticket.punch()
    assert is_spent(ticket)
