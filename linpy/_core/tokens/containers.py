"""Lists, dicts, sets and deques: consumed by iterating to the end, or by emptying them."""

from __future__ import annotations

import collections
import copy
import itertools
from collections import abc
from collections.abc import Iterable, Iterator
from typing import Any

from .. import messages
from ..errors import DoubleUseError, LeakError, LinearityError, MultiplicityError, boundary
from ..shapes import CONTAINERS, Form, Shape
from ..sites import Mark, here, hide_our_frames
from .cells import FREE, SETTLED, Cell, Token, is_loan, is_token, live_cell, set_once
from .custody import lend_part, take_in, take_out
from .debts import owe_again, settle
from .faults import fault
from .forwarding import REFLECTED, checked_items, operation
from .kind import Kind, Method
from .making import Classes, lend_value, linear_shape, looks_plain, wrap_part
from .owners import current_owner, link
from .profiles import Profile
from .records import title, view_of
from .scalars import look
from .states import consumable, end_term, finish, new_term, sources_of, usable, use_up, value_of
from .walking import INERT, tokens_in

_ADDING = {"append": 0, "appendleft": 0, "add": 0, "insert": 1}  # and where the item stands
_REMOVING = ("remove", "discard", "__delitem__")
_TAKING = frozenset({"pop", "popleft", "popitem"})
_CHANGING = frozenset(
    "clear remove discard update extend extendleft difference_update intersection_update "
    "symmetric_difference_update __setitem__ __delitem__ __iadd__ __imul__ __ior__ __iand__ "
    "__isub__ __ixor__".split()
)
_COMBINING = frozenset(
    "union intersection difference symmetric_difference __add__ __mul__ __or__ __and__ __sub__ "
    "__xor__".split()
)


def _items(value: Any) -> Iterable[Any]:
    return value.values() if isinstance(value, dict) else value


def _shape_of(cell: Cell, item: Any) -> Shape | None:
    """The shape of an item that is linear without being a token."""
    declared = cell.shape.item()
    return None if declared.plain and not declared.marked else linear_shape(cell, declared, item)


def _is_linear(cell: Cell, item: Any) -> bool:
    return is_token(item) or _shape_of(cell, item) is not None


def _is_plain(cell: Cell) -> bool:
    declared = cell.shape.item()
    return not cell.live and ((declared.plain and not declared.marked) or bool(cell.flags & FREE))


def _give(cell: Cell, item: Any, mark: Mark) -> Any:
    """Move an item out to the running code."""
    if is_token(item):
        return take_out(item)
    shape = _shape_of(cell, item)
    if shape is None:
        return item
    if term := cell.terms.pop(id(item), None) if cell.terms else None:
        end_term(term, (*mark[:2], messages.TAKEN))
    if view := cell.parts.pop(id(item), None) if cell.parts else None:
        finish(view[0]._linpy_.cell, mark)
    return wrap_part(cell, item, shape, current_owner(), f"an item of {title(cell)}")


def _lend(token: Token, cell: Cell, item: Any) -> Any:
    if is_token(item):
        return lend_part(token, item)
    shape = _shape_of(cell, item)
    if shape is None:
        return item
    if cell.terms is Cell.terms:
        cell.terms = {}
    sources = (*sources_of(token), cell.terms.setdefault(id(item), new_term()))
    return lend_value(item, shape, sources, cell.origin[0], f"an item of {title(cell)}")


def _unwalked(token: Token, cell: Cell) -> Cell:
    if cell.taken:
        raise fault(DoubleUseError, "part-gone", token, cell.walked, part="some of it")
    return cell


def _iterate(token: Token, view: str = "", backwards: bool = False) -> Iterator[Any]:
    cell = usable(token)
    value = cell.value
    source = getattr(value, view or "keys")() if isinstance(value, dict) else value
    iterator: Iterator[Any] = reversed(source) if backwards else iter(source)
    if isinstance(value, dict) and view in ("", "keys") and not _is_plain(cell):
        if any(_is_linear(cell, item) for item in value.values()):
            return checked_items(token, iterator)  # keys alone take nothing out
    if is_loan(token):
        lent = (_in_pair(view, each, lambda item: _lend(token, cell, item)) for each in iterator)
        return checked_items(token, lent)
    if cell.flags & FREE:
        return iterator
    _unwalked(token, consumable(token))
    if cell.flags & SETTLED and cell.walked and value:
        raise fault(DoubleUseError, "spent", token, cell.walked)
    keys = isinstance(value, dict) and view in ("", "keys")
    return _drain(token, iterator, view, keys, -1 if backwards else 1, here(messages.ITERATED))


