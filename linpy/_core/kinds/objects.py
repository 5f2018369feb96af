"""Any object: its methods and attributes borrow. The other kinds build on this one."""

from __future__ import annotations

import inspect
import operator
import warnings
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import Any

from .. import messages, rules, settings
from ..bytecode import is_in_place
from ..errors import LeakWarning, LinearityError
from ..kernel.cells import Cell, Kind, Token, TokenType
from ..kernel.faults import leak_error, leak_of, log
from ..kernel.owners import current_owner, is_inherited
from ..kernel.states import mint, revive, usable
from ..marks import boundary, calling_frame, leave
from ..shapes import Form, is_scalar
from ..stubs import REGISTRY
from ..values.actions import BlockExit, is_bypassed
from ..values.debts import is_done, unpaid
from ..values.profiles import Profile, profile_of
from ..values.tokens import value_of
from .coroutines import awaiting

Method = Callable[..., Any]

_ARITHMETIC = "add sub mul matmul truediv floordiv mod lshift rshift and or xor".split()
# Going through `operator` lets the other operand answer, as it would for the bare value.
_OPERATORS: dict[str, Method] = {
    **{name: getattr(operator, name) for name in rules.COMPARISONS},
    **{f"__{name}__": getattr(operator, f"__{name}__") for name in _ARITHMETIC},
    **{f"__i{name}__": getattr(operator, f"__i{name}__") for name in [*_ARITHMETIC, "pow"]},
    "__pow__": pow,
    "__divmod__": divmod,
}
REFLECTED = {f"__r{name}__": f"__{name}__" for name in [*_ARITHMETIC, "pow", "divmod"]}
_ROUTINES = (FunctionType, MethodType, BuiltinFunctionType)


class Object(Kind):
    """Only `consume` or `move` consumes one, and a `close` that nobody has described settles it."""

    __slots__ = ("lenient", "profile")

    def __init__(self, catalogue: Any, profile: Profile, ways: tuple[str, ...] | None) -> None:
        """With `ways`, even none, its values are resources."""
        self.catalogue = catalogue
        self.profile = profile
        self.type = profile.cls
        self.ways = tuple(profile.ways) if ways is None else ways
        self.must_release = ways is not None
        self.inert = not self.must_release
        self.whole = self.scalar = False
        self.keeps = profile.closable or (
            bool(self.must_release or self.ways) and not profile.declares
        )
        self.keeps = self.keeps or (self.must_release and profile.has("closed"))
        self.strict = any(str(it.__module__).startswith("linpy.") for it in profile.cls.__mro__)
        self.lenient = False  # a stub gave it endings after programs had learnt to do without
        self.variants = {}

    def method(self, name: str) -> Method:
        """What a token does for one of its value's methods."""
        if name in _ITERATION:
            return _ITERATION[name]
        if name == "__aenter__" or inspect.iscoroutinefunction(self.profile.members.get(name)):
            return awaiting(name, for_a_call)
        return _special(name) if name.startswith("__") else borrowing(name)

    def extras(self) -> dict[str, Any]:
        """Members that a token needs, although its value's type does without them."""
        extras: dict[str, Any] = {}
        if issubclass(self.type, (str, bytes, tuple, list, deque)):
            # The real type needs no reflected method: it only ever meets its own kind.
            extras["__radd__"] = self.method("__radd__")
        if issubclass(self.type, (str, bytes)):
            extras["__fspath__"] = _as_path
        return extras

    def get(self, token: Token, cell: Cell, name: str) -> Any:
        value = cell.value
        found = getattr(value, name)
        if found is value:
            return itself(token, value)
        if type(found) in _ROUTINES:
            if getattr(found, "__self__", None) is value or self.profile.has("__getattr__"):
                return MethodType(borrowing(name), token)  # checked when it is called
        return found

    def set(self, token: Token, cell: Cell, name: str, new: Any) -> None:
        setattr(cell.value, name, new)

    def delete(self, token: Token, cell: Cell, name: str) -> None:
        delattr(cell.value, name)

    def owes(self, cell: Cell) -> bool:
        if self.must_release:
            return not (cell.opened or (self.profile.stubs and _shows_end(cell, self.profile)))
        return not (self.profile.closable and says_closed(cell.value))

    def close(self, cell: Cell) -> None:
        """It has been closed, as far as linpy can guess."""

    def end(self, cell: Cell, name: str, args: tuple[Any, ...]) -> Any:
        """Run a consuming method on a value that has been taken from whoever held its token."""
        profile = self.profile
        if not (name in profile.annotated or (profile.declares and profile.function(name))):
            return getattr(cell.value, name)(*args)
        cell.release = None
        cell.failed += (name,)  # whatever parts are left will do
        revive(cell, current_owner())
        return getattr(mint(cell), name)(*args)

    def ways_out(self, cell: Cell) -> str:
        """How a value can be ended, as advice."""
        if cell.release is not None and not cell.release.method:
            return messages.ways_out([], True)
        if self.must_release:
            ways = [name for name in self.ways if not name.startswith("_")]
            if "close" in ways and not self.profile.declares:
                ways = [name for name in ways if name != "detach"]
            return messages.ways_out(getattr(self.type, "__linpy_ends__", None) or ways, False)
        closers = [name for name in sorted(rules.CLOSING, key=len) if self.profile.has(name)]
        return messages.ways_out(closers, False) if self.profile.closable else messages.FINISH

    def advice(self, cell: Cell) -> str:
        declared = cell.shape.origin if cell.shape.form is Form.CLASS else None
        if cell.home is not None and declared and declared not in self.type.__mro__:
            if profile_of(declared).declared_ways:
                return messages.WRONG_TYPE.format(declared.__name__, self.type.__name__)
        advice = f"{self.ways_out(cell)}, or pass it on"
        unseen = is_bypassed(cell) and type(cell.release.action) is not BlockExit  # type: ignore[union-attr]
        return f"{advice}; {messages.BY_HAND}" if unseen else advice

    def collected(self, cell: Cell) -> None:
        if type(cell.owner) is Cell or is_inherited(cell) or not settings.CHECKS:
            return
        if not is_done(cell) and unpaid([cell]):
            if settings.WARN:
                log(leak_error("the program", [cell]))
                return
            leak = leak_of(cell)
            problem = f"{messages.describe(leak.name, leak.type_name)} was never consumed"
            text = messages.render(problem, leaks=[leak])
            warnings.warn_explicit(text, LeakWarning, leak.made.file, leak.made.line)


