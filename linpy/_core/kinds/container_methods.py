"""The methods of a container token. None may lose or repeat a linear item."""

from __future__ import annotations

import collections
import copy
import operator
from collections import abc
from collections.abc import Iterable, Iterator
from typing import Any

from .. import rules
from ..errors import DoubleUseError, LinearityError, MultiplicityError
from ..kernel.cells import Cell, Token, is_loan, is_token
from ..kernel.faults import refuse
from ..kernel.owners import current_owner, link
from ..kernel.states import consumable, live_cell
from ..marks import boundary, leave
from ..shapes import ANY, INERT
from ..values.tokens import check_movable, parts_of, value_of
from ..values.walks import is_flat, tokens_in
from .containers import Container, get_item, iterate, opened
from .objects import REFLECTED, Method, Object, operation
from .records import record_marks, settling
from .scalars import look

# These give a new container, which holds the same tokens.
_COPYING = frozenset(
    "copy union intersection difference symmetric_difference most_common elements _asdict "
    "_replace __add__ __mul__ __or__ __and__ __sub__ __xor__".split()
)
_SEARCHING = frozenset("index count remove discard __contains__".split())


def _kind(cell: Cell) -> Container:
    return cell.kind  # type: ignore[return-value]


def _get(token: Token, key: Any, default: Any = None) -> Any:
    return get_item(token, key) if key in opened(token).value else default


def _setdefault(token: Token, key: Any, default: Any = None) -> Any:
    if key not in value_of(token):
        _set_item(token, key, default)
    return get_item(token, key)


def _set_item(token: Token, key: Any, new: Any) -> None:
    cell = opened(token)
    kind, value = _kind(cell), cell.value
    if type(key) is slice and not kind.keyed:
        _change(token, "__setitem__", (key, new), {})
    elif not kind.keyed:
        key = look(key)
        old = value[key]
        kind.assign(token, cell, kind.place_of(cell, operator.index(key)), old, new)
    elif (key := look(key)) in value:
        kind.assign(token, cell, key, value[key], new)
    else:
        part = kind.own_part(cell, new)
        value[key] = kind.incoming(token, cell, new)
        kind.occupy(cell, key, part)


def _del_item(token: Token, key: Any) -> None:
    cell = opened(token)
    kind, value, key = _kind(cell), cell.value, look(key)
    if kind.keyed and key in value:
        _check_keeper(token, cell, key, value[key])
        kind.check_vacant(token, cell, key, value[key])
        del value[key]
        kind.vacate(cell, key)
    else:
        _change(token, "__delitem__", (key,), {})


def _check_keeper(token: Token, cell: Cell, place: Any, held: Any) -> None:
    """A borrower may not take a linear item away."""
    if is_loan(token) and (is_token(held) or _kind(cell).linear(cell, place, held) is not None):
        consumable(token)


def _adding(name: str) -> Method:
    def method(token: Token, /, *args: Any) -> Any:
        cell = opened(token)
        kind, value = _kind(cell), cell.value
        full = isinstance(value, collections.deque) and len(value) == value.maxlen
        if (
            len(args) != 1
            or full
            or (name == "add" and kind.as_held(token, cell, args[0]) in value)
        ):
            return _change(token, name, args, {})
        part = kind.own_part(cell, args[0])
        held = kind.incoming(token, cell, args[0])
        result = getattr(value, name)(held)
        if name == "appendleft" and cell.parts is not None:
            cell.parts.first -= 1
        end = kind.place_of(cell, -1 if name == "append" else 0)
        kind.occupy(cell, end if kind.ordered else id(held), part)
        return result

    return method


def _taking(name: str) -> Method:
    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        cell = opened(token)
        kind, value = _kind(cell), cell.value
        if kind.is_plain(cell) or not value:
            return getattr(value, name)(*args, **kwargs)
        args = (look(args[0]), *args[1:]) if args else args
        if name == "pop" and kind.keyed and (not args or args[0] not in value):
            return value.pop(*args, **kwargs)
        if is_loan(token):
            for place, held in kind.contents(cell):
                _check_keeper(token, cell, place, held)
        return _taken(token, cell, name, args, kwargs)

    return method


def _taken(token: Token, cell: Cell, name: str, args: tuple[Any, ...], kwargs: Any) -> Any:
    """Remove an item. Its token is the one that reading gave, and is now owed on its own."""
    kind, value = _kind(cell), cell.value
    index = 0 if name == "popleft" else -1
    if kind.ordered:
        index = operator.index(args[0]) if args else index
        if -len(value) <= index < len(value):
            kind.known(cell, kind.place_of(cell, index), value[index])  # realigned if need be
    place: Any = kind.place_of(cell, index)
    found = held = getattr(value, name)(*args, **kwargs)
    if kind.keyed:
        place, held = found if name == "popitem" else (args[0], found)
    elif not kind.ordered:
        place = id(held)
    part = kind.part(cell, place, held)
    kind.vacate(cell, place)
    if kind.ordered and cell.parts is not None:
        if place == cell.parts.first:
            cell.parts.first += 1
        elif place != kind.place_of(cell, len(value)):
            at = cell.parts.at
            cell.parts.at = {it - (it > place): at[it] for it in at}
    if part is None:
        return found
    if not part.places and parts_of(cell).known.pop(part.cell, None) and live_cell(part.token):  # type: ignore[arg-type]
        if part.cell.owner is cell:  # type: ignore[union-attr]
            link(part.cell, current_owner())  # type: ignore[arg-type]
    return (found[0], part.token) if name == "popitem" else part.token


