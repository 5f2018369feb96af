"""`acquire`: enter a resource in the innermost release table."""

from __future__ import annotations

import operator
from collections.abc import Callable
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import Any, TypeVar

from ..bytecode import only_calls_method
from ..calls.decorators import CATALOGUE
from ..errors import LinearityError, MultiplicityError, ScopeError
from ..kernel.cells import Cell, Kind, Release, TokenType
from ..kernel.faults import fault, is_lenient, log, refuse
from ..kernel.owners import Table, awaiting_table, current_lane, current_owner, link, table_on
from ..kernel.states import consumable, make, mint
from ..markers import Linear
from ..marks import here, leave
from ..shapes import ANY
from ..sites import Mark
from ..values.actions import enter_in, fingerprint, is_async, new_release
from ..values.teardown import Teardown
from ..values.tokens import adopt, strip
from .by_hand import closes_descriptors, follow_descriptors, intercept
from .tables import Scope

T = TypeVar("T")
_ACQUIRED = "moved into acquire()"
GIVEN_UP = "released at once"


def own_method(action: Any, value: object) -> str:
    """The name of the method, if `action` does nothing but call one of `value`'s own."""
    cls = type(action)
    if cls is BuiltinFunctionType or cls is MethodType:
        return action.__name__ if action.__self__ is value else ""
    if cls is operator.methodcaller:
        maker, arguments = action.__reduce__()[:2]  # with keywords, the maker is a partial
        return str(arguments[0]) if maker is cls and len(arguments) == 1 else ""
    name = str(getattr(action, "__name__", ""))
    for base in type(value).__mro__:
        if base.__dict__.get(name) is action and action is not None:
            return name
    return only_calls_method(action) if cls is FunctionType else ""


def refusal(table: Table | None, subject: Any, **words: str) -> ScopeError:
    key = "no-scope" if table is None else "closed-scope"
    return fault(ScopeError, key, subject, None, **words)


def require_scope(caller: str, subject: Any) -> Table | None:
    table = table_on(current_lane())
    if (table is None or not table.open) and not is_lenient(subject):
        raise refusal(table, subject, it=f"{caller}()")
    return table


def check_actions(release: object, abort: object) -> None:
    if not callable(release) or (abort is not None and not callable(abort)):
        raise TypeError("`release` and `abort` must be functions of the value")


def taken_over(token: Any, mark: Mark) -> Any:
    """Consume a token that has no release action yet, and return its bare value."""
    cell = consumable(token)
    if cell.release is not None:
        refuse(MultiplicityError, "reacquired", token)
    return strip(token, cell, current_owner(), mark)


class Terms:
    """What follows from a value's type and its actions. Like acquisitions in a row share them."""

    __slots__ = ("abort", "kind", "release")

    kind: Kind
    release: Release
    abort: Any  # as it was given


def _terms(value: Any, given: Any, action: Any, abort: Any, table: Table | None) -> Terms:
    """`given` is the value or its token, as the actions may be methods of either."""
    method = own_method(action, value) or (given is not value and own_method(action, given)) or ""
    aborting = "" if abort is None else own_method(abort, value) or own_method(abort, given)
    terms = Terms.__new__(Terms)
    terms.abort = abort
    ways = ((method, aborting) if aborting else (method,)) if method else ()
    terms.kind = CATALOGUE.resource(type(value), ways)
    asynchronous = is_async(getattr(type(value), method, None) if method else action)
    terms.release = new_release(action, method, aborting or abort, asynchronous, table)
    if not method:
        intercept(action)
    if abort is not None and not aborting:
        intercept(abort)
    return terms


def _is_like(terms: Terms, value: Any, action: Any, abort: Any) -> bool:
    return (
        terms.kind.type is type(value)
        and _is_same(terms.release.action, action, value)
        and _is_same(terms.abort, abort, value)
    )


def _is_same(old: Any, new: Any, value: Any) -> bool:
    if type(new) is MethodType or type(new) is BuiltinFunctionType:
        return new.__self__ is not value and old == new
    return old is new


def enter(value: Any, action: Any, abort: Any, mark: Mark) -> Cell:
    """Make the entry for a value or a token. The caller must then ask for any `objection`."""
    given = value
    if type(type(value)) is TokenType:
        value = taken_over(value, mark)
    lane = current_lane()
    scope: Scope | None = table_on(lane)  # type: ignore[assignment]
    terms = None if scope is None else scope.recent
    if terms is None or not _is_like(terms, value, action, abort):
        terms = _terms(value, given, action, abort, scope)
        if scope is not None and scope.open and _may_share(terms, action, abort):
            scope.recent = terms
    cell = make(value, terms.kind, ANY, lane.top, mark)
    cell.release = terms.release
    if type(value) is int and closes_descriptors(action):
        enter_in(cell, scope)
        cell.release.fingerprint = fingerprint(value)
        follow_descriptors()
    if lane.top is not scope:
        link(cell, lane.top)  # which enters it in the table too
    if cell.kind.whole:
        adopt(cell)
    return cell


def _may_share(terms: Terms, action: Any, abort: Any) -> bool:
    """A method that is bound to one value is no action for the next."""
    bound = terms.release.method and hasattr(action, "__self__")
    return not (bound or (type(terms.release.abort) is str and hasattr(abort, "__self__")))


def objection(cell: Cell) -> ScopeError | None:
    """Why a new entry cannot stay."""
    assert cell.release is not None
    table: Table | None = cell.release.table
    # A scope closes first and empties its table second, so one of us sees the other.
    if table is None or not table.open:
        error = refusal(table, cell)
    elif cell.release.asynchronous and awaiting_table(table) is None:
        error = fault(ScopeError, "no-async-scope", cell)
    else:
        return None
    if not is_lenient(cell):
        return error
    log(error)
    return None


def giving_up(cell: Cell, error: BaseException, failing: bool) -> Teardown:
    teardown = Teardown([cell], here(GIVEN_UP), failing, None, error)
    teardown.raises = True
    return teardown


def acquire(
    value: T, release: Callable[[T], object], *, abort: Callable[[T], object] | None = None
) -> Linear[T]:
    """Enter `value` in the innermost scope's table, and return its token.

    `release` is called once, with the bare value. `abort` is called instead when an exception or a
    leak ends the value's owner. With no scope open, the value is released and `ScopeError` raised.
    """
    try:
        check_actions(release, abort)
        cell = enter(value, release, abort, here(_ACQUIRED))
        error = objection(cell)
        if error is not None:
            giving_up(cell, error, False).run()
        return mint(cell)  # type: ignore[no-any-return]
    except LinearityError as raised:
        leave(raised)
        raise
