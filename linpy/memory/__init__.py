"""Memory outside the garbage collector's heap, freed by hand and checked."""

from ._block import Block, View
from ._pool import Pool

__all__ = ["Block", "Pool", "View"]
