"""A linear function that calls itself may go as deep as the recursion limit allows.

Python calls a callable object through C, and the C stack has a size of its own. So here the steps
of `LinearFunction.__call__` are taken by a real function, which Python calls with no C in between.
"""

from __future__ import annotations

import dis
import functools
import inspect
from types import FunctionType
from typing import Any

from ..errors import LinearityError
from ..kernel.owners import current_lane
from ..marks import here, hide_our_frames
from .endings import failing, returning, unwrap_kept
from .functions import begin
from .plans import Plan, new_call

_SUSPENDS = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR
_LOADS = ("LOAD_GLOBAL", "LOAD_DEREF")


def calls_itself(function: Any) -> bool:
    """Whether an ordinary function reads a variable of its own name."""
    if type(function) is not FunctionType or function.__code__.co_flags & _SUSPENDS:
        return False
    code = function.__code__
    if code.co_name not in code.co_names + code.co_freevars:
        return False
    return any(s.opname in _LOADS and s.argval == code.co_name for s in dis.get_instructions(code))


def recursive(body: Any, plan: Plan) -> Any:
    @functools.wraps(body)
    def function(*args: Any, **kwargs: Any) -> Any:
        try:
            if not plan.compiled:
                plan.compile()
            lane = current_lane()
            outer = lane.top
            call = new_call(plan, outer, here(plan.moved))
            values = begin(call, None, args, kwargs)
            lane.top = call
            try:
                if kwargs or not 0 < len(values) <= 4:
                    result = body(*values, **kwargs)  # before Python 3.12, through C
                elif len(values) == 1:
                    result = body(values[0])
                elif len(values) == 2:
                    result = body(values[0], values[1])
                elif len(values) == 3:
                    result = body(values[0], values[1], values[2])
                else:
                    result = body(values[0], values[1], values[2], values[3])
            except BaseException as error:
                lane.top = outer
                failing(call, error).run()
                raise
            lane.top = outer
            if call.keeps:
                unwrap_kept(call, values, kwargs)
            del values
            kwargs.clear()
            teardown = returning(call, result, plan.result)
            result, call.value = call.value, None
            if teardown is not None:
                teardown.run()
            return result
        except LinearityError as error:
            hide_our_frames(error)
            raise

    return function
