"""Shapes: what an annotation says about ownership, and nothing else."""

from __future__ import annotations

import collections
import enum
import functools
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from .markers import Marker
from .multiplicity import MANY, ONE, Many, One, Plus, Term, Times, variable
from .stubs import StubType


class Form:
    """Not an enum: on Python 3.11, reading a member of one costs as much as five calls."""

    ANY = "any"  # nothing is declared: the value speaks for itself
    DATA = "data"
    CLASS = "class"
    VARIABLE = "variable"
    TUPLE = "tuple"  # args: one for each position
    ITEMS = "items"  # args: the item
    MAPPING = "mapping"  # args: key, value
    UNION = "union"
    CALLABLE = "callable"  # args: parameters, then the result
    STREAM = "stream"  # args: yielded, sent, returned
    AWAITABLE = "awaitable"  # args: the result


NOT_FOUND = object()  # the origin of a name that only a type checker sees
_HOLDERS = (Form.TUPLE, Form.ITEMS, Form.MAPPING, Form.UNION)


class Shape:
    """Immutable. Calls read these on every path, so it has slots and keeps its hash."""

    __slots__ = (
        *("form", "name", "origin", "args", "marker", "term", "optional"),
        *("plain", "vague", "marked", "spread", "_key", "_hash"),
    )

    def __init__(
        self,
        form: str,
        name: str,
        origin: Any = None,
        args: tuple[Shape, ...] = (),
        marker: Marker | None = None,
        term: Term = ONE,
        optional: bool = False,
    ) -> None:
        self.form = form
        self.name = name
        self.origin = origin
        self.args = args
        self.marker = marker
        self.term = term  # of a Mult marker
        self.optional = optional
        inner = form is not Form.CALLABLE and any(arg.marked for arg in args)
        holder = form in _HOLDERS
        # Plain data, trusted to hold no token.
        self.plain: bool = not inner and (
            form is Form.DATA or (holder and all(arg.plain for arg in args))
        )
        # Too little is declared to tell, so a value is plain data if it looks like it.
        self.vague: bool = (
            form is Form.ANY
            or origin is NOT_FOUND
            or (holder and not inner and all(arg.plain or arg.vague for arg in args))
        )
        self.marked: bool = inner or marker is not None
        self.spread: bool = holder and inner and marker is None  # only its parts are marked
        self._key = (form, name, origin, args, marker, term, optional)
        self._hash = hash((name, args))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Shape) and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def _replace(self, **changes: Any) -> Shape:
        return Shape(**{**dict(zip(self.__slots__, self._key, strict=False)), **changes})

    def item(self, index: int = 0) -> Shape:
        """The shape of a tuple's position, a container's item or a mapping's value."""
        if self.form is Form.TUPLE:
            return self.args[index] if index < len(self.args) else ANY
        if self.form is Form.MAPPING:
            return self.args[1]
        return self.args[0] if self.form is Form.ITEMS or self.form is Form.STREAM else ANY

    def with_marker(self, marker: Marker | None, term: Term = ONE) -> Shape:
        return Shape(self.form, self.name, self.origin, self.args, marker, term, self.optional)


ANY = Shape(Form.ANY, "Any")
NONE = Shape(Form.DATA, "None", type(None))
ELLIPSIS = Shape(Form.ANY, "...")


def narrow(shape: Shape, value: object) -> Shape:
    """The option of a union that `value` belongs to."""
    while shape.form is Form.UNION:
        chosen = next((arg for arg in shape.args if _admits(arg, value)), None)
        if chosen is None:
            vague = sorted(shape.args, key=lambda arg: (not arg.marked, arg.plain))
            chosen = vague[0]
        if shape.marker is not None and chosen.marker is None:
            chosen = chosen.with_marker(shape.marker, shape.term)
        shape = chosen
    return shape


def _admits(option: Shape, value: object) -> bool:
    try:
        return isinstance(value, option.origin)
    except TypeError:  # a variable, a name that was not found, or a protocol
        return False


def term_of(shape: Shape) -> Term | None:
    """The multiplicity that `shape` spells, if it spells one."""
    if shape.origin is One or shape.origin is Many:
        return ONE if shape.origin is One else MANY
    if shape.origin is Times or shape.origin is Plus:
        terms = [term for term in map(term_of, shape.args) if term is not None]
        if len(terms) != 2:
            return None
        return terms[0].times(terms[1]) if shape.origin is Times else terms[0].plus(terms[1])
    return variable(shape.name) if shape.form is Form.VARIABLE else None


def substitute(shape: Shape, bindings: Mapping[Hashable, Shape]) -> Shape:
    """Replace type variables, by name."""
    marker, term = shape.marker, ONE._replace(many=shape.term.many)
    for name in shape.term.variables:
        term = term.times((name in bindings and term_of(bindings[name])) or variable(name))
    if shape.form is Form.VARIABLE and shape.name in bindings:
        bound = bindings[shape.name]
        return bound if marker is None or bound.marker else bound.with_marker(marker, term)
    args = tuple(substitute(arg, bindings) for arg in shape.args)
    return Shape(shape.form, shape.name, shape.origin, args, marker, term, shape.optional)


def from_stub(declared: StubType) -> Shape:
    args = tuple(map(from_stub, declared.args))
    if declared.name == "Union":
        options = [arg for arg in args if arg.marked]
        return options[0] if options else ANY
    if declared.name == "list" or (declared.name == "tuple" and args and args[-1].name == "..."):
        return Shape(Form.ITEMS, declared.name, None, args[:1] or (ANY,), declared.marker)
    if declared.name == "tuple":
        return Shape(Form.TUPLE, "tuple", tuple, args, declared.marker)
    return Shape(Form.ANY, declared.name, marker=declared.marker)


# Named, so that asking about a class imports nothing.
_SCALARS = frozenset(
    {
        *("builtins." + name for name in ("int", "float", "complex", "str", "bytes", "range")),
        *("datetime." + name for name in ("date", "time", "timedelta", "tzinfo")),
        "numbers.Number",
        "decimal.Decimal",
        "pathlib.PurePath",
        "pathlib._local.PurePath",
        "uuid.UUID",
        "numpy.generic",
    }
)
CONTAINERS = (list, dict, set, frozenset, collections.deque)
_CONSTANTS = (type(None), bool, enum.Enum, type(...), type(NotImplemented))


def is_constant(cls: type) -> bool:
    """Whether instances are compared with `is`, and so are never wrapped."""
    return issubclass(cls, _CONSTANTS)


def _is_scalar(cls: type) -> bool:
    return any(f"{base.__module__}.{base.__name__}" in _SCALARS for base in cls.__mro__)


is_scalar: Callable[[type], bool] = functools.lru_cache(maxsize=2048)(_is_scalar)
