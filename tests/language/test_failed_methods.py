"""What a consuming method that raises leaves behind."""

import asyncio
from dataclasses import dataclass

import pytest

from linpy import DoubleUseError, LeakError, Linear, consume, linear, own, run_rio
from tests.core.things import Thing
from tests.language.parts import Door, is_spent


@linear
class Transaction:
    door: Linear[Door]

    def __init__(self, door: Linear[Door]):
        self.door = door

    def commit(self: Linear["Transaction"]) -> None:
        raise OSError

    def rollback(self: Linear["Transaction"]) -> None:
        self.door.close()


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


class Shelf:
    @linear
    def end_with(self: Linear["Shelf"], other: Linear[Thing]) -> None:
        consume(other)
        raise OSError

    @linear
    def end(self: Linear["Shelf"]) -> None:
        pass


def test_another_method_may_follow_a_failed_one_that_took_other_arguments():
    for other in (Thing(), own(Thing())):
        with run_rio():
            shelf = own(Shelf())
            with pytest.raises(OSError):
                shelf.end_with(other)
            shelf.end()
            assert is_spent(shelf)
