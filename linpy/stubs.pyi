"""What an ownership stub may say beyond the markers. Stubs are never run, and nor is this."""

from collections.abc import Callable
from typing import Annotated, TypeAlias, TypeVar, overload

_T = TypeVar("_T")
_F = TypeVar("_F", bound=Callable[..., object])

Ended: TypeAlias = Annotated[_T, "what this member reads as, once the value has ended"]
Exhausted: TypeAlias = Annotated[_T, "as `Ended`, but enough on its own"]

def repeatable(ending: _F, /) -> _F:
    """To the library, a second ending does no harm."""

def reusable(cls: type[_T], /) -> type[_T]:
    """An ending only settles the value: everything works afterwards."""

def owes(*methods: str, by: str = "") -> Callable[[_F], _F]:
    """Unless this call returns False, one of `methods` must follow.

    With `by`, any instance may pay on which that attribute is equal.
    """

@overload
def may_end(member: _F, /) -> _F:
    """It may use the value up, as reading to the end does."""

@overload
def may_end(*methods: str) -> Callable[[_F], _F]:
    """It may end what `methods` gave."""
