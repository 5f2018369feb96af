"""Take a call's arguments in two passes: reserve and pin them all, and only then move and lend.

So a call that is refused, or that loses one token to another thread, spends none.
"""

from __future__ import annotations

import collections
import functools
from typing import Any

from .. import native
from ..errors import BorrowError, DoubleUseError, MultiplicityError
from ..kernel.cells import Cell, Claim, Holder, Token, TokenType, is_loan, lineage
from ..kernel.faults import cell_of, refuse, spelt
from ..kernel.states import (
    NEAR,
    check_whole,
    consumable,
    hand,
    lend,
    lendable,
    live_cell,
    mint,
    new_term,
    owned_cell,
    pin,
    reserve,
    restore,
    retry,
    sources_of,
)
from ..kinds.endings import check_no_bypass
from ..markers import Marker
from ..shapes import INERT, Form, Shape, narrow
from ..values.aliases import ALIASES, check_not_alias
from ..values.data import stays_plain
from ..values.debts import may_drop
from ..values.tokens import cell_for, lend_value, linear_tokens, note_solution, parts_of
from ..values.walks import ENDLESS, SHALLOW, Walk, is_spread, layout_of, like, part_name, tokens_in
from .contracts import specialise, under_contract
from .plans import Call, Param, Plan, param_at, param_named, release_pins

_inert = INERT
_aliases = ALIASES
_FEW = 16  # parts: a whole that has more is searched at a call only if its annotation gives cause


def fits(plan: Plan, count: int, kwargs: dict[str, Any]) -> bool:
    """Whether Python would accept a call with `count` positional arguments and `kwargs`."""
    if not kwargs or count > plan.most:
        return plan.least <= count <= plan.most
    given = 0
    for at in range(min(count, len(plan.positional))):
        given += param_at(plan, at).required
    for name in kwargs:
        param = param_named(plan, name)
        if not param.name or param.position < count:
            return False
        given += param.required
    return given == plan.required


def with_defaults(plan: Plan, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, ...]:
    """A default is an argument like any other. `kwargs` is changed in place."""
    for param, value in plan.defaults:
        if param.position >= len(args):
            if plan.named.get(param.name) is param:
                kwargs.setdefault(param.name, value)
            else:
                args += (value,)
    return args


def admit(call: Call, args: tuple[Any, ...], kwargs: dict[str, Any]) -> list[Any]:
    """The positional arguments as the body gets them. `kwargs` is changed in place."""
    if call.plan.polymorphic:
        call.plan = specialise(call, args, kwargs)
    plan = call.plan
    has_receiver = plan.has_receiver and len(args) > 0
    try:
        if has_receiver:
            _meet_receiver(call, args[0])
        at = 0
        for value in args:
            if type(value) not in _inert:
                param = param_at(plan, at)
                if param.checked:
                    _take(call, value, param.shape, _name_at(plan, param, at))
                elif at:
                    call.suspect = True
            at += 1
        if kwargs:
            for name, value in kwargs.items():
                param = param_named(plan, name)
                if param.checked and type(value) not in _inert:
                    _take(call, value, param.shape, name)
                call.suspect = call.suspect or not param.checked
        if call.tangled:
            _check_together(call)
    except BaseException:
        for token in call.taken:
            restore(token, cell_of(token))  # type: ignore[arg-type]
        release_pins(call)
        raise
    values = native.arguments(args)
    at = 0
    for value in args:
        param = param_at(plan, at)
        if param.checked and (param.shape.marked or type(value) not in _inert):
            native.put(values, at, _bind(call, value, param.shape, _name_at(plan, param, at)))
        at += 1
    if kwargs:
        for name, value in list(kwargs.items()):
            param = param_named(plan, name)
            if param.checked and (param.shape.marked or type(value) not in _inert):
                kwargs[name] = _bind(call, value, param.shape, name)
    if has_receiver and plan.consumes_self:
        _open(call, values[0])
    return values


def _name_at(plan: Plan, param: Param, at: int) -> str:
    return f"`{param.name}[{at - len(plan.positional)}]`" if param is plan.rest else param.name


def _meet_receiver(call: Call, value: Any) -> None:
    plan = call.plan
    if not plan.consumes_self:
        call.subject = value
    if type(type(value)) is not TokenType:
        return
    if plan.consumes_self:
        retry(value, plan.name)
        cell = consumable(value, False)
        check_no_bypass(value, cell, plan.name)
        call.receiver = value
        call.former = cell.owner
        call.since = cell.since
    elif plan.result.marked and param_at(plan, 0).shape.marker is None:
        lendable(value)
        call.sources += sources_of(value)


