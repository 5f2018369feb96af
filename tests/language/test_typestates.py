from __future__ import annotations

import asyncio
import copy
import inspect
import pickle
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic

import pytest
from typing_extensions import Self

from linpy import (
    Borrow,
    BorrowError,
    DoubleUseError,
    LeakError,
    Linear,
    MultiplicityError,
    consume,
    dup,
    linear,
    move,
    own,
    replace,
    run_rio,
    unsafe_unwrap,
)
from tests.language.parts import A, Door, Thing, is_spent, is_token, keep


@linear
class Draft:
    """An order that can still change."""

    def __init__(self, log: list[str], total: int = 0) -> None:
        self.log = log
        self.total = total

    def add(self: Linear[Draft], amount: int) -> Linear[Draft]:
        self.total += amount
        return self

    def place(self: Linear[Self]) -> Linear[Placed]:
        return Placed(self.log, self.total)

    def add_and_place(self, amount):
        return self.add(amount).place()

    def describe(self) -> str:
        return f"draft of {self.total}"


@linear
class Placed:
    def __init__(self, log: list[str], total: int) -> None:
        self.log = log
        self.total = total

    def commit(self: Linear[Placed]) -> int:
        if self.total < 0:
            raise ValueError("negative")
        self.log.append("commit")
        return self.total

    def rollback(self: Linear[Placed]) -> None:
        self.log.append("rollback")


def test_each_step_gives_the_next_state():
    log = []
    draft = Draft(log)
    assert is_token(draft) and isinstance(draft, Draft)
    assert draft.describe() == draft.describe() == "draft of 0"
    assert draft.add(2).add(3).place().commit() == 5
    assert log == ["commit"]


@pytest.mark.parametrize(
    "use",
    [
        lambda d: d.add(1),
        lambda d: d.place(),
        lambda d: d.describe(),
        lambda d: d.total,
        lambda d: Draft.place(d),
    ],
)
def test_an_old_state_is_spent(use):
    old = Draft([])
    new = old.add(1)
    with pytest.raises(DoubleUseError, match=r"consumed by add\(\)"):
        use(old)
    assert new.place().commit() == 1


def test_a_method_of_another_state_does_not_exist():
    draft = Draft([])
    with pytest.raises(AttributeError, match="commit"):
        draft.commit()
    draft.place().rollback()


def test_exactly_one_way_out_is_taken():
    log = []
    placed = Placed(log, 1)
    rollback = placed.rollback
    for refused in (consume, move, dup):
        with pytest.raises(MultiplicityError):
            refused(placed)
    placed.commit()
    with pytest.raises(DoubleUseError):
        rollback()
    assert log == ["commit"]
    with pytest.raises(LeakError, match=r"`.commit\(\)` or `.rollback\(\)`"), run_rio():
        Placed(log, 1)


def test_after_a_failed_way_out_only_a_different_one_may_follow():
    log = []
    placed = Placed(log, -1)
    with pytest.raises(ValueError):
        placed.commit()
    for use in (lambda: placed.commit(), lambda: placed.total):
        with pytest.raises(DoubleUseError):
            use()
    placed.rollback()
    with pytest.raises(DoubleUseError):
        placed.rollback()
    assert log == ["rollback"]


def test_a_failed_way_out_is_no_leak():
    with run_rio(), pytest.raises(ValueError):
        Placed([], -1).commit()


def test_an_unmarked_method_that_consumes_self_spends_the_token():
    draft = Draft([])
    placed = draft.add_and_place(2)
    assert is_spent(draft) and placed.commit() == 2


def test_a_loan_cannot_take_a_step():
    @linear
    def sneak(draft: Borrow[Draft], step) -> None:
        step(draft)

    draft = Draft([])
    for step in (lambda d: d.add(1), lambda d: d.add_and_place(1)):
        with pytest.raises(BorrowError):
            sneak(draft, step)
    assert draft.place().commit() == 0


def test_the_class_is_still_itself():
    assert type(Draft) is type and Draft.__doc__ == "An order that can still change."
    assert list(inspect.signature(Draft).parameters) == ["log", "total"]
    assert linear(Draft) is Draft
    with pytest.raises(TypeError, match="log"):
        Draft()
    with pytest.raises(TypeError, match="colour"):
        Draft([], colour=1)


