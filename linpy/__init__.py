"""Linear types for Python: a value declared `Linear[T]` is consumed exactly once."""

from ._core.markers import Affine, Borrow, Linear, Mult, Ur
from ._core.multiplicity import Many, One, Plus, Times

__all__ = ["Affine", "Borrow", "Linear", "Many", "Mult", "One", "Plus", "Times", "Ur"]
