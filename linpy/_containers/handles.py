"""A container that is reached through a token, and its methods that run the user's code."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

from ..unsafe import bare, linear, manual, own
from .contents import Contents

F = TypeVar("F", bound=Callable[..., Any])
H = TypeVar("H", bound="Handle")


def calling(check: Callable[..., object]) -> Callable[[F], F]:
    """A method that calls a function or reads an iterable: a linear call owns what those make.

    `check(bare self, *arguments)` runs first, so that a refusal spends nothing. If it returns a
    tuple, those are the arguments.
    """

    def decorate(body: F) -> F:
        checked = linear(body)

        @functools.wraps(body)
        def method(self: Any, /, *args: Any, **kwargs: Any) -> Any:
            if isinstance(given := check(bare(self), *args, **kwargs), tuple):
                return checked(self, *given)
            return checked(self, *args, **kwargs)

        return cast(F, manual(method))

    return decorate


class Handle(Contents):
    """It is no `@linear` class, so a constructor reads its source as the caller's loop would."""

    __slots__ = ()

    def __reduce__(self) -> NoReturn:
        # A copy of the bare value would be a second way into the same items.
        raise TypeError(f"this {type(self).__name__} cannot be copied or pickled; freeze it first")

    @classmethod
    def _around(cls: type[H], items: Any) -> H:
        """A bare instance that takes `items` over."""
        made = Contents.__new__(cls)
        made._items = items
        return made

    @classmethod
    def _token(cls: type[H], items: Any) -> H:
        return own(cls._around(items))


class SizedHandle(Handle):
    __slots__ = ()

    def __len__(self) -> int:
        return len(self._items)