def _in_pair(view: str, each: Any, change: Method) -> Any:
    return (each[0], change(each[1])) if view == "items" else change(each)


def _drain(
    token: Token, iterator: Iterator[Any], view: str, keys: bool, step: int, mark: Mark
) -> Iterator[Any]:
    try:
        cell = usable(token)
        value, count = value_of(token), 0
        plain = keys or _is_plain(cell)
        for each in iterator:
            count += 1
            if not plain or cell.live:
                item = each[1] if view == "items" else each
                if _is_linear(cell, item):
                    consumable(token, whole=False)
                    if (first := set_once(cell, "drainer", mark)) is not mark:
                        raise fault(DoubleUseError, "part-gone", token, first, part="some of it")
                    cell.taken, cell.walked = count * step, mark
                    each = _in_pair(view, each, lambda item: _give(cell, item, mark))
            if count == len(value):  # `zip` never asks its last argument for more
                cell.walked = mark
                settle(cell)
            yield each
            value_of(token)
        use_up(token, consumable(token, whole=False), mark)
        for key in list(cell.live):  # a dict's keys, if they are tokens
            link(key, current_owner())
        if keys:
            token._linpy_.entered = cell  # `dict(d)` reads the keys, then looks each one up
            cell.parts = value
    except LinearityError as error:
        hide_our_frames(error)
        raise


def _read_whole(token: Token, cell: Cell) -> bool:
    """Whether it is plain data, which a slice or a copy settles, as a look settles a scalar."""
    undeclared = cell.shape.item().form is Form.ANY and not cell.shape.item().marked
    plain = _is_plain(cell) or (undeclared and not cell.live and looks_plain(cell.value))
    if plain and not is_loan(token):
        settle(cell)
    return plain


def _getitem(token: Token, key: Any) -> Any:
    copied = getattr(token._linpy_, "entered", None)
    if copied is not None and copied.end[:2] == here("")[:2]:
        return copied.parts[key]
    cell = usable(token)
    found = cell.value[key]
    if isinstance(key, slice) and not isinstance(cell.value, dict):
        return found if _read_whole(token, cell) else [_lend(token, cell, item) for item in found]
    return _lend(token, cell, found)


def _get(token: Token, key: Any, default: Any = None) -> Any:
    return _getitem(token, key) if key in value_of(token) else default


def _setdefault(token: Token, key: Any, default: Any = None) -> Any:
    if key not in value_of(token):
        _changing("__setitem__")(token, key, default)
    return _getitem(token, key)


def _copy(token: Token) -> Any:
    cell = usable(token)
    value = cell.value
    return (
        value.copy()
        if _read_whole(token, cell)
        else _like(value, (_lend(token, cell, x) for x in _items(value)))
    )


def _like(value: Any, items: Iterable[Any]) -> Any:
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


def _adding(name: str) -> Method:
    at = _ADDING[name]

    def method(token: Token, /, *args: Any) -> Any:
        cell = usable(token)
        value = cell.value
        full = isinstance(value, collections.deque) and len(value) == value.maxlen
        if len(args) != at + 1 or full or (name == "add" and args[0] in value):
            return _changing(name)(token, *args)
        if name != "append" and cell.taken:
            _unwalked(token, cell)
        owe_again(cell)
        return getattr(value, name)(*args[:at], take_in(cell, args[at]))

    return method


def _taking(name: str) -> Method:
    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        cell = _unwalked(token, usable(token))
        value = cell.value
        if isinstance(value, dict) and name == "pop" and args and args[0] not in value:
            return value.pop(*args)
        if is_loan(token) and not _is_plain(cell):
            if any(_is_linear(cell, item) for item in _items(value)):
                consumable(token)
        found = getattr(value, name)(*args, **kwargs)
        if not value:
            settle(cell)
        view = "items" if name == "popitem" else ""
        return _in_pair(view, found, lambda item: _give(cell, item, here(messages.TAKEN)))

    return method


def _changing(name: str) -> Method:
    """An update in place. It is refused if it would lose or repeat a linear item."""

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        cell = usable(token)
        value = cell.value
        if name == "__setitem__" and not isinstance(args[0], slice):
            return _assign(token, cell, look(args[0]), args[1])
        if name == "__imul__" and args[0] > 1:
            _check_repeatable(token, cell)
        if name in _REMOVING:
            args = tuple(map(look, args))
        elif name not in _ADDING:
            args = tuple(_listed(each, name.startswith("__")) for each in args)
        if _is_plain(cell) and not tokens_in((args, kwargs), Cell.shape):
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
    _unwalked(token, cell)
    counts = collections.Counter(map(id, _items(after)))
    for item in _items(cell.value):
        counts[id(item)] -= 1
        if counts[id(item)] < 0:
            _check_droppable(token, cell, item)
    for item in _items(after):
        if is_token(item) and counts[id(item)] > (0 if _holds(cell, item) else 1):
            raise fault(DoubleUseError, "twice", item)


