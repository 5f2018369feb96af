"""What arrays and views both answer. `self` may be a token, a loan or the bare object."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import DTypeLike

from .. import Borrow
from ..unsafe import bare, is_token, manual
from ._operands import borrowing, exposed, guarded, unwrap
from ._operators import Operators
from ._ufuncs import run_ufunc
from ._writes import Plain


def lower_index(index: Any) -> Any:
    return tuple(map(unwrap, index)) if type(index) is tuple else unwrap(index)


def _query(name: str) -> Callable[..., Any]:
    def method(self: Any, /, *args: Any, **kwargs: Any) -> Any:
        return borrowing(getattr(np.ndarray, name), (self, *args), kwargs)

    method.__name__ = name
    method.__doc__ = f"`ndarray.{name}`. It borrows the array, and its result is unrestricted."
    return manual(method)


class Readable(Operators):
    __slots__ = ()
    __hash__: ClassVar[None] = None  # type: ignore[assignment]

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

    @manual
    def get(self, index: Any) -> Any:
        """A scalar; a `View`, for slices; or an unrestricted copy, for a mask or index arrays."""
        data, bare(self)._displaced = exposed(self), None
        result = data[lower_index(index)]
        is_part = isinstance(result, np.ndarray | np.void)
        return guarded(result, [(self, data)]) if is_part else result

    __getitem__ = get

    def __len__(self) -> int:
        return len(self._data)

    @manual
    def __iter__(self) -> Iterator[Any]:
        return map(self.get, range(len(self)))

    def __contains__(self, item: object) -> bool:
        return operator.contains(self._data, unwrap(item))

    def __bool__(self) -> bool:
        return bool(self._data)

    def __int__(self) -> int:
        return int(self._data)

    def __float__(self) -> float:
        return float(self._data)

    def __bytes__(self) -> bytes:
        return bytes(self._data)

    def __format__(self, spec: str) -> str:
        return format(self._data, spec)

    @manual
    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Plain:
        """A copy, because nothing could end an ndarray when its buffer is donated."""
        if is_token(self) and copy is False:
            raise ValueError(
                "a linear array cannot be shared as an ndarray; use `x.freeze()`, or "
                "`np.asarray(raw)` inside `with borrow(x) as raw:`"
            )
        convert: Any = np.array if is_token(self) or copy else np.asarray
        return convert(exposed(self), dtype)  # type: ignore[no-any-return]

    @manual
    def __array_ufunc__(self, ufunc: np.ufunc, method: str, /, *inputs: Any, **kwargs: Any) -> Any:
        return run_ufunc(ufunc, method, inputs, kwargs)

    @manual
    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return borrowing(function, args, kwargs)

    def __repr__(self) -> str:
        name = type(self).__name__
        text = np.array2string(self._data, separator=", ", prefix=f"{name}(")
        return f"{name}({text}, dtype={self._data.dtype})"

    def __str__(self) -> str:
        return str(self._data)

    def tolist(self) -> Any:
        return self._data.tolist()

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
