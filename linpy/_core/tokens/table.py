"""The consumption table: the first row that fits a type decides what consumes its values."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..shapes import CONTAINERS, Form, Shape, is_constant, is_scalar
from . import proxies
from .cells import TokenType
from .containers import CONTAINER, FOREIGN_COLLECTION
from .flows import AWAITABLE, CALLABLE, ITERATOR
from .kind import Kind
from .making import Classes
from .profiles import PROFILES, Profile, profile_of
from .records import RECORD, RESOURCE, RESOURCE_WITH_FIELDS, TUPLE
from .scalars import SCALAR

OBJECT = Kind()


def _has(*names: str) -> Callable[[Profile], bool]:
    return lambda profile: any(profile.members.get(name) is not None for name in names)


ROWS: tuple[tuple[Kind, Callable[[Profile], bool]], ...] = (
    (RESOURCE, lambda profile: bool(profile.ways)),
    (SCALAR, lambda profile: is_scalar(profile.cls)),
    (RECORD, lambda profile: profile.is_record),
    (TUPLE, lambda profile: issubclass(profile.cls, tuple)),
    (CONTAINER, lambda profile: issubclass(profile.cls, CONTAINERS)),
    (CALLABLE, _has("__call__")),
    (ITERATOR, _has("__next__", "__anext__")),
    (AWAITABLE, _has("__await__")),
    (OBJECT, lambda profile: True),
)

# A plain argument is owed as its annotation says, if it can be.
_AS_DECLARED = {
    Form.STREAM: (ITERATOR, _has("__iter__", "__aiter__")),
    Form.CALLABLE: (CALLABLE, _has("__call__")),
    Form.AWAITABLE: (AWAITABLE, _has("__await__")),
}
_MANY = (Form.STREAM, Form.ITEMS)


def token_class(profile: Profile, kind: Kind, ways: tuple[str, ...] = ()) -> TokenType:
    built: TokenType | None = profile.token_classes.get((kind, ways))
    if built is None:
        actual = RESOURCE_WITH_FIELDS if kind is RESOURCE and profile.declares else kind
        built = profile.token_classes[kind, ways] = proxies.build(profile, actual, ways)
    return built


def class_for(value: Any, declared: Shape | None = None) -> TokenType | None:
    """The token class for a value, or None for a constant. `declared` is for plain arguments."""
    profile = PROFILES.get(type(value)) or profile_of(type(value))
    found: TokenType | None = profile.token_classes.get(None)
    if found is None:
        if is_constant(profile.cls):
            return None
        kind = next(kind for kind, fits in ROWS if fits(profile))
        found = profile.token_classes[None] = token_class(profile, kind)
    if declared is None:
        return found
    if found._linpy_kind_ is TUPLE and declared.form in _MANY and declared.origin is not tuple:
        return token_class(profile, CONTAINER)
    if found._linpy_kind_ is OBJECT and declared.form in (Form.ITEMS, Form.MAPPING):
        return token_class(profile, FOREIGN_COLLECTION)
    if declared.form in _AS_DECLARED:
        kind, fits = _AS_DECLARED[declared.form]
        own = found._linpy_kind_
        if fits(profile) and own not in (SCALAR, TUPLE, CONTAINER) and not profile.declared_ways:
            return token_class(profile, kind)
    return found


Classes.for_value = class_for
