"""Scalars: looked at freely, computed with once."""

from __future__ import annotations

import itertools
from typing import Any

from .. import messages, rules
from ..bytecode import callee, is_formatting
from ..errors import DoubleUseError, LinearityError
from ..kernel.cells import Cell, Token, TokenType, is_loan, is_token
from ..kernel.faults import refuse
from ..kernel.states import consumable, usable, use_up
from ..marks import boundary, calling_frame, here, leave
from ..sites import Mark
from ..values.debts import settle
from ..values.profiles import Profile
from .objects import Method, Object, operation

_NUMERIC = frozenset({"__int__", "__float__", "__index__"})


def _is_scalar_token(value: Any) -> bool:
    if type(type(value)) is not TokenType:
        return False
    kind = type(value)._linpy_kind_
    return kind.scalar  # type: ignore[no-any-return]


def look(value: Any) -> Any:
    """The value behind a scalar token, which this settles. Anything else as it is."""
    if not _is_scalar_token(value):
        return value
    cell = usable(value)
    settle(cell)
    return cell.value


def _looked(operands: tuple[Any, ...]) -> list[Any]:
    return [look(each) for each in operands]


def _computed_with(operands: tuple[Any, ...], mark: Mark) -> list[Any]:
    """Consume the scalar tokens among `operands`, all or none, and return the bare values."""
    cells: list[Cell] = []
    for each in operands:
        if _is_scalar_token(each) and not is_loan(each):
            cell = consumable(each)
            if cell in cells and not cell.free:
                refuse(DoubleUseError, "twice", each)
            cells.append(cell)
    values: list[Any] = []
    for each in operands:
        owned = _is_scalar_token(each) and not is_loan(each)
        values.append(use_up(each, consumable(each), mark) if owned else look(each))
    return values


def settle_by_reading(cell: Cell, name: str) -> None:
    """Reading an attribute is a look, unless a debugger or `hasattr` is only probing."""
    if not cell.settled and (name == "__dict__" or not name.startswith("__")):
        frame = calling_frame()
        if frame is None or "hasattr" not in frame.f_code.co_names or callee(frame) is not hasattr:
            settle(cell)


def _looking(name: str) -> Method:
    apply = operation(name)

    def method(*operands: Any) -> Any:
        try:
            return apply(*_looked(operands))
        except LinearityError as error:
            leave(error)
            raise

    return method


def _operating(name: str) -> Method:
    apply = operation(name)
    # In `"%d" % n` and `template % n`, the number is formatted, not computed with.
    formats = name in _NUMERIC or name == "__rmod__"
    is_index = name == "__index__"

    def method(*operands: Any) -> Any:
        try:
            if (formats and _is_formatted(operands)) or (is_index and _is_for_the_system()):
                return apply(*_looked(operands))
            return apply(*_computed_with(operands, here(messages.COMPUTED)))
        except LinearityError as error:
            leave(error)
            raise

    return method


def _calling(name: str) -> Method:
    """A scalar cannot change, so its method may run before its result tells whether it consumes."""
    event = messages.CALLED.format(name)

    def method(*args: Any, **kwargs: Any) -> Any:
        operands = (*args, *kwargs.values())
        values = [usable(each).value if _is_scalar_token(each) else each for each in operands]
        named = dict(zip(kwargs, values[len(args) :], strict=True)) if kwargs else kwargs
        result = None
        try:
            result = getattr(values[0], name)(*values[1 : len(args)], **named)
        finally:
            if type(result) is bool:
                _looked(operands)
            else:
                _computed_with(operands, here(event))
        return result

    return boundary(method)


def _is_for_the_system() -> bool:
    """A number that `os.read` or the like is given names something, until `os.close` ends it."""
    frame = calling_frame()
    if frame is None or "os" not in frame.f_code.co_names:
        return False
    called = callee(frame)
    return getattr(called, "__module__", "") in ("posix", "nt") and called.__name__ != "close"


def _is_formatted(operands: tuple[Any, ...]) -> bool:
    if len(operands) > 1:
        return isinstance(operands[1], (str, bytes)) and not is_token(operands[1])
    return is_formatting(calling_frame())


@boundary
def _iter(token: Token) -> Any:
    # `list(x)` asks for the length after the iterator, so consume at the first item.
    usable(token)
    return itertools.chain.from_iterable(map(_operating("__iter__"), [token]))


@boundary
def _reversed(token: Any) -> Any:
    """Without this, `reversed` would index the token again and again."""
    return iter(token[::-1])


@boundary
def _ufunc(self: Token, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
    """Without this, NumPy would use the token once for each element of the other operand."""
    return getattr(ufunc, method)(*_computed_with(inputs, here(messages.COMPUTED)), **kwargs)


class Scalar(Object):
    __slots__ = ()

    def __init__(self, catalogue: Any, profile: Profile, ways: tuple[str, ...] | None) -> None:
        Object.__init__(self, catalogue, profile, ways)
        self.scalar = self.keeps = True

    def method(self, name: str) -> Method:
        if name == "__iter__":
            return _iter
        if rules.effect_of(rules.Kind.SCALAR, name) is rules.Effect.LOOK:
            return _looking(name)
        return _operating(name) if name.startswith("__") else _calling(name)

    def extras(self) -> dict[str, Any]:
        extras = Object.extras(self)
        if issubclass(self.type, (str, bytes)):
            extras["__reversed__"] = _reversed
        if self.profile.has("__float__"):
            extras["__array_ufunc__"] = _ufunc
        return extras

    def get(self, token: Token, cell: Cell, name: str) -> Any:
        found = getattr(cell.value, name)
        settle_by_reading(cell, name)
        return found

    def shown(self, cell: Cell) -> None:
        settle(cell)

    def owes(self, cell: Cell) -> bool:
        return not cell.settled

    def ways_out(self, cell: Cell) -> str:
        return "use it once, drop it on purpose with `consume(x)`"
