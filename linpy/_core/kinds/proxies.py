"""Build the token class for a kind: its value's methods, and only its special methods."""

from __future__ import annotations

import contextlib
import copy
import functools
import inspect
from collections import abc
from collections.abc import Callable
from typing import Any

from .. import messages, rules
from ..bytecode import is_formatting
from ..errors import MultiplicityError
from ..kernel.cells import Cell, Token, is_loan, is_token
from ..kernel.faults import end_of, kept_value, kind_of, refuse
from ..kernel.states import live_cell, usable
from ..marks import boundary, calling_frame
from ..sites import resolve
from ..values.data import is_plain
from ..values.profiles import PLAN, is_manual
from . import stubbed
from .blocks import closing_exits, follow_blocks
from .descriptors import as_number, number
from .endings import consuming, forgiving, guessing
from .members import Attribute, Stepped, Subscripted, annotated, assign, read, token_class
from .objects import Method, Object

# Special methods that are about the token itself, or that would hand it back to its own value.
_OWN = frozenset(
    f"__{name}__"
    for name in "new init del class getattr getattribute setattr delattr get set delete set_name "
    "dir repr str format sizeof init_subclass subclasshook class_getitem post_init copy deepcopy "
    "reduce reduce_ex getstate setstate getnewargs getnewargs_ex replace release_buffer".split()
)
_NUMPY = ("__array_ufunc__", "__array_function__")
# Bases whose special methods fill a type's slots themselves, if nothing more is to be done.
_SLOTTED = {
    Subscripted: ("__getitem__", "__setitem__", "__len__", "__delitem__"),
    Stepped: ("__next__",),
}
_LEARNT = 512  # members of a token class, so that made-up attribute names cannot pile up


def build(kind: Object) -> None:
    """Give `kind` its token class."""
    profile, cls = kind.profile, kind.type
    kind.ways += closing_exits(profile, kind.ways)
    members: dict[str, Any] = {**_COMMON, **kind.extras()}
    if profile.members.get("__eq__") is None and kind.must_release:
        members.update(__eq__=_is_same, __hash__=_identity_hash)
    else:
        members.update({name: kind.method(name) for name in ("__eq__", "__hash__")})
    borrowed = set()
    for name in dict.fromkeys([*profile.methods(), *profile.stubs, *profile.annotated, *kind.ways]):
        takes_tokens = profile.declares or is_manual(profile.members.get(name))
        if name not in _OWN and (takes_tokens or name not in _NUMPY):
            member = _described_member(kind, name)
            if member is None:
                member = kind.method(name)
                borrowed.add(name)
            members[name] = _finished(kind, name, member)
    for name, member in profile.members.items():
        if member is None and name.startswith("__") and name != "__doc__":
            members[name] = None  # how a class says that it is unhashable, say
        elif isinstance(member, property) and name not in members:
            if name in profile.intimate or is_manual(member):
                members[name] = _described_member(kind, name)
    if "__copy__" in profile.members:  # otherwise `itertools.tee` would take it for an offer
        members["__copy__"] = _refusing("copied", copy.copy)
    if cls is int and kind.must_release:
        members.update(__index__=as_number, fileno=number)
    if kind.must_release and not profile.declares:
        members["_linpy_bases_"] = cls.__mro__[:-1]
    follow_blocks(kind, members)
    members.update(__module__=cls.__module__, __doc__=cls.__doc__, _linpy_kind_=kind)
    base = _base(kind, members, borrowed)
    kind.cls = built = token_class(f"Linear[{cls.__name__}]", base, members)
    for protocol in (abc.Sequence, abc.Mapping):  # what `match` asks of the type itself
        if issubclass(cls, protocol) and not issubclass(cls, str | bytes | bytearray):
            protocol.register(built)


def _base(kind: Object, members: dict[str, Any], borrowed: set[str]) -> type:
    only_borrows = type(kind) is Object or (kind.must_release and not issubclass(kind.type, tuple))
    for base, names in _SLOTTED.items() if only_borrows else ():
        if members.keys() >= {*names[:3]} and not borrowed.isdisjoint(names):
            for name in borrowed.intersection(names):
                members.pop(name, None)
            return base
    return Token


def _described_member(kind: Object, name: str) -> Any:
    """What a token does for a member that its class, a stub or `consumed_by` speaks for."""
    profile = kind.profile
    original = profile.members.get(name)
    if is_manual(original):
        return original
    method = annotated(kind, name)
    if method is not None and isinstance(original, property):
        return property(method)
    if method is None and name in profile.stubs:
        method = stubbed.member(kind, profile.stubs[name])
        if method is None and not profile.stubs[name].is_method:
            return Attribute(name)
    return consuming(name, None) if method is None and name in kind.ways else method


