"""Lists, dicts, sets and deques: consumed by iterating to the end, or by emptying them."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterable
from typing import Any

from .. import messages
from ..errors import DoubleUseError, boundary
from ..shapes import CONTAINERS
from ..sites import here
from .cells import SETTLED, Cell, Token, is_loan, is_token
from .debts import settle, settling
from .faults import fault
from .forwarding import REFLECTED, operation
from .items import (
    holds,
    is_plain,
    items_of,
    lend_item,
    like,
    shape_of,
    unwalked,
)
from .iterating import VIEWS, iterate
from .kind import Kind, Method
from .making import Classes, looks_plain
from .profiles import Profile
from .records import title, view_of
from .states import consumable, usable, use_up, value_of
from .updating import ADDING, CHANGING, TAKING, adding, changing, check_repeatable, taking

_COMBINING = frozenset(
    "union intersection difference symmetric_difference __add__ __mul__ __or__ __and__ __sub__ "
    "__xor__".split()
)


def _read_whole(token: Token, cell: Cell) -> bool:
    """Whether it is plain data, which a slice or a copy settles, as a look settles a scalar."""
    undeclared = cell.shape.item().vague and not cell.shape.item().marked
    plain = is_plain(cell) or (undeclared and not cell.live and looks_plain(cell.value))
    if plain and not is_loan(token):
        settle(cell)
    return plain


def _being_read(token: Token) -> Any:
    """A dict whose keys have just been read by the very call that now looks them up."""
    read = getattr(token._linpy_, "entered", None)
    return read.parts if read is not None and read.end[:2] == here("")[:2] else None


def _getitem(token: Token, key: Any) -> Any:
    if (table := _being_read(token)) is not None:
        return table[key]
    cell = usable(token)
    found = cell.value[key]
    if isinstance(key, slice) and not isinstance(cell.value, dict):
        return (
            found if _read_whole(token, cell) else [lend_item(token, cell, item) for item in found]
        )
    return lend_item(token, cell, found)


def _get(token: Token, key: Any, default: Any = None) -> Any:
    return _getitem(token, key) if key in (_being_read(token) or value_of(token)) else default


def _setdefault(token: Token, key: Any, default: Any = None) -> Any:
    if key not in value_of(token):
        changing("__setitem__")(token, key, default)
    return _getitem(token, key)


def _copy(token: Token) -> Any:
    cell = usable(token)
    value = cell.value
    return (
        value.copy()
        if _read_whole(token, cell)
        else like(value, (lend_item(token, cell, x) for x in items_of(value)))
    )


def _combining(name: str) -> Method:
    """An operator reads its operands to the end, as iteration does."""
    special = name.startswith("__")

    def drained(each: Any) -> Any:
        if not is_token(each) or type(each)._linpy_kind_ is not CONTAINER:
            return each
        value = value_of(each)
        if is_plain(usable(each)) and not is_loan(each):
            return use_up(each, consumable(each), here(messages.ITERATED))
        return like(value, iterate(each, "values" if isinstance(value, dict) else ""))

    def method(token: Token, /, *others: Any) -> Any:
        cell = usable(token)
        if any(other is token for other in others) and not is_loan(token):
            raise fault(DoubleUseError, "twice", token)
        if "mul" in name:
            check_repeatable(token, cell)
        value, *rest = map(drained, (token, *others))
        return operation(name)(value, *rest) if special else getattr(value, name)(*rest)

    return method


_METHODS: dict[str, Method] = {
    "__iter__": iterate,
    "__reversed__": lambda token: iterate(token, backwards=True),
    "__getitem__": _getitem,
    "get": _get,
    "setdefault": _setdefault,
    "copy": _copy,
    **{
        name: lambda token, view=view: (usable(token), view(token))[1]
        for name, view in VIEWS.items()
    },
    **{name: adding(name) for name in ADDING},
    **{name: taking(name) for name in TAKING},
    **{name: changing(name) for name in CHANGING},
    **{name: _combining(name) for name in _COMBINING},
    **{name: _combining(name) for name, plain in REFLECTED.items() if plain in _COMBINING},
}


class Container(Kind):
    whole = True
    inert = False

    def method(self, name: str, profile: Profile) -> Method:
        if name in _METHODS:
            return boundary(_METHODS[name])
        forward = super().method(name, profile)
        if any(hasattr(builtin, name) for builtin in (*CONTAINERS, collections.OrderedDict)):
            return forward

        def summarising(token: Token, /, *args: Any, **kwargs: Any) -> Any:
            """A subclass's own method, such as `Counter.most_common`."""
            _read_whole(token, usable(token))
            return forward(token, *args, **kwargs)

        return boundary(summarising)

    def owes(self, cell: Cell) -> bool:
        return not cell.flags & SETTLED and len(cell.value) > 0

    def parts(self, cell: Cell) -> Iterable[Cell]:
        """Only those that may have something to release."""
        if not is_plain(cell) and not cell.flags & SETTLED:
            items = items_of(cell.value)
            if cell.taken < 0:
                items = list(items)[: cell.taken]
            ordered = []
            for item in itertools.islice(items, max(cell.taken, 0), None):
                if not is_token(item) and (shape := shape_of(cell, item)):
                    cls = Classes.for_value(item, None)
                    if cls is not None and not cls._linpy_kind_.inert:
                        item = view_of(cell, id(item), item, shape, f"an item of {title(cell)}")
                if is_token(item) and holds(cell, item):
                    ordered.append(item._linpy_.cell)
            return list(dict.fromkeys([*ordered, *cell.live]))
        return list(cell.live)

    def check_whole(self, cell: Cell, token: Token) -> None:
        unwalked(token, cell)

    def advice(self, cell: Cell) -> str:
        return "iterate to its end, empty it, finish with it by `consume(x)`"


CONTAINER = Container()


class ForeignCollection(Kind):
    """A plain `Mapping` or `Sequence` of a type that we cannot follow: reading it settles it."""

    def method(self, name: str, profile: Profile) -> Method:
        forward = super().method(name, profile)
        return forward if name in ("__len__", "__contains__") else settling(forward)

    def owes(self, cell: Cell) -> bool:
        return not cell.flags & SETTLED


FOREIGN_COLLECTION = ForeignCollection()
