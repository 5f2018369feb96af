"""Checks of indices, sizes and functions. They run before a call spends anything."""

from __future__ import annotations

import operator
from typing import Any, cast

from ..unsafe import bare, is_token


def integer(number: Any, what: str) -> int:
    """`number` as an `int`, without consuming it if it is a token."""
    number = bare(number)
    if not hasattr(type(number), "__index__"):
        raise TypeError(f"{what} must be an integer, not {type(number).__name__}")
    return operator.index(number)


def position(holder: Any, index: Any) -> int:
    """`index` counted from the start of a bare `holder`. An index token is not consumed."""
    size = len(holder._items)
    if type(index) is not int:
        index = integer(index, "an index")
    if -size <= index < size:
        return cast(int, index + size if index < 0 else index)
    raise IndexError(f"index {index} is out of range for {_sized(holder)}")


def cut(holder: Any, index: Any) -> int:
    """Like `position`, for a place between two items: the far end is one, too."""
    size, at = len(holder), index if type(index) is int else integer(index, "an index")
    if -size <= at <= size:
        return at + size if at < 0 else at
    raise IndexError(f"index {at} is out of range for {_sized(holder)}")


def _sized(holder: Any) -> str:
    return f"this {type(holder).__name__} of length {len(holder)}"


def length(size: Any) -> int:
    """A length that was asked for. A token is not consumed."""
    number = integer(size, "a size")
    if number < 0:
        raise ValueError(f"a size cannot be negative, and this one is {number}")
    return number


def spend(number: Any) -> None:
    """Consume a token that has been accepted as an index or a size."""
    if is_token(number):
        operator.index(number)


def check_function(_: object, function: object, *rest: object, **named: object) -> None:
    if not callable(function):
        raise TypeError(f"expected a function, not {type(function).__name__}")


def check_key(_: object, *, key: object = None, reverse: bool = False) -> None:
    """The precheck of `sort`."""
    if key is not None:
        check_function(_, key)


def check_iterable(_: object, items: Any) -> None:
    if not hasattr(type(items), "__iter__") and not hasattr(type(items), "__getitem__"):
        raise TypeError(f"expected an iterable, not {type(items).__name__}")
