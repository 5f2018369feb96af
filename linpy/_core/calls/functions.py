"""The one call path: every linear function, method, constructor and closure runs through it."""

from __future__ import annotations

from types import MethodType
from typing import Any

from .. import native
from ..errors import LinearityError
from ..kernel.cells import Cell
from ..kernel.owners import current_lane, link
from ..marks import here, leave
from .arguments import admit, fits, with_defaults
from .endings import failing, returning, unwrap_kept
from .generators import suspend
from .plans import Call, Plan, new_call, note_sole, recycle


class LinearFunction:
    """A callable that runs `_body` by `_plan`. `_closure` is the cell of a call-once closure."""

    __slots__ = ("_binds", "_body", "_closure", "_plan")

    def __init__(self, body: Any, plan: Plan, closure: Cell | None = None) -> None:
        self._body = body
        self._plan = plan
        self._closure = closure
        self._binds = hasattr(type(body), "__get__")

    def __get__(self, instance: Any, owner: Any) -> Any:
        return self if instance is None or not self._binds else MethodType(self, instance)

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        try:
            plan = self._plan
            if not plan.compiled:
                plan.compile()
            lane = current_lane()
            outer = lane.top
            call = new_call(plan, outer, here(plan.moved))
            values = begin(call, self._closure, args, kwargs)
            if plan.suspends:
                try:
                    return suspend(call, self._body, values, kwargs)
                except BaseException as error:
                    _give_up(call, error)
                    raise
            lane.top = call
            try:
                result = self._body(*values, **kwargs) if kwargs else self._body(*values)
            except BaseException as error:
                lane.top = outer
                failing(call, error).run()
                raise
            lane.top = outer
            if call.keeps:
                unwrap_kept(call, values, kwargs)
            del values
            kwargs.clear()
            if native.references(result) == 1:
                note_sole(call, result)
            teardown = returning(call, result, call.plan.result)
            result, call.value = call.value, None
            if teardown is not None:
                teardown.run()
            elif native.references(call) == 1:
                recycle(call)
            return result
        except LinearityError as error:
            leave(error)
            raise


def begin(call: Call, closure: Cell | None, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Take the arguments, and give those for the body. `kwargs` is changed in place."""
    plan = call.plan
    if plan.exact and (kwargs or not plan.least <= len(args) <= plan.most):
        if not fits(plan, len(args), kwargs):
            plan.refuse(args, kwargs)
    if plan.defaults:
        args = with_defaults(plan, args, kwargs)
    try:
        values = admit(call, args, kwargs)
        if closure is not None:
            _take_captured(call, closure)
    except BaseException as error:
        _give_up(call, error)
        raise
    return values


def _give_up(call: Call, error: BaseException) -> None:
    if call.open and call.live:  # the stack has run out half-way, or a signal came
        failing(call, error).run()


def _take_captured(call: Call, closure: Cell) -> None:
    for cell in list(closure.live):
        link(cell, call)
        if call.plan.suspends:
            call.carried.append(cell)
