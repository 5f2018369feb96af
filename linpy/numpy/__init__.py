"""A linear NumPy array: operators and ufuncs write into the buffer of an operand they consume."""

try:
    import numpy as _numpy  # noqa: F401
except ModuleNotFoundError as _error:
    if _error.name != "numpy":
        raise
    raise ModuleNotFoundError(
        "linpy.numpy needs NumPy, which is an extra: pip install 'linpy-types[numpy]'", name="numpy"
    ) from None

from ._ndarray import NDArray, View

__all__ = ["NDArray", "View"]
