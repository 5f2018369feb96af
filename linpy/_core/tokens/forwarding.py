"""Token methods that borrow: check that the token is live, then ask the value."""

from __future__ import annotations

import functools
import inspect
import itertools
import operator
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from types import FrameType, FunctionType
from typing import Any

from ..bytecode import is_in_place, is_looping
from ..errors import LinearityError, boundary
from ..shapes import is_scalar
from ..sites import hide_our_frames, is_ours
from .cells import LOANED, Token, TokenType, live_cell
from .owners import FENCES
from .profiles import Profile
from .states import GONE, sources_of, usable, value_of

Method = Callable[..., Any]

COMPARISONS: dict[str, Method] = {
    f"__{name}__": getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")
}
_ARITHMETIC = "add sub mul matmul truediv floordiv mod lshift rshift and or xor".split()
# Going through `operator` lets the other operand answer, as it would for the bare value.
OPERATORS: dict[str, Method] = {
    **{f"__{name}__": getattr(operator, f"__{name}__") for name in _ARITHMETIC},
    **{f"__i{name}__": getattr(operator, f"__i{name}__") for name in [*_ARITHMETIC, "pow"]},
    "__pow__": pow,
    "__divmod__": divmod,
}
REFLECTED = {f"__r{name}__": f"__{name}__" for name in [*_ARITHMETIC, "pow", "divmod"]}
_BLOCK = 512


def itself(token: Token, value: Any) -> Any:
    """What the user gets when a method gives back its own receiver."""
    if is_scalar(type(value)):  # `path.strip()` is the same object only by luck
        return value
    if (cell := live_cell(token)) is not None:
        cell.flags |= LOANED  # the token may have a second name now, so a return must renew it
    return token


def _call_method(self: Any, /, *args: Any, **kwargs: Any) -> Any:
    try:
        value = self._linpy_.cell.value
    except AttributeError:
        value = GONE
    if value is GONE or FENCES:
        try:
            value = value_of(self)
        except LinearityError as error:
            hide_our_frames(error)
            raise
    result = value._method_(*args, **kwargs) if args or kwargs else value._method_()
    return itself(self, value) if result is value else result


def _next(self: Any) -> Any:
    try:
        value = self._linpy_.cell.value
    except AttributeError:
        value = GONE
    if value is GONE or FENCES:
        try:
            value = value_of(self)
        except LinearityError as error:
            hide_our_frames(error)
            raise
    return next(value)


@functools.lru_cache(maxsize=4096)
def _specialised(name: str) -> Any:
    """`_call_method` with the real name in it, which spares a `getattr` and a bound method."""
    code = _call_method.__code__
    names = tuple(name if each == "_method_" else each for each in code.co_names)
    return code.replace(co_names=names, co_name=name)


def borrowing(name: str, profile: Profile) -> Method:
    if inspect.iscoroutinefunction(profile.members.get(name)):
        return _awaiting(name)
    return FunctionType(_specialised(name), globals())


def _awaiting(name: str) -> Method:
    async def method(self: Token, /, *args: Any, **kwargs: Any) -> Any:
        try:
            value = value_of(self)
        except LinearityError as error:
            hide_our_frames(error)
            raise
        result = await getattr(value, name)(*args, **kwargs)
        return self if result is value else result

    return method


def operation(name: str) -> Method:
    """The special method `name`, as a function of the bare value and the other operands."""
    if name in REFLECTED:
        return functools.partial(_reflect, REFLECTED[name])
    found = COMPARISONS.get(name) or OPERATORS.get(name)
    return found or (lambda value, *a, **k: getattr(type(value), name)(value, *a, **k))


def _reflect(name: str, value: Any, other: Any) -> Any:
    # `items += token` arrives here, and must still change `items` in place.
    in_place = f"__i{name[2:]}"
    if hasattr(type(other), in_place) and is_in_place(asking_frame()):
        name = in_place
    return OPERATORS[name](other, value)


def asking_frame() -> FrameType:
    frame = sys._getframe(1)
    while is_ours(frame.f_code) and frame.f_back is not None:
        frame = frame.f_back
    return frame


def operand(other: Any) -> Any:
    """The other side of an operator. A kind that operators would consume keeps its token."""
    cls = type(other)
    if type(cls) is TokenType and not cls._linpy_kind_.whole | hasattr(cls, "_linpy_scalar_"):
        return value_of(other)
    return other


def borrowing_special(name: str) -> Method:
    if name in _SPECIAL:
        return _SPECIAL[name]
    if name == "__aenter__":
        return _awaiting(name)
    apply = operation(name)
    binary = name in COMPARISONS or name in OPERATORS or name in REFLECTED

    def method(self: Token, /, *args: Any, **kwargs: Any) -> Any:
        try:
            value = value_of(self)
            result = apply(value, *map(operand, args)) if binary else apply(value, *args, **kwargs)
        except LinearityError as error:
            hide_our_frames(error)
            raise
        return itself(self, value) if result is value else result

    return method


@boundary
def _iter(self: Token) -> Any:
    value = value_of(self)
    iterator = iter(value)
    if iterator is not value:
        return checked_items(self, iterator)
    # A loop cannot see its iterator, so it may have a faster one than the token itself.
    if is_looping(asking_frame()):
        return map(next, itertools.chain.from_iterable(_blocks(self)))
    return self


def _blocks(token: Token) -> Iterator[list[Any]]:
    """Feed a loop that runs in C. Spending the token empties the block, which leads back here."""
    try:
        while True:
            cell = usable(token)
            lender = sources_of(token)[0].cell
            if lender is not cell:  # a loan that any of several tokens can end
                yield [cell.value]
                continue
            block = cell.gate = cell.gate if cell.gate is not None else []
            block[:] = [cell.value] * _BLOCK
            usable(token)
            yield block
    except LinearityError as error:
        hide_our_frames(error)
        raise


def checked_items(token: Token, iterator: Iterator[Any]) -> Iterator[Any]:
    try:
        value_of(token)
        for item in iterator:
            yield item
            value_of(token)
    except LinearityError as error:
        hide_our_frames(error)
        raise


class _CheckedAsyncItems:
    def __init__(self, token: Token, iterator: AsyncIterator[Any]) -> None:
        self.token = token
        self.iterator = iterator

    def __aiter__(self) -> _CheckedAsyncItems:
        return self

    @boundary
    def __anext__(self) -> Any:
        value_of(self.token)
        return anext(self.iterator)


@boundary
def _aiter(self: Token) -> Any:
    value = value_of(self)
    iterator = aiter(value)
    return self if iterator is value else _CheckedAsyncItems(self, iterator)


@boundary
def _reversed(self: Token) -> Any:
    return checked_items(self, reversed(value_of(self)))


_SPECIAL: dict[str, Method] = {
    "__iter__": _iter,
    "__aiter__": _aiter,
    "__next__": _next,
    "__reversed__": _reversed,
}
