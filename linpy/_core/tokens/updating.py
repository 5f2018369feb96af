"""Updates of a container token in place. None may lose or repeat a linear item."""

from __future__ import annotations

import collections
import copy
from collections import abc
from collections.abc import Iterable
from typing import Any

from .. import messages
from ..errors import DoubleUseError, LeakError, MultiplicityError
from ..sites import here
from .cells import Cell, Token, is_loan, is_token, live_cell
from .custody import take_in
from .debts import owe_again, settle
from .faults import fault
from .items import (
    give,
    holds,
    in_pair,
    is_linear,
    is_plain,
    items_of,
    lend_item,
    shape_of,
    unwalked,
)
from .kind import Method
from .scalars import look
from .states import consumable, usable
from .walking import INERT, tokens_in

ADDING = {"append": 0, "appendleft": 0, "add": 0, "insert": 1}  # and where the item stands


_REMOVING = ("remove", "discard", "__delitem__")


TAKING = frozenset({"pop", "popleft", "popitem"})


CHANGING = frozenset(
    "clear remove discard update extend extendleft difference_update intersection_update "
    "symmetric_difference_update __setitem__ __delitem__ __iadd__ __imul__ __ior__ __iand__ "
    "__isub__ __ixor__".split()
)


def adding(name: str) -> Method:
    at = ADDING[name]

    def method(token: Token, /, *args: Any) -> Any:
        cell = usable(token)
        value = cell.value
        full = isinstance(value, collections.deque) and len(value) == value.maxlen
        if len(args) != at + 1 or full or (name == "add" and args[0] in value):
            return changing(name)(token, *args)
        if name != "append" and cell.taken:
            unwalked(token, cell)
        owe_again(cell)
        return getattr(value, name)(*args[:at], take_in(cell, args[at]))

    return method


def taking(name: str) -> Method:
    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        cell = unwalked(token, usable(token))
        value = cell.value
        if isinstance(value, dict) and name == "pop" and args and args[0] not in value:
            return value.pop(*args)
        if is_loan(token) and not is_plain(cell):
            if any(is_linear(cell, item) for item in items_of(value)):
                consumable(token)
        found = getattr(value, name)(*args, **kwargs)
        if not value:
            settle(cell)
        view = "items" if name == "popitem" else ""
        return in_pair(view, found, lambda item: give(cell, item, here(messages.TAKEN)))

    return method


def changing(name: str) -> Method:
    """An update in place. It is refused if it would lose or repeat a linear item."""

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        cell = usable(token)
        value = cell.value
        if name == "__setitem__" and not isinstance(args[0], slice):
            return _assign(token, cell, look(args[0]), args[1])
        if name == "__imul__" and args[0] > 1:
            check_repeatable(token, cell)
        if name in _REMOVING:
            args = tuple(map(look, args))
        elif name not in ADDING:
            args = tuple(_listed(each, name.startswith("__")) for each in args)
        if is_plain(cell) and not tokens_in((args, kwargs), Cell.shape):
            result = getattr(value, name)(*args, **kwargs)
        else:
            trial = copy.copy(value)
            getattr(trial, name)(*args, **kwargs)
            _check_kept(token, cell, trial)
            if name not in _REMOVING:
                args, kwargs = take_in(cell, (args, kwargs))
            result = getattr(value, name)(*args, **kwargs)
        owe_again(cell)
        return token if result is value else result

    return method


def _listed(argument: Any, operand: bool) -> Any:
    """An argument that can be read twice, and whose tokens can be replaced."""
    cls = type(argument)
    if cls in INERT or isinstance(argument, str | bytes) or not isinstance(argument, Iterable):
        return look(argument)
    if isinstance(argument, abc.Mapping):
        return {look(key): item for key, item in argument.items()}
    if isinstance(argument, set | frozenset):
        return set(argument)
    if isinstance(argument, abc.Set) and operand and not is_token(argument):
        return argument
    return tuple(argument) if isinstance(argument, tuple) else list(argument)


def _assign(token: Token, cell: Cell, key: Any, new: Any) -> None:
    value = cell.value
    if not isinstance(value, dict) or key in value:
        key = key if isinstance(value, dict) else key.__index__()
        old, lent = value[key], live_cell(new) if is_token(new) and is_loan(new) else None
        if lent is not None and (lent.value is old or (is_token(old) and lent is live_cell(old))):
            return  # the end of `table[key] += more`
        _check_droppable(token, cell, old)
    stored = take_in(cell, new)
    value[key] = stored
    owe_again(cell)


def _check_kept(token: Token, cell: Cell, after: Any) -> None:
    unwalked(token, cell)
    counts = collections.Counter(map(id, items_of(after)))
    for item in items_of(cell.value):
        counts[id(item)] -= 1
        if counts[id(item)] < 0:
            _check_droppable(token, cell, item)
    for item in items_of(after):
        if is_token(item) and counts[id(item)] > (0 if holds(cell, item) else 1):
            raise fault(DoubleUseError, "twice", item)


def check_repeatable(token: Token, cell: Cell) -> None:
    if any(is_linear(cell, item) for item in cell.value):
        raise fault(MultiplicityError, "copied", token, verb="repeated")


def _check_droppable(token: Token, cell: Cell, item: Any) -> None:
    if is_token(item):
        if holds(cell, item):
            raise fault(LeakError, "overwritten", item)
    elif not cell.taken and shape_of(cell, item) is not None:
        raise fault(LeakError, "overwritten", lend_item(token, cell, item))
