"""A write that fails half-way leaves its array as it was, or else consumed.

NumPy checks shapes, dtypes and indices before it writes. It reports a floating-point error only
afterwards, and an item that cannot be converted or computed when its loop gets there.
"""

from __future__ import annotations

import operator
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..unsafe import spending

Plain: TypeAlias = "np.ndarray[Any, np.dtype[Any]]"
Place = tuple[Plain, Any]  # an array, and the index that is written to
_AFTER_THE_WRITE = (FloatingPointError, RuntimeWarning)


def is_negative_power(function: object, values: Sequence[Any]) -> bool:
    """NumPy refuses a negative power of an integer only when its loop gets there."""
    if function not in (np.power, operator.pow, operator.ipow):
        return False
    base, exponent = map(np.asarray, values)
    return base.dtype.kind in "biu" and exponent.dtype.kind == "i" and exponent.min(initial=0) < 0


def is_fragile(function: object, values: Sequence[Any]) -> bool:
    """Whether a write with these operands may raise any error at all, at any item."""
    return (
        not all(map(_is_numeric, values))
        or np.geterrcall() is not None
        or is_negative_power(function, values)
    )


def _is_numeric(value: Any) -> bool:
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return value.dtype.kind in "biufcmM"
    return isinstance(value, int | float | complex)


def _floats_raise() -> bool:
    return "raise" in np.geterr().values() or any(
        action == "error" and issubclass(RuntimeWarning, category)
        for action, _, category, _, _ in warnings.filters
    )


def _undoing(write: Callable[[], Any], places: Iterable[Place]) -> Any:
    saved = [(data, index, _copy(data[index])) for data, index in places]
    try:
        return write()
    except BaseException:
        for data, index, items in saved:
            data[index] = items
        raise


def _copy(items: Any) -> Any:
    return items.copy() if isinstance(items, np.ndarray | np.void) else items


def write_borrowed(write: Callable[[], Any], places: Iterable[Place], fragile: bool) -> Any:
    """Call `write`. If it raises, the `places` are as they were."""
    return _undoing(write, places) if fragile or _floats_raise() else write()


def write_owned(
    write: Callable[[], Any], place: Place, fragile: bool, tokens: Iterable[Any], name: str
) -> Any:
    """Consume `tokens`, and call `write`. If it raises with `place` unchanged, they are usable."""
    with spending(tokens, name):
        if fragile:
            return _undoing(write, [place])
        try:
            return write()
        except BaseException as error:
            if isinstance(error, Exception) and type(error) not in _AFTER_THE_WRITE:
                raise
            spoiling = error
    try:
        raise spoiling
    finally:
        del spoiling  # or its traceback and this frame would keep each other alive
