"""Small values and functions that the core's tests share."""

from typing import TypeVar

import pytest

import linpy
from linpy import Borrow, Linear, consume, linear
from linpy._binaries import select_kernel

PUBLIC = {name: getattr(linpy, name) for name in linpy.__all__}
A = TypeVar("A")
COMPILED = select_kernel() == "compiled"
source_only = pytest.mark.skipif(COMPILED, reason="compiled code can be neither traced nor patched")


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


@linear
def lent_first(items: Borrow[list[A]]) -> Borrow[A]:
    """A loan that lasts until `items` moves."""
    return items[0]
