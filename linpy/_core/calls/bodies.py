"""What linear coroutines and generators share: their call is the owner only while they run.

Their arguments move at the call, so these are objects of our own: a real generator that is
closed before it has begun runs no code, and could release nothing.
"""

from __future__ import annotations

from typing import Any

from .. import native
from ..errors import LinearityError
from ..kernel.cells import Cell, is_token
from ..kernel.owners import (
    LANE,
    NOBODY,
    PROCESS,
    Owner,
    current_lane,
    current_owner,
    link,
    new_lane,
    table_on,
)
from ..kernel.states import set_free
from ..markers import Marker
from ..marks import here
from ..shapes import ANY, INERT, Form, Shape
from ..values.searches import NEARBY
from ..values.teardown import unwinding
from ..values.walks import is_trusted
from .arguments import admit
from .plans import Call, Mode, Param, Plan, new_call, release_pins
from .results import deliver

_lanes, _set_lane, _reset_lane = LANE, LANE.set, LANE.reset
_STREAM = Form.STREAM


class Body:
    __linpy_owns__ = True  # its tokens are its own: a search for a leak does not enter it

    def __init__(self, call: Call, inner: Any) -> None:
        lane = current_lane()
        self._call = call
        self._inner = inner
        self._creator = lane.top
        self._own = self._lane = new_lane(lane.table, lane.fence)
        self._started = False
        self._newest: object = None
        # What the tasks that a coroutine has started make and return.
        self._tasks: Owner | None = None
        self._guests: list[Cell] | None = None
        self._table = table_on(lane) if call.carried else None
        self._sort(call.carried)

    def _sort(self, carried: list[Cell]) -> None:
        """The scope answers for the caller's tokens, in case this never finishes."""
        owed = carried
        for cell in carried:
            if cell.home is not None:
                self._guests = [each for each in carried if each.home is not None]
                owed = [each for each in carried if each.home is None]
                break
        if not owed:
            self._table = None
        elif self._table is not None:
            self._table.waiting[self._call] = owed

    def __getattr__(self, name: str) -> Any:
        if name == "_call":  # `__init__` has failed; compiled, it is None by itself
            return None
        if name == "_inner":
            raise AttributeError(name)
        return getattr(self._inner, name)

    def __repr__(self) -> str:
        return repr(self._inner)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self._inner.__reduce_ex__(protocol)  # Python's own refusal

    def _take_guests(self) -> None:
        """The plain arguments of a call that has returned this object go out plain from here."""
        cells = list(self._guests or ())
        for cell in cells:
            if cell.home is not None and not cell.home.open and cell.owner.open:
                cell.home = self._call
                cells += cell.live or ()

    def _step(self, method: Any, args: tuple[Any, ...]) -> Any:
        """Run the body until it next suspends, with the scopes that it has opened."""
        own, resumer = self._own, current_lane()
        own.thread = resumer.thread
        own.table = resumer.table
        own.top = self._call
        self._started = True
        if self._guests:
            self._take_guests()
        reset = _set_lane(self._lane)
        try:
            return method(*args)
        finally:
            self._lane = native.context_value(_lanes)
            own.top = self._tasks or own.table or NOBODY  # what those tasks will see
            _reset_lane(reset)

    def _over(self) -> Call:
        """The call, now that its body has ended and whoever resumed it gets the result."""
        call = self._call
        if self._table is not None:
            self._table.waiting.pop(call, None)
        if self._tasks is not None:  # they may outlive it, so their tokens pass to the scope
            heir = self._own.top = self._own.table or NOBODY
            self._tasks.open = False
            if self._tasks.live:
                for cell in list(self._tasks.live):
                    link(cell, heir)
        call.heir = current_owner()
        return call

    def _abandon(self) -> None:
        """Collected unfinished. A finalizer releases nothing, so the tokens go back."""
        self._take_guests()
        call = self._call
        if self._table is not None:
            self._table.waiting.pop(call, None)
        call.open = False
        release_pins(call)
        heir = self._creator if self._creator.open else NOBODY
        for cell in list(call.live):
            if cell.home is call:
                set_free(cell)
            else:
                link(cell, heir)
                if self._started and (heir.open or cell.release is not None):
                    cell.abandoned = True  # the body has met a GeneratorExit

    def _part(self, index: int) -> Shape:
        """What the annotation says is yielded (0), sent (1) or returned (2)."""
        result = self._call.plan.result
        return result.args[index] if result.form is _STREAM and index < len(result.args) else ANY

    def _sent(self, value: Any, running: bool, kind: str) -> Any:
        """Move what is sent in, unless the body cannot take it now."""
        if value is None:
            return value
        if not self._started:
            raise TypeError(f"can't send non-None value to a just-started {kind}")
        call, shape = self._call, self._part(1)
        if running or not call.open or (shape is ANY and not is_token(value)):
            return value
        plan = Plan(call.plan.catalogue, call.plan.name, Mode.CALL)
        plan.title, plan.loan_over = call.plan.title, call.plan.loan_over
        shape = shape.with_marker(Marker.LINEAR) if shape is ANY else shape
        plan.positional = [Param("the value sent", shape)]
        sending = new_call(plan, call, here(call.plan.moved))
        sending.term = call.term
        (value,) = admit(sending, (value,), {})
        release_pins(sending)
        call.term = sending.term
        for cell in list(sending.live):
            cell.home = call if cell.home is sending else cell.home
            link(cell, call)
        return value

    def _yielded(self, item: Any, part: int) -> Any:
        call, shape = self._call, self._part(part)
        if not shape.marked and not is_token(item):
            if type(item) in INERT or not call.live or is_trusted(item, shape):
                return item
        # Only a token that is new since the last item is looked for inside an opaque one.
        newest, self._newest = self._newest, (next(reversed(call.live), None), PROCESS.now)
        reach = 0 if self._newest == newest else NEARBY
        plan = call.plan
        mark = here(plan.yielded) if plan.code is None else (plan.code, -1, plan.yielded)
        call.heir = current_owner()
        try:
            return deliver(call, item, shape, mark, reach)
        except LinearityError as error:
            unwinding(call, call.delivered, error).run()
            raise
        finally:
            call.delivered = []
            call.stripped = None
