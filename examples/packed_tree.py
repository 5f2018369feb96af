"""Sum and map a tree in its serialized form, with no Leaf or Node ever built."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from linpy import Linear, linear
from linpy.packed import Reader, Schema, Writer


@dataclass
class Leaf:
    value: int


@dataclass
class Node:
    left: Leaf | Node
    right: Leaf | Node


TREE = Schema(Leaf | Node)


@linear
def write_range(out: Linear[Writer], start: int, stop: int) -> Linear[Writer]:
    """A balanced tree whose leaves are the numbers from `start` up to `stop`."""
    if stop - start == 1:
        return out.start(Leaf).set("value", start)
    middle = (start + stop) // 2
    out = write_range(out.start(Node).at("left"), start, middle)
    return write_range(out.at("right"), middle, stop)


def total(tree: Reader) -> int:
    return sum(leaf["value"] for leaf in tree.walk(Leaf))


@linear
def map_leaves(function: Callable[[int], int], tree: Reader, out: Linear[Writer]) -> Linear[Writer]:
    """Write `tree` with each leaf mapped. It keeps its own stack, so any depth will do."""
    stack = [("", tree)]
    while stack:
        field, tree = stack.pop()
        if field:
            out = out.at(field)
        if tree.kind is Leaf:
            out = out.start(Leaf).set("value", function(tree["value"]))
        else:
            out = out.start(Node)
            stack += [("right", tree["right"]), ("left", tree["left"])]
    return out


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "numbers.tree")
        path.write_bytes(write_range(TREE.writer(), 1, 101).freeze())
        with TREE.open(path) as file:
            print("sum:", total(file.root))
            squares = map_leaves(lambda value: value * value, file.root, TREE.writer()).freeze()
    print("sum of squares:", total(TREE.read(squares)))


if __name__ == "__main__":
    main()
