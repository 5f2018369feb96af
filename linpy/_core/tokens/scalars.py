"""Scalars: looked at freely, computed with once."""

from __future__ import annotations

import functools
import itertools
from typing import Any

from .. import messages
from ..bytecode import is_formatting
from ..errors import DoubleUseError, boundary
from ..sites import here
from .cells import FREE, SETTLED, Cell, Token, is_loan, is_token
from .debts import settle, settle_by_reading
from .faults import fault
from .forwarding import COMPARISONS, asking_frame, operation
from .kind import Kind, Method
from .profiles import Profile
from .states import consumable, usable, use_up

_LOOKS = frozenset(
    {*COMPARISONS, "__bool__", "__hash__", "__len__", "__contains__", "__fspath__", "__buffer__"}
)
_NUMERIC = frozenset({"__int__", "__float__", "__index__"})


def _is_scalar_token(value: object) -> bool:
    return hasattr(type(value), "_linpy_scalar_")


def look(value: Any) -> Any:
    if not _is_scalar_token(value):
        return value
    cell = usable(value)
    settle(cell)
    return cell.value


def _compute_with(operands: tuple[Any, ...], event: str) -> list[Any]:
    """Consume the scalar tokens among `operands`, all or none, and return the bare values."""
    cells: dict[int, Cell] = {}
    for at, each in enumerate(operands):
        if _is_scalar_token(each) and not is_loan(each):
            cell = consumable(each)
            if cell in cells.values() and not cell.flags & FREE:
                raise fault(DoubleUseError, "twice", each)
            cells[at] = cell
    values = [each if at in cells else look(each) for at, each in enumerate(operands)]
    mark = here(event, 4)
    for at, cell in cells.items():
        values[at] = use_up(operands[at], cell, mark)
    return values


def _call(name: str, value: Any, /, *args: Any, **kwargs: Any) -> Any:
    return getattr(value, name)(*args, **kwargs)


class Scalar(Kind):
    def method(self, name: str, profile: Profile) -> Method:
        special = name.startswith("__")
        apply: Method = operation(name) if special else functools.partial(_call, name)
        event = messages.COMPUTED if special else messages.CALLED.format(name)
        # In `"%d" % n` and `template % n`, the number is formatted, not computed with.
        formats = name in _NUMERIC or name == "__rmod__"

        def looking(*operands: Any) -> Any:
            return apply(*map(look, operands))

        def consuming(*operands: Any, **kwargs: Any) -> Any:
            if formats and _is_formatted(operands):
                return looking(*operands)
            values = _compute_with((*operands, *kwargs.values()), event)
            named = dict(zip(kwargs, values[len(operands) :], strict=True))
            return apply(*values[: len(operands)], **named)

        def iterating(token: Token) -> Any:
            # `list(x)` asks for the length after the iterator, so consume at the first item.
            usable(token)
            return itertools.chain.from_iterable(map(boundary(consuming), [token]))

        if name == "__iter__":
            return boundary(iterating)
        return boundary(looking if name in _LOOKS else consuming)

    def extras(self, profile: Profile) -> dict[str, Any]:
        extras = {**super().extras(profile), "_linpy_scalar_": True}
        if issubclass(profile.cls, str | bytes):  # else `reversed` would index it again and again
            extras["__reversed__"] = boundary(lambda token: iter(token[::-1]))
        if "__float__" in profile.members:
            extras["__array_ufunc__"] = _ufunc
        return extras

    def get(self, token: Token, cell: Cell, name: str) -> Any:
        found = getattr(cell.value, name)
        settle_by_reading(cell, name)
        return found

    def shown(self, cell: Cell) -> None:
        settle(cell)

    def owes(self, cell: Cell) -> bool:
        return not cell.flags & SETTLED

    def advice(self, cell: Cell) -> str:
        return "use it once, drop it on purpose with `consume(x)`"


def _is_formatted(operands: tuple[Any, ...]) -> bool:
    if len(operands) > 1:
        return isinstance(operands[1], str | bytes) and not is_token(operands[1])
    return is_formatting(asking_frame())


@boundary
def _ufunc(self: Token, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
    """Without this, NumPy would use the token once for each element of the other operand."""
    return getattr(ufunc, method)(*_compute_with(inputs, messages.COMPUTED), **kwargs)


SCALAR = Scalar()
