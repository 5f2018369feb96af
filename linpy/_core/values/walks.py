"""Find and replace the tokens inside tuples, containers and records, without recursion."""

from __future__ import annotations

import collections
import functools
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

from ..annotations import LINEAR_CLASS, is_record
from ..kernel.cells import TokenType
from ..shapes import ANY, CONTAINERS, INERT, UNRESTRICTED, Shape, is_constant, is_scalar, narrow
from .profiles import CACHE_LIMIT, profile_of

# How far a walk goes when nothing says that a token is missing.
SHALLOW = 4
SMALL = 64
ENDLESS = sys.maxsize

_shallow, _endless, _short = SHALLOW, ENDLESS, 8
_inert, _any = INERT, ANY
_under_ur = UNRESTRICTED


class Layout:
    """Where the instances of a class keep their parts."""

    __slots__ = (
        *("scalar", "constant", "closure", "holds", "sized", "mapping"),
        *("names", "shapes", "declares"),
    )

    def __init__(self, cls: type) -> None:
        record = is_record(cls) or hasattr(cls, LINEAR_CLASS)
        self.sized = issubclass(cls, (tuple, *CONTAINERS)) and not is_record(cls)
        self.holds = (record or self.sized) and type(cls) is not TokenType
        self.mapping = self.sized and issubclass(cls, dict)
        self.closure = cls is FunctionType or cls is functools.partial
        fields = profile_of(cls).fields() if self.holds and not self.sized else {}
        self.declares = bool(fields) and profile_of(cls).declares
        self.scalar = type(cls) is not TokenType and is_scalar(cls)
        self.constant = is_constant(cls)
        self.names = tuple(fields)
        self.shapes = tuple(fields.values())


_layouts: dict[type, Layout] = {}


def layout_of(cls: type) -> Layout:
    layout = _layouts.get(cls)
    if layout is None:
        if len(_layouts) >= CACHE_LIMIT:
            _layouts.clear()
        layout = _layouts[cls] = Layout(cls)
    return layout


def field_shapes(layout: Layout, cls: type, shape: Shape) -> tuple[Shape, ...]:
    """The shapes of a record's fields, with the type arguments of `shape`."""
    if shape.generic:
        return tuple(profile_of(cls).fields(shape.args).values())
    return layout.shapes


def is_trusted(value: Any, shape: Shape) -> bool:
    """Whether a value is taken for the plain data that it is declared as.

    A short list costs next to nothing to look at, and may hold a linear number.
    """
    if not shape.plain:
        return False
    if shape.positional:
        return type(value) is tuple and is_flat(value)
    return not shows_a_token(value)


def shows_a_token(value: Any) -> bool:
    if (type(value) is list or type(value) is tuple) and len(value) <= _short:
        for item in value:
            if type(type(item)) is TokenType:
                return True
    return False


def is_flat(items: Any) -> bool:
    """Whether there is nothing but built-in scalars among `items`."""
    for item in items:
        if type(item) not in _inert:
            return False
    return True


class Level:
    """A value that a walk has entered."""

    __slots__ = (
        *("value", "layout", "outer", "depth", "items", "at", "changed"),
        *("shapes", "rest", "first", "done"),
    )

    value: Any
    layout: Layout
    outer: Level | None
    depth: int
    items: list[Any]  # what it holds; for a dict, the keys and then the values
    at: int
    changed: list[int] | None
    shapes: tuple[Shape, ...]  # of the first items
    rest: Shape  # of the others
    first: Any  # the first token found in it
    done: bool


def enter(value: Any, layout: Layout, shape: Shape, outer: Level | None) -> Level:
    level = Level.__new__(Level)
    level.value = value
    level.layout = layout
    level.outer = outer
    level.depth = 1 if outer is None else outer.depth + 1
    level.at = -1
    level.changed = level.first = None
    level.done = False
    level.shapes = ()
    level.rest = _any
    if not layout.sized:
        level.items = []
        for name in layout.names:
            level.items.append(getattr(value, name, None))
        level.shapes = field_shapes(layout, type(value), shape)
    elif layout.mapping:
        level.items = [*value, *value.values()]
        level.shapes = (_any,) * len(value)
        level.rest = shape.item(0)
    else:
        level.items = list(value)
        if shape.positional:
            level.shapes = shape.args
        else:
            level.rest = shape.item(0)
    if shape.unrestricted:
        level.shapes = ()
        level.rest = _under_ur
    return level


