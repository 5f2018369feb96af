from __future__ import annotations

import copy
import inspect
import pickle
from abc import ABC, abstractmethod

import pytest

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
    run_rio,
    unsafe_unwrap,
)
from tests.language.parts import Door, is_spent, is_token
from tests.language.states import Counter, Draft, Placed, Wrapper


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
