"""Make and hand over tokens: `own`, `handoff`, `replace` and `With`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

from .. import messages, settings
from ..calls.classes import decorate_class
from ..calls.results import seal
from ..errors import LeakError, LinearityError, boundary
from ..markers import Linear
from ..shapes import ANY, is_constant
from ..sites import here, hide_our_frames
from ..tokens.cells import (
    FREE,
    HANDED,
    SETTLED,
    WHOLE,
    Cell,
    Token,
    TokenType,
    is_loan,
    is_token,
    live_cell,
    mint,
)
from ..tokens.custody import check_movable, strip
from ..tokens.faults import fault
from ..tokens.making import adopt, new_cell, wrap
from ..tokens.owners import NOBODY, current_owner, link, root_of
from ..tokens.profiles import profile_of
from ..tokens.records import RESOURCE, Record
from ..tokens.searching import attributes, search
from ..tokens.signed import check_no_bypass
from ..tokens.states import consumable, move_to, use_up, value_of
from ..tokens.table import token_class
from ..tokens.walking import has_parts, rewrite, tokens_in

T = TypeVar("T")
A = TypeVar("A")
B = TypeVar("B")
_OWNED = messages.MOVED.format("own")
_REPLACED = messages.MOVED.format("replace")


@boundary
def always_own(value: T, *, consumed_by: Iterable[str] | str = ()) -> Linear[T]:
    """`own`, whatever `LINPY_CHECKS` says."""
    ways = (consumed_by,) if isinstance(consumed_by, str) else tuple(consumed_by)
    for name in ways:
        if not callable(getattr(value, name, None)):
            raise AttributeError(f"consumed_by names `{name}`, but {value!r} has no such method")
    owner, mark = current_owner(), here(_OWNED, 3)
    held: Any = value
    check_movable(held)
    if is_token(held):
        cell = consumable(held)
        if ways:
            cell.cls = token_class(
                cell.cls._linpy_profile_, RESOURCE, (*cell.cls._linpy_ways_, *ways)
            )
            cell.kind = cell.cls._linpy_kind_
        cell.home = None
        return move_to(held, owner, mark)  # type: ignore[no-any-return]
    if not ways or is_constant(type(held)):
        held = rewrite(held, ANY, lambda token, _: move_to(token, owner, mark))
        return wrap(held, ANY, owner, mark)  # type: ignore[no-any-return]
    cell = new_cell(held, token_class(profile_of(type(held)), RESOURCE, ways), ANY, mark)
    link(cell, owner)
    if cell.flags & WHOLE:
        adopt(cell, held)
    return mint(cell)  # type: ignore[no-any-return]


def own(value: T, *, consumed_by: Iterable[str] | str = ()) -> Linear[T]:
    """A token for `value`, which must be consumed exactly once.

    `consumed_by` names the methods that consume it. Tokens inside `value` move into it.
    """
    if not settings.CHECKS:
        return value
    cls: Any = type(value)
    if not consumed_by and type(cls) is not TokenType and not has_parts(cls):
        return wrap(value, ANY, current_owner(), here(_OWNED))  # type: ignore[no-any-return]
    try:
        return always_own(value, consumed_by=consumed_by)
    except LinearityError as error:
        hide_our_frames(error)
        raise


def _is_all_plain(cell: Cell) -> bool:
    """Whether the only tokens of a plain argument are views of the plain parts that were read."""
    cells = [cell]
    for each in cells:
        views = {live_cell(part) for part, held in each.parts.values() if held is not part}
        if not views.issuperset(each.live):
            return False
        cells += each.live
    return True


@boundary
def handoff(value: Linear[T]) -> T:
    """Free a token from its owner, to cross a queue, a thread or an attribute.

    It is the same token, and the next linear call that it is given to adopts it.
    """
    check_movable(value)

    def free(token: Token, _: object) -> Any:
        cell = consumable(token)
        link(cell, NOBODY)
        cell.flags |= HANDED
        if cell.home is not None and _is_all_plain(cell):
            cell.flags |= SETTLED
            return cell.value
        return token

    return rewrite(value, ANY, free)  # type: ignore[no-any-return]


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
    cell = consumable(token, whole=False) if is_token(token) else None
    value = record if cell is None else cell.value
    profile = profile_of(type(value))
    if not profile.is_record:
        raise TypeError(f"replace() takes a record, not {type(value).__name__}")
    for name in fields.keys() - {*profile.fields(), *_init_variables(value)}:
        if not profile.declares or name not in attributes(value):
            raise TypeError(f"{type(value).__name__} has no field `{name}`")
    if cell is not None and not cell.flags & FREE and isinstance(cell.kind, Record):
        return _replace_parts(token, cell, cell.kind, fields)  # type: ignore[no-any-return]
    for name, new in fields.items():
        for old, _ in tokens_in(getattr(value, name, None), ANY):
            if live_cell(old) and not is_loan(old) and old is not new:
                raise fault(LeakError, "overwritten", old)
    return _rebuilt(value, fields)  # type: ignore[no-any-return]


def _replace_parts(token: Token, cell: Cell, kind: Record, fields: dict[str, Any]) -> Any:
    check_no_bypass(token, cell, "replace")
    names = list(cell.cls._linpy_profile_.fields())
    changes = dict(fields)
    for key in kind.layout(cell):
        name = key if isinstance(key, str) else names[key]
        part = kind.part(cell, key, kind.held(cell, key))
        if name not in fields:
            changes[name] = part
        elif not any(each is part for each, _ in tokens_in(tuple(fields.values()), ANY)):
            kind.check_vacant(cell, key)
    check_movable(tuple(changes.values()))
    owner, mark = current_owner(), here(_REPLACED)
    value = use_up(token, cell, mark)
    for each in list(cell.live):
        link(each, owner)
    new = _rebuilt(value, changes)
    if is_token(new):
        new = strip(new, consumable(new), owner, mark)
    new = rewrite(new, ANY, lambda each, _: move_to(each, owner, mark))
    new = wrap(new, cell.shape, owner, mark, "", cell.home)
    new._linpy_.cell.since, new._linpy_.cell.ones = cell.since, cell.ones
    return new


def _holding(left: Callable[[], Any], right: Callable[[], Any]) -> Any:
    """A call-once chooser that holds the running owner's tokens in either thunk."""

    def choose(side: int) -> Any:
        return (left, right)[side]()

    owner = current_owner()
    found = (live_cell(token) for token, _ in search(choose, 1024) if not is_loan(token))
    held = {cell: None for cell in found if cell and not cell.flags & (FREE | HANDED)}
    outermost = [cell for cell in held if root_of(cell) is cell or root_of(cell) not in held]
    return seal(choose, outermost, owner, here(""))


