from __future__ import annotations

import gc
from dataclasses import dataclass

import pytest

from linpy import (
    Borrow,
    LeakError,
    Linear,
    consume,
    linear,
    move,
    own,
)
from tests.language.parts import Door, Thing, is_spent, is_token, keep


@dataclass
class Cons:
    head: Thing
    tail: Cons | None


@linear
@dataclass
class Link:
    head: Linear[Thing]
    tail: Linear[Link] | None


@linear
def reverse(cells: Linear[Cons] | None) -> Cons | None:
    done = None
    while cells is not None:
        done, cells = Cons(cells.head, done), cells.tail
    return done


@linear
def length(cells: Borrow[Cons] | None) -> int:
    count = 0
    while cells is not None:
        count, cells = count + 1, cells.tail
    return count


def _chain(size, cell=Cons, head=Thing):
    cells = None
    for at in range(size):
        cells = cell(head(at), cells)
    return cells


@pytest.fixture
def _no_collector():
    """Scanning all these cells again and again would double the time."""
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("_no_collector")
def test_a_list_of_100_000_cells_for_a_plain_caller():
    cells, names = reverse(_chain(100_000)), []
    while cells is not None:
        assert type(cells) is Cons and type(cells.head) is Thing
        names.append(cells.head.name)
        cells = cells.tail
    assert names == list(range(100_000))


@pytest.mark.usefixtures("_no_collector")
def test_a_list_of_100_000_cells_for_a_caller_with_a_token():
    cells = keep(own(_chain(100_000)))
    assert is_token(cells.head) and cells.head.name == 99_999
    assert type(move(cells).tail.head) is Thing and is_spent(cells)


# Beyond the recursion limit.
DEEP = 1500


def test_a_deep_list_is_lent_reversed_and_moved():
    cells = own(_chain(DEEP))
    assert length(cells) == DEEP
    cells = reverse(cells)
    assert is_token(cells.head) and cells.head.name == 0
    cells = move(keep(cells))
    assert type(cells.tail.tail.head) is Thing and length(cells) == DEEP
    consume(own(cells))


def test_a_deep_list_built_from_tokens_is_released_when_it_leaks():
    doors = [Door() for _ in range(DEEP)]

    @linear
    def lose(cells: Linear[Link]) -> None:
        pass

    with pytest.raises(LeakError):
        lose(_chain(DEEP, Link, lambda at: own(doors[at])))
    assert {door.closes for door in doors} == {1}


def test_a_leak_at_the_far_end_of_a_list_is_found():
    @linear
    def all_but_last(cells: Linear[Cons]) -> None:
        while cells.tail is not None:
            consume(cells.head)
            cells = cells.tail

    with pytest.raises(LeakError, match="tail"):
        all_but_last(_chain(DEEP))
