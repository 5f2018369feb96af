"""The linear mapping."""

from __future__ import annotations

from collections.abc import Callable, ItemsView, Iterable, Iterator, KeysView, Mapping, ValuesView
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast, final, overload

from .. import Linear
from .._containers.arguments import check_function, check_iterable
from .._containers.contents import PLAIN
from .._containers.handles import calling
from .._containers.listings import shown_map
from .._containers.sources import emptying
from ..unsafe import bare, check_droppable, manual, owned, step, unrestricted
from ._collection import (
    MISSING,
    Collection,
    as_key,
    filled,
    keep,
    lose,
    replacing,
    retain,
    show,
    take,
    take_all,
    to_freeze,
)
from ._frozen_map import FrozenMap

K = TypeVar("K")
V = TypeVar("V")
A = TypeVar("A")
B = TypeVar("B")


def _key(key: K) -> K:
    return unrestricted(key, "a key of a HashMap")


def _check_modify(
    table: HashMap[Any, Any], key: object, function: object, default: object = MISSING
) -> None:
    if _key(key) not in table._items and default is MISSING:
        raise KeyError(_key(key))
    check_function(table, function)


def _check_update(table: HashMap[Any, Any], items: object, combine: object = None) -> None:
    check_iterable(table, items)
    if combine is not None:
        check_function(table, combine)
    elif table._linear and isinstance(items, Mapping | HashMap):
        for key in cast("Iterable[Any]", bare(items)):
            check_droppable(table._items.get(_key(key)))


def _put(holder: HashMap[Any, Any], key: Any, value: Any) -> None:
    table = bare(holder)
    if type(key) not in PLAIN or type(value) not in PLAIN or table._linear:
        key = _key(key)
        value = replacing(holder, table._items.get(key), value)
    table._items[key] = value


def _remove(holder: HashMap[Any, Any], key: Any) -> None:
    stored, key = bare(holder)._items, _key(key)
    lose(holder, (stored[key],))
    del stored[key]


def _pairs(items: Any) -> Any:
    """Like `dict`, take whatever has `keys` for a mapping."""
    if isinstance(items, Mapping | HashMap):
        return items.items()
    return ((key, items[key]) for key in items.keys()) if hasattr(items, "keys") else items


def _update(holder: HashMap[Any, Any], items: Any, combine: Any = None) -> None:
    if isinstance(items, HashMap) and owned(items):
        items = items.to_dict()
    stored = bare(holder)._items
    changes: dict[Any, Any] = {}  # kept apart, so that a failure half-way changes nothing
    with emptying(items) as source:
        for given, value in _pairs(source):
            key = _key(as_key(given))
            old = changes[key] if key in changes else stored.get(key, MISSING)
            if old is MISSING:
                changes[key] = keep(holder, value)
            elif combine is None:
                changes[key] = replacing(holder, old, value)
            else:
                changes[key] = keep(holder, combine(take(holder, old), value))
    stored.update(changes)


