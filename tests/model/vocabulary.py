"""What the generated programs are written in. `counting` has a twin of each name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from linpy import Borrow as Borrow
from linpy import Linear as Linear
from linpy import consume as consume
from linpy import linear as linear
from linpy import own as own
from linpy.prelude import apply as apply
from linpy.prelude import compose as compose
from linpy.prelude import swap as swap

A = TypeVar("A")
MADE: list[Res] = []


class Boom(Exception):
    pass


class Res:
    def __init__(self) -> None:
        self.closes = 0
        MADE.append(self)

    def size(self) -> int:
        return 1

    def close(self: Linear[Res]) -> None:
        self.closes += 1


@linear
@dataclass
class Rec:
    left: Linear[Res]
    right: Linear[Res]


@linear
def fresh() -> Linear[Res]:
    return Res()


@linear
def keep(x: Linear[A]) -> Linear[A]:
    return x


@linear
def peek(x: Borrow[object]) -> None:
    pass


@linear
def unrestricted(x: Res) -> Res:
    return x


@linear
def pack(a: Linear[Res], b: Linear[Res]) -> Linear[tuple[Res, Res]]:
    return a, b


@linear
def hold(x: Linear[Res]) -> Linear[Callable[[], Linear[Res]]]:
    return lambda: x


@linear
def risk(x: Linear[Res], fail: bool) -> Linear[Res]:
    boom(fail)
    return x


def boom(fail: bool) -> None:
    if fail:
        raise Boom
