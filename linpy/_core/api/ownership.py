"""`own` and `handoff`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeVar

from .. import messages, settings
from ..calls.decorators import CATALOGUE
from ..errors import LinearityError
from ..kernel.cells import Cell, Token, TokenType
from ..kernel.owners import NOBODY, current_owner, link
from ..kernel.states import consumable, make, mint, move
from ..markers import Linear
from ..marks import boundary, here, leave
from ..shapes import ANY, is_constant
from ..sites import Mark
from ..values.tokens import adopt, check_movable, move_all, views_of, wrap
from ..values.walks import rewrite, tokens_in

T = TypeVar("T")
_OWNED = messages.MOVED.format("own")


def own(value: T, *, consumed_by: Iterable[str] | str = ()) -> Linear[T]:
    """A token for `value`, which must be consumed exactly once.

    `consumed_by` names the methods that consume it. Tokens inside `value` move into it.
    """
    try:
        return _owned(value, consumed_by, here(_OWNED)) if settings.CHECKS else value
    except LinearityError as error:
        leave(error)
        raise


def always_own(value: T, *, consumed_by: Iterable[str] | str = ()) -> Linear[T]:
    """`own`, whatever `LINPY_CHECKS` says."""
    try:
        return _owned(value, consumed_by, here(_OWNED))  # type: ignore[no-any-return]
    except LinearityError as error:
        leave(error)
        raise


def _owned(value: Any, consumed_by: Iterable[str] | str, mark: Mark) -> Any:
    ways = (consumed_by,) if isinstance(consumed_by, str) else tuple(consumed_by)
    for name in ways:
        if not callable(getattr(value, name, None)):
            raise AttributeError(f"consumed_by names `{name}`, but {value!r} has no such method")
    owner = current_owner()
    if type(type(value)) is TokenType:
        cell = consumable(value)
        if ways:
            cell.kind = CATALOGUE.resource(cell.kind.type, (*cell.kind.ways, *ways))
        cell.home = None
        return move(value, owner, mark)
    if ways and not is_constant(type(value)):
        check_movable(value)
        cell = make(value, CATALOGUE.resource(type(value), ways), ANY, owner, mark)
        if cell.kind.whole:
            adopt(cell)
        return mint(cell)
    if tokens_in(value):
        check_movable(value)
        value = move_all(value, owner, mark)
    return wrap(CATALOGUE, value, ANY, owner, mark)


def _is_all_plain(cell: Cell) -> bool:
    """Whether the only tokens of a plain argument are views of the plain parts that were read."""
    cells = [cell]
    for each in cells:
        views = views_of(each)
        if len(views) < len(each.live or ()):
            return False
        cells += views
    return True


def _handed(token: Token, _: object) -> Any:
    cell = consumable(token)
    link(cell, NOBODY)
    cell.handed = True
    if cell.home is not None and _is_all_plain(cell):
        cell.settled = True
        return cell.value
    return token


@boundary
def handoff(value: Linear[T]) -> T:
    """Free a token from its owner, to cross a queue, a thread or an attribute.

    It is the same token, and the next linear call that it is given to adopts it.
    """
    check_movable(value)
    return rewrite(value, ANY, _handed)  # type: ignore[no-any-return]