def _open(call: Call, receiver: Any) -> None:
    cell = call.opened = owned_cell(receiver)
    if cell is not None:
        cell.opened = True


def _place(call: Call, name: Any) -> str:
    name = spelt(name)
    whole = f"parameter `{name}`" if name.isidentifier() else name
    return f"{whole} of {call.plan.title}"


def _take(call: Call, value: Any, shape: Shape, name: Any) -> None:
    """The first pass, for one argument or one part of it."""
    if shape.is_union:
        shape = narrow(shape, value)
    if type(type(value)) is TokenType and shape.taken_as is not None:
        if shape.moves:
            _reserve(call, value, shape, name)
        else:
            _pin(call, value)
    elif shape.spread and is_spread(value, shape):
        at = 0
        for item in value.values() if isinstance(value, dict) else value:
            if type(item) not in _inert:
                _take(call, item, shape.item(at), part_name(name, value, at))
            at += 1
    elif shape.moves:
        if _aliases:
            check_not_alias(value)
        for token, declared in tokens_in(value, shape):
            if not (declared.lent or is_loan(token)):
                _check_place(call, token, declared, name)
                _reserve(call, token, shape if shape.affine else declared, name)
    elif shape.taken_as is None:
        for token in linear_tokens(value, shape):
            if not _is_taken(call, token):
                lendable(token)
            key = "under-ur" if shape.unrestricted and not shape.term.many else "unrestricted"
            refuse(MultiplicityError, key, token, place=_place(call, name))


def _is_taken(call: Call, token: Token) -> bool:
    return id(token) in map(id, call.taken)


def _check_place(call: Call, token: Token, declared: Shape, name: Any) -> None:
    cell = live_cell(token)
    if declared.unrestricted and cell is not None and not cell.free:
        refuse(MultiplicityError, "under-ur", token, place=f"its place in {_place(call, name)}")


def _reserve(call: Call, token: Token, shape: Shape, name: Any) -> None:
    if call.taken and live_cell(token) is None and _is_taken(call, token):
        refuse(DoubleUseError, "twice", token)
        return
    cell = consumable(token, False)
    if cell.free:
        return
    if cell.live and shape.args and (len(cell.live) <= _FEW or _has_unrestricted_place(shape)):
        for part, declared in tokens_in(cell.value, shape):
            _check_place(call, part, declared, name)
    if shape.droppable and not may_drop(cell):
        refuse(MultiplicityError, "undroppable", token, place=_place(call, name))
    if (cell.parts is not None and cell.parts.exposed) or type(cell.owner) is Cell:
        call.tangled = True
    reserve(token, cell)
    call.taken.append(token)


def _pin(call: Call, token: Token) -> None:
    if call.taken and live_cell(token) is None:
        _check_lenders(call, token)
    mark = (call.mark[0], call.mark[1], call.plan.loan_over)
    cell = pin(token, mark, call.plan.pauses)
    if call.pinned is None:
        call.pinned = []
    call.pinned.append(cell)
    call.sources += sources_of(token)
    if is_loan(token) or type(cell.owner) is Cell:
        call.tangled = True


def _check_lenders(call: Call, loan: Token) -> None:
    claims = sources_of(loan)
    for token in call.taken:
        if token._linpy_ in claims:
            refuse(BorrowError, "lent", token)


def _check_together(call: Call) -> None:
    if len(call.taken) > 1 or call.pinned:
        _check_apart(call)
    for token in call.taken:
        check_whole(token._linpy_.cell, token)  # type: ignore[arg-type]


def _check_apart(call: Call) -> None:
    """No argument moves beside the whole that it is part of, or beside a loan from it."""
    moving = {token._linpy_.cell: token for token in call.taken}
    for cell, token in moving.items():
        if len(moving) > 1:
            for whole in lineage(cell, NEAR)[1:]:  # type: ignore[arg-type]
                if whole in moving:
                    refuse(DoubleUseError, "twice", token)
        if token._linpy_ in call.sources and call.pinned:
            refuse(BorrowError, "lent", token)
    for cell in call.pinned or ():
        for whole in lineage(cell, NEAR):
            if whole in moving:
                refuse(BorrowError, "lent", moving[whole])