@final
class HashMap(Collection, Generic[K, V]):
    """A mapping in insertion order that is updated in place: `m = m.set(k, v)`.

    Keys are unrestricted. A token stored as a value belongs to the map until it is taken out.
    """

    __slots__ = ()
    __module__ = "linpy.collections"
    __linpy_ends__ = ("freeze", "to_dict")

    if TYPE_CHECKING:
        _items: dict[K, Any]

    def __new__(
        cls, items: Linear[Mapping[K, V] | Iterable[tuple[K, V]]] = ()
    ) -> Linear[HashMap[K, V]]:
        return HashMap.from_iterable(items)

    @staticmethod
    @manual
    def from_iterable(
        items: Linear[Mapping[A, B] | Iterable[tuple[A, B]]],
    ) -> Linear[HashMap[A, B]]:
        """A new map from a mapping or from pairs, which it consumes. Their tokens move in."""
        return filled(HashMap._token({}), lambda table: _update(table, items))

    @overload
    def get(self, key: K) -> V | None: ...
    @overload
    def get(self, key: K, default: A) -> V | A: ...
    @manual
    def get(self, key: K, default: Any = None) -> Any:
        """Borrow the map, and return a value or `default`; a linear value as a loan."""
        found = bare(self)._items.get(key, MISSING)
        return default if found is MISSING else show(self, found)

    @manual
    def __getitem__(self, key: K) -> V:
        found: V = bare(self)._items.get(key, MISSING)
        if found is MISSING:
            raise KeyError(bare(key))
        return show(self, found)

    @manual
    def __setitem__(self, key: K, value: Linear[V]) -> None:
        _put(self, key, value)

    @manual
    def __delitem__(self, key: K) -> None:
        _remove(self, key)

    def __contains__(self, key: object) -> bool:
        return key in self._items

    def __iter__(self) -> Iterator[K]:
        return iter(self._items)

    def __reversed__(self) -> Iterator[K]:
        return reversed(self._items)

    def __repr__(self) -> str:
        return shown_map("HashMap", self._items)

    # These views read through the token, so they end with it.
    @manual
    def keys(self) -> KeysView[K]:
        """Borrow the map, for as long as the view is used."""
        return KeysView(_viewed(self))

    @manual
    def values(self) -> ValuesView[V]:
        """Borrow the map, for as long as the view is used. Linear values are lent."""
        return ValuesView(_viewed(self))

    @manual
    def items(self) -> ItemsView[K, V]:
        """Borrow the map, for as long as the view is used. Linear values are lent."""
        return ItemsView(_viewed(self))

    @step
    def set(self: Linear[HashMap[K, V]], key: K, value: Linear[V]) -> Linear[HashMap[K, V]]:
        """Consume the map and `value`, and return the map with it. No token may be lost."""
        _put(self, key, value)
        return self

    @overload
    def pop(self: Linear[HashMap[K, V]], key: K) -> tuple[V, Linear[HashMap[K, V]]]: ...
    @overload
    def pop(
        self: Linear[HashMap[K, V]], key: K, default: A
    ) -> tuple[V | A, Linear[HashMap[K, V]]]: ...
    @step
    def pop(
        self: Linear[HashMap[K, V]], key: K, default: Any = MISSING
    ) -> tuple[Any, Linear[HashMap[K, V]]]:
        """Consume the map, and return the value of `key`, or `default`, and the rest."""
        stored, key = bare(self)._items, _key(key)
        default = unrestricted(default, "the default of pop()")
        if key in stored or default is MISSING:
            return take(self, stored.pop(key)), self
        return default, self

    @step
    def remove(self: Linear[HashMap[K, V]], key: K) -> Linear[HashMap[K, V]]:
        """Consume the map, and return it without `key`. No token may be lost."""
        _remove(self, key)
        return self

    @step
    def exchange(
        self: Linear[HashMap[K, V]], key: K, value: Linear[V]
    ) -> tuple[V, Linear[HashMap[K, V]]]:
        """Like `set` for a key that is there, but return the old value too."""
        stored, key = bare(self)._items, _key(key)
        old = stored[key]
        stored[key] = keep(self, value)
        return take(self, old), self

    @calling(_check_modify)
    def modify(
        self: Linear[HashMap[K, V]], key: K, function: Callable[[V], V], default: V = MISSING
    ) -> Linear[HashMap[K, V]]:
        """Consume the map, move the value of `key`, or `default`, through `function`."""
        stored, key = bare(self)._items, _key(key)
        old = take(self, stored[key]) if key in stored else unrestricted(default, "")
        stored[key] = keep(self, function(old))
        return self

    @calling(_check_update)
    def update(
        self: Linear[HashMap[K, V]],
        items: Linear[HashMap[K, V] | Mapping[K, V] | Iterable[tuple[K, V]]],
        combine: Callable[[V, V], V] | None = None,
    ) -> Linear[HashMap[K, V]]:
        """Consume the map and `items`, and return their union.

        Where both have a key, `combine(old, new)` gives the value; without it, the new one wins.
        """
        _update(self, items, combine)
        return self

    @calling(check_function)
    def map(self: Linear[HashMap[K, V]], function: Callable[[V], A]) -> Linear[HashMap[K, A]]:
        """Consume the map, move each value through `function`, and return the map."""
        stored = bare(self)._items.items()
        bare(self)._items = {key: keep(self, function(take(self, value))) for key, value in stored}
        return cast("HashMap[K, A]", self)

    @calling(check_function)
    def filter(
        self: Linear[HashMap[K, V]], function: Callable[[K, V], object]
    ) -> Linear[HashMap[K, V]]:
        """Consume the map, and return it with the pairs that pass. No token may be lost."""
        retain(self, function)
        return self

    @step
    def clear(self: Linear[HashMap[K, V]]) -> Linear[HashMap[K, V]]:
        """Consume the map, and return it empty. No token may be lost."""
        lose(self, bare(self)._items.values())
        bare(self)._items = {}
        return self

    @step
    def freeze(self: Linear[HashMap[K, V]]) -> Mapping[K, V]:
        """Consume a map that holds no token, and return a read-only mapping with no copy."""
        return FrozenMap(to_freeze(self)._items)

    @step
    def to_dict(self: Linear[HashMap[K, V]]) -> dict[K, V]:
        """Consume the map, and return its contents. Their tokens move to the caller."""
        stored = bare(self)._items
        return dict(zip(stored, take_all(self, stored.values(), "to_dict"), strict=True))


def _viewed(holder: HashMap[K, V]) -> Mapping[K, V]:
    bare(holder)  # a spent token is refused now, not when the view is read
    return cast("Mapping[K, V]", holder)
