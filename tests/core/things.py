"""Small values and functions that the core's tests share."""

from typing import TypeVar

import linpy
from linpy import Linear, consume, linear

PUBLIC = {name: getattr(linpy, name) for name in linpy.__all__}
A = TypeVar("A")


class Thing:
    name = "thing"

    def chain(self):
        return self

    def hello(self, greeting="hello"):
        return f"{greeting} {self.name}"


@linear
def identity(x: Linear[A]) -> A:
    return x


@linear
def sink(x: Linear[A]) -> None:
    consume(x)


def is_token(value):
    return type(value).__name__.startswith("Linear[")
