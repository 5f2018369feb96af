"""What pull and push arrays share: adding a step, and running them all."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any, Generic, NoReturn, TypeVar

from .. import Linear
from .._containers import storage
from .._containers.arguments import check_function
from .._containers.frozen_array import FrozenArray, frozen
from .._containers.handles import Handle, calling
from ..unsafe import bare, check_movable, plain, spending, unrestricted
from . import _pieces
from ._pieces import Piece, Step

T = TypeVar("T")
U = TypeVar("U")
H = TypeVar("H", bound=Handle)


def check_typecode(_: object, typecode: str | None = None) -> None:
    storage.check_typecode(typecode)


def _check_fold(_: object, function: object, initial: object) -> None:
    check_function(_, function)


class Recipe(Handle, Generic[T]):
    """Its `_items` are pieces. Nothing runs until it is frozen or folded, and then only once."""

    __slots__ = ()
    __linpy_droppable__ = True
    __linpy_ends__ = ("freeze", "to_array", "fold")

    def __new__(cls, *args: NoReturn) -> Recipe[T]:
        raise TypeError(f"a {cls.__name__} is made by {cls.__name__}.from_iterable()")

    def _run(self) -> Iterator[T]:
        return _pieces.stream(self._items)

    def _then(self, function: Callable[[Any], Any], filters: bool = False) -> list[Piece]:
        check_function(None, unrestricted(function, "the function of a step"))
        return _pieces.then(self._items, Step(function, filters))

    def _pieces_of(self, other: Any) -> list[Piece]:
        if type(bare(other)) is not type(self):
            raise TypeError(
                f"expected a {type(self).__name__}, not {type(bare(other)).__name__}; "
                "`.pull()` turns an Array into a PullArray, and `.push()` that into a PushArray"
            )
        return bare(other)._items  # type: ignore[no-any-return]

    @calling(check_typecode)
    def freeze(self: Linear[Recipe[T]], typecode: str | None = None) -> FrozenArray[T]:
        """Consume the recipe, run it, and return the items."""
        return frozen(storage.collected(self._run(), typecode))

    @calling(check_typecode)
    def to_list(self: Linear[Recipe[T]]) -> list[T]:
        """Consume the recipe, run it, and return the items as a list."""
        return list(storage.admit_all(self._run(), None))

    @calling(_check_fold)
    def fold(self: Linear[Recipe[T]], function: Callable[[U, T], U], initial: Linear[U]) -> U:
        """Consume the recipe and `initial`, and combine the items from the left, storing none."""
        return functools.reduce(function, self._run(), plain(initial))


def successor(cls: type[H], pieces: list[Piece], method: str, *recipes: Recipe[Any]) -> H:
    """Consume all of `recipes` or none, for a new one."""
    check_movable(recipes)
    with spending(recipes, method):
        return cls._token(pieces)