def _shows_end(cell: Cell, profile: Profile) -> bool:
    """Whether the signs that a stub lists excuse a value.

    A reusable one shows them before its first use too, so there they count once it is `settled`.
    """
    if is_bypassed(cell) or (profile.ownership.reusable and not cell.settled):
        return False
    return REGISTRY.has_ended(cell.value)


def says_closed(value: Any) -> bool:
    """Whether a value shows that it has been closed, in the way that most classes do."""
    try:
        return getattr(value, "closed", None) is True or getattr(value, "is_closed", None) is True
    except Exception:
        return False


def itself(token: Token, value: Any) -> Any:
    """What the user gets when a method gives back its own receiver."""
    return value if is_scalar(type(value)) else token  # `path.strip()` is the same only by luck


def for_a_call(token: Token) -> Any:
    """The bare value, for one of its own methods to be called."""
    cell = usable(token)
    cell.just_closed = None
    return cell.value


def borrowing(name: str) -> Method:
    def method(self: Token, /, *args: Any, **kwargs: Any) -> Any:
        try:
            value = for_a_call(self)
        except LinearityError as error:
            leave(error)
            raise
        result = getattr(value, name)(*args, **kwargs) if kwargs else getattr(value, name)(*args)
        return itself(self, value) if result is value else result

    return method


def operation(name: str) -> Method:
    """The special method `name`, as a function of the bare value and the other operands."""

    def reflected(value: Any, other: Any) -> Any:
        # `items += token` arrives here, and must still change `items` in place.
        in_place = f"__i{REFLECTED[name][2:]}"
        if hasattr(type(other), in_place) and is_in_place(calling_frame()):
            return _OPERATORS[in_place](other, value)
        return _OPERATORS[REFLECTED[name]](other, value)

    def called(value: Any, /, *args: Any, **kwargs: Any) -> Any:
        return getattr(type(value), name)(value, *args, **kwargs)

    return reflected if name in REFLECTED else _OPERATORS.get(name, called)


def _operand(other: Any) -> Any:
    """The other side of an operator. A kind that operators would consume keeps its token."""
    if type(type(other)) is not TokenType:
        return other
    kind = type(other)._linpy_kind_
    return other if kind.whole or kind.scalar else value_of(other)


def _special(name: str) -> Method:
    apply = operation(name)
    binary = name in _OPERATORS or name in REFLECTED

    def method(self: Token, /, *args: Any, **kwargs: Any) -> Any:
        try:
            value = for_a_call(self)
            result = apply(value, *map(_operand, args)) if binary else apply(value, *args, **kwargs)
        except LinearityError as error:
            leave(error)
            raise
        return itself(self, value) if result is value else result

    return method


@boundary
def _as_path(token: Token) -> Any:
    cell = usable(token)
    cell.kind.shown(cell)
    return cell.value


def checked_items(token: Token, iterator: Iterator[Any]) -> Iterator[Any]:
    """The items of `iterator`, for as long as `token` is live."""
    try:
        usable(token)
        for item in iterator:
            yield item
            usable(token)
    except LinearityError as error:
        leave(error)
        raise


class _CheckedAsyncItems:
    def __init__(self, token: Token, iterator: AsyncIterator[Any]) -> None:
        self.token = token
        self.iterator = iterator

    def __aiter__(self) -> _CheckedAsyncItems:
        return self

    @boundary
    def __anext__(self) -> Any:
        usable(self.token)
        return self.iterator.__anext__()


def _iter(self: Token) -> Any:
    value = value_of(self)
    iterator = iter(value)
    return self if iterator is value else checked_items(self, iterator)


def _aiter(self: Token) -> Any:
    value = value_of(self)
    iterator = value.__aiter__()
    return self if iterator is value else _CheckedAsyncItems(self, iterator)


def _reversed(self: Token) -> Any:
    return checked_items(self, reversed(value_of(self)))


_ITERATION: dict[str, Method] = {
    "__iter__": boundary(_iter),
    "__aiter__": boundary(_aiter),
    "__reversed__": boundary(_reversed),
}
