"""Hand operands to NumPy, and keep what it returns from outliving their buffers.

Only an array's owner may write to it, directly or through the views that it takes.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

from .. import BorrowError
from ..unsafe import bare, is_token, loan, misuse, own, owned
from ._rows import Displaced
from ._writes import Plain, is_fragile, write_borrowed

W = TypeVar("W", bound="Wrapper")
_MOST_DIMENSIONS = 64  # NumPy refuses deeper sequences, and so those that contain themselves


class Wrapper:
    """The state of an `NDArray` or a `View`."""

    __slots__ = ("_data", "_displaced")
    _data: Plain
    _displaced: Displaced | None  # by the latest operation, if that was an assignment
    _owns: ClassVar[bool] = False

    @classmethod
    def _around(cls: type[W], data: Plain) -> W:
        made = object.__new__(cls)
        made._data, made._displaced = data, None
        return made

    @classmethod
    def _token(cls, data: Plain) -> Any:
        """A token for a buffer that nothing else can reach."""
        return own(cls._around(data))

    def _view(self, part: Plain) -> Wrapper:
        """A bare view of some of its memory."""
        raise NotImplementedError


def unwrap(operand: Any) -> Any:
    """An operand as NumPy knows it. The result must not be written to, or kept."""
    value = bare(operand)
    return value._data if isinstance(value, Wrapper) else value


def exposed(array: Any) -> Plain:
    """A new ndarray on the same memory, which is read-only if `array` is someone else's."""
    wrapper = bare(array)
    data: Plain = wrapper._data.view()
    if wrapper._owns and is_token(array) and not owned(array):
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
        if is_token(each) and isinstance(each, Wrapper | numbers.Number) and owned(each)
    }
    for target in targets if found else ():
        for key, each in list(found.items()):
            if each is target or np.may_share_memory(unwrap(each), unwrap(target)):
                del found[key]
    return list(found.values())


def _looks_into(part: Plain, data: Plain) -> bool:
    # An empty slice shares no bytes, but it should be the same kind of thing as any other slice.
    return bool(np.may_share_memory(part, data)) if part.size else part.base is data.base


def _holds_array(value: object, depth: int = _MOST_DIMENSIONS) -> bool:
    if not isinstance(value, Sequence) or isinstance(value, str | bytes | memoryview | range):
        return False
    return depth > 0 and any(
        isinstance(each, Wrapper) or _holds_array(each, depth - 1) for each in value
    )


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
                return loan(lender, bare(lender)._view(np.asarray(result)))
    return result


def borrowing(
    function: Callable[..., Any],
    args: Iterable[Any],
    kwargs: dict[str, Any],
    targets: Iterable[Any] = (),
) -> Any:
    """Call NumPy with every linear array among the arguments borrowed.

    If it raises, those that it was to write to, as `out` or as `targets`, are unchanged.
    """
    lenders: list[tuple[Any, Plain]] = []

    def lowered(value: Any, depth: int = _MOST_DIMENSIONS) -> Any:
        if isinstance(value, Wrapper):
            lenders.append((value, exposed(value)))
            return lenders[-1][1]
        value = bare(value)
        if _holds_array(value, depth):
            parts = [lowered(each, depth - 1) for each in value]
            return tuple(parts) if isinstance(value, tuple) else parts
        return value

    given, named = list(map(lowered, args)), {key: lowered(each) for key, each in kwargs.items()}
    out = kwargs.get("out")
    written = [*targets, *(out if type(out) is tuple else [out])]
    places = [(writable(each), ...) for each in written if isinstance(each, Wrapper)]
    if not places:
        return guarded(function(*given, **named), lenders)
    fragile = is_fragile(function, given) or is_fragile(None, [data for data, _ in places])
    return guarded(write_borrowed(lambda: function(*given, **named), places, fragile), lenders)