def _leave(level: Level) -> Level | None:
    """Compiled, a long chain of levels would be freed by recursion in C, and overflow its stack."""
    outer, level.outer = level.outer, None
    return outer


def _rebuilt(level: Level) -> Any:
    """Apply a level's changes: in place if its value is mutable, and else in a copy."""
    value, items = level.value, level.items
    assert level.changed is not None
    if type(value) is tuple:
        return tuple(items)
    if isinstance(value, (tuple, frozenset)):
        return like(value, items)
    if level.layout.mapping:
        size = len(items) // 2
        value.clear()
        for at in range(size):
            value[items[at]] = items[size + at]
    elif isinstance(value, set):
        value.clear()
        value.update(items)
    else:
        for at in level.changed:
            if level.layout.sized:
                value[at] = items[at]
            else:
                object.__setattr__(value, level.layout.names[at], items[at])
    return value


def like(value: Any, items: list[Any]) -> Any:
    """A tuple or container of the same type and keys as `value`, with other items."""
    if type(value) is list:
        return items
    if isinstance(value, tuple):
        return tuple.__new__(type(value), items)
    if isinstance(value, collections.deque):
        return type(value)(items, value.maxlen)
    if not isinstance(value, dict):
        return type(value)(items)
    new = value.copy()
    for key, item in zip(value, items, strict=True):
        new[key] = item
    return new


class Walk:
    """Visits each token in a value, and puts what `token` returns in its place."""

    __slots__ = ("blind", "depth", "enters", "seen", "trusting", "unmet", "widest")

    def start(self, depth: int, widest: int, trusting: bool) -> None:
        self.depth = depth
        self.widest = widest  # skip containers larger than this
        self.trusting = trusting  # skip what is declared as plain data
        self.enters = False  # set by `token`, to walk into what it returned
        self.unmet = False  # it has passed a marked place that holds no token
        self.blind = False  # it has passed a value that it did not look into
        self.seen: dict[int, Level] | None = None

    def token(self, token: Any, shape: Shape, nested: bool) -> Any:
        raise NotImplementedError

    def closure(self, function: Any, shape: Shape) -> Any:
        return function

    def again(self, token: Any) -> None:
        """A value that held `token` is met a second time."""

    def _skips(self, value: Any, layout: Layout, shape: Shape) -> bool:
        if shape.positional:
            return False
        if self.trusting and is_trusted(value, shape):
            return True
        if not layout.sized or len(value) <= _short:
            return False
        if len(value) > self.widest:
            return True
        return is_flat(value) and (not layout.mapping or is_flat(value.values()))

    def run(self, value: Any, shape: Shape) -> Any:
        level: Level | None = None
        try:
            while True:
                if shape.is_union:
                    shape = narrow(shape, value)
                enters = True
                if type(type(value)) is TokenType:
                    if level is not None and level.first is None:
                        level.first = value
                    self.enters = False
                    value = self.token(value, shape, level is not None)
                    enters = self.enters
                unmet = shape.marked or shape.contract
                entered = None
                if enters:
                    layout = layout_of(type(value))
                    if layout.closure:
                        value = self.closure(value, shape)
                    elif layout.holds and (level is None or level.depth < self.depth):
                        entered = self._entered(value, layout, shape, level)
                    self.blind = self.blind or (entered is None and type(value) not in _inert)
                elif type(type(value)) is not TokenType:
                    self.blind = self.blind or type(value) not in _inert
                if unmet and type(type(value)) is not TokenType:
                    self.unmet = self.unmet or entered is None or not shape.spread
                level = level if entered is None else entered
                while True:  # put `value` in its place, and find the next place
                    if level is None:
                        return value
                    if level.at >= 0 and value is not level.items[level.at]:
                        level.items[level.at] = value
                        level.changed = level.changed or []
                        level.changed.append(level.at)
                    at = level.at = level.at + 1
                    if at < len(level.items):
                        value = level.items[at]
                        shape = level.shapes[at] if at < len(level.shapes) else level.rest
                        if shape.marked or type(value) not in _inert:
                            break
                    else:
                        value = level.value if level.changed is None else _rebuilt(level)
                        level.done = True
                        if level.outer is not None and level.outer.first is None:
                            level.outer.first = level.first
                        level = _leave(level)
        except BaseException:
            while level is not None:
                level = _leave(level)
            raise

    def _entered(
        self, value: Any, layout: Layout, shape: Shape, outer: Level | None
    ) -> Level | None:
        if self._skips(value, layout, shape):
            return None
        if outer is None:
            return enter(value, layout, shape, None)
        seen = self.seen = self.seen or {id(outer.value): outer}
        earlier = seen.get(id(value))
        if earlier is None:
            level = seen[id(value)] = enter(value, layout, shape, outer)
            return level
        if earlier.done and earlier.first is not None:
            self.again(earlier.first)
        return None


