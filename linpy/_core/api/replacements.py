"""`replace`: a record with some of its fields changed."""

from __future__ import annotations

from typing import Any, TypeVar

from .. import messages
from ..errors import LeakError
from ..kernel.cells import Cell, Token, is_token
from ..kernel.faults import refuse
from ..kernel.owners import current_owner, link
from ..kernel.states import consumable, mint, owned_cell, use_up
from ..kinds.endings import check_no_bypass
from ..kinds.wholes import Whole
from ..markers import Linear
from ..marks import boundary, here
from ..values.debts import unpaid
from ..values.profiles import profile_of
from ..values.searches import attributes
from ..values.tokens import check_movable, move_all, parts_of, strip, track, value_of
from ..values.walks import tokens_in

T = TypeVar("T")
_REPLACED = messages.MOVED.format("replace")


def _init_variables(record: Any) -> list[str]:
    declared = getattr(record, "__dataclass_fields__", {})
    return [name for name, each in declared.items() if each._field_type.name == "_FIELD_INITVAR"]


def _rebuilt(record: Any, fields: dict[str, Any]) -> Any:
    """A record made by its class, so that it is validated. The class may not take every field."""
    if isinstance(record, tuple):
        return record._replace(**fields)  # type: ignore[attr-defined]
    if hasattr(record, "__dataclass_fields__"):
        import dataclasses

        taken = {each.name: each.name for each in dataclasses.fields(record) if each.init}
    elif hasattr(record, "__attrs_attrs__"):
        taken = {each.name: each.alias for each in record.__attrs_attrs__ if each.init}
    else:
        return _copied(record, fields)
    values = {key: fields.get(name, getattr(record, name, None)) for name, key in taken.items()}
    only_for_init = {name: fields[name] for name in _init_variables(record) if name in fields}
    new = type(record)(**values, **only_for_init)
    for name in fields.keys() - taken.keys() - only_for_init.keys():
        object.__setattr__(value_of(new) if is_token(new) else new, name, fields[name])
    return new


def _copied(record: Any, fields: dict[str, Any]) -> Any:
    new = object.__new__(type(record))
    for name in attributes(record):
        if name in fields or hasattr(record, name):
            object.__setattr__(new, name, fields.get(name, getattr(record, name, None)))
    return new


@boundary
def replace(record: Linear[T], /, **fields: Any) -> T:
    """Consume a record, and return one with `fields` changed.

    A linear field can be replaced only once its old value has been consumed or moved out.
    """
    token: Any = record
    cell = consumable(token, False) if is_token(token) else None
    value = record if cell is None else cell.value
    profile = profile_of(type(value))
    if not profile.is_record:
        raise TypeError(f"replace() takes a record, not {type(value).__name__}")
    for name in fields.keys() - {*profile.fields(), *_init_variables(value)}:
        if not profile.declares or name not in attributes(value):
            raise TypeError(f"{type(value).__name__} has no field `{name}`")
    if cell is not None and not cell.free and isinstance(cell.kind, Whole):
        return _replace_parts(token, cell, cell.kind, fields)  # type: ignore[no-any-return]
    for name, new in fields.items():
        for old, _ in tokens_in(getattr(value, name, None)):
            if owned_cell(old) is not None and old is not new:
                refuse(LeakError, "overwritten", old)
    return _rebuilt(value, fields)  # type: ignore[no-any-return]


def _replace_parts(token: Token, cell: Cell, kind: Whole, fields: dict[str, Any]) -> Any:
    check_no_bypass(token, cell, "replace")
    names = list(kind.profile.fields())
    changes = dict(fields)
    kept = {id(each) for each, _ in tokens_in(tuple(fields.values()))}
    for place, held in kind.contents(cell):
        name = place if isinstance(place, str) else names[place]
        part = kind.part(cell, place, held)
        if name not in fields:
            changes[name] = held if part is None else part.token
        elif part is not None and id(part.token) not in kept:
            old = owned_cell(part.token)
            if old is not None and old.owner is cell and unpaid([old]):
                refuse(LeakError, "overwritten", old)
    check_movable(tuple(changes.values()))
    owner, mark = current_owner(), here(_REPLACED)
    value = use_up(token, cell, mark)
    for each in list(cell.live or ()):
        link(each, owner)
    new = _rebuilt(value, changes)
    if is_token(new):
        new = strip(new, consumable(new), owner, mark)
    heir = track(kind.catalogue, move_all(new, owner, mark), cell.shape, owner, mark, cell.home)
    assert heir is not None
    heir.since = cell.since
    if cell.parts is not None:
        parts_of(heir).ones = cell.parts.ones
    return mint(heir)
