"""The general path of a call, from arguments to result. The fast path must agree with it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

from .. import messages
from ..errors import LeakError, LinearityError
from ..shapes import ANY, Shape
from ..sites import Mark, here, hide_our_frames, resolve
from ..tokens.cells import (
    HANDED,
    OPENED,
    SETTLED,
    Cell,
    Claim,
    Loan,
    is_token,
    latest,
    live_cell,
    name_as,
)
from ..tokens.kind import Calls
from ..tokens.owners import Owner, current_lane, current_owner, link
from ..tokens.profiles import PLAN
from ..tokens.searching import replace_in, search
from ..tokens.states import GONE, allow_retry, finish
from ..tokens.teardown import Steps, closing, run, unwinding
from . import shortcuts
from .arguments import Admission
from .frames import Frame
from .plans import Mode, Plan, plan_for_shape
from .results import NEARBY, Delivery


class Call(Frame):
    args: Sequence[Any] = ()
    kwargs: Mapping[str, Any] = MappingProxyType({})
    value: Any  # the result, once `ending` has run

    # Starts a coroutine or a generator. `suspending` fills it in.
    suspend: Callable[[Call, Any], Any]

    def admit(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        if self.plan.precheck is not None:
            self.plan.precheck(*args, **kwargs)
        values = shortcuts.admit(self, args, kwargs)
        if values is None:
            self.args, self.kwargs = Admission(self, hold).run(args, kwargs)
        else:
            self.args, self.kwargs = values, kwargs

    def enter(self) -> None:
        lane = self.lane = current_lane()
        self.outer, self.outer_since = lane.top, lane.since
        lane.top = self.owner
        if self.since:
            lane.since = self.since

    def leave(self) -> None:
        self.lane.top, self.lane.since = self.outer, self.outer_since

    def end(self, result: Any) -> Any:
        """Finish a call that has returned, and give what its caller gets."""
        self._unwrap_kept()
        value = shortcuts.deliver(self, result)
        if value is not GONE:
            self._close()
            return value
        run(self.ending(result, self.result))
        return self.value

    def _unwrap_kept(self) -> None:
        """A plain scalar that was looked at, and stored in another argument, goes back plain."""
        for cell in self.owner.live:
            if cell.flags == SETTLED and cell.home is self.owner:
                break
        else:
            return
        others = [each for each in (*self.args, *self.kwargs.values()) if not is_token(each)]
        for token, holder in list(search(others, NEARBY)):
            kept = live_cell(token)
            if kept is not None and kept.flags == SETTLED and kept.home is self.owner:
                replace_in(holder, token, kept.value)

    def fail(self, error: BaseException) -> None:
        run(self.failing(error))

    def _close(self) -> None:
        self.owner.open = False
        if self.term is not None or self.copies:
            self.hand_back()
        if self.receiver is not None:
            self.receiver[1].flags &= ~OPENED

    def ending(self, result: Any, shape: Shape) -> Steps:
        owner, plan = self.owner, self.plan
        delivery = Delivery(self, plan.leaving(messages.RETURNED), hold)
        try:
            expected = plan.takes_tokens or plan.polymorphic or shape.marked
            if plan.constructs and not is_token(self.subject):
                delivery.collect_from(self.subject)
            elif owner.live or expected or is_token(result) or type(result) is tuple:
                result = delivery.collect(result, shape)
            self.value = result
            if owner.live:
                owner.title = plan.title
                owner.open = False
                yield from closing(owner, owner.live)
            self._close()
        except GeneratorExit:
            raise
        except BaseException as error:
            self._close()
            if isinstance(error, LeakError) and error.leaks and plan.code is not None:
                error.used = resolve((plan.code, -1, ""))
            yield from unwinding(owner, [*delivery.undelivered(), *owner.live], error)
            raise
        delivery.commit(current_owner())

    def failing(self, error: BaseException) -> Steps:
        if self.receiver is not None:
            self._spare_receiver(*self.receiver)
        if any(map(is_token, error.args)):  # `raise ValueError(x)` gives a plain caller its value
            error.args = tuple(map(self._as_given, error.args))
        self._close()
        if self.owner.live:
            yield from unwinding(self.owner, self.owner.live, error)

    def _as_given(self, value: Any) -> Any:
        claim = value._linpy_ if is_token(value) else None
        if isinstance(claim, Loan):
            return claim.lent.value if claim.sources[0] is self.term and not claim.part else value
        cell: Cell | None = getattr(claim, "cell", None)
        if cell is None or cell.home is not self.owner or cell.live:
            return value
        kept = getattr(cell, "value", cell.origin[2])  # an inner call may have unwound it
        return value if kept is None else kept

    def _spare_receiver(self, claim: Claim, cell: Cell, previous: Any) -> None:
        """A consuming method has raised. Another may follow, so `self` goes back to its owner."""
        cell = latest(cell)
        if cell.owner is not self.owner or cell.end is not None:
            return
        value = finish(cell, self.mark)
        if value is GONE:
            return
        if cell.home is self.owner:  # a plain `self` is its caller's business
            for part in list(cell.live):
                if part.home is not self.owner:
                    link(part, current_owner())
            return
        others = [name for name in cell.cls._linpy_ways_ if name != self.plan.name]
        allow_retry(claim, cell, value, previous if others else self.owner, self.plan.name)


def begin(plan: Plan, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Call:
    call = Call(plan, Owner(), here(plan.moved, 3))
    call.admit(args, kwargs)
    return call


def resume(
    plan: Plan,
    top: Owner | Mark,
    mark: Mark,
    taken: tuple[tuple[Claim, Cell], ...],
    loan: shortcuts.OpenLoan | None = None,
) -> Call:
    """The call that the fast path has been running without one. `taken` are its arguments."""
    call = Call(plan, top if isinstance(top, Owner) else Owner(), mark)
    if loan is not None:
        _, lent, call.term, call.sources = loan
        call.pinned = (lent,)
    for name, (claim, argument) in zip(plan.fast_names, taken, strict=True):
        argument.name = name
        claim.origin = (argument.origin[0], name, argument.origin[2])
        cell: Cell | None = getattr(claim, "cell", None) or getattr(claim, "retry", None)
        if cell is not None and cell.end is None and not cell.flags & HANDED:
            if type(cell.owner) is not Cell:
                name_as(claim, cell, name, mark)
                link(cell, call.owner)
    return call


def invoke(call: Call, function: Callable[..., Any]) -> Any:
    if call.plan.mode is not Mode.CALL:
        return Call.suspend(call, function)
    call.enter()
    try:
        result = function(*call.args, **call.kwargs)
    except BaseException as error:
        call.leave()
        call.fail(error)
        raise
    call.leave()
    return call.end(result)


def hold(function: Any, shape: Shape) -> Any:
    """Wrap an undecorated callable, to hold it to what a `Callable[...]` annotation asks."""
    plan = plan_for_shape(function, shape)

    def through_token(receiver: Any, /, *args: Any, **kwargs: Any) -> Any:
        """`Door.close` as a function means the token's own `close`."""
        if is_token(receiver) and getattr(receiver.__class__, plan.name, None) is function:
            return getattr(receiver, plan.name)(*args, **kwargs)
        return function(receiver, *args, **kwargs)

    in_class = "." in getattr(function, "__qualname__", "").rpartition("<locals>.")[2]
    body = through_token if in_class and plan.positional else function

    @functools.wraps(function, updated=())
    def held(*args: Any, **kwargs: Any) -> Any:
        try:
            return invoke(begin(plan, args, kwargs), body if args else function)
        except LinearityError as error:
            hide_our_frames(error)
            raise

    setattr(held, PLAN, plan)
    return held


def _run_closure(cell: Cell, function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    call = begin(plan_for_shape(function, ANY), args, kwargs)
    for each in list(cell.live):
        link(each, call.owner)
    call.taken += tuple(call.owner.live)
    return invoke(call, function)


Calls.run_closure = _run_closure
