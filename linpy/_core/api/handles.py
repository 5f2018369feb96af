"""The steps that a handle's own methods take, for `linpy.unsafe`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeVar

from ..errors import LinearityError
from ..kernel.cells import Cell, is_loan, is_token
from ..kernel.owners import NOBODY, current_owner
from ..kernel.states import (
    allow_retry,
    consumable,
    finish,
    hand,
    live_cell,
    reserve,
    restore,
    retry,
    spend,
    use_up,
)
from ..kinds.endings import check_no_bypass
from ..marks import boundary, here
from ..values.profiles import MANUAL

T = TypeVar("T")


def manual(function: T) -> T:
    """Let a token call this method or property as it is, with itself as `self`.

    Nothing is checked, moved or owned for it. Errors that leave it end in the user's code.
    """
    if isinstance(function, property):
        return property(manual(function.fget), function.fset, function.fdel, function.__doc__)  # type: ignore[return-value]
    entered = boundary(function)  # type: ignore[type-var]
    setattr(entered, MANUAL, True)
    return entered


def advance(token: T, method: str) -> T:
    """Spend a token and return the next one for the same value, as `return self` would."""
    if not is_token(token):
        return token
    mark = here("consumed by " + method + "()")
    cell = _for_method(token, method, True)
    reserve(token, cell)  # type: ignore[arg-type]
    fresh = hand(token, cell, current_owner(), mark)  # type: ignore[arg-type]
    cell.received = mark
    cell.assigned = True
    return fresh  # type: ignore[no-any-return]


def _for_method(token: Any, method: str, whole: bool) -> Cell:
    retry(token, method)
    cell = consumable(token, whole)
    check_no_bypass(token, cell, method)
    return cell


def retreat(token: Any, fresh: Any) -> None:
    """Undo `fresh = advance(token, ...)`. Nobody else may have seen `fresh`."""
    if fresh is not token:
        cell = consumable(fresh, False)
        reserve(fresh, cell)
        spend(fresh, cell, here("taken back"))
        restore(token, cell)


def end(token: T, method: str) -> T:
    """Consume a token, and return its bare value. No action runs."""
    if not is_token(token):
        return token
    cell = _for_method(token, method, False)
    return use_up(token, cell, here("consumed by " + method + "()"))  # type: ignore[arg-type, no-any-return]


def forfeit(token: Any, fresh: Any, method: str, owed: bool = True) -> None:
    """`method` has failed, or has used the value up: only a different one may follow on `token`.

    `fresh` is the value's live token, which may be `token` itself. If none follows, its owner
    aborts the value if that is `owed`, and reports no leak. A loan or a lent value is left alone.
    """
    cell = live_cell(fresh) if is_token(fresh) and not is_loan(fresh) else None
    if cell is not None and not (cell.pins or cell.free):
        owner = cell.owner if owed else NOBODY
        event = "iterated over" if method == "__next__" else "consumed by " + method + "()"
        use_up(fresh, cell, here(event))
        allow_retry(token, cell, owner, method)


class spending:
    """Consume all of `tokens` or none. If the `with` block raises, they are usable again."""

    def __init__(self, tokens: Iterable[Any], method: str) -> None:
        self._tokens = {consumable(token): token for token in tokens}
        self._mark = here("consumed by " + method + "()")
        self._reserved: list[Cell] = []

    def __enter__(self) -> None:
        try:
            for cell, token in self._tokens.items():
                reserve(token, cell)
                self._reserved.append(cell)
                spend(token, cell, self._mark)
        except LinearityError:
            self.__exit__(LinearityError)
            raise

    def __exit__(self, failure: object, *details: object) -> None:
        for cell in self._reserved:
            if failure is None:
                finish(cell, self._mark)
            else:
                restore(self._tokens[cell], cell)