def _finished(kind: Object, name: str, member: Any) -> Any:
    """A method with the rules for `close`, under the name and signature of the original."""
    profile = kind.profile
    original = profile.members.get(name)
    if not callable(member) or name.startswith("__"):
        return member
    if name in kind.ways:
        member = forgiving(name, member) if name in rules.CLOSING else member
    elif profile.closable and not kind.must_release:
        if name in rules.CLOSING or profile.surely_calls(name, rules.CLOSING):
            member = guessing(name, member)
    if original is None or member is original or hasattr(member, PLAN):
        return member
    return functools.update_wrapper(member, original, ("__name__", "__qualname__", "__doc__"), ())


@boundary
def _getattr(token: Token, name: str) -> Any:
    if name == "_linpy_":
        raise AttributeError(name)
    found = read(token, name)
    cell, cls = live_cell(token), type(token)
    if cell is not None and not name.startswith("__") and len(vars(cls)) < _LEARNT:
        if _is_stored(cell.value, name):
            setattr(cls, name, Attribute(name))
    return found


def _is_stored(value: Any, name: str) -> bool:
    """Whether reading an attribute runs no code, and so does no harm if it fails twice."""
    with contextlib.suppress(AttributeError):
        return not isinstance(inspect.getattr_static(value, name), property)
    return False


@boundary
def _delattr(token: Token, name: str) -> None:
    cell = usable(token)
    cell.kind.delete(token, cell, name)  # type: ignore[attr-defined]


def _identity(token: Any) -> Any:
    """A resource keeps its identity once spent, so that it can be taken out of a list or a set."""
    cell = live_cell(token)
    return kept_value(token, token) if cell is None else cell.value


def _is_same(token: Token, other: object) -> Any:
    other = _identity(other) if is_token(other) else other
    return True if _identity(token) is other or token is other else NotImplemented


def _identity_hash(token: Token) -> int:
    return object.__hash__(kept_value(token, token))


def _repr(token: Token) -> str:
    cell = live_cell(token)
    if cell is not None:
        if is_formatting(calling_frame()):
            cell.kind.shown(cell)
        return repr(cell.value)
    end = None if is_loan(token) else end_of(token._linpy_)
    state = f"{end[2]} at {resolve(end)}" if end else "a loan that has ended"
    return f"<spent {type(token).__name__}: {state}>"


def _text(convert: Callable[..., str]) -> Method:
    def method(token: Token, /, *args: Any) -> str:
        if live_cell(token) is None:
            # An exception that names the value must still be printable after it has unwound it.
            end = None if is_loan(token) else end_of(token._linpy_)
            if kind_of(token).scalar if end is None else end[2] == messages.UNWOUND:
                kept = kept_value(token)
                return _repr(token) if kept is None else convert(kept, *args)
        cell = usable(token)
        cell.kind.shown(cell)
        return convert(cell.value, *args)

    return boundary(method)


def _refusing(verb: str, allowed: Method) -> Method:
    def method(token: Token, /, *args: Any) -> Any:
        cell = live_cell(token)
        if cell is not None and _is_callers_data(cell):
            cell.kind.shown(cell)
        elif cell is None or not cell.free:
            refuse(MultiplicityError, "copied", token, verb=verb)
        return allowed(usable(token).value, *args)

    return boundary(method)


def _is_callers_data(cell: Cell) -> bool:
    """Plain data that arrived plain. To copy that is only to read it."""
    if cell.home is None or cell.live or cell.kind.must_release:
        return False
    return is_plain(cell.value, cell.shape)


def _class(token: Token) -> type:
    cell = live_cell(token)
    return kind_of(token).type if cell is None else cell.value.__class__


def _new(cls: Any, /, *args: Any, **kwargs: Any) -> Any:
    """`type(x)(...)` makes another value of the same class, as generic code expects."""
    return cls._linpy_kind_.type(*args, **kwargs)


def _dir(token: Token) -> list[str]:
    cell = live_cell(token)
    return [] if cell is None else dir(cell.value)


_COMMON: dict[str, Any] = {
    "__class__": property(_class),
    "__getattr__": _getattr,
    "__setattr__": assign,
    "__delattr__": _delattr,
    "__new__": _new,
    "__dir__": _dir,
    "__repr__": _repr,
    "__str__": _text(str),
    "__format__": _text(format),
    "__deepcopy__": _refusing("copied", copy.deepcopy),
    "__reduce_ex__": _refusing("copied or pickled", lambda value, _: (copy.copy, (value,))),
    "__reduce__": _refusing("copied or pickled", lambda value: (copy.copy, (value,))),
}