def _bind(call: Call, value: Any, shape: Shape, name: Any) -> Any:
    """The second pass: what the body gets for one argument or one part of it."""
    if shape.is_union:
        shape = narrow(shape, value)
    if type(type(value)) is TokenType:
        token = value
        cell = token._linpy_.cell
        if cell is not None and cell.free:
            value = cell.value  # a plain value behind a token that is no longer tracked
        elif shape.moves:
            return _move(
                call, token, shape if shape.marker is not None else _whole(shape), name, call
            )
        elif shape.taken_as is not None:
            return _lend(call, token)
        else:  # a loan, or an item that its container keeps
            return (
                token if cell is None or not cell.indexed else lend(cell, sources_of(token), None)
            )
    if shape.contract:
        value = under_contract(call.plan, value, shape)
    if shape.taken_as is None or value is None:
        return value
    if shape.spread and is_spread(value, shape):
        return _bind_items(call, value, shape, name)
    if not shape.moves:
        return _lend_plain(call, value, shape, name)
    return _guest(call, value, shape if shape.marker is not None else _whole(shape), name)


def _guest(call: Call, value: Any, shape: Shape, name: Any) -> Any:
    """A token for a plain argument, whose parts are the tokens that were reserved inside it."""
    plan = call.plan
    cell = (
        cell_for(plan.catalogue, value, shape, call, call.mark, call) if plan.wraps_plain else None
    )
    if call.taken and layout_of(type(value)).holds:
        walk = _Moving.__new__(_Moving)
        walk.start(SHALLOW, ENDLESS, True)
        walk.call = call
        walk.whole = cell if cell is not None and cell.kind.whole else None
        value = walk.run(value, shape)
    if cell is None:
        return value
    call.keeps = call.keeps or cell.kind.scalar
    cell.value = value
    cell.name = name
    return mint(cell)


def _bind_items(call: Call, value: Any, shape: Shape, name: Any) -> Any:
    """For `list[Linear[T]]`, the body gets a copy, and the caller sees what it did to that."""
    items: list[Any] = []
    for item in value.values() if isinstance(value, dict) else value:
        at = len(items)
        items.append(_bind(call, item, shape.item(at), part_name(name, value, at)))
    bound = like(value, items)
    if type(bound) is list or type(bound) is dict or type(bound) is collections.deque:
        _share(call, value, bound, list(items))
    return bound


def _share(call: Call, original: Any, copy: Any, first: list[Any]) -> None:
    if call.shared is None:
        call.shared = []
    call.shared.append((original, copy, first))


class _Moving(Walk):
    """Moves the reserved tokens inside a plain argument."""

    __slots__ = ("call", "whole")

    call: Call
    whole: Cell | None

    def token(self, token: Any, shape: Shape, nested: bool) -> Any:
        claim = _claim_of(token)
        if shape.lent or claim.cell is None or live_cell(token) is not None:
            return token
        if self.whole is None:
            return _move(self.call, token, shape, "", self.call)
        note_solution(self.whole, shape)
        return _move(self.call, token, shape, "", self.whole)


def _claim_of(token: Token) -> Claim:
    return token._linpy_


def _move(call: Call, token: Token, shape: Shape, name: Any, owner: Holder) -> Any:
    cell = token._linpy_.cell
    assert cell is not None
    if call.plan.suspends and not cell.handed:
        call.carried.append(cell)
    fresh = hand(token, cell, owner, call.mark)
    cell.name = name
    cell.received = call.mark
    cell.assigned = False
    cell.affine = shape.affine
    if shape.args and cell.shape is not shape:
        parts = parts_of(cell)
        parts.declared = parts.declared or cell.shape
        cell.shape = shape
    return under_contract(call.plan, fresh, shape) if shape.contract else fresh


def _term(call: Call) -> Any:
    if call.term is None:
        call.term = new_term()
    return call.term


def _lend(call: Call, token: Token) -> Any:
    return lend(lendable(token), (*sources_of(token), _term(call)), None)


def _lend_plain(call: Call, value: Any, shape: Shape, name: Any) -> Any:
    if type(value) in _inert:
        return value
    if stays_plain(value, shape):
        _share(call, value, None, [])
        return value
    return lend_value(call.plan.catalogue, value, shape, (_term(call),), call.mark, name)


@functools.lru_cache(maxsize=512)
def _whole(shape: Shape) -> Shape:
    """`tuple[int, Linear[A]]`, said of one token: its unmarked positions are unrestricted."""
    args = shape.args
    if shape.form is Form.TUPLE:
        args = tuple([arg if arg.marked else arg.with_marker(Marker.UR) for arg in args])
    return Shape(shape.form, shape.name, shape.origin, args, shape.taken_as)


@functools.lru_cache(maxsize=512)
def _has_unrestricted_place(shape: Shape) -> bool:
    return any(each.unrestricted for each in shape.walk())
