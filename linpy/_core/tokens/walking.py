"""Find and replace the tokens inside tuples, containers and records, without recursion."""

from __future__ import annotations

import collections
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator
from types import FunctionType
from typing import Any

from ..annotations import LINEAR_CLASS, is_record
from ..markers import Marker
from ..shapes import ANY, CONTAINERS, Form, Shape, narrow
from .cells import TokenType
from .profiles import profile_of

INERT = frozenset({type(None), bool, int, float, complex, str, bytes})
CLOSURES = (FunctionType, functools.partial)
# How far a walk goes when nothing says that a token is missing.
SHALLOW = 4
SMALL = 64
_SHORT = 8
_UNDER_UR = ANY.with_marker(Marker.UR)

Child = tuple[Any, Any, Shape]


class Key(int):
    """The place of a dict's key, by position, as opposed to the value stored under it."""


def _has_parts(cls: type) -> bool:
    holds = issubclass(cls, (tuple, *CONTAINERS)) or hasattr(cls, LINEAR_CLASS) or is_record(cls)
    return holds and type(cls) is not TokenType


has_parts: Callable[[type], bool] = functools.lru_cache(maxsize=2048)(_has_parts)


def children(value: Any, shape: Shape) -> Iterable[Child]:
    """The places of `value` that hold something other than a built-in scalar."""
    cls = type(value)
    found: Iterable[Child]
    if cls is tuple or (issubclass(cls, (tuple, *CONTAINERS)) and not is_record(cls)):
        if isinstance(value, dict):
            found = [
                *zip(map(Key, itertools.count()), _busy(value), itertools.repeat(ANY)),
                *zip(itertools.count(), _busy(value.values()), itertools.repeat(shape.item())),
            ]
        else:
            found = [(at, item, shape.item(at)) for at, item in enumerate(_busy(value))]
    else:
        fields = profile_of(cls).fields(shape.args if shape.form is Form.CLASS else ())
        if isinstance(value, tuple):
            found = zip(itertools.count(), value, fields.values())
        else:
            found = [(name, peek(value, name), field) for name, field in fields.items()]
    return [child for child in found if type(child[1]) not in INERT]


def _busy(items: Any) -> Any:
    return () if INERT.issuperset(map(type, items)) else items


def peek(record: object, name: str) -> Any:
    return getattr(record, name, None)


def put(value: Any, changes: dict[tuple[type, Any], Any]) -> Any:
    """Change places of `value`: in place if it is mutable, and else in a copy."""

    def changed(items: Iterable[Any], kind: type = int) -> list[Any]:
        return [changes.get((kind, at), item) for at, item in enumerate(items)]

    if isinstance(value, tuple):
        return tuple.__new__(type(value), changed(value))
    if isinstance(value, frozenset):
        return type(value)(changed(value))
    if isinstance(value, dict):
        pairs = list(zip(changed(value, Key), changed(value.values()), strict=True))
        value.clear()
        for key, item in pairs:
            value[key] = item
    elif isinstance(value, set):
        items = changed(value)
        value.clear()
        value.update(items)
    else:
        for (_, place), item in changes.items():
            if isinstance(place, str):
                object.__setattr__(value, place, item)
            else:
                value[place] = item
    return value


def place_name(holder: object, place: Any, whole: str) -> str:
    """A part as a message names it. Only the last few steps of a long path are kept."""
    if whole.count(" of ") >= SHALLOW:
        whole = "a part of " + whole.rpartition(" of ")[2]
    if isinstance(place, int) and hasattr(holder, "_fields"):
        place = holder._fields[place]
    if isinstance(place, str):
        return f"field `{place}` of {whole}"
    if isinstance(holder, tuple | list):
        return f"position {place} of {whole}"
    return f"an item of {whole}"


def is_trusted(value: Any, shape: Shape) -> bool:
    """Whether a value is taken for the plain data that it is declared as.

    A short list costs next to nothing to look at, and may hold a linear number.
    """
    if not shape.plain:
        return False
    if shape.form is Form.TUPLE:
        return type(value) is tuple and INERT.issuperset(map(type, value))
    short = (type(value) is list or type(value) is tuple) and len(value) <= _SHORT
    return not short or TokenType not in map(type, map(type, value))


