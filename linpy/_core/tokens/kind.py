"""What the rows of the consumption table have in common. By itself, it is the last row."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import Any, ClassVar

from ..errors import boundary
from .cells import Cell, Token
from .forwarding import borrowing, borrowing_special, itself
from .profiles import Profile
from .states import usable

Method = Callable[..., Any]
_ROUTINES = (FunctionType, MethodType, BuiltinFunctionType)


class Calls:
    """The two things that tokens need from the layer above, which fills them in."""

    # A function, held to its annotations; with `True`, it also consumes its `self`.
    checked: ClassVar[Callable[[Method, bool], Method]]
    # Call a closure as the owner of the tokens that it holds.
    run_closure: ClassVar[Callable[[Cell, Method, tuple[Any, ...], dict[str, Any]], Any]]


class Kind:
    """Any object: methods and attributes borrow, and only `consume` or `move` consumes."""

    whole = False  # whether its values can have linear parts
    inert = True  # whether dropping one can never skip a release
    ways: tuple[str, ...] = ()  # consuming methods that the kind adds, where the type has them
    must_release = False

    def has_parts(self, profile: Profile) -> bool:
        """Whether a value has parts from the start. If not, calls move it on their fast path."""
        return self.whole

    def method(self, name: str, profile: Profile) -> Method:
        """What a token does for one of its value's methods."""
        return borrowing_special(name) if name.startswith("__") else borrowing(name, profile)

    def extras(self, profile: Profile) -> dict[str, Any]:
        """Members that a token needs, although its value's type does without them."""
        extras: dict[str, Any] = {}
        if issubclass(profile.cls, (str, bytes, tuple, list, deque)):
            # The real type needs no reflected method: it only ever meets its own kind.
            extras["__radd__"] = self.method("__radd__", profile)
        if issubclass(profile.cls, str | bytes):
            extras["__fspath__"] = self.as_path
        return extras

    @staticmethod
    @boundary
    def as_path(token: Token) -> Any:
        cell = usable(token)
        cell.kind.shown(cell)
        return cell.value

    def get(self, token: Token, cell: Cell, name: str) -> Any:
        value = cell.value
        found = getattr(value, name)
        if found is value:
            return itself(token, value)
        profile = cell.cls._linpy_profile_
        if type(found) in _ROUTINES and (
            getattr(found, "__self__", None) is value or "__getattr__" in profile.members
        ):
            return MethodType(borrowing(name, profile), token)  # checked when it is called
        return found

    def set(self, token: Token, cell: Cell, name: str, new: Any) -> None:
        setattr(cell.value, name, new)

    def delete(self, token: Token, cell: Cell, name: str) -> None:
        delattr(cell.value, name)

    def shown(self, cell: Cell) -> None:
        """The value has been formatted into a string."""

    def owes(self, cell: Cell) -> bool:
        """Whether the value must still be consumed, apart from its parts."""
        return True

    def parts(self, cell: Cell) -> Iterable[Cell]:
        """Its unconsumed linear parts in order, including those that nobody has read."""
        return list(cell.live)

    def has_unread(self, cell: Cell) -> bool:
        return False

    def check_whole(self, cell: Cell, token: Token) -> None:
        """Raise if a part is missing."""

    def renew(self, cell: Cell, key: Any, part: Token) -> None:
        raise NotImplementedError

    def advice(self, cell: Cell) -> str:
        return "finish with it by `consume(x)`"