@decorate_class
class With(Generic[A, B]):
    """Two thunks that share the same tokens. Exactly one of `left()` and `right()` runs."""

    __module__ = "linpy"
    _choose: Linear[Callable[[int], Any]]

    def __init__(self, left: Callable[[], A], right: Callable[[], B]) -> None:
        if not (callable(left) and callable(right)):
            raise TypeError("With() takes two functions, such as `lambda: f.close()`")
        self._choose = _holding(left, right)

    # A thunk may itself be a call-once token, even the same one twice, so neither is checked.
    __init__.__annotations__.clear()

    def left(self: Linear[With[A, B]]) -> A:
        """Consume the pair, and run the left thunk, which must consume the shared tokens."""
        return rewrite(self._choose(0), ANY, _plain_again)  # type: ignore[no-any-return]

    def right(self: Linear[With[A, B]]) -> B:
        """Consume the pair, and run the right thunk, which must consume the shared tokens."""
        return rewrite(self._choose(1), ANY, _plain_again)  # type: ignore[no-any-return]


def _plain_again(token: Token, _: object) -> Any:
    """A plain argument of the call that made the pair goes out plain, once that has returned."""
    cell = live_cell(token)
    if cell is None or is_loan(token) or cell.home is None or cell.home.open:
        return token
    return strip(token, cell, current_owner(), here(messages.RETURNED.format("With")))
