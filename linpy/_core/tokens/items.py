"""One item of a container: whether it is linear, and how it is lent or moved out."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any

from .. import messages
from ..errors import DoubleUseError
from ..shapes import Shape
from ..sites import Mark
from .cells import FREE, Cell, Token, is_token, live_cell
from .custody import lend_part, take_out
from .faults import fault
from .kind import Method
from .making import lend_value, linear_shape, wrap_part
from .owners import current_owner
from .records import title
from .states import end_term, finish, new_term, sources_of


def items_of(value: Any) -> Iterable[Any]:
    return value.values() if isinstance(value, dict) else value


def shape_of(cell: Cell, item: Any) -> Shape | None:
    """The shape of an item that is linear without being a token."""
    declared = cell.shape.item()
    return None if declared.plain and not declared.marked else linear_shape(cell, declared, item)


def is_linear(cell: Cell, item: Any) -> bool:
    return is_token(item) or shape_of(cell, item) is not None


def is_plain(cell: Cell) -> bool:
    declared = cell.shape.item()
    return not cell.live and ((declared.plain and not declared.marked) or bool(cell.flags & FREE))


def holds(cell: Cell, item: Token) -> bool:
    part = live_cell(item)
    return part is not None and part.owner is cell


def give(cell: Cell, item: Any, mark: Mark) -> Any:
    """Move an item out to the running code."""
    if is_token(item):
        return take_out(item)
    shape = shape_of(cell, item)
    if shape is None:
        return item
    if term := cell.terms.pop(id(item), None) if cell.terms else None:
        end_term(term, (*mark[:2], messages.TAKEN))
    if view := cell.parts.pop(id(item), None) if cell.parts else None:
        finish(view[0]._linpy_.cell, mark)
    return wrap_part(cell, item, shape, current_owner(), f"an item of {title(cell)}")


def lend_item(token: Token, cell: Cell, item: Any) -> Any:
    if is_token(item):
        return lend_part(token, item)
    shape = shape_of(cell, item)
    if shape is None:
        return item
    if cell.terms is Cell.terms:
        cell.terms = {}
    sources = (*sources_of(token), cell.terms.setdefault(id(item), new_term()))
    return lend_value(item, shape, sources, cell.origin[0], f"an item of {title(cell)}")


def unwalked(token: Token, cell: Cell) -> Cell:
    if cell.taken:
        raise fault(DoubleUseError, "part-gone", token, cell.walked, part="some of it")
    return cell


def in_pair(view: str, each: Any, change: Method) -> Any:
    return (each[0], change(each[1])) if view == "items" else change(each)


def like(value: Any, items: Iterable[Any]) -> Any:
    """A container of the same type and keys as `value`, with other items."""
    if isinstance(value, frozenset | tuple):
        return type(value)(items)
    new = copy.copy(value)
    if isinstance(value, dict):
        for key, item in zip(list(value), list(items), strict=True):
            new[key] = item
    else:
        new.clear()
        (new.update if isinstance(new, set) else new.extend)(items)
    return new