def _check_repeatable(token: Token, cell: Cell) -> None:
    if any(_is_linear(cell, item) for item in cell.value):
        raise fault(MultiplicityError, "copied", token, verb="repeated")


def _holds(cell: Cell, item: Token) -> bool:
    part = live_cell(item)
    return part is not None and part.owner is cell


def _check_droppable(token: Token, cell: Cell, item: Any) -> None:
    if is_token(item):
        if _holds(cell, item):
            raise fault(LeakError, "overwritten", item)
    elif not cell.taken and _shape_of(cell, item) is not None:
        raise fault(LeakError, "overwritten", _lend(token, cell, item))


def _combining(name: str) -> Method:
    """An operator reads its operands to the end, as iteration does."""
    special = name.startswith("__")

    def drained(each: Any) -> Any:
        if not is_token(each) or type(each)._linpy_kind_ is not CONTAINER:
            return each
        value = value_of(each)
        if _is_plain(usable(each)) and not is_loan(each):
            return use_up(each, consumable(each), here(messages.ITERATED))
        return _like(value, _iterate(each, "values" if isinstance(value, dict) else ""))

    def method(token: Token, /, *others: Any) -> Any:
        cell = usable(token)
        if any(other is token for other in others) and not is_loan(token):
            raise fault(DoubleUseError, "twice", token)
        if "mul" in name:
            _check_repeatable(token, cell)
        value, *rest = map(drained, (token, *others))
        return operation(name)(value, *rest) if special else getattr(value, name)(*rest)

    return method


class _View(abc.MappingView):
    _mapping: Any
    name: str

    def __iter__(self) -> Iterator[Any]:
        return boundary(_iterate)(self._mapping, self.name)

    def __reversed__(self) -> Iterator[Any]:
        return boundary(_iterate)(self._mapping, self.name, backwards=True)

    def __contains__(self, item: object) -> bool:
        return item in getattr(value_of(self._mapping), self.name)()

    def __repr__(self) -> str:
        return repr(getattr(value_of(self._mapping), self.name)())


_VIEWS = {
    name: type(f"dict_{name}", (_View, base), {"name": name})
    for name, base in (("keys", abc.KeysView), ("values", abc.ValuesView), ("items", abc.ItemsView))
}
_METHODS: dict[str, Method] = {
    "__iter__": _iterate,
    "__reversed__": lambda token: _iterate(token, backwards=True),
    "__getitem__": _getitem,
    "get": _get,
    "setdefault": _setdefault,
    "copy": _copy,
    **{
        name: lambda token, view=view: (usable(token), view(token))[1]
        for name, view in _VIEWS.items()
    },
    **{name: _adding(name) for name in _ADDING},
    **{name: _taking(name) for name in _TAKING},
    **{name: _changing(name) for name in _CHANGING},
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
        if not _is_plain(cell) and not cell.flags & SETTLED:
            items = _items(cell.value)
            if cell.taken < 0:
                items = list(items)[: cell.taken]
            ordered = []
            for item in itertools.islice(items, max(cell.taken, 0), None):
                if not is_token(item) and (shape := _shape_of(cell, item)):
                    cls = Classes.for_value(item, None)
                    if cls is not None and not cls._linpy_kind_.inert:
                        item = view_of(cell, id(item), item, shape, f"an item of {title(cell)}")
                if is_token(item) and _holds(cell, item):
                    ordered.append(item._linpy_.cell)
            return list(dict.fromkeys([*ordered, *cell.live]))
        return list(cell.live)

    def check_whole(self, cell: Cell, token: Token) -> None:
        _unwalked(token, cell)

    def advice(self, cell: Cell) -> str:
        return "iterate to its end, empty it, finish with it by `consume(x)`"


CONTAINER = Container()


class ForeignCollection(Kind):
    """A plain `Mapping` or `Sequence` of a type that we cannot follow: reading it settles it."""

    def method(self, name: str, profile: Profile) -> Method:
        forward = super().method(name, profile)

        def reading(token: Token, /, *args: Any, **kwargs: Any) -> Any:
            settle(usable(token))
            return forward(token, *args, **kwargs)

        return forward if name in ("__len__", "__contains__") else boundary(reading)

    def owes(self, cell: Cell) -> bool:
        return not cell.flags & SETTLED


FOREIGN_COLLECTION = ForeignCollection()
