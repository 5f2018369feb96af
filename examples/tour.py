"""The classic programs of linear types, each with linpy's verdict.

The checker refuses the same ones before they run, which is why they carry ignore comments.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from linpy import Array, Linear, LinearityError, dup, linear, move, own, run_rio
from linpy.prelude import compose, const, map_, swap

A = TypeVar("A")
B = TypeVar("B")
S = TypeVar("S")


@linear
def drop(x: Linear[int]) -> None:  # type: ignore[linear-leak, unused-ignore]
    pass


@linear
def duplicate(x: Linear[int]) -> tuple[int, int]:
    return x, x  # type: ignore[linear-double-use, unused-ignore]


@linear
def square(x: int) -> int:
    return x * x


@linear
def successor(x: Linear[int]) -> int:
    return x + 1


@linear
def square_it(x: Linear[int]) -> int:
    return square(x)  # type: ignore[linear-unrestricted, unused-ignore]


@linear
def first(pair: Linear[tuple[A, B]]) -> A:  # type: ignore[linear-leak, unused-ignore]
    return pair[0]


@linear
def delay(x: Linear[A]) -> Callable[[], A]:
    return lambda: x


@linear
def smuggle(x: Linear[int]) -> tuple[int, int]:
    later = delay(x)
    return later(), later()  # type: ignore[linear-double-use, unused-ignore]


@linear
def square_by_compose(x: Linear[int]) -> int:
    return compose(successor, square)(x)  # type: ignore[linear-unrestricted, unused-ignore]


@linear
def drop_by_const(x: Linear[int]) -> int:
    return const(0, x)  # type: ignore[linear-unrestricted, unused-ignore]


@linear
def add_two(x: Linear[int]) -> int:
    return compose(successor, successor)(x)


@linear
def square_by_dup(x: Linear[int]) -> int:
    a, b = dup(x)
    return a * b


def write_in_turn() -> tuple[list[int], list[int]]:
    evens, odds = Array.alloc(2, 0), Array.alloc(2, 0)
    for i in range(2):
        evens = evens.set(i, 2 * i)
        odds = odds.set(i, 2 * i + 1)
    return list(evens.freeze()), list(odds.freeze())


# A step consumes a state, and gives a plain result with the next state.
Step = Callable[[Linear[S]], tuple[A, Linear[S]]]


@linear
def bind(step: Step[S, A], then: Callable[[A], Step[S, B]]) -> Step[S, B]:
    """Run one step, and then the step that its result chooses."""

    @linear
    def both(state: Linear[S]) -> tuple[B, Linear[S]]:
        result, state = step(state)
        return then(result)(state)

    return both


def exchange(index: int, new: int) -> Step[Array[int], int]:
    """The step that stores `new`, and results in what was there."""
    return lambda array: (array[index], array.set(index, new))


def rotate() -> tuple[int, list[int]]:
    steps = bind(exchange(0, 0), lambda old: exchange(1, old))
    last, array = steps(Array.from_iterable([1, 2]))
    return last, list(array.freeze())


@linear
class Side:
    """One of the two sides of an edge. A face must be joined to it, exactly once."""

    def __init__(self, start: str, end: str) -> None:
        self.start, self.end = start, end

    def join(self: Linear[Side]) -> str:
        return self.start


@linear
def edge(start: str, end: str) -> tuple[Linear[Side], Linear[Side]]:
    return Side(start, end), Side(end, start)


@linear
def face(a: Linear[Side], b: Linear[Side], c: Linear[Side]) -> str:
    if (a.end, b.end, c.end) != (b.start, c.start, a.start):
        raise ValueError("these sides do not form a triangle")
    return a.join() + b.join() + c.join()


@linear
def tetrahedron() -> list[str]:
    """Every edge gets a face on both of its sides, so the solid cannot have a hole."""
    ab, ba = edge("a", "b")
    ac, ca = edge("a", "c")
    ad, da = edge("a", "d")
    bc, cb = edge("b", "c")
    bd, db = edge("b", "d")
    cd, dc = edge("c", "d")
    return [face(ab, bc, ca), face(ac, cd, da), face(ad, db, ba), face(bd, dc, cb)]


@linear
def lone_triangle() -> list[str]:
    sides = [edge("a", "b"), edge("b", "c"), edge("c", "a")]
    return [face(*(front for front, _ in sides))]


@linear
def zero_first(items: Linear[list[int]]) -> list[int]:
    items[0] = 0
    return items


def change_behind_an_alias() -> list[int]:
    """A linear function uses its argument once. It cannot know who else has a plain one.

    That is why an `Array` is born linear: no other reference to it has ever existed.
    """
    items = [1, 2]
    alias = items
    zero_first(items)
    return alias


TOUR: dict[str, Callable[[], object]] = {
    "dropping an argument": lambda: drop(1),
    "returning it twice": lambda: duplicate(1),
    "passing it to an unrestricted function": lambda: square_it(3),
    "the first of a pair": lambda: first((1, 2)),
    "duplicating through a closure": lambda: smuggle(1),
    "duplicating through compose": lambda: square_by_compose(3),
    "const with a linear second argument": lambda: drop_by_const(1),
    "a solid with a hole": lone_triangle,
    "swap": lambda: swap((1, 2)),
    "const": lambda: move(const(own(1), 2)),
    "compose": lambda: add_two(1),
    "map_ with a linear function": lambda: map_(successor, own([1, 2])),
    "map_ with an unrestricted function": lambda: map_(square, [2, 3]),
    "dup, then use": lambda: square_by_dup(3),
    "writing to two arrays in turn": write_in_turn,
    "bind, threading a linear state": rotate,
    "a solid with every edge joined once": tetrahedron,
    "a plain argument's other references": change_behind_an_alias,
}


def main() -> None:
    for title, program in TOUR.items():
        try:
            with run_rio():
                verdict = f"accepted: {program()}"
        except LinearityError as error:
            verdict = f"refused with {type(error).__name__}: {error.problem}"
        print(f"{title}\n    {verdict}")


if __name__ == "__main__":
    main()
