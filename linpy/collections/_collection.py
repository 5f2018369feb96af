"""How a collection holds tokens: put in, lent, taken out, and never lost.

A `holder` is a collection as a method got it: a token, a loan or the bare value.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from .. import MultiplicityError, consume, move
from .._containers.contents import PLAIN
from .._containers.sequences import Comparable
from ..unsafe import (
    abort,
    bare,
    check_droppable,
    check_movable,
    end,
    is_token,
    loan,
    manual,
    misuse,
    owned,
    plain,
    stow,
    unrestricted,
    unstow,
)

C = TypeVar("C", bound="Collection")
T = TypeVar("T")
MISSING: Any = object()


class Collection(Comparable):
    __slots__ = ("_linear",)
    __linpy_droppable__ = True
    __linpy_holds__ = True

    if TYPE_CHECKING:
        _linear: bool  # it has held a token; until then no item needs a second look

    @classmethod
    def _around(cls: type[C], items: Any) -> C:
        made = super()._around(items)
        made._linear = False
        return made

    def _stored(self) -> Iterable[Any]:
        """The items that may be tokens."""
        return self._items.values()  # type: ignore[no-any-return]

    def _check_plain(self, verb: str) -> None:
        if self._linear and any(map(owned, self._stored())):
            raise misuse(
                MultiplicityError,
                f"this {type(self).__name__} holds linear values, so it cannot be {verb}",
                "take them out first; `consume(x)` ends it together with what it holds",
            )

    def __dup__(self: C) -> C:
        self._check_plain("duplicated")
        return self._around(self._items.copy())


def filled(holder: C, fill: Callable[[C], object]) -> C:
    """A new collection, after `fill`. If that fails, what it has taken in is released."""
    try:
        fill(holder)
    except BaseException:
        abort(holder)
        raise
    return holder


def to_freeze(holder: C) -> C:
    """End a collection that holds no token, and return it bare."""
    bare(holder)._check_plain("frozen")
    return _ended(holder, "freeze")


def take_all(holder: Collection, items: Iterable[T], method: str) -> list[T]:
    """End a collection, and move the tokens of its `items` to the running code."""
    taken = list(items)
    if bare(holder)._linear:
        for item in taken:  # a failed `map` has left spent ones
            check_movable(item)
        taken = list(map(unstow, taken))
    _ended(holder, method)
    return taken


def _ended(holder: C, method: str) -> C:
    collection = bare(holder)
    if collection._linear:
        abort(holder)  # with whatever a failed update took in and never stored
    else:
        end(holder, method)
    return collection


def keep(holder: Collection, item: T) -> T:
    """Move the tokens of `item` into `holder`, and return what to store."""
    if type(item) in PLAIN:
        return item
    if not is_token(holder):
        return unrestricted(plain(item), f"a bare {type(holder).__name__}")
    item = stow(holder, item)
    if owned(item):
        bare(holder)._linear = True
    return item


def take(holder: Collection, item: T) -> T:
    """Move the tokens of a stored item to the running code."""
    return unstow(item) if type(item) not in PLAIN and bare(holder)._linear else item


def show(holder: Collection, item: T) -> T:
    """A stored item, with loans in the place of its tokens."""
    if type(item) in PLAIN or not bare(holder)._linear or not owned(item):
        return item
    if type(item) is tuple:
        return tuple(show(holder, each) for each in item)  # type: ignore[attr-defined, return-value]
    return loan(holder, item)


class Showing(Iterator[T]):
    """`show` for a loop, which may go on only as long as `holder` lives."""

    __slots__ = ("_holder", "_items")

    def __init__(self, holder: Collection, items: Iterable[T]) -> None:
        self._holder = holder
        self._items = iter(items)

    @manual
    def __next__(self) -> T:
        linear = bare(self._holder)._linear
        return show(self._holder, next(self._items)) if linear else next(self._items)


def as_key(key: T) -> T:
    """The key or priority of a pair that a source has given up, as unrestricted data."""
    return move(key) if owned(key) else key


def lose(holder: Collection, items: Iterable[object]) -> None:
    """Let go of stored items: all of them, or none if one is still owed."""
    if bare(holder)._linear:
        lost = list(items)
        for item in lost:
            check_droppable(item)
        for item in lost:
            drop(item)


def drop(item: object) -> None:
    """End the tokens of an item that `check_droppable` has passed."""
    for token in owned(item):
        consume(token)


def replacing(holder: Collection, old: object, new: T) -> T:
    """What to store in the place of `old`. Nothing has changed if this raises."""
    if not bare(holder)._linear:
        return keep(holder, new)
    check_droppable(old)
    new = keep(holder, new)
    drop(old)
    return new


def retain(holder: Collection, wanted: Callable[[Any, Any], object]) -> None:
    """Keep those entries of a dict for which `wanted(key, lent item)` is true."""
    stored = bare(holder)._items
    unwanted = [key for key, item in stored.items() if not wanted(key, show(holder, item))]
    lose(holder, (stored[key] for key in unwanted))
    for key in unwanted:
        del stored[key]
