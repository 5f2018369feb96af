"""Collections that are updated in place, and can hold linear values."""

from ._hashmap import HashMap
from ._queue import PriorityQueue
from ._set import Set
from ._vector import Vector

__all__ = ["HashMap", "PriorityQueue", "Set", "Vector"]
