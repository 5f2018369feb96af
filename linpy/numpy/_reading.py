"""What arrays and views share. `self` may be a token, a loan or the bare object."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .._core.markers import Borrow, Linear
from .._kit import is_token, spending
from ._compute import run_ufunc
from ._operands import Plain, Wrapper, adopt, borrowing, donated, exposed, guarded, unwrap, writable

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

    from ._ndarray import NDArray, Operand, View


def lower_index(index: Any) -> Any:
    return tuple(map(unwrap, index)) if type(index) is tuple else unwrap(index)


def _query(name: str) -> Callable[..., Any]:
    def method(self: Any, /, *args: Any, **kwargs: Any) -> Any:
        return borrowing(getattr(np.ndarray, name), (self, *args), kwargs)

    method.__name__ = name
    method.__doc__ = f"`ndarray.{name}`. It borrows the array, and its result is unrestricted."
    return method


class Readable(Wrapper):
    __slots__ = ()
    __hash__: ClassVar[None] = None  # type: ignore[assignment]
    __linpy_fast__: ClassVar[dict[str, Any]]

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("make an array with NDArray.alloc, from_array or from_iterable")

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self._data.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._data.dtype

    @property
    def ndim(self) -> int:
        return self._data.ndim

    @property
    def size(self) -> int:
        return self._data.size

    @property
    def nbytes(self) -> int:
        return self._data.nbytes

    @property
    def T(self) -> Borrow[View]:
        """A view with the axes reversed."""
        return borrowing(np.transpose, [self], {})  # type: ignore[no-any-return]

    def view(self) -> Borrow[View]:
        """A view of all of it. As an operand it is read, where the array would be consumed."""
        return self[...]  # type: ignore[no-any-return]

    def copy(self) -> Linear[NDArray]:
        """A new array with the same items. It borrows this one."""
        return adopt(unwrap(self).copy(order="K"))  # type: ignore[no-any-return]

    def get(self, index: Any) -> Any:
        """A scalar; a `View`, for slices; or an unrestricted copy, for a mask or index arrays."""
        data = exposed(self)
        result = data[lower_index(index)]
        is_part = isinstance(result, np.ndarray | np.void)
        return guarded(result, [(self, data)]) if is_part else result

    __getitem__ = get

    def __setitem__(self, index: Any, value: Operand) -> None:
        """Borrow the array, and write to it. A `value` that is an owned array is consumed."""
        data, index, plain = writable(self), lower_index(index), unwrap(value)
        with spending(donated([value], [self]), "consumed by item assignment"):
            data[index] = plain

    def __len__(self) -> int:
        return len(unwrap(self))

    def __iter__(self) -> Iterator[Any]:
        return map(self.get, range(len(self)))

    def __contains__(self, item: object) -> bool:
        return operator.contains(unwrap(self), unwrap(item))

    def __bool__(self) -> bool:
        return bool(unwrap(self))

    def __int__(self) -> int:
        return int(unwrap(self))

    def __float__(self) -> float:
        return float(unwrap(self))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Plain:
        """A copy, because nothing could end an ndarray when its buffer is donated."""
        if is_token(self) and copy is False:
            raise ValueError(
                "a linear array cannot be shared as an ndarray; use `x.freeze()`, or "
                "`np.asarray(raw)` inside `with borrow(x) as raw:`"
            )
        convert: Any = np.array if is_token(self) or copy else np.asarray
        return convert(exposed(self), dtype)  # type: ignore[no-any-return]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, /, *inputs: Any, **kwargs: Any) -> Any:
        return run_ufunc(ufunc, method, inputs, kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return borrowing(function, args, kwargs)

    def __repr__(self) -> str:
        name = type(self).__name__
        text = np.array2string(self._data, separator=", ", prefix=f"{name}(")
        return f"{name}({text}, dtype={self._data.dtype})"

    def __str__(self) -> str:
        return str(self._data)

    def tolist(self) -> Any:
        return unwrap(self).tolist()

    all = _query("all")
    any = _query("any")
    argmax = _query("argmax")
    argmin = _query("argmin")
    argsort = _query("argsort")
    cumprod = _query("cumprod")
    cumsum = _query("cumsum")
    dot = _query("dot")
    flatten = _query("flatten")
    item = _query("item")
    max = _query("max")
    mean = _query("mean")
    min = _query("min")
    nonzero = _query("nonzero")
    prod = _query("prod")
    std = _query("std")
    sum = _query("sum")
    tobytes = _query("tobytes")
    var = _query("var")

    if TYPE_CHECKING:

        def __eq__(self, other: Borrow[object]) -> Any: ...
        def __ne__(self, other: Borrow[object]) -> Any: ...
        def __lt__(self, other: Borrow[object]) -> Plain: ...
        def __le__(self, other: Borrow[object]) -> Plain: ...
        def __gt__(self, other: Borrow[object]) -> Plain: ...
        def __ge__(self, other: Borrow[object]) -> Plain: ...
