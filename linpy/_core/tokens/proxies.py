"""Build the token class for a type: its methods, and only its special methods."""

from __future__ import annotations

import copy
import functools
import sys
from collections import abc
from collections.abc import Callable
from types import FunctionType
from typing import Any

from .. import messages
from ..bytecode import is_formatting
from ..errors import LinearityError, MultiplicityError, boundary
from ..sites import hide_our_frames, resolve
from . import signed
from .cells import FREE, WHOLE, Token, TokenType, is_loan, is_token, live_cell
from .faults import end_of, fault, used_up
from .kind import Kind, Method
from .making import Classes
from .profiles import Profile
from .states import usable

# Special methods that are about the token itself, or that would hand it back to its own value.
_OWN = frozenset(
    f"__{name}__"
    for name in "new init del class getattr getattribute setattr delattr get set delete set_name "
    "dir repr str format sizeof init_subclass subclasshook class_getitem post_init copy deepcopy "
    "reduce reduce_ex getstate setstate getnewargs getnewargs_ex replace release_buffer".split()
)
_NUMPY = ("__array_ufunc__", "__array_function__")


def build(profile: Profile, kind: Kind, extra_ways: tuple[str, ...]) -> TokenType:
    cls = profile.cls
    kind_ways = [name for name in kind.ways if name in profile.members]
    ways = tuple(dict.fromkeys([*profile.ways, *kind_ways, *extra_ways]))
    ways += signed.closing_exits(profile, ways)
    members: dict[str, Any] = {**_COMMON, **kind.extras(profile)}
    if profile.members.get("__eq__") is None and kind.must_release:
        members.update(__eq__=_is_same, __hash__=_identity_hash)
    else:
        members.update({name: kind.method(name, profile) for name in ("__eq__", "__hash__")})
    for name in dict.fromkeys([*profile.methods(), *profile.stubs, *profile.annotated, *ways]):
        if name not in _OWN and (profile.declares or name not in _NUMPY):
            members[name] = _member(profile, kind, name, name in ways)
    for name, member in profile.members.items():
        if member is None and name.startswith("__") and name != "__doc__":
            members[name] = None  # how a class says that it is unhashable, say
        elif isinstance(member, property) and name in profile.intimate and name not in members:
            members[name] = _member(profile, kind, name, False)
    if "__copy__" in profile.members:  # otherwise `itertools.tee` would take it for an offer
        members["__copy__"] = _refusing("copied", copy.copy)
    _follow_with_blocks(members, ways)
    if profile.declares and not cls.__dictoffset__ and "__getattr__" not in profile.members:
        # With no catch-all hooks, the interpreter reads the token's own slot at full speed.
        for name in profile.members.keys() - members.keys() - _OWN:
            if not name.startswith("__") or name.startswith("__array"):
                members[name] = _attribute(name)
    else:
        members.update(__getattr__=_getattr, __setattr__=_setattr, __delattr__=_delattr)
    members.update(getattr(cls, "__linpy_fast__", {}))
    members.update(
        __slots__=(),
        __module__=cls.__module__,
        __doc__=cls.__doc__,
        _linpy_kind_=kind,
        _linpy_profile_=profile,
        _linpy_ways_=ways,
        _linpy_flags_=WHOLE if kind.has_parts(profile) else 0,
        _linpy_keeps_="_linpy_scalar_" in members
        or (kind.must_release and (not profile.declares or hasattr(cls, "closed"))),
    )
    built = TokenType(f"Linear[{cls.__name__}]", (Token,), members)
    for protocol in (abc.Sequence, abc.Mapping):  # what `match` asks of the type itself
        if issubclass(cls, protocol) and not issubclass(cls, str | bytes | bytearray):
            protocol.register(built)  # type: ignore[arg-type]
    return built


def _member(profile: Profile, kind: Kind, name: str, consumes: bool) -> Any:
    stub, original = profile.stubs.get(name), profile.members.get(name)
    method = signed.annotated(profile, name, consumes)
    if method is not None and isinstance(original, property):
        return property(method, lambda token, new: _setattr(token, name, new))
    if method is None:
        if consumes:
            method = signed.consuming(name, stub)
        elif stub is not None and not stub.is_method:
            return signed.stubbed_attribute(stub) if stub.result.marked else _attribute(name)
        elif stub is not None and (stub.parameters or stub.result.marked):
            method = signed.stubbed(stub)
        else:
            method = kind.method(name, profile)
    if type(method) is FunctionType and not name.startswith("__") and original is not None:
        if not hasattr(method, "__linpy_plan__"):
            method = _described(method, original)
    return method


