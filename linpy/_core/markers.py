"""The annotations. Each reads as plain `T` to a type checker that lacks the plugin."""

from __future__ import annotations

import enum
from typing import Annotated, TypeVar

from typing_extensions import TypeAliasType

_T = TypeVar("_T")
_P = TypeVar("_P")


class Marker(enum.Enum):
    LINEAR = "Linear"
    AFFINE = "Affine"
    BORROW = "Borrow"
    UR = "Ur"
    MULT = "Mult"

    def __repr__(self) -> str:
        return f"linpy.{self.value}"


Linear = Annotated[_T, Marker.LINEAR]
Affine = Annotated[_T, Marker.AFFINE]
Borrow = Annotated[_T, Marker.BORROW]
Ur = Annotated[_T, Marker.UR]
# `Annotated` cannot carry a type variable as metadata, so this one is a generic alias.
Mult = TypeAliasType("Mult", _T, type_params=(_P, _T))

MARKER_NAMES = frozenset(marker.value for marker in Marker)
