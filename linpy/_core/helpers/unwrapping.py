"""From tokens to bare values: `move`, `dup`, `borrow` and `unsafe_unwrap`."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any, Generic, TypeVar

from .. import messages
from ..errors import MultiplicityError, boundary
from ..markers import Borrow, Linear, Marker
from ..shapes import ANY, CONTAINERS, Shape, is_constant, is_scalar, narrow
from ..sites import Mark, here
from ..tokens.cells import FREE, OPENED, Cell, Token, is_loan, is_token, live_cell
from ..tokens.custody import strip, views_of
from ..tokens.faults import fault, ways_of
from ..tokens.making import wrap
from ..tokens.owners import Owner, current_owner, link
from ..tokens.profiles import profile_of
from ..tokens.scalars import look
from ..tokens.searching import search
from ..tokens.states import consumable, lendable, pin, unpin, value_of
from ..tokens.table import OBJECT
from ..tokens.walking import INERT, SMALL, Walk, children, has_parts, tokens_in

T = TypeVar("T")


class _Stripping(Walk):
    depth = float("inf")

    def __init__(self, mark: Mark) -> None:
        self.mark = mark
        self.heir = Owner()

    def token(self, token: Any, shape: Shape, nested: bool) -> Any:
        if is_loan(token):
            return token
        cell = consumable(token)
        self.enter = bool(cell.live)
        return strip(token, cell, self.heir, self.mark)


def bare(value: Any, event: str) -> Any:
    """Consume the tokens of `value`, at any depth, and return it without them."""
    if not is_token(value) and not tokens_in(value, ANY):
        return value
    walk = _Stripping(here(event))
    walk.trusting = False
    try:
        return walk.run(value, ANY)
    finally:
        for cell in list(walk.heir.live):  # held where no walk can see, as in a closure
            link(cell, current_owner())


def _contents(value: Any) -> Iterator[tuple[Any, Cell | None]]:
    """Everything linear that `value` is or holds, each with its cell if it has one."""
    stack: list[tuple[Any, Shape]] = [(value, ANY)]
    seen: dict[int, Any] = {}
    while stack:
        value, shape = stack.pop()
        cell: Cell | None = value if type(value) is Cell else None
        if is_token(value):
            if is_loan(value):
                continue
            cell = consumable(value)
        if cell is not None:
            value, shape = cell.value, cell.shape
        if id(value) in seen and cell is None:
            continue
        seen[id(value)] = value
        yield value, cell
        if cell is not None:
            stack += [(part, ANY) for part in cell.live.keys() - views_of(cell)]
        if cell is not None and cell.kind is OBJECT:  # it may keep a resource in an attribute
            held = (live_cell(token) for token, _ in search(value, SMALL) if not is_loan(token))
            stack += [(each, ANY) for each in held if each and each.kind.must_release]
        if has_parts(type(value)) and not shape.plain:
            declares = profile_of(type(value)).declares
            for _, part, declared in children(value, shape):
                declared = narrow(declared, part)
                free = declared.marker in (Marker.UR, Marker.BORROW) or (
                    declares and not declared.marked
                )
                if not free and (cell is None or not is_token(part)):
                    stack.append((part, declared))


@boundary
def move(value: Linear[T]) -> T:
    """Consume a token and return its plain value. A resource, or what holds one, is refused."""
    if is_token(value) or tokens_in(value, ANY):
        if is_token(value):
            consumable(value)  # type: ignore[arg-type]
        for each, cell in _contents(value):
            if cell is None:
                ways = profile_of(type(each)).ways if is_token(value) else []
                if ways:
                    listed = messages.ways_out([way for way in ways if way[0] != "_"], False)
                    raise fault(MultiplicityError, "unmovable", each, ways=listed)
            elif cell.kind.must_release and not cell.flags & (OPENED | FREE):
                subject = value if is_token(value) and live_cell(value) is cell else cell  # type: ignore[arg-type]
                raise fault(MultiplicityError, "unmovable", subject, ways=ways_of(cell))
    return bare(value, messages.CALLED.format("move"))  # type: ignore[no-any-return]


@boundary
def unsafe_unwrap(value: Linear[T]) -> T:
    """The bare value, with tracking and release action dropped. Releasing it is up to you."""
    if is_token(value) and is_loan(value):  # type: ignore[arg-type]
        return value_of(value)  # type: ignore[arg-type, no-any-return]
    return bare(value, messages.CALLED.format("unsafe_unwrap"))  # type: ignore[no-any-return]


def _is_data(value: Any) -> bool:
    def plain(each: Any, cell: Cell | None) -> bool:
        cls = type(each)
        if cell is not None and cell.kind.must_release:
            return False
        if is_scalar(cls) or is_constant(cls) or issubclass(cls, (tuple, *CONTAINERS)):
            return True
        return has_parts(cls) and not profile_of(cls).ways

    return type(value) in INERT or all(plain(*each) for each in _contents(value))


@boundary
def dup(value: Linear[T]) -> tuple[T, T]:
    """Two tokens from one, for plain data, arrays, and classes that define `__dup__`.

    `__dup__` returns a copy, or consumes `self` and returns both.
    """
    token: Any = value
    cell = consumable(token) if is_token(token) else None
    cls = type(value if cell is None else cell.value)
    event = messages.CALLED.format("dup")
    if hasattr(cls, "__dup__") and (cell is None or cell.release is None):
        made = token.__dup__()
        both = type(made) is tuple and len(made) == 2 and all(isinstance(x, cls) for x in made)
        if cell is not None and live_cell(token) is None:
            return made  # type: ignore[no-any-return]
        original = bare(value, event)
        pair = tuple(bare(each, event) for each in made) if both else (original, bare(made, event))
    elif _is_data(value):
        original = bare(value, event)
        pair = (original, copy.deepcopy(original))
    elif cell is None and not tokens_in(value, ANY):
        return value, value  # it is unrestricted already
    else:
        raise fault(MultiplicityError, "no-dup", value)
    if cell is None or cell.flags & FREE:
        return pair[0], pair[1]
    first, second = (wrap(x, cell.shape, current_owner(), here(""), "", cell.home) for x in pair)
    for each in (first, second):
        each._linpy_.cell.since = cell.since
    return first, second


class _Borrowing(Generic[T]):
    def __init__(self, value: Any) -> None:
        self._value = value
        self._pinned: list[tuple[Cell, Mark]] = []

    @boundary
    def __enter__(self) -> T:
        token: Token = self._value
        if not is_token(token):
            return self._value  # type: ignore[no-any-return]
        mark = here(messages.BORROWED)
        cell = pin(token, mark)
        self._pinned.append((cell, mark))
        look(token)
        return cell.value  # type: ignore[no-any-return]

    def __exit__(self, *details: object) -> None:
        if self._pinned:
            unpin(*self._pinned.pop())


@boundary
def borrow(value: Borrow[T]) -> AbstractContextManager[T, None]:
    """`with borrow(x) as raw:` gives the bare value. `x` cannot be consumed in the block."""
    if is_token(value):
        lendable(value)  # type: ignore[arg-type]
    return _Borrowing(value)
