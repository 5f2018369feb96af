"""Enter resources in the innermost release table."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import IO, TYPE_CHECKING, Any, BinaryIO, TextIO, TypeVar, overload

from ..bytecode import only_calls_method
from ..errors import LinearityError, MultiplicityError, ScopeError, boundary
from ..markers import Linear
from ..shapes import ANY
from ..sites import Mark, here, hide_our_frames
from ..tokens.cells import WHOLE, Cell, TokenType, mint
from ..tokens.custody import strip
from ..tokens.faults import fault
from ..tokens.making import adopt, new_cell
from ..tokens.owners import Table, awaiting_table, current_lane, link, owner_on, table_on
from ..tokens.profiles import PROFILES, profile_of
from ..tokens.records import RESOURCE
from ..tokens.states import consumable
from ..tokens.table import token_class
from ..tokens.teardown import Teardown, is_async, raise_keeping_context

if TYPE_CHECKING:
    from _typeshed import OpenBinaryMode, OpenTextMode

T = TypeVar("T")
_Path = int | str | bytes | os.PathLike[str] | os.PathLike[bytes]
_ACQUIRED = "moved into acquire()"


def own_method(action: Any, value: object) -> str:
    """The name of the method, if `action` does nothing but call one of `value`'s own."""
    kind = type(action)
    if kind is BuiltinFunctionType or kind is MethodType:
        return action.__name__ if action.__self__ is value else ""
    if kind is operator.methodcaller:
        called, *rest = action.__reduce__()[1]
        return "" if rest else str(called)
    name = str(getattr(action, "__name__", ""))
    if any(vars(base).get(name) is action for base in type(value).__mro__):
        return name
    return only_calls_method(action) if kind is FunctionType else ""


def refusal(table: Table | None, subject: Any) -> ScopeError:
    return fault(ScopeError, "no-scope" if table is None else "closed-scope", subject)


def enter(value: Any, release: Any, abort: Any, method: str, mark: Mark) -> Any:
    """Acquire a plain value. `method` is its own method that `release` calls, if there is one."""
    lane = current_lane()
    ways: tuple[str, ...] = ()
    if method:
        aborting = "" if abort is None else own_method(abort, value)
        ways, abort = ((method, aborting), aborting) if aborting else ((method,), abort)
    profile = PROFILES.get(type(value)) or profile_of(type(value))
    cell = new_cell(value, token_class(profile, RESOURCE, ways), ANY, mark)
    cell.release = release
    if method:
        cell.release_method = method
    if abort is not None:
        cell.abort = abort if ways else own_method(abort, value) or abort
    if cell.flags & WHOLE:
        adopt(cell, value)
    link(cell, owner_on(lane))
    table = cell.table = table_on(lane)
    if table is not None:
        table.entries[cell] = None
    # A scope closes first and empties its table second, so one of us sees the other.
    if table is None or not table.open:
        _give_up(cell, refusal(table, cell))
    return mint(cell)


def _give_up(cell: Cell, error: BaseException) -> None:
    teardown = Teardown([cell], here("released at once"), failing=False)
    teardown.run()
    raise_keeping_context(teardown.conclude(error) or error)


def acquire(
    value: T, release: Callable[[T], object], *, abort: Callable[[T], object] | None = None
) -> Linear[T]:
    """Enter `value` in the innermost scope's table, and return its token.

    `release` is called once, with the bare value. `abort` is called instead when an exception ends
    the value's owner. With no scope open, the value is released and `ScopeError` is raised.
    """
    try:
        if not callable(release) or (abort is not None and not callable(abort)):
            raise TypeError("acquire() takes functions of the value as `release` and `abort`")
        mark = here(_ACQUIRED)
        token: Any = value
        held = None
        if type(type(token)) is TokenType:
            held = consumable(token)
            if held.release is not None:
                raise fault(MultiplicityError, "reacquired", value)
            method = own_method(release, value) if isinstance(release, MethodType) else ""
            value = strip(token, held, owner_on(current_lane()), mark)
            method = method or own_method(release, value)
        else:
            method = own_method(release, value)
        token = enter(value, release, abort, method, mark)
        if type(release) is not BuiltinFunctionType:
            _check_awaitable(token, getattr(type(value), method, None) if method else release)
        return token  # type: ignore[no-any-return]
    except LinearityError as error:
        hide_our_frames(error)
        raise


def _check_awaitable(token: Any, action: Any) -> None:
    cell = token._linpy_.cell
    if is_async(action):
        cell.asynchronous = True
        if awaiting_table(cell.table) is None:
            _give_up(cell, fault(ScopeError, "no-async-scope", cell))


@overload
def open_file(
    file: _Path,
    mode: OpenTextMode = "r",
    buffering: int = -1,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    closefd: bool = True,
    opener: Callable[[str, int], int] | None = None,
) -> Linear[TextIO]: ...
@overload
def open_file(
    file: _Path,
    mode: OpenBinaryMode,
    buffering: int = -1,
    *,
    closefd: bool = True,
    opener: Callable[[str, int], int] | None = None,
) -> Linear[BinaryIO]: ...
@overload
def open_file(file: _Path, mode: str, *args: Any, **kwargs: Any) -> Linear[IO[Any]]: ...
@boundary
def open_file(file: _Path, mode: str = "r", *args: Any, **kwargs: Any) -> Linear[IO[Any]]:
    """`open` a file and acquire it. With no scope open, the file is not touched."""
    table = table_on(current_lane())
    if table is None or not table.open:
        raise refusal(table, file)
    opened = open(file, mode, *args, **kwargs)
    return enter(opened, type(opened).close, None, "close", here("", 3))  # type: ignore[no-any-return]
