"""Gather what a polymorphic call's arguments say, and hold its functions to their contracts."""

from __future__ import annotations

from types import FunctionType
from typing import Any

from ..kernel.cells import is_loan
from ..kernel.states import live_cell, owned_cell
from ..markers import Marker
from ..shapes import Shape, narrow
from ..values.profiles import PLAN
from ..values.walks import is_spread, part_name, tokens_in
from .plans import Call, Plan, param_at, param_named
from .variance import Given, check_fit, solution, type_of

_MULT = Marker.MULT
_REMEMBERED = 64  # solutions for one plan


def declared_type(function: Any) -> Shape | None:
    """`type_of`, which a `@linear` function's plan remembers."""
    plan = getattr(function, PLAN, None) if callable(function) else None
    if plan is None:
        return None if type(function) is FunctionType else type_of(function)
    if getattr(plan, "wrapper", None) is not function:
        return type_of(function)
    if plan.type is None:
        plan.type = type_of(function)
    return plan.type  # type: ignore[no-any-return]


def specialise(call: Call, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Plan:
    """Solve the multiplicity variables for one call. A conflict raises before anything moves."""
    plan = call.plan
    forced: list[Shape] = []
    functions: list[Given] = []
    for at in range(len(args)):
        param = param_at(plan, at)
        if param.shape.varies:
            _gather(call, args[at], param.shape, param.name, forced, functions)
    for name, value in kwargs.items():
        param = param_named(plan, name)
        if param.shape.varies:
            _gather(call, value, param.shape, name, forced, functions)
    key = (*forced, *[each[:2] for each in functions])
    solved = plan.solved.get(key)
    if solved is None:
        solved, fits = solution(plan, forced, functions)
        if fits and len(plan.solved) < _REMEMBERED:
            plan.solved[key] = solved
    return solved


def _gather(
    call: Call, value: Any, shape: Shape, name: Any, forced: list[Shape], functions: list[Given]
) -> None:
    if shape.is_union:
        shape = narrow(shape, value)
    spreads = is_spread(value, shape)
    if not spreads and shape.taken_as is _MULT:
        for token, _ in tokens_in(value, shape):
            cell = live_cell(token)
            if not is_loan(token) and not (cell is not None and cell.free):
                home = None if cell is None else cell.home
                call.home = home if not forced or home is call.home else None
                if shape not in forced:
                    forced.append(shape)
    if shape.contract:
        given = declared_type(value)
        if given is not None:
            functions.append((given, shape, value, name))
    elif spreads or (type(value) in (tuple, list, dict) and _has_contracts(shape)):
        at = 0
        for item in value.values() if isinstance(value, dict) else value:
            _gather(call, item, shape.item(at), part_name(name, value, at), forced, functions)
            at += 1


def _has_contracts(shape: Shape) -> bool:
    for arg in shape.args:
        if arg.contract or _has_contracts(arg):
            return True
    return False


def _asks_for_tokens(shape: Shape) -> bool:
    for arg in shape.args:
        if arg.marked or _asks_for_tokens(arg):
            return True
    return False


def under_contract(plan: Plan, value: Any, shape: Shape) -> Any:
    """A callable, or the token of one, wrapped if nothing else holds it to `shape`."""
    cell = owned_cell(value)
    function = value if cell is None else cell.value
    if callable(function) and _asks_for_tokens(shape) and declared_type(function) is None:
        function = plan.catalogue.held(function, shape)  # type: ignore[attr-defined]
        if cell is None:
            return function
        cell.value = function
    return value


def check_result(plan: Plan, value: Any, shape: Shape) -> None:
    given = declared_type(value)
    if given is not None:
        check_fit(value, given, shape, plan)
