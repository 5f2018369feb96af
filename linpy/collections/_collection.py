"""How a collection holds tokens: put in, lent, taken out, and never lost.

A `holder` is a collection as a method got it: a token, a loan or the bare value.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from .. import MultiplicityError, _kit
from .._containers.sequences import Comparable
from .._kit import INERT, bare, has_tokens, is_token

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

    def __dup__(self: C) -> C:
        check_plain(self, "duplicated")
        return self._around(self._items.copy())


def filled(holder: C, fill: Callable[[C], object]) -> C:
    """A new collection, after `fill`. If that fails, what it has taken in is released."""
    try:
        fill(holder)
    except BaseException:
        _kit.abort(holder)
        raise
    return holder


def keep(holder: Collection, item: T) -> T:
    """Move the tokens of `item` into `holder`, and return what to store."""
    if type(item) in INERT or not has_tokens(item):
        return item
    item = _kit.unguest(item)
    if not is_token(holder):
        return _kit.unrestricted(item, f"a bare {type(holder).__name__}")
    item = _kit.stow(holder, item)
    if has_tokens(item):
        bare(holder)._linear = True
    return item


def take(holder: Collection, item: T) -> T:
    """Move the tokens of a stored item to the running code."""
    return _kit.unstow(item) if type(item) not in INERT and bare(holder)._linear else item


def show(holder: Collection, item: T) -> T:
    """A stored item, with loans in the place of its tokens."""
    if type(item) in INERT or not bare(holder)._linear or not is_token(holder):
        return item
    return _kit.lend(holder, item)


def show_each(holder: Any, items: Iterable[T]) -> Iterator[T]:
    """`show` for a loop, which may go on only as long as `holder` lives."""
    if not is_token(holder):
        return iter(items)
    return _kit.checked_items(holder, (show(holder, item) for item in items))


def check_lost(collection: Collection, item: object) -> None:
    """Refuse to overwrite or drop a stored item that is still owed."""
    if collection._linear:
        _kit.check_droppable(item)


def lose(holder: Collection, items: Iterable[object]) -> None:
    """Let go of stored items: all of them, or none if one is still owed."""
    if bare(holder)._linear:
        lost = list(items)
        for item in lost:
            _kit.check_droppable(item)
        for item in lost:
            _kit.drop(item)


def replacing(holder: Collection, old: object, new: T) -> T:
    """What to store in the place of `old`. Nothing has changed if this raises."""
    check_lost(bare(holder), old)
    new = keep(holder, new)
    lose(holder, (old,))
    return new


def check_clear(collection: Collection) -> None:
    for item in collection._stored() if collection._linear else ():
        _kit.check_droppable(item)


def check_plain(collection: Collection, verb: str = "frozen") -> None:
    if collection._linear and any(map(has_tokens, collection._stored())):
        raise _kit.misuse(
            MultiplicityError,
            f"this {type(collection).__name__} holds linear values, so it cannot be {verb}",
            "take them out first; `consume(x)` ends it together with what it holds",
        )


def retain(holder: Collection, wanted: Callable[[Any, Any], object]) -> None:
    """Keep those entries of a dict for which `wanted(key, lent item)` is true."""
    stored = holder._items
    unwanted = [key for key, item in stored.items() if not wanted(key, show(holder, item))]
    lose(holder, (stored[key] for key in unwanted))
    for key in unwanted:
        del stored[key]
