"""Arrays that are updated in place, safely."""

from ._array import Array, FrozenArray, with_array

__all__ = ["Array", "FrozenArray", "with_array"]