@linear
class Counter:
    def __init__(self, start: int = 0) -> None:
        self.count = start

    def stop(self: Linear[Counter]) -> int:
        return self.count


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
@pytest.mark.parametrize("make", [lambda: Placed([], 3), lambda: Counter(3)])
def test_only_a_bare_instance_can_be_copied(clone, make):
    token = make()
    with pytest.raises(MultiplicityError):
        clone(token)
    bare = unsafe_unwrap(token)
    twin = clone(bare)
    assert type(twin) is type(bare) and vars(twin) == vars(bare)


@pytest.mark.parametrize("decorate", [linear, lambda cls: cls])
class TestSubclasses:
    def test_it_inherits_the_ways_out(self, decorate):
        @decorate
        class Gift(Placed):
            def __init__(self, log, note):
                super().__init__(log, 1)
                self.note = note

        gift = Gift([], "note")
        assert is_token(gift) and isinstance(gift, Placed) and gift.note == "note"
        assert gift.commit() == 1
        with pytest.raises(DoubleUseError):
            gift.rollback()

    def test_an_override_consumes_and_may_call_super(self, decorate):
        @decorate
        class Taxed(Placed):
            def commit(self):
                return super().commit() + 1

            def rollback(self: Linear[Taxed]) -> None:
                self.log.append("refund")

        log = []
        first, second = Taxed(log, 1), Taxed(log, 1)
        assert first.commit() == 2
        second.rollback()
        assert is_spent(first) and is_spent(second) and log == ["commit", "refund"]

    def test_super_cannot_run_twice(self, decorate):
        @decorate
        class Greedy(Placed):
            def commit(self: Linear[Greedy]) -> int:
                return super().commit() + super().commit()

        log = []
        with pytest.raises(DoubleUseError):
            Greedy(log, 1).commit()
        assert log == ["commit"]

    def test_it_adds_a_way_out_and_a_linear_field(self, decorate):
        @decorate
        class Guarded(Wrapper):
            spare: Linear[Door]

            def __init__(self, door: Linear[Door], spare: Linear[Door]) -> None:
                super().__init__(door)
                self.spare = spare

            def shut(self: Linear[Guarded]) -> None:
                self.spare.close()
                self.door.close()

        doors = [Door() for _ in range(4)]
        Guarded(own(doors[0]), own(doors[1])).shut()
        with pytest.raises(LeakError):
            Guarded(own(doors[2]), own(doors[3])).close()
        assert [door.closes for door in doors] == [1] * 4

    def test_an_abstract_base(self, decorate):
        @linear
        class Base(ABC):
            @abstractmethod
            def end(self: Linear[Base]) -> int: ...

        @decorate
        class Concrete(Base):
            def end(self):
                return 1

        with pytest.raises(TypeError, match="abstract"):
            Base()
        token = Concrete()
        assert token.end() == 1 and is_spent(token)

    def test_a_mixin_keeps_its_own_new(self, decorate):
        class Tagged:
            def __new__(cls, *args):
                self = super().__new__(cls)
                self.tag = args
                return self

        @decorate
        class Before(Tagged, Counter):
            pass

        @decorate
        class After(Counter, Tagged):
            pass

        for made in (Before(2), After(2)):
            assert is_token(made) and (made.tag, made.stop()) == ((2,), 2)

    def test_it_keeps_the_hooks_of_its_bases(self, decorate):
        seen = []

        class Registered:
            def __init_subclass__(cls, /, tag=None):
                seen.append(tag)

        @linear
        class Base(Registered, tag="base"):
            def end(self: Linear[Base]) -> None: ...

        @decorate
        class Child(Base, tag="child"):
            pass

        Child().end()
        assert seen == ["base", "child"]


@linear
class Wrapper:
    door: Linear[Door]

    def __init__(self, door: Linear[Door]) -> None:
        self.door = door

    def closes(self) -> int:
        return self.door.closes

    def peek(self) -> Borrow[Door]:
        return self.door

    def close(self: Linear[Wrapper]) -> None:
        self.door.close()

    def detach(self: Linear[Wrapper]) -> Linear[Door]:
        return self.door

    def forget(self: Linear[Wrapper]) -> None:
        pass

    def gut(self: Linear[Wrapper]) -> Linear[Wrapper]:
        self.door.close()
        return self

    def exchange(self: Linear[Wrapper], door: Linear[Door]) -> Linear[Wrapper]:
        self.door.close()
        self.door = door
        return self


@pytest.fixture
def door():
    made = Door()
    yield made
    assert made.closes == 1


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
    from linpy.prelude import apply

    apply(Wrapper, own(door)).close()
    total = own(1)
    with pytest.raises(MultiplicityError):
        apply(Counter, total)
    consume(total)
