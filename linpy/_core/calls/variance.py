"""Solve a call's multiplicity variables, and check that functions fit where they are given."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Hashable, Iterator
from typing import Any

from ..errors import MultiplicityError
from ..kernel.cells import is_token
from ..kernel.faults import refuse, spelt
from ..kernel.states import live_cell
from ..markers import Marker
from ..multiplicity import MANY, ONE, Term, holds, solve
from ..notation import spell
from ..shapes import ELLIPSIS, Form, Shape
from ..values.profiles import profile_of
from ..values.tokens import Catalogue
from .plans import PASS, Mode, Plan
from .signatures import FunctionPlan, plan_of

# On a `@linear` class: a function that gives the plan of what initialises its instances.
CONSTRUCTION = "__linpy_construction__"
Variables = frozenset[Hashable]
# A function among a call's arguments: its type, the shape that it is given for, itself, its name.
Given = tuple[Shape, Shape, Any, Any]


def type_of(function: Any, undecorated: Catalogue | None = None) -> Shape | None:
    """The declared type of a `@linear` callable; for any other, None without `undecorated`."""
    if is_token(function):
        cell = live_cell(function)
        function = cell and cell.value
    skipped, given = 0, set[str]()
    if isinstance(function, functools.partial) and plan_of(function) is None:
        function, skipped, given = function.func, len(function.args), set(function.keywords)
    if isinstance(function, type):
        plan, result = _construction(function)
        skipped += plan is not None
    else:
        if not inspect.isroutine(function) and plan_of(function) is None:
            function = getattr(function, "__call__", None)  # noqa: B004
        plan, result = plan_of(function), None
        skipped += inspect.ismethod(function) and plan is not None
    if plan is None:
        if undecorated is None:
            return None
        plan = FunctionPlan(undecorated, function).compile()
    params = [param for param in plan.params()[skipped:] if param.name not in given]
    if undecorated is None:  # only these can stand for the parameters of a Callable[...]
        params = [param for param in params if param in plan.positional or param is plan.rest]
    if result is None:
        awaited = plan.mode is Mode.COROUTINE
        result = (
            Shape(Form.AWAITABLE, "Awaitable", None, (plan.result,)) if awaited else plan.result
        )
    shapes = [param.shape for param in params]
    return Shape(Form.CALLABLE, "Callable", None, (*shapes, result))


def _construction(cls: type) -> tuple[Plan | None, Shape]:
    """The plan of a `@linear` class's constructor, and the type of what it gives."""
    marker = Marker.LINEAR if profile_of(cls).declared_ways else None
    plan = getattr(cls, CONSTRUCTION)() if hasattr(cls, CONSTRUCTION) else None
    return plan, Shape(Form.CLASS, cls.__name__, cls, (), marker if plan else None)


def _term(shape: Shape) -> Term:
    marker = shape.taken_as
    if marker is Marker.MULT:
        return next(each.term for each in shape.walk() if each.marker is Marker.MULT)
    return ONE if marker in (Marker.LINEAR, Marker.AFFINE) else MANY


def _bounds(given: Shape, wanted: Shape, flipped: bool = False) -> Iterator[tuple[Term, Term]]:
    """What must hold for a function of type `given` to stand for a `wanted`.

    The variables of the function that the user passed are solved when it is called, so they fit
    anything here. `flipped` says that this function is on the `wanted` side.
    """
    if given.form is not Form.CALLABLE or wanted.form is not Form.CALLABLE:
        return
    for takes, gets in zip(given.args[:-1], wanted.args[:-1], strict=False):
        if takes is PASS or gets is PASS or ELLIPSIS in (takes, gets):
            continue
        low, high = _term(takes), _term(gets)
        if gets.marker is Marker.BORROW and low == ONE:
            yield MANY, ONE
        elif not (high if flipped else low).variables:
            yield low, high
        yield from _bounds(gets, takes, not flipped)
    gives, expects = given.args[-1], wanted.args[-1]
    if not flipped and gives.marker is Marker.LINEAR and expects.marker in (Marker.MULT, Marker.UR):
        yield _term(expects), ONE
    yield from _bounds(gives, expects, flipped)


def solution(plan: Plan, forced: list[Shape], functions: list[Given]) -> tuple[Plan, bool]:
    """What a plan comes to if tokens arrive at the `forced` places, and whether all fits."""
    asked = [(bound, each) for each in functions for bound in _bounds(each[0], each[1])]
    bounds = [*((_term(shape), ONE) for shape in forced), *(bound for bound, _ in asked)]
    ones = solve(bounds)
    misfits = [each for bound, each in asked if not holds(*bound, ones)]
    for given, wanted, value, name in misfits:
        _refuse(value, given, _resolved(wanted, ones, None, False), spelt(name), plan)
    variables = {name for pair in bounds for term in pair for name in term.variables} - ones
    manys = frozenset(  # those that could not have been One
        name for name in variables if not all(holds(*pair, ones | {name}) for pair in bounds)
    )
    result = _resolved(plan.result, ones, manys, False)
    return plan.with_shapes(lambda it: _resolved(it, ones, None, False), result), not misfits


def _refuse(value: Any, given: Shape, wanted: Shape, name: str, plan: Plan) -> None:
    place = f"{name} of {plan.title}" if " " in name else f"parameter `{name}` of {plan.title}"
    actual = f"{getattr(value, '__name__', 'a function')}: {spell(given)}"
    expected = spell(wanted.with_marker(None))
    refuse(MultiplicityError, "misfit", value, place=place, expected=expected, actual=actual)


def check_fit(value: Any, given: Shape, wanted: Shape, plan: Plan) -> None:
    """Refuse a function that cannot stand for a call's result."""
    if not all(holds(*bound, frozenset()) for bound in _bounds(given, wanted)):
        _refuse(value, given, wanted, "the result", plan)


def _resolved(shape: Shape, ones: Variables, manys: Variables | None, in_result: bool) -> Shape:
    """`shape` with each `Mult` turned into what it is in a call. `manys` is for its result."""
    if not any(each.marker is Marker.MULT for each in shape.walk()):
        return shape
    # The variables of a function that is returned stay open, unless the call has fixed them.
    open_ended = manys is not None and shape.form is Form.CALLABLE
    args = tuple(_resolved(arg, ones, manys, in_result or open_ended) for arg in shape.args)
    if open_ended:  # a parameter that has turned out Many must refuse a token
        args = (*map(_refusing, shape.args, args[:-1]), args[-1])
    marker, term = shape.marker, ONE
    if marker is Marker.MULT:
        term = shape.term._replace(variables=shape.term.variables - ones)
        if term == ONE:
            marker = Marker.LINEAR
        elif not in_result or term.many or term.variables & (manys or frozenset()):
            marker, term = None, ONE
    return Shape(shape.form, shape.name, shape.origin, args, marker, term, shape.optional)


def _refusing(declared: Shape, resolved: Shape) -> Shape:
    many = declared.marker is Marker.MULT and not resolved.marked
    return resolved.with_marker(Marker.UR, MANY) if many else resolved