class Walk:
    """Visits each token in a value, and puts what `token` returns in its place."""

    depth: float = SHALLOW
    trusting = True  # skip what is declared as plain data
    widest: float = float("inf")  # skip containers larger than this

    def __init__(self) -> None:
        self.enter = False  # set by `token` to walk into what it returned

    def token(self, token: Any, shape: Shape, nested: bool) -> Any:
        raise NotImplementedError

    def closure(self, function: Any, shape: Shape) -> Any:
        return function

    def again(self, token: Any) -> None:
        """A value that held `token` is met a second time."""

    def skips(self, value: Any, shape: Shape) -> bool:
        cls = type(value)
        if not has_parts(cls):
            return True
        if shape.form is Form.TUPLE:
            return False
        return (self.trusting and is_trusted(value, shape)) or (
            issubclass(cls, (tuple, *CONTAINERS)) and len(value) > self.widest
        )

    def run(self, root: Any, shape: Shape) -> Any:
        top = _Level([root], None, None, [(0, root, shape)])
        stack = [top]
        seen: dict[int, _Level] = {}
        while True:
            level = stack[-1]
            for place, held, shape in level.children:
                value = held
                if shape.form is Form.UNION:
                    shape = narrow(shape, value)
                if type(type(value)) is TokenType:
                    level.first = held if level.first is None else level.first
                    self.enter = False
                    value = self.token(held, shape, level is not top)
                    if not self.enter:
                        level.note(place, held, value)
                        continue
                if type(value) in CLOSURES:
                    value = self.closure(value, shape)
                elif len(stack) <= self.depth and not self.skips(value, shape):
                    earlier = seen.get(id(value))
                    if earlier is None:
                        inside = children(value, shape)
                        if shape.marker is _UNDER_UR.marker:
                            inside = [(at, part, _UNDER_UR) for at, part, _ in inside]
                        stack.append(_Level(value, place, held, inside))
                        seen[id(value)] = stack[-1]
                        break
                    if earlier.done and earlier.first is not None:
                        self.again(earlier.first)
                level.note(place, held, value)
            else:
                if level is top:
                    return top.changes.get((int, 0), root)
                stack.pop().done = True
                parent = stack[-1]
                parent.first = level.first if parent.first is None else parent.first
                value = put(level.value, level.changes) if level.changes else level.value
                parent.note(level.place, level.held, value)


class _Level:
    __slots__ = ("changes", "children", "done", "first", "held", "place", "value")

    def __init__(self, value: Any, place: Any, held: Any, found: Iterable[Child]) -> None:
        self.value = value
        self.place = place
        self.held = held
        self.children = iter(found)
        self.changes: dict[tuple[type, Any], Any] = {}
        self.first: Any = None
        self.done = False

    def note(self, place: Any, old: Any, new: Any) -> None:
        if new is not old:
            self.changes[type(place), place] = new


class _Each(Walk):
    def __init__(self, visit: Callable[[Any, Shape], Any]) -> None:
        super().__init__()
        self.visit = visit

    def token(self, token: Any, shape: Shape, nested: bool) -> Any:
        return self.visit(token, shape)


def rewrite(value: Any, shape: Shape, visit: Callable[[Any, Shape], Any]) -> Any:
    """Replace the tokens near the surface of `value`."""
    if type(type(value)) is TokenType:
        return visit(value, shape)
    return _Each(visit).run(value, shape) if has_parts(type(value)) else value


def tokens_in(
    value: Any, shape: Shape, widest: float = Walk.widest, depth: int = SHALLOW
) -> list[tuple[Any, Shape]]:
    """The tokens near the surface of `value`, each with its declared shape."""
    if type(type(value)) is TokenType:
        return [(value, shape)]
    found: list[tuple[Any, Shape]] = []
    if depth == 1 and has_parts(type(value)) and not shape.plain:
        return [(x, its) for _, x, its in children(value, shape) if type(type(x)) is TokenType]
    if has_parts(type(value)) and not _is_flat(value, shape, widest):

        def note(token: Any, shape: Shape) -> Any:
            found.append((token, shape))
            return token

        walk = _Each(note)
        walk.widest, walk.depth = widest, depth
        walk.run(value, shape)
    return found


def _is_flat(value: Any, shape: Shape, widest: float) -> bool:
    if type(value) is tuple or type(value) is list:
        trusted = shape.plain and shape.form is not Form.TUPLE
        return trusted or len(value) > widest or INERT.issuperset(map(type, value))
    return False


def spread(value: Any, shape: Shape, name: str, leaf: Callable[[Any, Shape, str], Any]) -> Any:
    """Rebuild a value declared like `tuple[int, Linear[A]]`, with `leaf` applied to its parts."""
    if shape.form is Form.UNION:
        shape = narrow(shape, value)
    cls = type(value)
    if not shape.spread or type(cls) is TokenType or not issubclass(cls, (tuple, *CONTAINERS)):
        return leaf(value, shape, name)

    def part(at: int, item: Any) -> Any:
        return spread(item, shape.item(at), place_name(value, at, name), leaf)

    if isinstance(value, dict):
        rebuilt = value.copy()
        for key, item in value.items():
            rebuilt[key] = part(0, item)
        return rebuilt
    items = list(itertools.starmap(part, enumerate(value)))
    if isinstance(value, collections.deque):
        return type(value)(items, value.maxlen)
    return tuple.__new__(type(value), items) if isinstance(value, tuple) else cls(items)


def leaves(value: Any, shape: Shape, name: str) -> Iterator[tuple[Any, Shape, str]]:
    """What `spread` would hand to its `leaf`, in the same order."""
    found = []

    def note(*leaf: Any) -> Any:
        found.append(leaf)
        return leaf[0]

    spread(value, shape, name, note)
    return iter(found)
