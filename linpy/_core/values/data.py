"""Plain data: scalars, and containers and records of them. Any other part is linear."""

from __future__ import annotations

from typing import Any

from ..annotations import is_record
from ..kernel.cells import Cell, TokenType
from ..shapes import ANY, INERT, Form, Shape, narrow
from .profiles import profile_of
from .walks import SHALLOW, SMALL, enter, layout_of, shows_a_token

# A shape's purity: whether its values are plain data.
_NEVER, _BY_LOOK, _ALWAYS = 0, 1, 2
_HOLDERS = (Form.TUPLE, Form.ITEMS, Form.MAPPING, Form.UNION)
_VARIABLE = Form.VARIABLE
_inert = INERT


def _purity(shape: Shape) -> int:
    if shape.purity < 0:
        shape.purity = _reckon(shape, ())
    return shape.purity


def _reckon(shape: Shape, open_records: tuple[type, ...]) -> int:
    """The marker on `shape` itself does not count, but those inside it do."""
    if shape.plain or shape.vague:
        return _ALWAYS if shape.plain else _BY_LOOK
    inside = shape.args
    if shape.form is Form.CLASS and shape.origin is not None and _is_only_data(shape.origin):
        if shape.origin in open_records:
            return _ALWAYS
        open_records += (shape.origin,)
        inside = tuple(profile_of(shape.origin).fields(shape.args).values())
    elif shape.form not in _HOLDERS:
        return _NEVER
    purity = _ALWAYS
    for each in inside:
        purity = min(purity, _NEVER if each.marked else _reckon(each, open_records))
    return purity


def _is_only_data(cls: type) -> bool:
    """Whether `cls` is a record that has no way to end."""
    if not is_record(cls):
        return False
    profile = profile_of(cls)
    return not (profile.ways or profile.closable or profile.declares)


def looks_plain(value: Any, depth: int = SHALLOW) -> bool:
    """Whether a value that nothing declares is plain data, by a look at its first items."""
    cls = type(value)
    if cls in _inert or type(cls) is TokenType:
        return cls in _inert
    layout = layout_of(cls)
    if not layout.holds:
        return layout.scalar or layout.constant
    if not layout.sized and (not _is_only_data(cls) or not _may_be_plain(layout.shapes)):
        return False
    if depth == 0:
        return True
    if layout.sized:
        items = value.values() if layout.mapping else value
    else:
        items = enter(value, layout, ANY, None).items
    looked = 0
    for item in items:
        if not looks_plain(item, depth - 1):
            return False
        looked += 1
        if looked == SMALL:
            break
    return True


def _may_be_plain(fields: tuple[Shape, ...]) -> bool:
    for field in fields:
        if field.marked or _purity(field) == _NEVER:
            return False
    return True


def is_plain(value: Any, shape: Shape) -> bool:
    """Whether a value that is no token is plain data, as it is declared."""
    purity = _purity(shape)
    return purity == _ALWAYS or (purity == _BY_LOOK and looks_plain(value, SHALLOW))


def is_data(shape: Shape) -> bool:
    """Whether whatever is declared so is plain data."""
    return not shape.marked and _purity(shape) == _ALWAYS


def stays_plain(value: Any, shape: Shape) -> bool:
    """Whether a plain argument is only data, which can be neither released nor outlived."""
    layout = layout_of(type(value))
    if not layout.holds:
        return layout.scalar
    if shape.form is _VARIABLE:
        return looks_plain(value, SHALLOW)
    return is_plain(value, shape) and not shows_a_token(value)


def linear_shape(whole: Cell, declared: Shape, value: Any, always: bool) -> Shape | None:
    """The shape of a plain part if the part is linear. `always` is for a tuple's positions."""
    if whole.free or value is None:
        return None
    shape = narrow(declared, value) if declared.is_union else declared
    if shape.marker is None:
        if not (always or shape.marked) and is_plain(value, shape):
            return None
    elif shape.mult:
        if whole.parts is None or not shape.term.is_one(whole.parts.ones):
            return None
    elif not shape.moves:
        return None
    return None if layout_of(type(value)).constant else shape
