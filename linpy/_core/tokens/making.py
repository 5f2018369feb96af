"""Make the cell and the token for a value."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

from ..markers import Marker
from ..shapes import ANY, CONTAINERS, Form, Shape, is_constant, is_scalar, narrow
from ..sites import Mark
from .cells import (
    AFFINE,
    FREE,
    HANDED,
    WHOLE,
    Cell,
    Claim,
    Holder,
    TokenType,
    is_loan,
    live_cell,
    mint,
    next_serial,
)
from .owners import LANE, NOBODY, link
from .states import lend
from .walking import INERT, SHALLOW, SMALL, tokens_in

_AFFINE, _MULT = Marker.AFFINE, Marker.MULT
_OWED = (Marker.LINEAR, Marker.AFFINE)


class Classes:
    """Filled in by `table`, which knows the kinds that are built on this module."""

    for_value: ClassVar[Callable[[Any, Shape | None], TokenType | None]]


def new_cell(value: Any, cls: TokenType, shape: Shape, mark: Mark, name: str = "") -> Cell:
    """A cell with no owner yet."""
    cell = Cell()
    cell.value = value
    cell.cls = cls
    cell.kind = cls._linpy_kind_
    cell.origin = (mark, name, value if cls._linpy_keeps_ else None)
    cell.owner = NOBODY
    cell.end = cell.home = cell.received = cell.release = cell.table = None
    cell.release_method, cell.asynchronous = "", False
    cell.flags = cls._linpy_flags_
    cell.serial = serial = next_serial()
    cell.since = LANE.get().since or serial
    if shape is not ANY:
        cell.shape = cell.declared = shape
    return cell


def wrap(
    value: Any,
    shape: Shape,
    owner: Holder,
    mark: Mark,
    name: str = "",
    home: Holder | None = None,
    depth: int = SHALLOW,
) -> Any:
    """A token for a plain value; a constant is returned as it is."""
    cls = Classes.for_value(value, None if home is None else shape)
    if cls is None:
        return value
    cell = new_cell(value, cls, shape, mark, name)
    if home is not None:
        cell.home = home
    if shape.marker is _AFFINE:
        cell.flags |= AFFINE
    link(cell, owner)
    if cell.flags & WHOLE:
        adopt(cell, value, depth)
    return mint(cell)


def wrap_part(whole: Cell, value: Any, shape: Shape, owner: Holder, name: str) -> Any:
    # The whole has been searched already, so only the next level can hold anything new.
    depth = SHALLOW if whole.adopted else 1
    token = wrap(value, shape, owner, whole.origin[0], name, whole.home, depth)
    cell = token._linpy_.cell
    cell.since = whole.since
    cell.flags |= whole.flags & AFFINE
    return token


def adopt(cell: Cell, value: Any, depth: int = SHALLOW) -> None:
    """Make `cell` answer for the tokens inside its value."""
    profile = cell.cls._linpy_profile_
    if profile.declares:
        fields = profile.fields().items()
        held = [(getattr(value, name, None), shape) for name, shape in fields if shape.marked]
    else:
        held = [] if cell.kind.must_release else [(value, cell.shape)]
    for each, shape in held:
        for token, declared in tokens_in(each, shape, depth=depth):
            cell.adopted = True
            if declared.marker is _MULT:  # the solution stays with the record
                cell.ones |= declared.term.variables
            part = live_cell(token)
            if part is not None and not is_loan(token) and not part.flags & FREE:
                part.flags &= ~HANDED
                link(part, cell)


def lend_value(
    value: Any, shape: Shape, sources: tuple[Claim, ...], mark: Mark, name: str = ""
) -> Any:
    """A loan of a plain value, which nobody owes."""
    cls = Classes.for_value(value, None)
    if cls is None:
        return value
    cell = new_cell(value, cls, shape, mark, name)
    cell.flags |= AFFINE
    return lend(cell, sources)


def linear_shape(whole: Cell, declared: Shape, value: Any, always: bool = False) -> Shape | None:
    """The shape of a plain part if the part is linear. `always` is for a tuple's positions."""
    if whole.flags & FREE or is_constant(type(value)):
        return None
    shape = narrow(declared, value) if declared.form is Form.UNION else declared
    if shape.marker is _MULT:
        return shape if shape.term.is_one(whole.ones) else None
    if shape.marker is not None:
        return shape if shape.marker in _OWED else None
    if always or shape.marked:
        return shape
    return None if shape.plain or (shape.vague and looks_plain(value)) else shape


def looks_plain(value: Any, depth: int = SHALLOW) -> bool:
    """Whether a value that nothing declares is plain data, by a look at its first items."""
    cls = type(value)
    if cls in INERT or type(cls) is TokenType:
        return cls in INERT
    if not issubclass(cls, (tuple, *CONTAINERS)):
        return is_scalar(cls) or is_constant(cls)
    items = zip(range(SMALL), value.values() if isinstance(value, dict) else value, strict=False)
    return depth == 0 or all(looks_plain(item, depth - 1) for _, item in items)
