"""What the golden programs share. Being another module, it is read through mypy's interface."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn, TextIO, TypeVar

from linpy import Affine, Borrow, Linear, Mult, consume, linear, own

A = TypeVar("A")
B = TypeVar("B")
P = TypeVar("P")


class Thing:
    name = "thing"

    def size(self) -> int:
        return 1


@dataclass
class Job:
    label: str
    source: Thing
    target: Thing


@linear
class Order:
    def __init__(self, total: int = 5) -> None:
        self.total = total

    def pay(self: Linear["Order"], declined: bool = False) -> int:
        risky(declined)
        return self.total

    def cancel(self: Linear["Order"]) -> None:
        pass


def risky(fails: bool) -> None:
    if fails:
        raise OSError("on purpose")


def fail() -> NoReturn:
    raise OSError("on purpose")


@linear
def make() -> Linear[Thing]:
    return Thing()


@linear
def maybe(present: bool) -> Linear[Thing] | None:
    return own(Thing()) if present else None


@linear
def eat(x: Linear[Thing], fails: bool = False) -> None:
    consume(x)
    risky(fails)


@linear
def step(x: Linear[Thing]) -> Linear[Thing]:
    return x


@linear
def peek(x: Borrow[Thing]) -> str:
    return x.name


@linear
def view(x: Borrow[Thing]) -> Borrow[Thing]:
    return x


@linear
def ignore(x: Affine[object]) -> None:
    pass


@linear
def plain(x: Thing) -> None:
    pass


@linear
def once(n: Linear[int]) -> int:
    return n + 1


@linear
def often(n: int) -> int:
    return n * n


@linear
def header(f: Linear[TextIO]) -> tuple[str, Linear[TextIO]]:
    return f.readline(), f


@linear
def swap(pair: Linear[tuple[A, B]]) -> tuple[B, A]:
    x, y = pair
    return y, x


@linear
def map_(f: Callable[[Mult[P, A]], B], xs: Mult[P, list[A]]) -> list[B]:
    return [f(x) for x in xs]
