from __future__ import annotations

import functools
from collections.abc import Awaitable, Callable, Iterator

import pytest

from linpy import (
    Affine,
    Borrow,
    Linear,
    Many,
    Mult,
    One,
    Times,
    Ur,
    linear,
    signature,
)
from tests.language.parts import A, B, P, Q, Thing, often, once, poly, wants_linear


class Account:
    @linear
    def pay(self: Linear[Account], amount: int) -> None: ...

    @linear
    def look(self, other: Borrow[Account]) -> int: ...

    @linear
    async def fetch(self: Linear[Account]) -> Linear[int]: ...


@linear
class Ticket:
    def __init__(self, price: int, stamp: Linear[Thing]) -> None: ...

    def use(self: Linear[Ticket]) -> None: ...


def _typed(*annotations):
    def f(a, b): ...

    def g(a): ...

    def h(): ...

    function = (h, g, f)[len(annotations) - 1]
    function.__annotations__ = dict(
        zip([*["a", "b"][: len(annotations) - 1], "return"], annotations, strict=True)
    )
    return linear(function)


@pytest.mark.parametrize(
    ("function", "text"),
    [
        (once, "int ⊸ int"),
        (often, "int → int"),
        (_typed(Linear[int]), "() → Linear[int]"),
        (_typed(Callable[[Linear[A]], B], Linear[list[A]], list[B]), "(A ⊸ B) → list[A] ⊸ list[B]"),
        (poly, "(A %P → B) → A %P → B"),
        (_typed(Mult[Times[P, Q], A], Mult[P, A]), "A %(P · Q) → Mult[P, A]"),
        (_typed(Mult[One, A], Mult[Many, B], None), "A ⊸ B → None"),
        (_typed(Affine[A], Borrow[B], Ur[A]), "Affine[A] → Borrow[B] → Ur[A]"),
        (_typed(Linear[A] | None, tuple[int, Linear[A]]), "(A | None) ⊸ tuple[int, Linear[A]]"),
        (_typed(Linear[Callable[[], A]], Iterator[Linear[A]]), "(() → A) ⊸ Iterator[Linear[A]]"),
        (_typed(Callable[..., A], Awaitable[A]), "(... → A) → Awaitable[A]"),
        (Account.pay, "Account ⊸ int → None"),
        (Account().pay, "int → None"),
        (Account().look, "Borrow[Account] → int"),
        (Account.fetch, "Account ⊸ Awaitable[Linear[int]]"),
        (Ticket, "int → Thing ⊸ Linear[Ticket]"),
        (functools.partial(poly, once), "A %P → B"),
        (lambda x: x, "Any → Any"),
    ],
)
def test_signature(function, text):
    assert signature(function) == text


def test_signature_in_ascii():
    assert signature(wants_linear, ascii=True) == "(A %1 -> B) -> A %1 -> B"
    assert signature(_typed(Mult[Times[P, Q], A], A), ascii=True) == "A %(P * Q) -> A"


def test_signature_refuses_what_is_not_callable():
    with pytest.raises(TypeError, match="function"):
        signature(3)
