"""The linear array and its views.

Whether an operand is donated or read depends on whether it is a token or a loan, which no signature
can say. So tokens run these methods themselves, and the annotations are for the type checker.
"""

from __future__ import annotations

import functools
import numbers
import operator
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import Borrow, Linear, move
from .._containers.sources import copying
from ..unsafe import bare, is_token, manual, owned, spending
from . import _rows
from ._operands import borrowing, donated, exposed, unwrap, writable
from ._operators import Donating, Reading
from ._readable import Readable, lower_index
from ._ufuncs import consuming
from ._writes import Plain, is_fragile, write_borrowed, write_owned

Operand: TypeAlias = "Linear[NDArray] | ArrayLike"
_Pair: TypeAlias = "tuple[Linear[NDArray], Linear[NDArray]]"


def _consumed(array: NDArray, method: str, *operands: Any) -> tuple[list[Any], str]:
    """The tokens that a method consumes, and its name."""
    if not is_token(array):
        raise TypeError(f"{method}() consumes the array, so it cannot be called on a bare one")
    return [array, *donated(operands)], method


def _spending(array: NDArray, method: str) -> spending:
    return spending(*_consumed(array, method))


def _next(data: Plain) -> Linear[NDArray]:
    return NDArray._token(data)  # type: ignore[no-any-return]


def _assigned(array: NDArray, method: str, index: Any, value: Any) -> Linear[NDArray]:
    data, index, plain = unwrap(array), lower_index(index), unwrap(value)
    write = functools.partial(operator.setitem, data, index, plain)
    fragile = is_fragile(None, [data, plain])
    write_owned(write, (data, index), fragile, *_consumed(array, method, value))
    return _next(data)


def _is_number(item: Any) -> bool:
    return is_token(item) and isinstance(item, numbers.Number) and bool(owned(item))


def _taken_in(array: Any, data: Plain, method: str) -> Linear[NDArray]:
    if isinstance(array, np.ma.MaskedArray):
        raise TypeError(f"{method}() would lose the mask; give it `array.filled(value)`")
    return _next(data)


class _Common(Readable):
    """What an array and a view both do that takes or gives one of the two."""

    __slots__ = ()

    def _view(self, part: Plain) -> View:
        return View._around(part)

    @property
    @manual
    def T(self) -> Borrow[View]:
        """A view with the axes reversed."""
        return borrowing(np.transpose, [self], {})  # type: ignore[no-any-return]

    @manual
    def view(self) -> Borrow[View]:
        """A view of all of it. As an operand it is read, where the array would be consumed."""
        return self[...]  # type: ignore[no-any-return]

    def copy(self) -> Linear[NDArray]:
        """A new array with the same items. It borrows this one."""
        return _next(unwrap(self).copy(order="K"))

    @manual
    def __setitem__(self, index: Any, value: Operand) -> None:
        """Borrow the array, and write to it. A `value` that is an owned array is consumed."""
        wrapper, data, index = bare(self), writable(self), lower_index(index)
        plain, displaced = _rows.assigning(data, index, unwrap(value), wrapper._displaced)
        write = functools.partial(operator.setitem, data, index, plain)
        with spending(donated([value], [self]), "item assignment"):
            write_borrowed(write, [(data, index)], is_fragile(None, [data, plain]))
        wrapper._displaced = displaced


