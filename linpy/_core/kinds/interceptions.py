"""Foreign functions that end a token which they are given: a release action, or one that a stub
says takes a value over.

To see such a call, linpy wraps the function where it is defined. Anything but a token passes
straight through the wrapper.
"""

from __future__ import annotations

import contextlib
import inspect
import os
from types import MethodType
from typing import Any

from .. import messages
from ..kernel.cells import Cell, Token, is_token
from ..kernel.faults import cell_of, kept_value, kind_of
from ..kernel.owners import NOBODY, link
from ..kernel.states import consumable, live_cell, usable, use_up
from ..marks import boundary, here
from ..stand_ins import StandIn
from ..stubs import REGISTRY, StubMember, Target
from ..values.actions import is_async
from .coroutines import nothing
from .descriptors import TAKERS, is_descriptor, number, take_over
from .endings import is_repeated_by_library
from .foreign_calls import bare_arguments


class Intercepted(StandIn):
    """Such a function, as its module or class now holds it."""

    _linpy_stub_: StubMember | None = None
    _linpy_skips_ = 0  # the arguments before those that the stub counts: one, for `self`

    def __init__(self, function: Any) -> None:
        self._pass_for(function)

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        binds = instance is not None and hasattr(type(self.__wrapped__), "__get__")
        return MethodType(self, instance) if binds else self

    def __eq__(self, other: object) -> bool:
        return other is self or bool(other == self.__wrapped__)

    def __hash__(self) -> int:
        return hash(self.__wrapped__)

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        if any(map(is_token, args)) or any(map(is_token, kwargs.values())):
            return _with_tokens(self, args, kwargs)
        return self.__wrapped__(*args, **kwargs)


@boundary
def _with_tokens(wrapper: Intercepted, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    function = wrapper.__wrapped__
    for token in filter(is_token, (*args, *kwargs.values())):
        if not kind_of(token).must_release:
            continue
        if live_cell(token) is None and is_repeated_by_library(token):
            return nothing() if is_async(function) else None
        cell = live_cell(token) if wrapper._linpy_stub_ else usable(token)
        if cell is not None and _is_action(cell, function, args):
            if cell.free and cell.closed:  # under `LINPY_CHECKS=warn`, it has run already
                return nothing() if is_async(function) else None
            value = _released(token, function.__name__)
            args = tuple(value if each is token else each for each in args)
            kwargs = {key: value if each is token else each for key, each in kwargs.items()}
    if wrapper._linpy_stub_ is not None:
        skipped = wrapper._linpy_skips_
        rest = _as_stubbed(wrapper._linpy_stub_, function.__qualname__, args[skipped:], kwargs)
        args = (*args[:skipped], *rest)
    return function(*args, **kwargs)


def _as_stubbed(
    stub: StubMember, title: str, args: tuple[Any, ...], kwargs: dict[str, Any]
) -> tuple[Any, ...]:
    """The arguments, without the tokens that the function takes. `kwargs` is changed in place."""
    chosen = stub.choose(args, kwargs)
    if chosen is None:
        return args
    if not any(parameter.type.is_descriptor for parameter in chosen.parameters):
        return bare_arguments(chosen, args, kwargs, here(messages.CALLED.format(stub.name)))
    # Any other token there is a path, or a number that nobody has acquired.
    given: dict[Any, Any] = {**dict(enumerate(args)), **kwargs}
    for parameter in chosen.parameters:
        key = parameter.key(args, kwargs)
        token: Any = given.get(key)
        if is_token(token) and is_descriptor(token):
            taker = title.removesuffix(".__init__")
            given[key] = take_over(token, taker) if parameter.takes else number(token)
    kwargs.update((name, given[name]) for name in kwargs)
    return tuple(given[at] for at in range(len(args)))


def _released(token: Token, name: str) -> Any:
    cell = consumable(token)
    value = use_up(token, cell, here(messages.CALLED.format(name)))
    for part in list(cell.live or ()):  # they go wherever the action puts the value
        link(part, NOBODY)
        part.handed = part.affine = True
    return value


def _is_action(cell: Cell, function: Any, args: tuple[Any, ...]) -> bool:
    release = cell.release
    if release is None:
        return False
    if release.fingerprint is not None and inspect.unwrap(function) is inspect.unwrap(os.close):
        return True
    for action in (release.action, release.abort):
        if type(action) is MethodType:
            if action.__name__ == function.__name__ and args:
                if _unveiled(action.__self__) is _unveiled(args[0]):
                    return True
        elif callable(action) and inspect.unwrap(action) is inspect.unwrap(function):
            return True
    return False


def _unveiled(value: Any) -> Any:
    """A pool may be a token itself, even one that has moved since."""
    if not is_token(value):
        return value
    cell = cell_of(value)
    return kept_value(value, value) if cell is None else cell.value


def wrap_all(homes: list[tuple[Any, str]]) -> None:
    """One function gets one wrapper, so that it is still the same object in each of its homes."""
    wrappers: dict[int, Intercepted] = {}
    for holder, name in homes:
        member = vars(holder)[name]
        is_static = isinstance(member, (staticmethod, classmethod))
        function = member.__func__ if is_static else member
        if callable(function) and type(function) is not Intercepted:
            wrapper = wrappers.setdefault(id(function), Intercepted(function))
            with contextlib.suppress(TypeError, AttributeError):  # a type that cannot be changed
                setattr(holder, name, type(member)(wrapper) if is_static else wrapper)


def intercept_stubbed(targets: list[Target]) -> None:
    """Wrap functions, methods and constructors, and hold them to their stubs."""
    stubs = {}
    for holder, member in targets:
        name = "__init__" if member.name == "__new__" else member.name
        home = next(it for it in getattr(holder, "__mro__", [holder]) if name in vars(it))
        stubs[home, name] = member
    wrap_all(list(stubs))
    for (home, name), member in stubs.items():
        wrapper = vars(home)[name]
        is_static = isinstance(wrapper, staticmethod)
        wrapper = getattr(wrapper, "__func__", wrapper)
        if type(wrapper) is Intercepted:
            wrapper._linpy_stub_ = member
            wrapper._linpy_skips_ = isinstance(home, type) and not is_static


def intercept_takers(action: Any) -> None:
    """Follow a value that `action` would release into the functions that take it over."""
    targets = REGISTRY.takers(action)
    for holder, member in targets:
        taker = holder if member.name == "__new__" else inspect.unwrap(getattr(holder, member.name))
        TAKERS[id(taker)] = member
    intercept_stubbed(targets)


def intercept_pools(cls: type) -> None:
    """A token of `cls` may be given back to a pool that is no token itself."""
    if REGISTRY.for_class(cls).lenient:
        intercept_stubbed(REGISTRY.pools(cls))
