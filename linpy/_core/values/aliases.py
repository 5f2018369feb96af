"""The bare values that `borrow` blocks have handed out. They may be used, but not consumed."""

from __future__ import annotations

from typing import Any

from ..errors import BorrowError
from ..kernel.cells import Cell
from ..kernel.faults import refuse
from ..shapes import is_scalar
from ..sites import Mark

# By the value's `id`: its cell and the mark of each open block.
ALIASES: dict[int, list[tuple[Cell, Mark]]] = {}


def add_alias(cell: Cell, mark: Mark) -> None:
    """A scalar is left out, as an equal one from elsewhere may be the same object."""
    if not is_scalar(type(cell.value)):
        ALIASES.setdefault(id(cell.value), []).append((cell, mark))


def remove_alias(value: Any) -> None:
    blocks = ALIASES.get(id(value))
    if blocks:
        blocks.pop()
        if not blocks:
            ALIASES.pop(id(value), None)


def check_not_alias(value: Any) -> None:
    for cell, mark in ALIASES.get(id(value), ())[:1]:
        if not cell.free:
            refuse(BorrowError, "alias-consumed", cell, mark)
