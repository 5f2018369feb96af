"""Hand operands to NumPy, and keep what it returns from outliving their buffers.

Only an array's owner may write to it, directly or through the views that it takes.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np

from .._core.errors import BorrowError
from .._kit import bare, is_loan, is_token, issue, loan, misuse

Plain: TypeAlias = "np.ndarray[Any, np.dtype[Any]]"


class Wrapper:
    """The state of an `NDArray` or a `View`."""

    __slots__ = ("_data",)
    _data: Plain

    # `_ndarray` fills these in: its classes are built on this module.
    _owning: ClassVar[type[Wrapper]]
    _viewing: ClassVar[type[Wrapper]]


def _wrapped(cls: type[Wrapper], data: Plain) -> Any:
    wrapper = object.__new__(cls)
    wrapper._data = data
    return wrapper


def adopt(data: Plain) -> Any:
    """A token for a buffer that nothing else can reach."""
    return issue(_wrapped(Wrapper._owning, data))


def unwrap(operand: Any) -> Any:
    """An operand as NumPy knows it. The result must not be written to, or kept."""
    value = bare(operand)
    return value._data if isinstance(value, Wrapper) else value


def exposed(array: Any) -> Plain:
    """A new ndarray on the same memory, which is read-only if `array` is someone else's."""
    wrapper = bare(array)
    data: Plain = wrapper._data.view()
    if type(wrapper) is Wrapper._owning and is_token(array) and is_loan(array):
        data.flags.writeable = False
    return data


def writable(array: Any) -> Plain:
    data = exposed(array)
    if not data.flags.writeable:
        raise misuse(
            BorrowError,
            "this array is only borrowed here, or is a read-only view, so it cannot be changed",
            "work on `x.copy()`, take it as Linear[NDArray], or have its owner lend `x.view()`",
        )
    return data


def donated(operands: Iterable[Any], targets: Iterable[Any] = ()) -> list[Any]:
    """The operands that an operation consumes: owned arrays and numbers, each once.

    An array that the operation writes to, as one of `targets`, is only borrowed.
    """
    found = {
        id(each): each
        for each in operands
        if is_token(each) and not is_loan(each) and isinstance(each, Wrapper | numbers.Number)
    }
    for target in targets if found else ():
        for key, each in list(found.items()):
            if each is target or np.may_share_memory(unwrap(each), unwrap(target)):
                del found[key]
    return list(found.values())


def _looks_into(part: Plain, data: Plain) -> bool:
    # An empty slice shares no bytes, but it should be the same kind of thing as any other slice.
    return bool(np.may_share_memory(part, data)) if part.size else part.base is data.base


def _holds_array(value: object) -> bool:
    if not isinstance(value, Sequence) or isinstance(value, str | bytes | memoryview | range):
        return False
    return any(isinstance(each, Wrapper) or _holds_array(each) for each in value)


def guarded(result: Any, lenders: list[tuple[Any, Plain]]) -> Any:
    """`result`, with each ndarray in it that looks into a lender's buffer made a loan."""
    if type(result) in (tuple, list):
        return type(result)(guarded(each, lenders) for each in result)
    if isinstance(result, np.void):  # the one kind of scalar that is a view
        copy = np.array(result).copy()
        copy.flags.writeable = False  # a write to the copy would be lost
        return copy[()]
    if isinstance(result, np.ndarray) and result.base is not None:
        for lender, data in lenders:
            if is_token(lender) and _looks_into(result, data):
                return loan(lender, _wrapped(Wrapper._viewing, np.asarray(result)))
    return result


def borrowing(function: Callable[..., Any], args: Iterable[Any], kwargs: dict[str, Any]) -> Any:
    """Call NumPy with every linear array among the arguments borrowed."""
    lenders: list[tuple[Any, Plain]] = []

    def lowered(value: Any) -> Any:
        if isinstance(value, Wrapper):
            lenders.append((value, exposed(value)))
            return lenders[-1][1]
        value = bare(value)
        if _holds_array(value):
            return (tuple if isinstance(value, tuple) else list)(map(lowered, value))
        return value

    given, named = list(map(lowered, args)), {key: lowered(each) for key, each in kwargs.items()}
    return guarded(function(*given, **named), lenders)
