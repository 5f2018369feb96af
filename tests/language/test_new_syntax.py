"""`type X = ...` and `def f[T]`, which older Pythons cannot parse."""

import sys
import types

import pytest

from linpy import DoubleUseError, LeakError, MultiplicityError, consume, move, own, signature
from tests.language.parts import Door, Thing, is_token, often, once

pytestmark = pytest.mark.skipif(sys.version_info < (3, 12), reason="needs Python 3.12")

SOURCE = """
from collections.abc import Callable
from dataclasses import dataclass
from linpy import Linear, Mult, Times, linear

type Owned = Linear[Later]
type Both[T] = tuple[Linear[T], Linear[T]]
type Arrow[P, A, B] = Callable[[Mult[P, A]], B]
type Tree[T] = Linear[T] | tuple[Tree[T], Tree[T]]

@linear
def lose(x: Owned) -> None:
    pass

@linear
def first[T](pair: Both[T]) -> T:
    return pair[0]

@linear
def map_[P, A, B](f: Arrow[P, A, B], xs: Mult[P, list[A]]) -> list[B]:
    return [f(x) for x in xs]

@linear
def compose[P, Q, A, B, C](f: Arrow[Q, B, C], g: Arrow[P, A, B]) -> Arrow[Times[P, Q], A, C]:
    return lambda x: f(g(x))

@linear
def leftmost[T](tree: Tree[T]) -> T:
    return leftmost(tree[0]) if isinstance(tree, tuple) else tree

@linear
@dataclass
class Box[P, T]:
    item: Mult[P, T]

    def twice(self: "Linear[Box[P, T]]") -> tuple[T, T]:
        return self.item, self.item

@linear
class Slot[T]:
    item: Linear[T]

    def __init__(self, item: Linear[T]) -> None:
        self.item = item

    def map[U](self: "Linear[Slot[T]]", f: Callable[[Linear[T]], U]) -> U:
        return f(self.item)

class Later:
    pass
"""


@pytest.fixture(params=["", "from __future__ import annotations"], ids=["evaluated", "strings"])
def new(request, monkeypatch):
    module = types.ModuleType("new_syntax")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec(request.param + SOURCE, vars(module))
    return module


def test_an_alias_carries_its_marker(new):
    with pytest.raises(LeakError, match="`x`"):
        new.lose(new.Later())
    with pytest.raises(LeakError, match="position 1"):
        new.first((Thing(), Thing()))
    assert new.first((1, None)) == 1


def test_a_recursive_alias(new):
    door = Door()
    assert new.leftmost(((door, None), None)) is door
    with pytest.raises(LeakError):
        new.leftmost(((Thing(), Thing()), None))


def test_type_parameters_are_multiplicities(new):
    assert signature(new.map_) == "(A %P → B) → list[A] %P → list[B]"
    assert new.map_(often, [2]) == [4] and new.map_(new.compose(once, once), own([2])) == [4]
    xs = own([2])
    for f in (often, new.compose(often, once)):
        with pytest.raises(MultiplicityError):
            new.map_(f, xs)
    consume(xs)


def test_a_generic_class(new):
    assert new.Box(1).twice() == (1, 1)
    with pytest.raises(DoubleUseError):
        new.Box(own(1)).twice()
    item = new.Slot[int](own(1)).map(lambda x: x)
    assert is_token(item) and move(item) == 1
