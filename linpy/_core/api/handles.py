"""The steps that a handle's own methods take, for `linpy.unsafe`."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from ..errors import LinearityError
from ..kernel.cells import Cell, is_loan, is_token
from ..kernel.owners import NOBODY, current_owner, link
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
from ..marks import here, leave
from ..values.aliases import check_not_alias
from ..values.profiles import MANUAL

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
_NO: Any = object()  # an argument that was not given
_events: dict[str, str] = {}


def manual(function: T) -> T:
    """Let a token call this method or property as it is, with itself as `self`.

    Nothing is checked, moved or owned for it. Errors that leave it end in the user's code.
    """
    if isinstance(function, property):
        return property(manual(function.fget), function.fset, function.fdel, function.__doc__)  # type: ignore[return-value]

    def entered(a: Any = _NO, b: Any = _NO, c: Any = _NO, /, *rest: Any, **named: Any) -> Any:
        try:
            return _call(function, a, b, c, rest, named)
        except LinearityError as error:
            leave(error)
            raise

    return _marked(entered, function)  # type: ignore[no-any-return]


def _call(function: Any, a: Any, b: Any, c: Any, rest: Any, named: Any) -> Any:
    """Pass arguments on. Compiled, `*args` would cost more than the call."""
    if rest or named or a is _NO:
        return function(*[each for each in (a, b, c) if each is not _NO], *rest, **named)
    if b is _NO:
        return function(a)
    return function(a, b) if c is _NO else function(a, b, c)


def _marked(wrapper: Any, function: Any) -> Any:
    setattr(functools.update_wrapper(wrapper, function), MANUAL, True)
    return wrapper


def step(body: F) -> F:
    """Make a consuming method whose `self` is the next token, which it returns or ends.

    If it raises, nothing has been spent. So it must raise before it changes anything.
    """
    name = body.__name__

    def method(token: Any, b: Any = _NO, c: Any = _NO, /, *rest: Any, **named: Any) -> Any:
        try:
            fresh = advance(token, name)
            try:
                return _call(body, fresh, b, c, rest, named)
            except BaseException:
                if is_token(fresh) and live_cell(fresh) is not None:
                    retreat(token, fresh)
                raise
        except LinearityError as error:
            leave(error)
            raise

    return _marked(method, body)  # type: ignore[no-any-return]


def _event(name: str) -> str:
    event = _events.get(name)
    if event is None:
        event = _events[name] = f"consumed by {name}" + ("()" if name.isidentifier() else "")
    return event


def advance(token: T, method: str) -> T:
    """Spend a token and return the next one for the same value, as `return self` would."""
    if not is_token(token):
        check_not_alias(token)
        return token
    mark = here(_event(method))
    cell = _for_method(token, method, True)
    reserve(token, cell)  # type: ignore[arg-type]
    before = (
        cell.owner,
        cell.since,
        cell.handed,
        cell.affine,
        cell.abandoned,
        cell.received,
        cell.assigned,
    )
    fresh = hand(token, cell, current_owner(), mark)  # type: ignore[arg-type]
    fresh._linpy_.before = before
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
        taken = fresh
        before = taken._linpy_.before
        link(cell, before[0])
        cell.since, cell.handed, cell.affine, cell.abandoned = before[1:5]
        cell.received, cell.assigned = before[5:]


def end(token: T, method: str) -> T:
    """Consume a token, and return its bare value. No action runs."""
    if not is_token(token):
        check_not_alias(token)
        return token
    cell = _for_method(token, method, False)
    return use_up(token, cell, here(_event(method)))  # type: ignore[arg-type, no-any-return]


def forfeit(token: Any, fresh: Any, method: str, owed: bool = True) -> None:
    """`method` has failed, or has used the value up: only a different one may follow on `token`.

    `fresh` is the value's live token, which may be `token` itself. If none follows, its owner
    aborts the value if that is `owed`, and reports no leak. A loan or a lent value is left alone.
    """
    cell = live_cell(fresh) if is_token(fresh) and not is_loan(fresh) else None
    if cell is not None and not (cell.pins or cell.free):
        owner = cell.owner if owed else NOBODY
        event = "iterated over" if method == "__next__" else _event(method)
        use_up(fresh, cell, here(event))
        allow_retry(token, cell, owner, method)


class spending:
    """Consume all of `tokens` or none. If the `with` block raises, they are usable again."""

    def __init__(self, tokens: Iterable[Any], method: str) -> None:
        self._tokens = {consumable(token): token for token in tokens}
        self._mark = here(_event(method))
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
