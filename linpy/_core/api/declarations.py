"""Declare what is linear: `linear`, `add_stubs` and `signature`."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, TypeVar

from .. import settings
from ..calls.classes import decorate_class
from ..calls.decorators import CATALOGUE, decorate
from ..calls.variance import type_of
from ..marks import boundary
from ..notation import spell
from ..stubs import REGISTRY

_T = TypeVar("_T")


def always_linear(target: _T, /) -> _T:
    """`linear`, whatever `LINPY_CHECKS` says."""
    return decorate_class(target) if isinstance(target, type) else decorate(target)  # type: ignore[return-value]


def linear(target: _T, /) -> _T:
    """Hold a function, a method or a class to the markers in its annotations."""
    return always_linear(target) if settings.CHECKS else target


def add_stubs(path: str | os.PathLike[str]) -> None:
    """Read ownership signatures, for tokens made from now on, from a `.pyi` file or a folder."""
    REGISTRY.add(path)
    CATALOGUE.forget()


@boundary
def signature(function: Callable[..., Any], *, ascii: bool = False) -> str:
    """A function's type as text, such as `(A ⊸ B) → list[A] ⊸ list[B]`."""
    shape = type_of(function, CATALOGUE) if callable(function) else None
    if shape is None:
        raise TypeError(f"signature() takes a function or a class, not {function!r}")
    return spell(shape, ascii)
