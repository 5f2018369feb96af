"""From tokens to bare values: `move`, `dup`, `borrow` and `unsafe_unwrap`."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any, Generic, TypeVar

from .. import messages
from ..errors import LinearityError, MultiplicityError
from ..kernel.cells import Cell, Token, is_loan, is_token
from ..kernel.faults import kept_value, kind_of, refuse
from ..kernel.owners import Owner, begin, current_owner, link
from ..kernel.states import consumable, lendable, live_cell, owned_cell, pin, unpin
from ..kinds.endings import has_ended
from ..kinds.objects import Object
from ..kinds.wholes import Whole
from ..markers import Borrow, Linear
from ..marks import boundary, here, leave
from ..shapes import ANY, CONTAINERS, INERT, Shape, is_constant, is_scalar, narrow
from ..sites import Mark
from ..values.aliases import add_alias, remove_alias
from ..values.debts import settle
from ..values.profiles import profile_of
from ..values.searches import search
from ..values.tokens import strip, value_of, views_of, wrap
from ..values.walks import ENDLESS, SMALL, Walk, enter, is_flat, layout_of, tokens_in

T = TypeVar("T")
_MOVED = messages.CALLED.format("move")


class _Stripping(Walk):
    def __init__(self, mark: Mark) -> None:
        self.start(ENDLESS, ENDLESS, False)
        self.mark = mark
        self.heir = begin(Owner(), 0)

    def token(self, token: Any, shape: Shape, nested: bool) -> Any:
        if is_loan(token):
            return token
        cell = consumable(token)
        self.enters = bool(cell.live)
        return strip(token, cell, self.heir, self.mark)


def _stripped(value: Any, mark: Mark) -> Any:
    """Consume the tokens of `value`, at any depth, and return it without them."""
    cell = owned_cell(value)
    if cell is not None and not cell.live:
        return strip(value, consumable(value), cell, mark)
    if not tokens_in(value):
        return value
    walk = _Stripping(mark)
    try:
        return walk.run(value, ANY)
    finally:
        for cell in list(walk.heir.live):  # held where no walk can see, as in a closure
            link(cell, current_owner())


def _contents(value: Any) -> list[tuple[Any, Cell | None]]:
    """Everything linear that `value` is or holds, each with its cell if it has one."""
    found: list[tuple[Any, Cell | None]] = []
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
        found.append((value, cell))
        if cell is not None:
            stack += [(each, ANY) for each in _held_cells(cell)]
        if layout_of(type(value)).holds and not shape.plain:
            stack += [
                it for it in _linear_parts(value, shape) if cell is None or not is_token(it[0])
            ]
    return found


def _held_cells(cell: Cell) -> list[Cell]:
    held = list(cell.live.keys() - views_of(cell)) if cell.live else []
    if type(cell.kind) is Object and not cell.kind.must_release:  # it may keep a resource
        for token, _ in search(cell.value, SMALL):
            kept = owned_cell(token)
            if kept is not None and kept.kind.must_release:
                held.append(kept)
    return held


def _linear_parts(value: Any, shape: Shape) -> Iterator[tuple[Any, Shape]]:
    level = enter(value, layout_of(type(value)), shape, None)
    declares = level.layout.declares
    for at, part in () if is_flat(level.items) else enumerate(level.items):
        declared = narrow(level.shapes[at] if at < len(level.shapes) else level.rest, part)
        free = declared.unrestricted or declared.lent or (declares and not declared.marked)
        if not free and type(part) not in INERT:
            yield part, declared


def _check_unrestricted(value: Any) -> None:
    """Refuse a resource, or what holds one."""
    for each, cell in _contents(value):
        if cell is None:
            profile = profile_of(type(each))
            if profile.ways and is_token(value) and not profile.ownership.lenient:
                listed = messages.ways_out([way for way in profile.ways if way[0] != "_"], False)
                refuse(MultiplicityError, "unmovable", each, ways=listed)
        elif cell.kind.must_release and not (cell.opened or cell.free or cell.closed):
            if not cell.kind.lenient:  # type: ignore[attr-defined]
                subject = value if is_token(value) and live_cell(value) is cell else cell
                refuse(MultiplicityError, "unmovable", subject, ways=cell.kind.ways_out(cell))  # type: ignore[attr-defined]


def _has_only_been_closed(value: Any) -> bool:
    """Before its class had a stub, a value could still be unwrapped after its `close`."""
    return is_token(value) and kind_of(value).lenient and has_ended(value)  # type: ignore[attr-defined]


def move(value: Linear[T]) -> T:
    """Consume a token and return its plain value. A resource, or what holds one, is refused."""
    try:
        cell = owned_cell(value)
        if cell is None or not cell.kind.scalar:
            if cell is None and _has_only_been_closed(value):
                return kept_value(value)  # type: ignore[arg-type, no-any-return]
            if is_token(value):
                consumable(value)  # type: ignore[arg-type]
            if tokens_in(value):
                _check_unrestricted(value)
        return _stripped(value, here(_MOVED))  # type: ignore[no-any-return]
    except LinearityError as error:
        leave(error)
        raise


@boundary
def unsafe_unwrap(value: Linear[T]) -> T:
    """The bare value, with tracking and release action dropped. Releasing it is up to you."""
    if is_token(value) and is_loan(value):  # type: ignore[arg-type]
        return value_of(value)  # type: ignore[no-any-return]
    if _has_only_been_closed(value):
        return kept_value(value)  # type: ignore[arg-type, no-any-return]
    return _stripped(value, here(messages.CALLED.format("unsafe_unwrap")))  # type: ignore[no-any-return]


def _is_data(value: Any, cell: Cell | None) -> bool:
    cls = type(value)
    if cell is not None and cell.kind.must_release:
        return False
    if is_scalar(cls) or is_constant(cls) or issubclass(cls, (tuple, *CONTAINERS)):
        return True
    return layout_of(cls).holds and not profile_of(cls).ways


@boundary
def dup(value: Linear[T]) -> tuple[T, T]:
    """Two tokens from one, for plain data, arrays, and classes that define `__dup__`.

    `__dup__` returns a copy, or consumes `self` and returns both.
    """
    token: Any = value
    cell = consumable(token) if is_token(token) else None
    cls = type(value if cell is None else cell.value)
    mark = here(messages.CALLED.format("dup"))
    if hasattr(cls, "__dup__") and (cell is None or cell.release is None):
        made = token.__dup__()
        both = type(made) is tuple and len(made) == 2 and all(isinstance(x, cls) for x in made)
        if cell is not None and live_cell(token) is None:
            return made  # type: ignore[no-any-return]
        original = _stripped(value, mark)
        pair = (
            [_stripped(each, mark) for each in made] if both else [original, _stripped(made, mark)]
        )
    elif all(_is_data(*each) for each in _contents(value)):
        original = _stripped(value, mark)
        pair = [original, original if cls in INERT else copy.deepcopy(original)]
    else:
        if tokens_in(value):
            refuse(MultiplicityError, "no-dup", value)
        return value, value  # it is unrestricted already
    if cell is not None and not cell.free:
        pair = [_twin(cell, each, mark) for each in pair]
    return pair[0], pair[1]


def _twin(cell: Cell, value: Any, mark: Mark) -> Any:
    token = wrap(cell.kind.catalogue, value, cell.shape, current_owner(), mark, cell.home)
    lendable(token).since = cell.since
    return token


class _Borrowing(Generic[T]):
    def __init__(self, value: Any) -> None:
        self._value = value
        self._pinned: list[Cell] = []

    @boundary
    def __enter__(self) -> T:
        token: Token = self._value
        if not is_token(token):
            return self._value  # type: ignore[no-any-return]
        mark = here(messages.BORROWED)
        cell = pin(token, mark, False)
        self._pinned.append(cell)
        add_alias(cell, mark)
        if not cell.kind.must_release:
            settle(cell)  # which counts only for plain data
        return cell.value  # type: ignore[no-any-return]

    def __exit__(self, *details: object) -> None:
        if self._pinned:
            cell = self._pinned.pop()
            remove_alias(cell.value)
            unpin(cell, False)
            if isinstance(cell.kind, Whole):
                cell.kind.realign(cell, False)


@boundary
def borrow(value: Borrow[T]) -> AbstractContextManager[T, None]:
    """`with borrow(x) as raw:` gives the bare value. Neither can be consumed in the block."""
    if is_token(value):
        lendable(value)  # type: ignore[arg-type]
    return _Borrowing(value)
