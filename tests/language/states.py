"""Typestate classes that several tests share."""

from __future__ import annotations

from typing_extensions import Self

from linpy import (
    Borrow,
    Linear,
    linear,
)
from tests.language.parts import Door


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


@linear
class Counter:
    def __init__(self, start: int = 0) -> None:
        self.count = start

    def stop(self: Linear[Counter]) -> int:
        return self.count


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
