"""The layout that a sample item calls for."""

from __future__ import annotations

import collections
import functools
import numbers
from typing import Any

from ._layout import Layout

_CODES: tuple[tuple[type, str], ...] = ((bool, "?"), (numbers.Integral, "q"), (numbers.Real, "d"))
_cached = functools.lru_cache(maxsize=256)(Layout)


def layout_for(sample: object, format: str | None) -> Layout:
    """The layout of items like `sample`."""
    if format is not None and not isinstance(format, str):
        raise TypeError(f"format is a struct format such as 'f' or 'Hd', not {format!r}")
    if not isinstance(sample, tuple):
        return _cached(_code(sample) if format is None else format, None)
    record = _record_class(sample)
    if format is None:
        # `Point(0, 0)` is a fair way to write a point of floats.
        declared = collections.ChainMap(
            *(getattr(base, "__annotations__", {}) for base in record.__mro__)
        )
        names = getattr(record, "_fields", [""] * len(sample))
        format = "".join(
            "d" if _says_float(declared.get(name)) else _code(field)
            for name, field in zip(names, sample, strict=True)
        )
    return _cached(format, record)


def _record_class(sample: tuple[Any, ...]) -> Any:
    try:
        return type(tuple.__new__(sample.__class__))
    except TypeError:  # a class written in C, such as `time.struct_time`
        return tuple


def _says_float(annotation: object) -> bool:
    return getattr(annotation, "__forward_arg__", annotation) in (float, "float")


def _code(value: object) -> str:
    if isinstance(value, bytes):
        return f"{len(value)}s"
    if getattr(getattr(value, "dtype", None), "kind", "") == "b":  # NumPy's bool is no number
        return "?"
    for cls, code in _CODES:
        if isinstance(value, cls):
            return code
    raise TypeError(
        f"{value!r} cannot be stored off the heap; an item is an int, a float, "
        "a bool, bytes, or a flat tuple or NamedTuple of these"
    )
