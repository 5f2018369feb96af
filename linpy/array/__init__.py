"""Arrays that are updated in place, safely."""

from .._containers.frozen_array import FrozenArray
from ._arrays import Array, PullArray, PushArray, with_array
from ._destination import Destination, with_destination

__all__ = [
    "Array",
    "Destination",
    "FrozenArray",
    "PullArray",
    "PushArray",
    "with_array",
    "with_destination",
]
