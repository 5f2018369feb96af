"""Solve a call's multiplicity variables, and check that functions fit where they are given."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from ..errors import MultiplicityError
from ..markers import Marker
from ..multiplicity import MANY, ONE, Term, holds, solve
from ..notation import spell
from ..shapes import ELLIPSIS, Form, Shape, make
from ..tokens.cells import FREE, Holder, is_loan, is_token, live_cell
from ..tokens.faults import fault
from ..tokens.walking import tokens_in
from .plans import PASS, Mode, Plan, all_shapes, has_contract, marker_of, plan_of

Leaf = tuple[Any, Shape, str]


class Solution(NamedTuple):
    ones: frozenset[Hashable] = frozenset()
    manys: frozenset[Hashable] = frozenset()  # those that could not have been One
    home: Holder | None = None  # if the tokens that forced One are all one call's guests


def type_of(function: Any) -> Shape | None:
    """The declared type of a `@linear` callable; None for one that declares nothing."""
    if is_token(function):
        cell = live_cell(function)
        function = cell and cell.value
    skipped = 0
    if isinstance(function, functools.partial):
        function, skipped = function.func, len(function.args)
    if not inspect.isroutine(function) and not isinstance(function, type):
        function = getattr(function, "__call__", None)  # noqa: B004
    plan = plan_of(function)
    if plan is None:
        return None
    skipped += inspect.ismethod(function)
    parameters = [param.shape for param in plan.positional][skipped:]
    parameters += [plan.rest.shape] * (plan.rest.shape is not PASS)
    result = plan.result
    if plan.mode is Mode.COROUTINE:
        result = make(Form.AWAITABLE, "Awaitable", None, (result,))
    return make(Form.CALLABLE, "Callable", None, (*parameters, result))


def _term(shape: Shape) -> Term:
    marker = marker_of(shape)
    if marker is Marker.MULT:
        return next(each.term for each in all_shapes(shape) if each.marker is Marker.MULT)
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


def solve_call(plan: Plan, leaves: Sequence[Leaf]) -> Solution:
    """Solve for one call's arguments. A conflict raises before anything has moved."""
    forced: list[tuple[Term, Term]] = []
    asked: list[tuple[Term, Term, Leaf, Shape]] = []
    homes = set()
    for leaf in leaves:
        value, shape, _ = leaf
        if marker_of(shape) is Marker.MULT:
            for token, _ in tokens_in(value, shape):
                cell = live_cell(token)
                if not is_loan(token) and not (cell and cell.flags & FREE):
                    forced.append((_term(shape), ONE))
                    homes.add(cell and cell.home)
        if has_contract(shape) and (given := type_of(value)):
            asked += [(low, high, leaf, given) for low, high in _bounds(given, shape)]
    bounds = [*forced, *(bound[:2] for bound in asked)]
    ones = solve(bounds)
    for low, high, (value, shape, name), given in asked:
        if not holds(low, high, ones):
            raise misfit(value, given, resolve(shape, Solution(ones)), name, plan)
    variables = {name for pair in bounds for term in pair for name in term.variables} - ones
    manys = frozenset(
        name for name in variables if not all(holds(*pair, ones | {name}) for pair in bounds)
    )
    return Solution(ones, manys, homes.pop() if len(homes) == 1 else None)


def misfit(value: Any, given: Shape, wanted: Shape, name: str, plan: Plan) -> MultiplicityError:
    place = f"{name} of {plan.title}" if " " in name else f"parameter `{name}` of {plan.title}"
    actual = f"{getattr(value, '__name__', 'a function')}: {spell(given)}"
    expected = spell(wanted.with_marker(None))
    return fault(MultiplicityError, "misfit", value, place=place, expected=expected, actual=actual)


def check_fit(value: Any, wanted: Shape, name: str, plan: Plan) -> None:
    given = type_of(value)
    if given and not all(holds(*bound, frozenset()) for bound in _bounds(given, wanted)):
        raise misfit(value, given, wanted, name, plan)


@functools.lru_cache(maxsize=1024)
def _resolved(
    shape: Shape, ones: frozenset[Hashable], manys: frozenset[Hashable] | None, in_result: bool
) -> Shape:
    if not any(each.marker is Marker.MULT for each in all_shapes(shape)):
        return shape
    # The variables of a function that is returned stay open, unless the call has fixed them.
    open_ended = manys is not None and shape.form is Form.CALLABLE
    args = tuple(_resolved(arg, ones, manys, in_result or open_ended) for arg in shape.args)
    marker, term = shape.marker, ONE
    if marker is Marker.MULT:
        term = shape.term._replace(variables=shape.term.variables - ones)
        if term == ONE:
            marker = Marker.LINEAR
        elif not in_result or term.many or term.variables & (manys or frozenset()):
            marker, term = None, ONE
    return make(shape.form, shape.name, shape.origin, args, marker, term, shape.optional)


def resolve(shape: Shape, solution: Solution, result: bool = False) -> Shape:
    """`shape` with each `Mult` turned into what it is in this call."""
    return _resolved(shape, solution.ones, solution.manys if result else None, False)


def needs_holding(value: Any, shape: Shape) -> bool:
    marked = shape.form is Form.CALLABLE and any(arg.marked for arg in shape.args)
    return marked and callable(value) and type_of(value) is None
