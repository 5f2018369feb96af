"""Solve a call's multiplicity variables, and check that functions fit where they are given."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from ..annotations import LINEAR_CLASS
from ..errors import MultiplicityError
from ..markers import Marker
from ..multiplicity import MANY, ONE, Term, holds, solve
from ..notation import spell
from ..shapes import ELLIPSIS, Form, Shape
from ..tokens.cells import FREE, Holder, is_loan, is_token, live_cell
from ..tokens.faults import fault
from ..tokens.profiles import profile_of
from ..tokens.walking import tokens_in
from .plans import PASS, Mode, Plan, all_shapes, has_contract, marker_of, plan_of

Leaf = tuple[Any, Shape, str]


class Solution(NamedTuple):
    ones: frozenset[Hashable] = frozenset()
    manys: frozenset[Hashable] = frozenset()  # those that could not have been One
    home: Holder | None = None  # if the tokens that forced One are all one call's guests


def type_of(function: Any, undecorated: bool = False) -> Shape | None:
    """The declared type of a `@linear` callable; for any other, None unless `undecorated`."""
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
        if not undecorated:
            return None
        plan = Plan(function).compile()
    params = [param for param in plan.params()[skipped:] if param.name not in given]
    if not undecorated:  # only these can stand for the parameters of a Callable[...]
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
    from .classes import plan_of_class  # that module is built on this one

    marker = Marker.LINEAR if profile_of(cls).declared_ways else None
    plan = plan_of_class(cls) if hasattr(cls, LINEAR_CLASS) else None
    return plan, Shape(Form.CLASS, cls.__name__, cls, (), marker if plan else None)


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


def _functions_in(value: Any, shape: Shape, name: str) -> Iterator[Leaf]:
    """The functions that an argument is or holds, of which their annotations ask something."""
    if has_contract(shape):
        yield value, shape, name
    elif type(value) in (tuple, list, dict) and any(map(has_contract, all_shapes(shape))):
        for at, item in enumerate(value.values() if type(value) is dict else value):
            yield from _functions_in(item, shape.item(at), f"an item of `{name}`")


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
        for each in _functions_in(*leaf):
            if given := type_of(each[0]):
                asked += [(low, high, each, given) for low, high in _bounds(given, each[1])]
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


def resolve(shape: Shape, solution: Solution, result: bool = False) -> Shape:
    """`shape` with each `Mult` turned into what it is in this call."""
    return _resolved(shape, solution.ones, solution.manys if result else None, False)


def needs_holding(value: Any, shape: Shape) -> bool:
    if shape.form is not Form.CALLABLE or not callable(value):
        return False
    marked = any(each.marked for arg in shape.args for each in all_shapes(arg))
    return marked and type_of(value) is None
