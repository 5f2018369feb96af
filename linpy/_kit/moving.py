"""Moves for methods on a measured hot path, and for those that must refuse first."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from sys import _getframe
from typing import Any, TypeVar

from .._core import messages
from .._core.calls.plans import PRECHECK
from .._core.errors import LinearityError
from .._core.shapes import ANY
from .._core.sites import USER_FILES, here, hide_our_frames
from .._core.tokens.cells import FREE, Cell, Claim, live_cell, mint, set_claim
from .._core.tokens.flows import exhaust
from .._core.tokens.making import Classes, new_cell
from .._core.tokens.owners import FENCES, LANE, current_lane, current_owner, link, owner_on
from .._core.tokens.signed import check_no_bypass
from .._core.tokens.states import (
    GONE,
    allow_retry,
    consumable,
    finish,
    move_to,
    retry,
    spend,
    use_up,
)

_F = TypeVar("_F", bound=Callable[..., Any])
_T = TypeVar("_T")


def precheck(check: Callable[..., object]) -> Callable[[_F], _F]:
    """Run `check` on a linear function's arguments first, so that a refusal spends nothing."""

    def attach(function: _F) -> _F:
        setattr(function, PRECHECK, check)
        return function

    return attach


def change_owner(cell: Cell) -> None:
    """Make the running code answer for a cell that a fast method has moved."""
    link(cell, current_owner())


def unencumbered(token: Any) -> Any:
    """The value behind a live token that holds nothing and is not lent or fenced; else None."""
    try:
        claim = token._linpy_
        cell = claim.cell
        if not (cell.flags or FENCES) and cell.release is None and type(claim) is Claim:
            return cell.value
    except AttributeError:
        pass
    return None


def advance(token: Any, event: str) -> Any:
    """Spend a token and return the next one for the same value, as `return self` would.

    For a `__linpy_fast__` method, called directly by it. `event` reads like "consumed by set()".
    """
    claim = token._linpy_
    try:
        cell = claim.cell
        frame = _getframe(2)
        code = frame.f_code
        if cell.flags or cell.end or FENCES or code.co_filename not in USER_FILES:
            raise AttributeError
        del claim.cell
    except (AttributeError, ValueError):
        pass
    else:
        if not cell.flags:
            claim.end = cell.received = (code, frame.f_lasti, event)
            if cell.owner is not LANE.get().top:
                change_owner(cell)
            fresh = Claim()
            fresh.cell = cell
            fresh.origin = claim.origin
            token = cell.cls()
            set_claim(token, fresh)
            return token
        claim.cell = cell  # another thread has just lent it
    mark = here(event)
    token = move_to(token, current_owner(), mark)
    token._linpy_.cell.received = mark
    return token


def retreat(token: Any, fresh: Any) -> None:
    """Undo `fresh = advance(token, ...)`. Nobody else may have seen `fresh`."""
    cell = fresh._linpy_.cell
    del fresh._linpy_.cell
    token._linpy_.cell = cell


def forfeit(token: Any, fresh: Any, method: str) -> None:
    """After `fresh = advance(token, ...)`, `method` has failed: only a different one may follow."""
    cell = live_cell(fresh)
    if cell is not None and (value := finish(cell, token._linpy_.end)) is not GONE:
        allow_retry(token._linpy_, cell, value, cell.owner, method)


def issue(value: _T) -> _T:
    """A token for a new handle that holds no tokens: `own` without its checks, for a hot path."""
    cell = new_cell(value, Classes.for_value(value, None), ANY, here("", 3))  # type: ignore[arg-type]
    link(cell, owner_on(current_lane()))
    return mint(cell)  # type: ignore[no-any-return]


def ending(function: Callable[[Any], _T]) -> Callable[[Any], _T]:
    """The `__linpy_fast__` form of an undecorated consuming method that takes only `self`.

    Its body gets the bare value, so the class must have no linear fields.
    """
    name = function.__name__
    event = messages.CALLED.format(name)

    @functools.wraps(function)
    def method(token: Any) -> _T:
        claim = token._linpy_
        try:
            cell = getattr(claim, "cell", None)
            if (
                cell is None
                or cell.flags
                or cell.end
                or cell.release
                or FENCES
                or type(claim) is not Claim
            ):
                retry(token, name)
                cell = consumable(token, whole=False)
                check_no_bypass(token, cell, name)
            owner = cell.owner
            value = use_up(token, cell, here(event))
        except LinearityError as error:
            hide_our_frames(error)
            raise
        try:
            return function(value)
        except BaseException:
            if not cell.flags & FREE:
                allow_retry(claim, cell, value, owner, name)
            raise

    return method


def exhausted(token: Any, closable: Any = None) -> None:
    """End a token as an iterator's end does: `close` may follow, on it or on the spent `closable`.

    A loan, a lent token and a spent one are left as they are.
    """
    cell = live_cell(token)
    if cell is not None:
        exhaust(token, cell, closable)


class spending:
    """Consume all of `tokens` or none. If the `with` block raises, they are usable again."""

    __slots__ = ("_mark", "_spent", "_tokens")

    def __init__(self, tokens: Iterable[Any], event: str) -> None:
        self._tokens = {consumable(token): token for token in tokens}
        self._mark = here(event)
        self._spent: list[Cell] = []

    def __enter__(self) -> None:
        try:
            for cell, token in self._tokens.items():
                spend(token, cell, self._mark)
                self._spent.append(cell)
        except LinearityError:
            self.__exit__(LinearityError)
            raise

    def __exit__(self, failure: object, *details: object) -> None:
        for cell in self._spent:
            if failure is None:
                finish(cell, self._mark)
            else:
                self._tokens[cell]._linpy_.cell = cell
