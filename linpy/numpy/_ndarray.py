"""The linear array and its views.

Whether an operand is donated or read depends on whether it is a token or a loan, which no signature
can say. So tokens run these methods themselves, and the annotations are for the type checker.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from types import FunctionType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._core.markers import Borrow, Linear
from .._kit import boundary, is_token, spending
from ..array._handle import used_up
from ._compute import consuming
from ._operands import Plain, Wrapper, adopt, borrowing, donated, exposed, unwrap
from ._operators import operators
from ._reading import Readable, lower_index

Operand: TypeAlias = "Linear[NDArray] | ArrayLike"
_Pair: TypeAlias = "tuple[Linear[NDArray], Linear[NDArray]]"


def _spending(array: NDArray, method: str, *operands: Any) -> spending:
    if not is_token(array):
        raise TypeError(f"{method}() consumes the array, so it cannot be called on a bare one")
    return spending([array, *donated(operands)], f"consumed by {method}()")


def _next(data: Plain) -> Linear[NDArray]:
    return adopt(data)  # type: ignore[no-any-return]


def _taken_in(array: Any, data: Plain, method: str) -> Linear[NDArray]:
    if isinstance(array, np.ma.MaskedArray):
        raise TypeError(f"{method}() would lose the mask; give it `array.filled(value)`")
    return _next(data)


class NDArray(Readable):
    """An ndarray with one owner. Arithmetic consumes it, and returns the result in its buffer.

    A call that is refused before it writes, for a shape or a dtype, leaves the array usable.
    """

    __module__ = "linpy.numpy"
    __slots__ = ()
    __linpy_droppable__ = True
    __linpy_ends__ = ("freeze",)

    @staticmethod
    def alloc(
        shape: int | Sequence[int], fill: ArrayLike, dtype: DTypeLike | None = None
    ) -> Linear[NDArray]:
        """A new array in which every item is `fill`."""
        return _next(np.full(unwrap(shape), unwrap(fill), dtype))

    @staticmethod
    def from_array(array: Borrow[ArrayLike], dtype: DTypeLike | None = None) -> Linear[NDArray]:
        """A new array that is a copy of `array`, or of anything else that `np.array` takes."""
        return _taken_in(array, np.array(unwrap(array), dtype), "from_array")

    @staticmethod
    def from_iterable(
        items: Linear[Iterable[Any]], dtype: DTypeLike | None = None
    ) -> Linear[NDArray]:
        """A new array of `items`, which it consumes. They may be rows."""
        data = np.array(list(items), dtype)
        used_up(items)
        return _next(data)

    @staticmethod
    def unsafe_from_array(array: Plain) -> Linear[NDArray]:
        """Take over the buffer of `array` with no copy. Nothing else may use that memory again."""
        if is_token(array) or not isinstance(array, np.ndarray):
            raise TypeError(f"unsafe_from_array() takes an ndarray, not {type(array).__name__}")
        if not array.flags.writeable:
            raise ValueError("this ndarray is read-only; `from_array` takes a copy of it")
        return _taken_in(array, array.view(np.ndarray), "unsafe_from_array")

    def set(self: Linear[NDArray], index: Any, value: Operand) -> Linear[NDArray]:
        """Consume the array, and return it with `value` at `index`."""
        data, index, plain = unwrap(self), lower_index(index), unwrap(value)
        with _spending(self, "set", value):
            data[index] = plain
        return _next(data)

    def fill(self: Linear[NDArray], value: Operand) -> Linear[NDArray]:
        """Consume the array, and return it with `value` everywhere."""
        data, plain = unwrap(self), unwrap(value)
        with _spending(self, "fill", value):
            data[...] = plain
        return _next(data)

    def map(self: Linear[NDArray], ufunc: np.ufunc, *others: Operand) -> Linear[NDArray]:
        """`ufunc(self, *others)`, in a form whose ownership a type checker can follow."""
        if not isinstance(ufunc, np.ufunc) or (ufunc.nin, ufunc.nout) != (1 + len(others), 1):
            raise TypeError(f"map() takes a ufunc of {1 + len(others)} input(s) and one output")
        into = None if ufunc.signature else ufunc
        return consuming(ufunc, into, (self, *others), "map()", {})  # type: ignore[no-any-return]

    def clip(
        self: Linear[NDArray], min: Operand | None = None, max: Operand | None = None
    ) -> Linear[NDArray]:
        """Consume the array, and return it limited to the range from `min` to `max`."""
        return consuming(np.clip, np.clip, (self, min, max), "clip()", {})  # type: ignore[no-any-return]

    def round(self: Linear[NDArray], decimals: int = 0) -> Linear[NDArray]:
        """Consume the array, and return it rounded."""
        data = unwrap(self)
        with _spending(self, "round"):
            data = np.round(data, decimals, out=data if data.dtype.kind == "f" else None)
        return _next(np.asarray(data))

    def sort(self: Linear[NDArray], axis: int = -1, **options: Any) -> Linear[NDArray]:
        """Consume the array, and return it sorted along `axis`."""
        data = unwrap(self)
        with _spending(self, "sort"):
            data.sort(axis, **options)
        return _next(data)

    def astype(self: Linear[NDArray], dtype: DTypeLike) -> Linear[NDArray]:
        """Consume the array, and return it converted. It allocates unless the dtype is the same."""
        data = unwrap(self)
        with _spending(self, "astype"):
            return _next(data.astype(dtype, copy=False))

    def reshape(self: Linear[NDArray], *shape: int | Sequence[int]) -> Linear[NDArray]:
        """Consume the array, and return it in another shape. It copies only where NumPy does."""
        data = unwrap(self)
        with _spending(self, "reshape"):
            return _next(data.reshape(*shape))

    def transpose(self: Linear[NDArray], *axes: int | Sequence[int]) -> Linear[NDArray]:
        """Consume the array, and return its buffer with the axes permuted."""
        data = unwrap(self)
        with _spending(self, "transpose"):
            return _next(data.transpose(*axes))

    def freeze(self: Linear[NDArray]) -> Plain:
        """Consume the array, and return its buffer as a read-only ndarray."""
        data: Plain = unwrap(self)
        with _spending(self, "freeze"):
            data.flags.writeable = False
        return data

    def __dup__(self: Linear[NDArray]) -> _Pair:
        data = unwrap(self)
        with _spending(self, "dup"):
            copy = data.copy(order="K")
        return _next(data), _next(copy)

    if TYPE_CHECKING:

        def __add__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __sub__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __mul__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __truediv__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __floordiv__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __mod__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __pow__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __lshift__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __rshift__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __and__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __or__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __xor__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __matmul__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __radd__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __rsub__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __rmul__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __rtruediv__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __rfloordiv__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __rmod__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __rpow__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __rlshift__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __rrshift__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __rand__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __ror__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __rxor__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __rmatmul__(self: Linear[NDArray], other: Operand) -> Linear[NDArray]: ...
        def __neg__(self: Linear[NDArray]) -> Linear[NDArray]: ...
        def __pos__(self: Linear[NDArray]) -> Linear[NDArray]: ...
        def __invert__(self: Linear[NDArray]) -> Linear[NDArray]: ...
        def __abs__(self: Linear[NDArray]) -> Linear[NDArray]: ...
        def __divmod__(self: Linear[NDArray], other: Operand) -> _Pair: ...
        def __rdivmod__(self: Linear[NDArray], other: Operand) -> _Pair: ...


class View(Readable):
    """Part of an array's buffer. It is a loan, which ends when the array is moved or consumed.

    Arithmetic reads it. The result is an ordinary ndarray, unless another operand is donated.
    """

    __module__ = "linpy.numpy"
    __slots__ = ()

    def reshape(self, *shape: int | Sequence[int]) -> Any:
        """A view in another shape, or an unrestricted copy where NumPy would copy."""
        return borrowing(np.ndarray.reshape, (self, *shape), {})

    def transpose(self, *axes: int | Sequence[int]) -> Borrow[View]:
        """A view with the axes permuted."""
        return borrowing(np.ndarray.transpose, (self, *axes), {})  # type: ignore[no-any-return]

    def astype(self, dtype: DTypeLike) -> Plain:
        """An unrestricted copy, converted."""
        return exposed(self).astype(dtype)

    if TYPE_CHECKING:

        def __add__(self, other: Operand) -> Any: ...
        def __sub__(self, other: Operand) -> Any: ...
        def __mul__(self, other: Operand) -> Any: ...
        def __truediv__(self, other: Operand) -> Any: ...
        def __floordiv__(self, other: Operand) -> Any: ...
        def __mod__(self, other: Operand) -> Any: ...
        def __pow__(self, other: Operand) -> Any: ...
        def __lshift__(self, other: Operand) -> Any: ...
        def __rshift__(self, other: Operand) -> Any: ...
        def __and__(self, other: Operand) -> Any: ...
        def __or__(self, other: Operand) -> Any: ...
        def __xor__(self, other: Operand) -> Any: ...
        def __matmul__(self, other: Operand) -> Any: ...
        def __radd__(self, other: Operand) -> Any: ...
        def __rsub__(self, other: Operand) -> Any: ...
        def __rmul__(self, other: Operand) -> Any: ...
        def __rtruediv__(self, other: Operand) -> Any: ...
        def __rfloordiv__(self, other: Operand) -> Any: ...
        def __rmod__(self, other: Operand) -> Any: ...
        def __rpow__(self, other: Operand) -> Any: ...
        def __rlshift__(self, other: Operand) -> Any: ...
        def __rrshift__(self, other: Operand) -> Any: ...
        def __rand__(self, other: Operand) -> Any: ...
        def __ror__(self, other: Operand) -> Any: ...
        def __rxor__(self, other: Operand) -> Any: ...
        def __rmatmul__(self, other: Operand) -> Any: ...
        def __neg__(self) -> Any: ...
        def __pos__(self) -> Any: ...
        def __invert__(self) -> Any: ...
        def __abs__(self) -> Any: ...
        def __divmod__(self, other: Operand) -> Any: ...
        def __rdivmod__(self, other: Operand) -> Any: ...


def _finish(cls: type[Readable]) -> None:
    """Add the operators, and have tokens run each method with themselves as `self`."""
    for name, method in operators().items():
        setattr(cls, name, method)
    members = {**vars(Readable), **vars(cls)}
    cls.__linpy_fast__ = {
        name: boundary(member)
        for name, member in members.items()
        if type(member) is FunctionType and name not in ("__init__", "__repr__", "__str__")
        if not name.startswith("__annotate")
    }
    cls.__linpy_fast__["T"] = property(boundary(members["T"].fget))


_finish(NDArray)
_finish(View)
Wrapper._owning, Wrapper._viewing = NDArray, View