def _described(method: FunctionType, original: Any) -> Method:
    """A copy of `method` that shows the name and the signature of `original`."""
    named = FunctionType(method.__code__, method.__globals__, closure=method.__closure__)
    return functools.update_wrapper(named, original, ("__name__", "__qualname__", "__doc__"), ())


def _follow_with_blocks(members: dict[str, Any], ways: tuple[str, ...]) -> None:
    for enter, leave in (("__enter__", "__exit__"), ("__aenter__", "__aexit__")):
        if leave in ways and enter in members:
            members[enter] = signed.entering(members[enter], leave)
            members[leave] = signed.exiting(leave, members[leave])
    if "__exit__" in members and "__exit__" not in ways and "close" in ways:
        members["__exit__"] = signed.exiting_unstubbed(members["__exit__"])


def _getattr(token: Token, name: str) -> Any:
    try:
        if name == "_linpy_":
            raise AttributeError(name)
        if live_cell(token) is None:
            if name.startswith("__"):  # what debuggers and `inspect` probe for
                raise AttributeError(name)
            kept = token._linpy_.origin[2]
            if name == "closed" and kept is not None:
                return kept.closed
        cell = usable(token)
        return cell.kind.get(token, cell, name)
    except LinearityError as error:
        hide_our_frames(error)
        raise


@boundary
def _setattr(token: Token, name: str, new: Any) -> None:
    cell = usable(token)
    cell.kind.set(token, cell, name, new)
    if name == "__class__" and (cls := Classes.for_value(cell.value, None)):
        cell.cls, cell.kind = cls, cls._linpy_kind_  # a typestate that changes in place
        vars(object)["__class__"].__set__(token, cls)


@boundary
def _delattr(token: Token, name: str) -> None:
    cell = usable(token)
    cell.kind.delete(token, cell, name)


def _attribute(name: str) -> property:
    return property(
        functools.partial(_getattr, name=name),
        lambda token, new: _setattr(token, name, new),
        functools.partial(_delattr, name=name),
    )


def _identity(token: Any) -> Any:
    """A resource keeps its identity once spent, so that it can be taken out of a list or a set."""
    cell = live_cell(token)
    kept = token._linpy_.origin[2]
    return kept if kept is not None else token if cell is None else cell.value


def _is_same(token: Token, other: object) -> Any:
    other = _identity(other) if is_token(other) else other
    return True if _identity(token) is other or token is other else NotImplemented


def _identity_hash(token: Token) -> int:
    kept = token._linpy_.origin[2]
    return object.__hash__(token if kept is None else kept)


def _repr(token: Token) -> str:
    cell = live_cell(token)
    if cell is not None:
        if is_formatting(sys._getframe(1)):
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
            lent_scalar = end is None and hasattr(type(token), "_linpy_scalar_")
            if not lent_scalar and (end is None or end[2] != messages.UNWOUND):
                raise used_up(token)
            kept = token._linpy_.origin[2]
            return _repr(token) if kept is None else convert(kept, *args)
        cell = usable(token)
        cell.kind.shown(cell)
        return convert(cell.value, *args)

    return boundary(method)


def _refusing(verb: str, allowed: Method) -> Method:
    def method(token: Token, /, *args: Any) -> Any:
        cell = live_cell(token)
        if cell is None or not cell.flags & FREE:
            raise fault(MultiplicityError, "copied", token, verb=verb)
        return allowed(cell.value, *args)

    return boundary(method)


def _class(token: Token) -> type:
    cell = live_cell(token)
    return type(token)._linpy_profile_.cls if cell is None else cell.value.__class__


def _dir(token: Token) -> list[str]:
    cell = live_cell(token)
    return [] if cell is None else dir(cell.value)


_COMMON: dict[str, Any] = {
    "__class__": property(_class, lambda token, new: _setattr(token, "__class__", new)),
    "__dir__": _dir,
    "__repr__": _repr,
    "__str__": _text(str),
    "__format__": _text(format),
    "__deepcopy__": _refusing("copied", copy.deepcopy),
    "__reduce_ex__": _refusing("copied or pickled", lambda value, _: (copy.copy, (value,))),
    "__reduce__": _refusing("copied or pickled", lambda value: (copy.copy, (value,))),
}