class _Rewriting(Walk):
    __slots__ = ("visit",)

    visit: Callable[[Any, Shape], Any]

    def token(self, token: Any, shape: Shape, nested: bool) -> Any:
        return self.visit(token, shape)


class _Finding(Walk):
    __slots__ = ("found",)

    found: list[tuple[Any, Shape]]

    def token(self, token: Any, shape: Shape, nested: bool) -> Any:
        self.found.append((token, shape))
        return token


def rewrite(value: Any, shape: Shape, visit: Callable[[Any, Shape], Any]) -> Any:
    """Replace the tokens near the surface of `value`."""
    if type(type(value)) is TokenType:
        return visit(value, shape)
    if not layout_of(type(value)).holds:
        return value
    walk = _Rewriting.__new__(_Rewriting)
    walk.start(_shallow, _endless, True)
    walk.visit = visit
    return walk.run(value, shape)


def tokens_in(
    value: Any, shape: Shape = ANY, widest: int = ENDLESS, depth: int = SHALLOW
) -> list[tuple[Any, Shape]]:
    """The tokens near the surface of `value`, each with its declared shape."""
    if type(type(value)) is TokenType:
        return [(value, shape)]
    if not layout_of(type(value)).holds or _holds_nothing(value, shape):
        return []
    walk = _Finding.__new__(_Finding)
    walk.found = []
    walk.start(depth, widest, True)
    walk.run(value, shape)
    return walk.found


def _holds_nothing(value: Any, shape: Shape) -> bool:
    """What can be told without a walk."""
    if shape.plain and is_trusted(value, shape):
        return True
    if (type(value) is not list and type(value) is not tuple) or len(value) > _short:
        return False
    for item in value:
        if type(type(item)) is TokenType or layout_of(type(item)).holds:
            return False
    return True


def spread(value: Any, shape: Shape, name: Any, leaf: Callable[[Any, Shape, Any], Any]) -> Any:
    """Rebuild a value declared like `tuple[int, Linear[A]]`, with `leaf` applied to its parts."""
    if shape.is_union:
        shape = narrow(shape, value)
    if not is_spread(value, shape):
        return leaf(value, shape, name)
    items: list[Any] = []
    for item in value.values() if isinstance(value, dict) else value:
        at = len(items)
        items.append(spread(item, shape.item(at), part_name(name, value, at), leaf))
    return like(value, items)


def is_spread(value: Any, shape: Shape) -> bool:
    """Whether `value` is a plain tuple or container of which `shape` marks only the parts."""
    if not shape.spread or type(type(value)) is TokenType:
        return False
    return isinstance(value, tuple) or layout_of(type(value)).sized


def part_name(whole_name: Any, whole: Any, at: int) -> tuple[Any, type, int | None]:
    return whole_name, type(whole), at if isinstance(whole, (tuple, list)) else None
