"""The linear array."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from .._core.markers import Linear
from .._kit import advance, bare, boundary, linear

T = TypeVar("T")
R = TypeVar("R")


class FrozenArray(Sequence[T]):
    def __init__(self, items: list[T]) -> None:
        self._items = items

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]


@boundary
def _set(token: Any, index: int, value: Any) -> Any:
    items = bare(token)._items
    items[index]
    token = advance(token, "consumed by set()")
    items[index] = value
    return token


@linear
class Array(Generic[T]):
    __slots__ = ("_items",)
    __linpy_droppable__ = True
    __linpy_ends__ = ("freeze",)
    __linpy_fast__: ClassVar[dict[str, Any]] = {"set": _set}

    def __init__(self, items: Iterable[T]) -> None:
        self._items = list(items)

    @staticmethod
    def alloc(size: int, fill: T) -> Linear[Array[T]]:
        return Array([fill] * size)

    @staticmethod
    def from_iterable(items: Iterable[T]) -> Linear[Array[T]]:
        return Array(items)

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: int) -> T:
        return self._items[index]

    def set(self: Linear[Array[T]], index: int, value: T) -> Linear[Array[T]]:
        self._items[index] = value
        return self

    def freeze(self: Linear[Array[T]]) -> FrozenArray[T]:
        return FrozenArray(self._items)


@linear
def with_array(size: int, fill: T, function: Callable[[Linear[Array[T]]], R]) -> R:
    return function(Array.alloc(size, fill))
