"""The operators of arrays and views, made from one table."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from .._kit import bare, is_token, spending
from ._compute import Function, consuming, power_into
from ._operands import Wrapper, adopt, donated, unwrap, writable

_BINARY: dict[str, tuple[str, Function | None]] = {
    "add": ("+", np.add),
    "sub": ("-", np.subtract),
    "mul": ("*", np.multiply),
    "truediv": ("/", np.true_divide),
    "floordiv": ("//", np.floor_divide),
    "mod": ("%", np.remainder),
    "pow": ("**", power_into),
    "lshift": ("<<", np.left_shift),
    "rshift": (">>", np.right_shift),
    "and": ("&", np.bitwise_and),
    "or": ("|", np.bitwise_or),
    "xor": ("^", np.bitwise_xor),
    "matmul": ("@", None),
}
_UNARY = {
    "neg": ("`-`", np.negative),
    "pos": ("`+`", np.positive),
    "invert": ("`~`", np.invert),
    "abs": ("abs()", np.absolute),
}


def _applying(function: Function, into: Function | None, name: str, order: int = 1) -> Function:
    def method(*operands: Any) -> Any:
        return consuming(function, into, operands[::order], name, {})

    return method


def _updating(function: Function, name: str) -> Function:
    def method(self: Any, other: Any) -> Any:
        moves = is_token(self) and type(bare(self)) is Wrapper._owning
        data, value = unwrap(self) if moves else writable(self), unwrap(other)
        with spending([self] * moves + donated([other], [self]), f"consumed by {name}"):
            result = function(data, value)
            if result is not data:  # an operand of another library has taken over
                data[...] = result
        return adopt(data) if moves else self

    return method


def _comparing(function: Function) -> Function:
    return lambda self, other: function(unwrap(self), unwrap(other))


def operators() -> dict[str, Function]:
    """Special methods that take a token, a loan or a bare array as `self`."""
    found = {
        "__divmod__": _applying(divmod, np.divmod, "divmod()"),
        "__rdivmod__": _applying(divmod, np.divmod, "divmod()", -1),
    }
    for name, (symbol, into) in _BINARY.items():
        function = getattr(operator, f"__{name}__")
        found[f"__{name}__"] = _applying(function, into, f"`{symbol}`")
        found[f"__r{name}__"] = _applying(function, into, f"`{symbol}`", -1)
        found[f"__i{name}__"] = _updating(getattr(operator, f"__i{name}__"), f"`{symbol}=`")
    for name, (symbol, into) in _UNARY.items():
        found[f"__{name}__"] = _applying(getattr(operator, name), into, symbol)
    for name in ("eq", "ne", "lt", "le", "gt", "ge"):
        found[f"__{name}__"] = _comparing(getattr(operator, name))
    return found
