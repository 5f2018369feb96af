"""Types for the tests. `version1.packed` holds `SAMPLE`, so neither it nor its types may change."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from linpy.packed import Schema


@dataclass
class Leaf:
    value: int


@dataclass
class Node:
    left: Leaf | Node
    right: Leaf | Node


@dataclass
class Nothing:
    pass


class Entry(NamedTuple):
    name: str
    size: int
    ratio: float
    hidden: bool
    data: bytes
    gap: None
    note: str | int | Nothing | None
    counts: list[int]
    flags: list[list[bool]]
    children: list[Entry]
    tree: Leaf | Node


TREE = Schema(Leaf | Node)
ENTRY = Schema(Entry)

SAMPLE = Entry(
    "r\u00e9sum\u00e9 \U0001f333",
    -(2**63),
    -0.375,
    True,
    bytes(range(256)) * 20,
    None,
    Nothing(),
    [1, -2, 2**63 - 1],
    [[True, False], []],
    [
        Entry("", 0, float("inf"), False, b"", None, note, [], [], [], Leaf(0))
        for note in ("a\r\nb", 7, None)
    ],
    Node(Node(Leaf(1), Leaf(2)), Leaf(3)),
)


def random_tree(rng, depth=3):
    if not depth or rng.random() < 0.3:
        return Leaf(rng.randrange(-(2**63), 2**63))
    return Node(random_tree(rng, depth - 1), random_tree(rng, depth - 1))


def random_entry(rng, depth=2):
    def some(make):
        return [make() for _ in range(rng.randrange(3))]

    return Entry(
        "".join(some(lambda: rng.choice("a\0\u00e9\U0001f333"))),
        rng.randrange(-99, 99),
        rng.random(),
        rng.random() < 0.5,
        rng.randbytes(rng.randrange(4)),
        None,
        rng.choice(["", "note", 0, Nothing(), None]),
        some(lambda: rng.randrange(9)),
        some(lambda: some(lambda: rng.random() < 0.5)),
        some(lambda: random_entry(rng, depth - 1)) if depth else [],
        random_tree(rng),
    )
