"""`@linear` classes: how they are built, and what a failed method leaves behind."""

import asyncio
import copy
import functools
import inspect
import types
from dataclasses import dataclass

import pytest

from linpy import (
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    acquire,
    consume,
    handoff,
    linear,
    own,
    release,
    replace,
    run_rio,
)
from tests.core.things import Thing, is_token
from tests.language.parts import Door, is_spent


@linear
@dataclass
class Holder:
    item: Linear[object]
    label: object = None


@linear
class Transaction:
    door: Linear[Door]

    def __init__(self, door: Linear[Door]):
        self.door = door

    def commit(self: Linear["Transaction"]) -> None:
        raise OSError

    def rollback(self: Linear["Transaction"]) -> None:
        self.door.close()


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

        def close(self: Linear["Base"]) -> None:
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
        def take(self, x: "Linear[int, int]") -> None:
            pass

    with pytest.raises(TypeError, match="parameter `x`"):
        Wrong().take(1)


def test_wrong_arguments_to_a_class_get_pythons_own_error():
    @linear
    class Bare:
        def close(self: Linear["Bare"]) -> None:
            pass

    with pytest.raises(TypeError, match="missing 1 required"):
        Transaction()
    with pytest.raises(TypeError, match="takes no arguments"):
        Bare(1)


def test_a_plain_instance_is_copied_without_becoming_a_token():
    @linear
    class Ticket:
        def punch(self: Linear["Ticket"]) -> None:
            pass

    assert type(copy.copy(object.__new__(Ticket))) is Ticket


def test_the_method_that_follows_a_failed_one_still_has_the_fields():
    door = Door()
    with run_rio():
        transaction = Transaction(own(door))
        with pytest.raises(OSError):
            transaction.commit()
        assert door.closes == 0
        transaction.rollback()
    assert door.closes == 1


def test_the_owner_releases_the_fields_if_nothing_follows_a_failed_method():
    door = Door()
    with run_rio():
        transaction = Transaction(own(door))
        with pytest.raises(OSError):
            transaction.commit()
    assert door.closes == 1


def test_a_failed_method_leaves_a_plain_receivers_tokens_with_the_caller():
    door = Door()
    with pytest.raises(LeakError, match="Door"), run_rio():
        plain = object.__new__(Transaction)
        plain.door = own(door)
        with pytest.raises(OSError):
            plain.commit()
        assert door.closes == 0


def test_another_method_may_follow_a_foreign_coroutine_that_failed():
    class Remote:
        async def commit(self):
            raise OSError

        async def rollback(self):
            return "rolled back"

    async def main():
        remote = own(Remote(), consumed_by=("commit", "rollback"))
        with pytest.raises(OSError):
            await remote.commit()
        with pytest.raises(DoubleUseError):
            await remote.commit()
        return await remote.rollback()

    assert asyncio.run(main()) == "rolled back"


def test_a_decorated_override_consumes_without_repeating_the_marker():
    class Revolving(Door):
        @linear
        def close(self, other: Linear[Thing]) -> None:
            consume(other)

    door = own(Revolving())
    door.close(own(Thing()))
    assert is_spent(door)


def test_a_property_gives_the_token_of_a_linear_field():
    class Viewed(Holder):
        @property
        def alias(self):
            return self.item

    holder = Viewed(own(Thing()))
    consume(holder.alias)
    assert is_spent(holder.item)


def test_the_tokens_in_an_acquired_value_go_with_its_release_action():
    released = []
    with run_rio():
        plain = object.__new__(Holder)
        plain.item = own(Thing())
        release(acquire(plain, released.append))
    assert released[0].item.name == "thing"
    consume(released[0].item)


def test_a_value_that_own_gives_a_consuming_method_answers_for_its_fields():
    class Ending(Holder):
        def end(self):
            consume(self.item)

    plain = object.__new__(Ending)
    plain.item = own(Thing())
    with pytest.raises(LeakError) as caught, run_rio():
        plain.item = own(plain.item)
        own(plain, consumed_by="end")
    assert [leak.type_name for leak in caught.value.leaks] == ["Ending"]


def test_a_cached_property_cannot_be_linear():
    with pytest.raises(TypeError, match="cached_property, which hands out its value twice"):
        linear(functools.cached_property(id))


def test_a_callable_object_in_a_class_is_not_bound():
    class Tools:
        size = linear(len)

    assert Tools().size("ab") == 2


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

        def punch(self: Linear["Ticket"]) -> None:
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


def test_a_failed_method_does_not_close_a_plain_receiver():
    @linear
    class Job:
        closed = False

        def run(self: Linear["Job"], other: Linear[int]) -> None:
            raise OSError

        def close(self: Linear["Job"]) -> None:
            self.closed = True

    job = object.__new__(Job)
    with pytest.raises(OSError):
        job.run(1)
    assert not job.closed


def test_a_value_is_aborted_at_once_when_its_only_way_has_failed():
    @linear
    @dataclass
    class Job:
        door: Linear[Door]

        def run(self: Linear["Job"]) -> None:
            raise OSError

    door = Door()
    with pytest.raises(OSError):
        Job(own(door)).run()
    assert door.closes == 1


def test_replace_cannot_bypass_a_release_action():
    with run_rio():
        holder = acquire(Holder(None), id)
        with pytest.raises(MultiplicityError, match="bypass"):
            replace(holder, label="new")
        release(holder)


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


def test_a_linear_class_shows_the_signature_of_its_initialiser():
    assert list(inspect.signature(Transaction).parameters) == ["door"]


def test_a_marker_may_be_an_alias_in_the_class_body():
    class Tools:
        Owed = Linear[Thing]

        @linear
        def forget(self, x: "Owed") -> None:
            pass

    with pytest.raises(LeakError):
        Tools().forget(Thing())


def test_a_receiver_may_have_any_name():
    @linear
    class Ticket:
        def punch(this: Linear["Ticket"]) -> None:
            pass

    ticket = Ticket()
    ticket.punch()
    assert is_spent(ticket)
