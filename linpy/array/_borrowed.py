"""What an array does while it is only borrowed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast, overload

from .._containers import storage
from .._containers.arguments import position, spend
from .._containers.contents import Elements, Storage, extent
from .._containers.frozen_array import FrozenArray, read
from .._containers.listings import shown
from .._containers.sequences import Indexed

T = TypeVar("T")
B = TypeVar("B", bound="Borrowed[Any]")


class Borrowed(Elements, Indexed, Generic[T]):
    __slots__ = ()

    @classmethod
    def _around(cls: type[B], items: Storage) -> B:
        return Elements.__new__(cls)._hold(items)  # type: ignore[no-any-return]

    @property
    def typecode(self) -> str | None:
        """The typecode of compact storage, or None."""
        return storage.typecode_of(self._items)

    if TYPE_CHECKING:

        def get(self, index: int) -> T: ...

        @overload
        def __getitem__(self, index: int) -> T: ...
        @overload
        def __getitem__(self, index: slice) -> FrozenArray[T]: ...
        def __getitem__(self, index: int | slice) -> Any: ...
        def __setitem__(self, index: int, value: T) -> None: ...

    _read = read

    def _write(self, index: int, value: T) -> None:
        self._items[position(self, index)] = storage.admit(value, self.typecode)
        spend(index)

    def __iter__(self) -> Iterator[T]:
        return iter(cast("Sequence[T]", self._items))

    def __reversed__(self) -> Iterator[T]:
        return reversed(cast("Sequence[T]", self._items))

    def __repr__(self) -> str:
        return shown(type(self).__name__, self._items, self.typecode)

    def unsafe_buffer(self) -> memoryview:
        """A writable view of a typed array, for C code. Nothing stops it outliving the token."""
        buffer, start, stop = extent(self._items)
        if type(buffer) is list:
            raise TypeError("only an array with a typecode has a buffer")
        return memoryview(buffer)[start:stop]