def _changing(name: str) -> Method:
    return lambda token, /, *args, **kwargs: _change(token, name, args, kwargs)


def _change(token: Token, name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Any update in place. It is tried on a copy first, to see what it would lose."""
    cell = opened(token)
    kind, value = _kind(cell), cell.value
    if name == "__imul__" and args[0] > 1:
        _check_repeatable(token, cell)
    if name in _SEARCHING:
        args = tuple([_sought(token, cell, each) for each in args])
    elif name == "insert" and args:
        args = (look(args[0]), *args[1:])
    elif name not in rules.ADDING:
        args = tuple([_listed(each, name.startswith("__")) for each in args])
    if _leaves_parts_alone(cell, name, args) and not tokens_in((args, kwargs)):
        result = getattr(value, name)(*args, **kwargs)
    else:
        held = _Mapped(token, cell)
        tried, named = held.all(args), held.all(kwargs)
        grows = not (held.own or kwargs) and _only_grows(value, name, tried)
        if not grows:
            trial = copy.copy(value)
            getattr(trial, name)(*tried, **named)
            _check_kept(token, cell, trial, held.own)
        if name not in _SEARCHING:
            check_movable(held.others)
            held.takes = True
        result = getattr(value, name)(*held.all(args), **held.all(kwargs))
        if not grows or name == "insert":
            kind.realign(cell, True)
    kind.occupy(cell, None, None)
    return token if result is value else result


def _leaves_parts_alone(cell: Cell, name: str, args: tuple[Any, ...]) -> bool:
    """Whether it has no linear item, or is a set of which only a plain scalar can be lost."""
    if type(cell.value) is set and name in ("add", "discard", "remove") and is_flat(args):
        if not (cell.live or cell.shape.item(0).marked):
            return True
    return _kind(cell).is_plain(cell)


def _only_grows(value: Any, name: str, args: tuple[Any, ...]) -> bool:
    """Whether an update cannot fail half-way, and keeps every item."""
    cls, new = type(value), args[0] if len(args) == 1 else None
    if cls is dict:
        return name in ("update", "__ior__") and type(new) is dict and value.keys().isdisjoint(new)
    endless = cls is list or (cls is collections.deque and value.maxlen is None)
    if name == "insert":
        return endless and len(args) == 2 and type(args[0]) is int
    return endless and name in ("extend", "__iadd__") and type(new) in (list, tuple)


class _Mapped:
    """The arguments of an update, as the bare container is to get them."""

    def __init__(self, token: Token, cell: Cell) -> None:
        self.token, self.cell = token, cell
        self.own: set[int] = set()  # the container's own items among them, by `id`
        self.others: list[Any] = []
        self.takes = False

    def all(self, arguments: Any, depth: int = 3) -> Any:
        """`depth` reaches the values of `update([(key, value)])`."""
        cls = type(arguments)
        if cls in INERT:
            return arguments
        if is_token(arguments):
            return self._one(arguments)
        if depth == 0 or cls not in (tuple, list, dict, set) or not tokens_in(arguments, ANY):
            self.others.append(arguments)
            return (
                _kind(self.cell).incoming(self.token, self.cell, arguments)
                if self.takes
                else arguments
            )
        if cls is dict:
            return {key: self.all(each, depth - 1) for key, each in arguments.items()}
        return cls([self.all(each, depth - 1) for each in arguments])

    def _one(self, item: Any) -> Any:
        kind = _kind(self.cell)
        if self.takes:
            return kind.incoming(self.token, self.cell, item)
        held = kind.as_held(self.token, self.cell, item)
        if held is not item or kind.own_part(self.cell, item):
            self.own.add(id(held))
        else:
            self.others.append(item)
        return held


def _listed(argument: Any, operand: bool) -> Any:
    """An argument that can be read twice, and whose tokens can be replaced."""
    cls = type(argument)
    if cls in INERT or isinstance(argument, (str, bytes)) or not isinstance(argument, Iterable):
        return look(argument)
    if isinstance(argument, abc.Mapping):
        return {look(key): item for key, item in argument.items()}
    if isinstance(argument, (set, frozenset)):
        return set(argument)
    if isinstance(argument, abc.Set) and operand and not is_token(argument):
        return argument
    return tuple(argument) if isinstance(argument, tuple) else list(argument)


def _sought(token: Token, cell: Cell, item: Any) -> Any:
    """What to search the bare container for. An item is found by its token, even a spent one."""
    if is_token(item) and cell.parts is not None and live_cell(item) is None:
        for part in cell.parts.at.values():
            if part.token is item:
                return part.held
    held = _kind(cell).as_held(token, cell, item)
    return look(item) if held is item else held


def _check_kept(token: Token, cell: Cell, after: Any, own: set[int]) -> None:
    kind = _kind(cell)
    counts = collections.Counter(map(id, after.values() if kind.keyed else after))
    # Of several places that hold one object, those that were read are the ones to go.
    contents = kind.contents(cell)
    contents.sort(key=lambda pair: kind.known(cell, pair[0], pair[1]) is not None)
    last = {}
    for place, held in contents:
        counts[id(held)] -= 1
        last[id(held)] = place
        if counts[id(held)] < 0:
            _check_keeper(token, cell, place, held)
            kind.check_vacant(token, cell, place, held)
    for repeated in own.intersection(last):
        if counts[repeated] > 0 and (part := parts_of(cell).at.get(last[repeated])) is not None:
            refuse(DoubleUseError, "twice", part.token)


def _check_repeatable(token: Token, cell: Cell) -> None:
    kind = _kind(cell)
    if not kind.fixed and (cell.live or kind.has_unread(cell)):
        refuse(MultiplicityError, "copied", token, verb="repeated")


def _exposed(operand: Any) -> Any:
    if not is_token(operand) or not isinstance(type(operand)._linpy_kind_, Container):
        return operand
    cell = opened(operand)
    return _kind(cell).exposed(operand, cell)


def _copying(name: str) -> Method:
    apply = operation(name)

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        if "mul" in name:
            _check_repeatable(token, opened(token))
        return apply(*map(_exposed, (token, *args)), **kwargs)

    return method


def _asking(name: str) -> Method:
    """A question, which the bare container answers."""
    apply = operation(name)

    def method(token: Token, /, *args: Any) -> Any:
        try:
            cell = opened(token)
            if name in _SEARCHING:
                args = tuple([_sought(token, cell, each) for each in args])
            if name != "__len__" and _kind(cell).fixed:
                cell.kind.shown(cell)  # it may stop at the first position, but has seen them all
            return apply(cell.value, *args)
        except LinearityError as error:
            leave(error)
            raise

    return method


def _rearranging(forward: Method) -> Method:
    """Any other method, such as `sort` or a subclass's own, may leave the items in new places."""

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        cell = opened(token)
        try:
            return forward(token, *args, **kwargs)
        finally:
            _kind(cell).realign(cell, True)

    return method


class _View(abc.MappingView):
    _mapping: Any
    name: str

    @boundary
    def __iter__(self) -> Iterator[Any]:
        return iterate(self._mapping, self.name)

    @boundary
    def __reversed__(self) -> Iterator[Any]:
        return iterate(self._mapping, self.name, True)

    def __contains__(self, item: object) -> bool:
        return item in getattr(value_of(self._mapping), self.name)()

    def __repr__(self) -> str:
        return repr(getattr(value_of(self._mapping), self.name)())


def _viewing(name: str, base: type) -> Method:
    view = type(f"dict_{name}", (_View, base), {"name": name})

    def method(token: Token) -> Any:
        opened(token)
        return view(token)

    return method


_VIEWS = {"keys": abc.KeysView, "values": abc.ValuesView, "items": abc.ItemsView}
_METHODS: dict[str, Method] = {
    "__iter__": iterate,
    "__reversed__": lambda token: iterate(token, "", True),
    "__setitem__": _set_item,
    "__delitem__": _del_item,
    "get": _get,
    "setdefault": _setdefault,
    **{name: _viewing(name, base) for name, base in _VIEWS.items()},
}
_BY_EFFECT = {rules.Effect.TAKE: _taking, rules.Effect.ADD: _adding, rules.Effect.CHANGE: _changing}


class Collection(Container):
    """The kind of a tuple or a container, with its methods."""

    __slots__ = ()

    def method(self, name: str) -> Method:
        row = rules.Kind.TUPLE if self.fixed else rules.Kind.CONTAINER
        effect = rules.effect_of(row, name)
        if name == "__getitem__":
            return get_item
        if name in _METHODS and (self.keyed or name.startswith("__")):
            return boundary(_METHODS[name])
        if effect in _BY_EFFECT:
            return boundary(_BY_EFFECT[effect](name))
        if REFLECTED.get(name, name) in _COPYING:
            return boundary(_copying(name))
        if name in rules.QUESTIONS or name in _SEARCHING:
            return _asking(name)
        if name == "move_to_end" and self.type is collections.OrderedDict:
            return settling(Object.method(self, name))  # its places are its keys, which stay
        return boundary(_rearranging(Object.method(self, name)))

    def extras(self) -> dict[str, Any]:
        extras = {**Object.extras(self), **record_marks(self.type)}
        if self.fixed:
            extras["__reversed__"] = self.method("__reversed__")
        return extras
