"""Small values and functions that the tests of the language share."""

from __future__ import annotations

import asyncio
import gc
from collections.abc import Callable
from typing import TypeVar

from linpy import DoubleUseError, Linear, Mult, linear

A = TypeVar("A")
B = TypeVar("B")
P = TypeVar("P")
Q = TypeVar("Q")


class Thing:
    """An object with no protocol: only `consume` or `move` consumes it."""

    def __init__(self, name="thing"):
        self.name = name


class Door:
    """A resource that counts how often it was closed."""

    def __init__(self):
        self.closes = 0

    def close(self: Linear[Door]) -> None:
        self.closes += 1


@linear
def once(x: Linear[int]) -> int:
    return x + 1


@linear
def often(x: int) -> int:
    return x * x


@linear
def keep(x: Linear[A]) -> A:
    return x


@linear
def wants_linear(f: Callable[[Linear[A]], B], x: Linear[A]) -> B:
    return f(x)


@linear
def poly(f: Callable[[Mult[P, A]], B], x: Mult[P, A]) -> B:
    return f(x)


def run(main):
    """Run a coroutine, and fail on whatever the event loop would only log."""
    logged = []

    async def watched():
        asyncio.get_running_loop().set_exception_handler(lambda _, context: logged.append(context))
        return await main

    result = asyncio.run(watched())
    gc.collect(1)
    assert logged == []
    return result


def is_token(value):
    return type(value).__name__.startswith("Linear[")


def is_spent(token):
    assert is_token(token)
    try:
        str(token)
    except DoubleUseError:
        return True
    return repr(token).startswith("<spent")
