"""Run an elementwise operation in a consumed operand's buffer, whenever the result fits it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..unsafe import bare, spending
from ._operands import Wrapper, borrowing, donated, unwrap
from ._writes import Plain, is_negative_power

Function = Callable[..., Any]

# These only ask a question, so they borrow: `a[a < 0] = 0` needs `a` afterwards.
_TESTS = frozenset(
    getattr(np, name)
    for name in "equal not_equal less less_equal greater greater_equal "
    "isnan isinf isfinite isnat signbit".split()
)
_SCALARS = (bool, int, float, complex, str, bytes, type(None), np.generic)


def as_operand(operand: Any) -> Any:
    value = unwrap(operand)
    return np.asarray(value) if type(value) in (list, tuple) else value


def _outputs(
    function: Function, values: list[Any], buffers: list[Plain], options: dict[str, Any]
) -> tuple[Plain | None, ...]:
    """For each result, a buffer of its shape and dtype, or None. It raises what NumPy refuses."""
    if not all(type(each) is np.ndarray or isinstance(each, _SCALARS) for each in values):
        return ()  # a masked array, say, decides for itself what the result is
    shapes = [each.shape for each in values if type(each) is np.ndarray and each.ndim]
    if not shapes or options.keys() - {"dtype", "casting", "signature"}:
        return ()
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        return ()  # the call itself says it best
    # NumPy's promotion rules differ between versions, so ask it, with no items to compute.
    empty = [np.empty(0, each.dtype) if getattr(each, "ndim", 0) else each for each in values]
    with np.errstate(all="ignore"):
        probed = function(*empty, **options)
    spare = [each for each in buffers if each.shape == shape and not each.dtype.hasobject]
    outputs = []
    for result in probed if type(probed) is tuple else (probed,):
        fitting = (at for at, each in enumerate(spare) if each.dtype == result.dtype)
        at = next(fitting, None)
        outputs.append(None if at is None else spare.pop(at))
    return tuple(outputs)


def _owned(result: Any, like: Wrapper) -> Any:
    if type(result) is tuple:
        return tuple(_owned(each, like) for each in result)
    if type(result) is np.ndarray or isinstance(result, _SCALARS):
        return like._token(np.asarray(result))
    return result


def consuming(
    function: Function,
    into: Function | None,
    operands: Sequence[Any],
    name: str,
    options: dict[str, Any],
) -> Any:
    """`function(*operands)`, consuming the owned ones. `into` is the same with an `out`.

    With no owned array among the operands, the result is NumPy's own, and unrestricted.
    """
    values = list(map(as_operand, operands))
    tokens = donated(operands)
    donors = [bare(each) for each in tokens if isinstance(each, Wrapper)]
    buffers = [each._data for each in donors]
    outputs = _outputs(function, values, buffers, options) if into and donors else ()
    allocates = all(each is None for each in outputs) or is_negative_power(function, values)
    with spending(tokens, name):
        if into is None or allocates:
            result = function(*values, **options)
            return _owned(result, donors[0]) if donors else result
    # An error from here on has spoilt the buffer, so its token must stay spent.
    return _owned(into(*values, out=outputs, **options), donors[0])


def power_into(base: Any, exponent: Any, out: tuple[Plain]) -> Any:
    """`**` is not quite `np.power`: it takes short cuts, such as `sqrt` for 0.5."""
    if out[0] is not base:
        return np.power(base, exponent, out=out)
    base **= exponent
    return base


def run_ufunc(ufunc: np.ufunc, method: str, inputs: Sequence[Any], options: dict[str, Any]) -> Any:
    targets = inputs[:1] if method == "at" else options.get("out", ())
    name = f"np.{ufunc.__name__}()"
    consumes = method == "__call__" and ufunc not in _TESTS
    if consumes and not targets:
        options = {key: unwrap(each) for key, each in options.items()}
        return consuming(ufunc, None if ufunc.signature else ufunc, inputs, name, options)
    tokens = donated(inputs, targets) if consumes else []
    given = [unwrap(each) if any(each is token for token in tokens) else each for each in inputs]
    with spending(tokens, name):
        function = ufunc if method == "__call__" else getattr(ufunc, method)
        result = borrowing(function, given, options, targets if method == "at" else ())
    if method == "at" or not targets:
        return result
    results = zip(targets, result if len(targets) > 1 else [result], strict=True)
    returned = tuple(each if target is None else target for target, each in results)
    return returned if len(returned) > 1 else returned[0]
