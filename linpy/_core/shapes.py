"""Shapes: what an annotation says about ownership, and nothing else."""

from __future__ import annotations

import collections
import functools
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

from . import rules
from .markers import Marker
from .multiplicity import MANY, ONE, Many, One, Plus, Term, Times, variable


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
_ABSTRACT = (Form.STREAM, Form.CALLABLE, Form.AWAITABLE, Form.ITEMS, Form.MAPPING)
_ITEM = {Form.ITEMS: 0, Form.STREAM: 0, Form.MAPPING: 1}  # which argument describes an item


class Shape:
    """Immutable. Calls read these on every path, so each question is answered once, here."""

    __slots__ = (
        *("form", "name", "origin", "args", "marker", "term", "optional", "taken_as"),
        *("plain", "vague", "marked", "spread", "positional", "is_union", "contract", "varies"),
        *("moves", "affine", "lent", "unrestricted", "mult", "droppable", "generic", "abstract"),
        *("purity", "_item", "_key", "_hash"),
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
        self.positional = form is Form.TUPLE
        self.is_union = form is Form.UNION
        # A callable whose annotation asks something of the function that is given for it.
        self.contract: bool = form is Form.CALLABLE and any(
            arg.marked or arg.form is Form.CALLABLE for arg in args
        )
        # What it means is settled anew for each call.
        self.varies: bool = marker is Marker.MULT or self.contract or any(a.varies for a in args)
        self.taken_as: Marker | None = _taken_as(marker, args if inner else ())
        self.moves = self.taken_as is not None and self.taken_as is not Marker.BORROW
        self.affine = marker is Marker.AFFINE
        self.lent = marker is Marker.BORROW
        self.unrestricted = marker is Marker.UR
        self.mult = marker is Marker.MULT
        self.droppable = self.taken_as is Marker.AFFINE
        self.generic = form is Form.CLASS and bool(args)
        self.abstract = form in _ABSTRACT  # it says what a value does, rather than what it is
        self.purity = -1  # `kinds.data` works it out when first asked, as it needs the classes
        self._item = args[_ITEM[form]] if args and form in _ITEM else None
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
        if self.positional and index < len(self.args):
            return self.args[index]
        return ANY if self._item is None else self._item

    def with_marker(self, marker: Marker | None, term: Term = ONE) -> Shape:
        return Shape(self.form, self.name, self.origin, self.args, marker, term, self.optional)

    def walk(self) -> Iterator[Shape]:
        yield self
        for arg in self.args:
            yield from arg.walk()


def _taken_as(marker: Marker | None, parts: tuple[Shape, ...]) -> Marker | None:
    """How a value is taken as a whole, when perhaps only its parts are marked."""
    if marker is not None:
        return None if marker is Marker.UR else marker
    inner = {part.taken_as for part in parts}
    order = (Marker.LINEAR, Marker.MULT, Marker.AFFINE, Marker.BORROW)
    return next((each for each in order if each in inner), None)


ANY = Shape(Form.ANY, "Any")
UNRESTRICTED = ANY.with_marker(Marker.UR)
NONE = Shape(Form.DATA, "None", type(None))
ELLIPSIS = Shape(Form.ANY, "...")


def narrow(shape: Shape, value: object) -> Shape:
    """The option of a union that `value` belongs to."""
    while shape.is_union:
        at = 0
        while at < len(shape.args) and not _admits(shape.args[at], value):
            at += 1
        shape = _option(shape, at)
    return shape


@functools.lru_cache(maxsize=1024)
def _option(union: Shape, at: int) -> Shape:
    """An option under the union's own marker. Past the last one, it is the likeliest."""
    if at < len(union.args):
        chosen = union.args[at]
    else:
        chosen = min(union.args, key=lambda arg: (not arg.marked, arg.plain))
    if union.marker is not None and chosen.marker is None:
        return chosen.with_marker(union.marker, union.term)
    return chosen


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


CONTAINERS = (list, dict, set, frozenset, collections.deque)
INERT = frozenset({type(None), bool, int, float, complex, str, bytes})  # they hold nothing


def base_names(cls: type) -> set[str]:
    """A class and its bases, as `rules` spells them."""
    return {f"{base.__module__}.{base.__name__}" for base in cls.__mro__}


def _inherits(kind: rules.Kind) -> Callable[[type], bool]:
    names = rules.BASES[kind]
    return functools.lru_cache(maxsize=2048)(lambda cls: not names.isdisjoint(base_names(cls)))


is_scalar = _inherits(rules.Kind.SCALAR)
is_constant = _inherits(rules.Kind.CONSTANT)  # compared with `is`, and so never wrapped
