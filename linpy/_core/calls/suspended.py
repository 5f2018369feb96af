"""What linear coroutines and generators share: their owner is current only while they run.

Their arguments move at the call, so these are objects of our own: a real generator that is
closed before it has begun runs no code, and could release nothing.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .. import messages
from ..errors import LinearityError
from ..markers import Marker
from ..shapes import ANY, Form, Shape
from ..sites import here, hide_our_frames
from ..tokens.cells import ABANDONED, is_token, live_cell
from ..tokens.owners import (
    LANE,
    NO_THREAD,
    NOBODY,
    Lane,
    Owner,
    current_lane,
    current_owner,
    link,
    table_on,
)
from ..tokens.states import set_free
from ..tokens.teardown import run, unwinding
from ..tokens.walking import INERT, SMALL, is_trusted, tokens_in
from .arguments import Admission
from .plans import Param, plan_for_shape
from .results import Delivery
from .running import Call, hold


class Suspended:
    __linpy_owns__ = True  # its tokens are its own: a search for a leak does not enter it
    _imitates: type
    _started = False
    _newest: object = None
    _tasks: Owner | None = None  # what the tasks that a coroutine has started make and return

    def __init__(self, call: Call, inner: Any) -> None:
        lane = current_lane()
        self._call = call
        self._inner = inner
        self._creator = current_owner()
        self._own = self._lane = Lane(lane.table, lane.fence)
        self._own.since = call.since
        self._guests = [cell for cell in call.taken if cell.home is not None]
        owed = [cell for cell in call.taken if cell.home is None]
        self._table = table_on(lane) if owed else None
        if self._table is not None:
            self._table.suspended[call.owner] = owed

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self._imitates  # for `inspect.isgenerator` and its kin

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("_inner"), name)

    def __repr__(self) -> str:
        return repr(self._inner)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self._inner.__reduce_ex__(protocol)  # Python's own refusal

    def _take_guests(self) -> None:
        """The plain arguments of a call that has returned this object go out plain from here."""
        stack = [cell for cell in self._guests if cell.home is not None and not cell.home.open]
        while stack:
            cell = stack.pop()
            if cell.home is not None and not cell.home.open and cell.owner.open:
                cell.home = self._call.owner
                stack += list(cell.live)

    def _step(self, method: Callable[..., Any], *args: Any) -> Any:
        """Run the body until it next suspends, with the scopes that it has opened."""
        own, resumer = self._own, current_lane()
        own.thread, own.table, own.top = resumer.thread, resumer.table, self._call.owner
        own.fast = NO_THREAD if own.fence else own.thread
        self._started = True
        if self._guests:
            self._take_guests()
        reset = LANE.set(self._lane)
        try:
            return method(*args)
        finally:
            self._lane = LANE.get()
            own.top = self._tasks or own.table or NOBODY  # what those tasks will see
            LANE.reset(reset)

    def _over(self) -> Call:
        if self._table is not None:
            self._table.suspended.pop(self._call.owner, None)
        if self._tasks is not None:  # they may outlive it, so their tokens pass to the scope
            heir = self._own.top = self._own.table or NOBODY
            self._tasks.open = False
            for cell in list(self._tasks.live):
                link(cell, heir)
        return self._call

    def _claim_results(self, error: BaseException) -> None:
        """Own what the failed body had awaited from its tasks, as by `gather` or `wait_for`."""
        if self._tasks is not None and self._tasks.live:
            from traceback import walk_tb

            for frame, _ in walk_tb(error.__traceback__):
                if frame.f_code is self._inner.cr_code:
                    for token, _ in tokens_in(list(frame.f_locals.values()), ANY, SMALL):
                        cell = live_cell(token)
                        if cell and cell.owner is self._tasks and not cell.pins:
                            link(cell, self._call.owner)

    def _abandon(self, heir: Owner) -> None:
        """Collected unfinished. A finalizer releases nothing, so the tokens go back."""
        self._take_guests()
        call = self._over()
        call.owner.open = False
        call.unpin()
        for cell in list(call.owner.live):
            if cell.home is call.owner:
                set_free(cell)
            else:
                link(cell, heir if heir.open else NOBODY)
                if self._started and (heir.open or cell.table is not None):
                    cell.flags |= ABANDONED  # the body has met a GeneratorExit

    def _part(self, index: int) -> Shape:
        result = self._call.result
        return (
            result.args[index] if result.form is Form.STREAM and index < len(result.args) else ANY
        )

    def _sent(self, value: Any, running: bool, kind: str) -> Any:
        """Move what is sent in, unless the body cannot take it now."""
        shape, call = self._part(1), self._call
        if value is not None and not self._started:
            raise TypeError(f"can't send non-None value to a just-started {kind}")
        if value is None or running or not call.owner.open:
            return value
        if shape is ANY and not is_token(value):
            return value
        plan = plan_for_shape(call.plan.function, ANY)
        shape = shape.with_marker(Marker.LINEAR) if shape is ANY else shape
        plan.positional = [Param("the value sent", shape)]
        sending = Call(plan, call.owner, here(call.plan.moved))
        sending.term = call.term
        (value,), _ = Admission(sending, hold).run((value,), {})
        sending.unpin()
        call.term = sending.term
        return value

    def _yielded(self, item: Any, part: int = 0) -> Any:
        call, shape = self._call, self._part(part)
        if not shape.marked and not is_token(item):
            if type(item) in INERT or not call.owner.live or is_trusted(item, shape):
                return item
        # Only a token that is new since the last item is looked for inside an opaque one.
        newest, self._newest = self._newest, next(reversed(call.owner.live), None)
        delivery = Delivery(call, call.plan.leaving(messages.YIELDED), hold)
        try:
            item = delivery.collect(item, shape, final=False, nearby=self._newest is not newest)
        except LinearityError as error:
            run(unwinding(call.owner, delivery.outbox.live, error))
            hide_our_frames(error)
            raise
        delivery.commit(current_owner())
        return item
