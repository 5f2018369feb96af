"""The members of a token class that are worth a descriptor or a slot of their own."""

from __future__ import annotations

from typing import Any

from .. import native
from ..errors import LinearityError
from ..kernel.cells import Token, TokenType
from ..kernel.faults import kept_value, kind_of
from ..kernel.states import live_cell, usable
from ..marks import leave
from ..values.tokens import kind_for
from .endings import has_ended
from .objects import Method, Object, for_a_call


class Subscripted(Token):
    """A token whose value is only borrowed by indexing."""

    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        try:
            value = for_a_call(self)
            item = value[key]
        except LinearityError as error:
            leave(error)
            raise
        return self if item is value and not isinstance(value, (str, bytes)) else item

    def __setitem__(self, key: Any, item: Any) -> None:
        try:
            for_a_call(self)[key] = item
        except LinearityError as error:
            leave(error)
            raise

    def __delitem__(self, key: Any) -> None:
        try:
            del for_a_call(self)[key]
        except LinearityError as error:
            leave(error)
            raise

    def __len__(self) -> int:
        try:
            return len(for_a_call(self))
        except LinearityError as error:
            leave(error)
            raise


class Stepped(Token):
    """A token whose value is only borrowed by `next`, as a file is."""

    __slots__ = ()

    def __next__(self) -> Any:
        try:
            value = for_a_call(self)
        except LinearityError as error:
            leave(error)
            raise
        return next(value)


class Attribute:
    """Reads an attribute of the value. `__getattr__` would do, but only after a failed search."""

    __slots__ = ("name",)

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, token: Any, cls: Any) -> Any:
        try:
            return self if token is None else read(token, self.name)
        except LinearityError as error:
            leave(error)
            raise


def read(token: Token, name: str) -> Any:
    if live_cell(token) is None:
        if name.startswith("__"):  # what debuggers and `inspect` probe for
            raise AttributeError(name)
        if name == "closed" and (kept := kept_value(token)) is not None:
            return kept.closed
        if kind_of(token).profile.ownership.reusable and has_ended(token):  # type: ignore[attr-defined]
            return getattr(kept_value(token), name)
    cell = usable(token)
    kind: Object = cell.kind  # type: ignore[assignment]
    return kind.get(token, cell, name)


def assign(token: Token, name: str, new: Any) -> None:
    try:
        cell = usable(token)
        kind: Object = cell.kind  # type: ignore[assignment]
        kind.set(token, cell, name, new)
    except LinearityError as error:
        leave(error)
        raise
    if name == "__class__":  # a typestate that changes in place
        cell.kind = kind_for(kind.catalogue, cell.value) or kind
        native.become(token, cell.kind.cls)


def annotated(kind: Object, name: str) -> Method | None:
    """What a token does for a method whose class speaks for it, or that needs the token."""
    profile, consumes = kind.profile, name in kind.ways
    function = profile.function(name)
    if function is None:
        return None
    if name in profile.annotated or (consumes and profile.declares):
        function = kind.catalogue.checked(function, consumes)
        if consumes:
            return function  # type: ignore[no-any-return]
    elif consumes or name not in profile.intimate or name in profile.stubs:
        return None
    wants_token = profile.annotated.get(name) or name in profile.intimate

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        try:
            value = for_a_call(token)
            result = function(token if wants_token else value, *args, **kwargs)
        except LinearityError as error:
            leave(error)
            raise
        return token if result is value else result

    return method


def token_class(name: str, base: type, members: dict[str, Any]) -> type:
    cls = TokenType(name, (base,), {**members, "__slots__": ()})
    native.lighten(cls)
    return cls