class NDArray(_Common, Donating):
    """An ndarray with one owner. Arithmetic consumes it, and returns the result in its buffer.

    A call that is refused before it writes, for a shape or a dtype, leaves the array usable.
    """

    __module__ = "linpy.numpy"
    __slots__ = ()
    __linpy_droppable__ = True
    __linpy_ends__ = ("freeze",)
    _owns = True

    @staticmethod
    @manual
    def alloc(
        shape: int | Sequence[int], fill: ArrayLike, dtype: DTypeLike | None = None
    ) -> Linear[NDArray]:
        """A new array in which every item is `fill`."""
        return _next(np.full(unwrap(shape), unwrap(fill), dtype))

    @staticmethod
    @manual
    def from_array(array: Borrow[ArrayLike], dtype: DTypeLike | None = None) -> Linear[NDArray]:
        """A new array that is a copy of `array`, or of anything else that `np.array` takes."""
        return _taken_in(array, np.array(unwrap(array), dtype), "from_array")

    @staticmethod
    @manual
    def from_iterable(
        items: Linear[Iterable[Any]], dtype: DTypeLike | None = None
    ) -> Linear[NDArray]:
        """A new array of `items`, which it consumes. They may be rows."""
        with copying(items) as source:
            data = np.array([move(each) if _is_number(each) else each for each in source], dtype)
        return _next(data)

    @staticmethod
    @manual
    def unsafe_from_array(array: Plain) -> Linear[NDArray]:
        """Take over the buffer of `array` with no copy. Nothing else may use that memory again."""
        if is_token(array) or not isinstance(array, np.ndarray):
            raise TypeError(f"unsafe_from_array() takes an ndarray, not {type(array).__name__}")
        if not array.flags.writeable:
            raise ValueError("this ndarray is read-only; `from_array` takes a copy of it")
        return _taken_in(array, array.view(np.ndarray), "unsafe_from_array")

    @manual
    def set(self: Linear[NDArray], index: Any, value: Operand) -> Linear[NDArray]:
        """Consume the array, and return it with `value` at `index`."""
        return _assigned(self, "set", index, value)

    @manual
    def fill(self: Linear[NDArray], value: Operand) -> Linear[NDArray]:
        """Consume the array, and return it with `value` everywhere."""
        return _assigned(self, "fill", ..., value)

    @manual
    def map(self: Linear[NDArray], ufunc: np.ufunc, *others: Operand) -> Linear[NDArray]:
        """`ufunc(self, *others)`, in a form whose ownership a type checker can follow."""
        if not isinstance(ufunc, np.ufunc) or (ufunc.nin, ufunc.nout) != (1 + len(others), 1):
            raise TypeError(f"map() takes a ufunc of {1 + len(others)} input(s) and one output")
        into = None if ufunc.signature else ufunc
        return consuming(ufunc, into, (self, *others), "map", {})  # type: ignore[no-any-return]

    @manual
    def clip(
        self: Linear[NDArray], min: Operand | None = None, max: Operand | None = None
    ) -> Linear[NDArray]:
        """Consume the array, and return it limited to the range from `min` to `max`."""
        return consuming(np.clip, np.clip, (self, min, max), "clip", {})  # type: ignore[no-any-return]

    @manual
    def round(self: Linear[NDArray], decimals: int = 0) -> Linear[NDArray]:
        """Consume the array, and return it rounded."""
        data = unwrap(self)
        if data.dtype.kind != "f":
            with _spending(self, "round"):
                return _next(np.asarray(np.round(data, decimals)))
        write = functools.partial(np.round, data, decimals, out=data)
        write_owned(write, (data, ...), is_fragile(None, [data]), *_consumed(self, "round"))
        return _next(data)

    @manual
    def sort(self: Linear[NDArray], axis: int = -1, **options: Any) -> Linear[NDArray]:
        """Consume the array, and return it sorted along `axis`."""
        data = unwrap(self)
        write = functools.partial(data.sort, axis, **options)
        write_owned(write, (data, ...), data.dtype.hasobject, *_consumed(self, "sort"))
        return _next(data)

    @manual
    def astype(self: Linear[NDArray], dtype: DTypeLike) -> Linear[NDArray]:
        """Consume the array, and return it converted. It allocates unless the dtype is the same."""
        data = unwrap(self)
        with _spending(self, "astype"):
            return _next(data.astype(dtype, copy=False))

    @manual
    def reshape(self: Linear[NDArray], *shape: int | Sequence[int]) -> Linear[NDArray]:
        """Consume the array, and return it in another shape. It copies only where NumPy does."""
        data = unwrap(self)
        with _spending(self, "reshape"):
            return _next(data.reshape(*shape))

    @manual
    def transpose(self: Linear[NDArray], *axes: int | Sequence[int]) -> Linear[NDArray]:
        """Consume the array, and return its buffer with the axes permuted."""
        data = unwrap(self)
        with _spending(self, "transpose"):
            return _next(data.transpose(*axes))

    @manual
    def freeze(self: Linear[NDArray]) -> Plain:
        """Consume the array, and return its buffer as a read-only ndarray."""
        data: Plain = unwrap(self)
        with _spending(self, "freeze"):
            data.flags.writeable = False
        return data

    @manual
    def __dup__(self: Linear[NDArray]) -> _Pair:
        data = unwrap(self)
        with _spending(self, "dup"):
            copy = data.copy(order="K")
        return _next(data), _next(copy)


class View(_Common, Reading):
    """Part of an array's buffer. It is a loan, which ends when the array is moved or consumed.

    Arithmetic reads it. The result is an ordinary ndarray, unless another operand is donated.
    """

    __module__ = "linpy.numpy"
    __slots__ = ()

    @manual
    def reshape(self, *shape: int | Sequence[int]) -> Any:
        """A view in another shape, or an unrestricted copy where NumPy would copy."""
        return borrowing(np.ndarray.reshape, (self, *shape), {})

    @manual
    def transpose(self, *axes: int | Sequence[int]) -> Borrow[View]:
        """A view with the axes permuted."""
        return borrowing(np.ndarray.transpose, (self, *axes), {})  # type: ignore[no-any-return]

    @manual
    def astype(self, dtype: DTypeLike) -> Plain:
        """An unrestricted copy, converted."""
        return exposed(self).astype(dtype)
