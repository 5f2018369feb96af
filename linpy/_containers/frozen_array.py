"""What an array becomes once nobody can change it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar, final, overload

from . import storage
from .arguments import position, spend
from .contents import Storage
from .listings import shown

T_co = TypeVar("T_co", covariant=True)


@final
class FrozenArray(Sequence[T_co]):
    """An immutable sequence, and an ordinary unrestricted value.

    It equals the tuple of its items, and hashes like it.
    """

    __slots__ = ("_hash", "_items")
    __module__ = "linpy.array"

    def __init__(self, items: Iterable[T_co] = (), typecode: str | None = None) -> None:
        if hasattr(self, "_items"):
            raise TypeError("a FrozenArray cannot be changed")
        self._items: Sequence[T_co] = storage.collected(items, typecode)
        self._hash: int | None = None

    @property
    def typecode(self) -> str | None:
        """The typecode of compact storage, or None."""
        return storage.typecode_of(self._items)

    def __len__(self) -> int:
        return len(self._items)

    @overload
    def __getitem__(self, index: int) -> T_co: ...
    @overload
    def __getitem__(self, index: slice) -> FrozenArray[T_co]: ...
    def __getitem__(self, index: int | slice) -> Any:
        if type(index) is int:
            try:
                return self._items[index]
            except IndexError:
                pass
        return read(self, index)

    def __iter__(self) -> Iterator[T_co]:
        return iter(self._items)

    def __reversed__(self) -> Iterator[T_co]:
        return reversed(self._items)

    def __contains__(self, value: object) -> bool:
        return value in self._items

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FrozenArray | tuple):
            return NotImplemented
        return self is other or (len(self) == len(other) and tuple(self) == tuple(other))

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(tuple(self._items))
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenArray, (storage.copied(self._items), self.typecode)

    def __repr__(self) -> str:
        return shown("FrozenArray", self._items, self.typecode)


def frozen(items: Storage) -> FrozenArray[Any]:
    """Take over storage that nobody else will write to."""
    made: FrozenArray[Any] = object.__new__(FrozenArray)
    made._items, made._hash = items, None
    return made


def read(holder: Any, index: Any) -> Any:
    """`holder[index]`: an item, or a frozen copy of a slice."""
    if type(index) is slice:
        return frozen(storage.copied(holder._items, index))
    item = holder._items[position(holder, index)]
    spend(index)
    return item
