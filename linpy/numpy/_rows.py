"""Swapping two rows, as `shuffle` does: `x[i], x[j] = x[j], x[i]`.

Rows are views, so by the second assignment the row that it is to write has been overwritten.
NumPy's own shuffle avoids that for a true ndarray only.
"""

from __future__ import annotations

import numbers
from typing import Any, NamedTuple

import numpy as np

from ._writes import Plain


class Displaced(NamedTuple):
    """What a row held, before another row of the same array was assigned to it."""

    items: Plain
    row: Plain
    source: Plain


def _same_place(one: Plain, other: Plain) -> bool:
    return one.__array_interface__ == other.__array_interface__


def assigning(
    data: Plain, index: Any, value: Any, earlier: Displaced | None
) -> tuple[Any, Displaced | None]:
    """What `data[index] = value` is to write, and what it displaces."""
    if data.ndim < 2 or type(value) is not np.ndarray or not isinstance(index, numbers.Integral):
        return value, None
    row = data[int(index)]
    if row.shape != value.shape or not np.may_share_memory(data, value) or _same_place(row, value):
        return value, None
    if (
        earlier is not None
        and _same_place(row, earlier.source)
        and _same_place(value, earlier.row)
        and row.tobytes() == value.tobytes()  # so the assignment as written would do nothing
    ):
        return earlier.items, None
    return value, Displaced(row.copy(), row, value)
