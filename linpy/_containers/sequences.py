"""What arrays and collections answer as Python's own containers do."""

from __future__ import annotations

import operator
from typing import Any, ClassVar, TypeVar

from .. import Borrow, Linear
from ..unsafe import bare, manual, step
from .arguments import position, spend
from .handles import SizedHandle

S = TypeVar("S", bound="Indexed")


class Comparable(SizedHandle):
    """Equal by its contents. Those change, so it has no hash."""

    __slots__ = ()
    __hash__: ClassVar[None] = None  # type: ignore[assignment]

    def _builtin(self) -> Any:
        """The contents as the built-in container that this one equals, only to be read."""
        return self._items

    @manual
    def __eq__(self, other: Borrow[object]) -> Any:
        theirs = bare(other)
        if isinstance(theirs, Comparable):
            theirs = theirs._builtin()
        return bare(self)._builtin().__eq__(theirs)


class Indexed(Comparable):
    """What an `Array` and a `Vector` do alike."""

    __slots__ = ()

    def _builtin(self) -> list[Any]:
        return self._items if type(self._items) is list else list(self._items)

    def __contains__(self, value: object) -> bool:
        return value in self._items

    def count(self, value: Borrow[object]) -> int:
        """Borrow both, and count the items that equal `value`."""
        return operator.countOf(self._items, value)

    def index(self, value: Borrow[object]) -> int:
        """Borrow both, and find the first item that equals `value`, or raise `ValueError`."""
        for at, item in enumerate(self._items):
            if item is value or item == value:
                return at
        raise ValueError(f"{value!r} is not in this {type(self).__name__}")

    @step
    def swap(self: Linear[S], i: int, j: int) -> Linear[S]:
        """Consume it, and return it with two items exchanged."""
        sequence = bare(self)
        items, one, other = sequence._items, position(sequence, i), position(sequence, j)
        spend(i)
        spend(j)
        items[one], items[other] = items[other], items[one]
        return self
