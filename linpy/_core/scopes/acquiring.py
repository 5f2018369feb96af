"""Enter resources in the innermost release table."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Hashable
from sys import _getframe
from types import BuiltinFunctionType, FunctionType, MethodDescriptorType, MethodType
from typing import IO, TYPE_CHECKING, Any, BinaryIO, TextIO, TypeVar, overload

from ..bytecode import only_calls_method
from ..errors import LinearityError, MultiplicityError, ScopeError, boundary
from ..markers import Linear
from ..shapes import ANY
from ..sites import USER_FILES, Mark, here, hide_our_frames
from ..tokens.cells import WHOLE, Cell, Claim, Token, TokenType, mint, next_serial
from ..tokens.custody import strip
from ..tokens.faults import fault
from ..tokens.making import adopt, new_cell
from ..tokens.owners import LANE, Table, awaiting_table, current_lane, link, owner_on, table_on
from ..tokens.profiles import PROFILES, profile_of
from ..tokens.records import RESOURCE
from ..tokens.states import GONE, consumable, finish
from ..tokens.table import token_class
from ..tokens.teardown import Teardown, is_async, raise_keeping_context

if TYPE_CHECKING:
    from _typeshed import OpenBinaryMode, OpenTextMode

T = TypeVar("T")
_Path = int | str | bytes | os.PathLike[str] | os.PathLike[bytes]
_ACQUIRED = "moved into acquire()"
GIVEN_UP = "released at once"
_REMEMBERED = 256  # actions for one type, so that code compiled in a loop cannot pile up


def own_method(action: Any, value: object) -> str:
    """The name of the method, if `action` does nothing but call one of `value`'s own."""
    kind = type(action)
    if kind is BuiltinFunctionType or kind is MethodType:
        return action.__name__ if action.__self__ is value else ""
    if kind is operator.methodcaller:
        maker, arguments = action.__reduce__()[:2]  # with keywords, the maker is a partial
        return str(arguments[0]) if maker is kind and len(arguments) == 1 else ""
    name = str(getattr(action, "__name__", ""))
    if name and any(vars(base).get(name) is action for base in type(value).__mro__):
        return name
    return only_calls_method(action) if kind is FunctionType else ""


def refusal(table: Table | None, subject: Any, **words: str) -> ScopeError:
    return fault(
        ScopeError, "no-scope" if table is None else "closed-scope", subject, None, **words
    )


def require_scope(caller: str, subject: Any) -> Table:
    table = table_on(current_lane())
    if table is None or not table.open:
        raise refusal(table, subject, it=f"{caller}()")
    return table


def check_actions(release: object, abort: object) -> None:
    if not callable(release) or (abort is not None and not callable(abort)):
        raise TypeError("`release` and `abort` must be functions of the value")


def taken_over(token: Any, mark: Mark) -> Any:
    """Consume a token that has no release action yet, and return its bare value."""
    cell = consumable(token)
    if cell.release is not None:
        raise fault(MultiplicityError, "reacquired", token)
    return strip(token, cell, owner_on(current_lane()), mark)


def enter(value: Any, release: Any, abort: Any, mark: Mark) -> Cell:
    """Make the entry for a value or a token. The caller must then ask for any `objection`."""
    method = aborting = ""
    if type(type(value)) is TokenType:  # the actions may be methods of the token
        method, aborting = own_method(release, value), own_method(abort, value)
        value = taken_over(value, mark)
    method = method or own_method(release, value)
    if abort is not None:
        aborting = aborting or own_method(abort, value)
    ways = tuple(filter(None, (method, aborting))) if method else ()
    cell = new_cell(value, token_class(profile_of(type(value)), RESOURCE, ways), ANY, mark)
    cell.release = release
    cell.release_method = method
    cell.abort = aborting or abort
    cell.asynchronous = is_async(getattr(type(value), method, None) if method else release)
    if cell.flags & WHOLE:
        adopt(cell, value)
    lane = current_lane()
    link(cell, owner_on(lane))
    table = cell.table = table_on(lane)
    if table is not None:
        table.entries[cell] = None
    return cell


def objection(cell: Cell) -> ScopeError | None:
    """Why a new entry cannot stay."""
    # A scope closes first and empties its table second, so one of us sees the other.
    if cell.table is None or not cell.table.open:
        return refusal(cell.table, cell)
    if cell.asynchronous and awaiting_table(cell.table) is None:
        return fault(ScopeError, "no-async-scope", cell)
    return None


def give_up(cell: Cell, error: BaseException) -> None:
    teardown = Teardown([cell], here(GIVEN_UP), failing=False)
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
        action: Any = release
        try:
            known = PROFILES[type(value)].token_classes
            if type(action) is FunctionType:
                facts = known.get(action) or known[id(action.__code__)]
            else:
                facts = known[_key(action, value)]
            cls, kind, keeps, method, _ = facts
            frame = _getframe(1)
        except (KeyError, ValueError):
            return _acquire(value, action, abort)  # type: ignore[no-any-return]
        lane = LANE.get()
        table = lane.table
        code = frame.f_code
        if (
            table is None
            or code.co_filename not in USER_FILES
            or (abort is not None and (method or not callable(abort) or own_method(abort, value)))
        ):
            return _acquire(value, action, abort)  # type: ignore[no-any-return]
        # What follows is `enter` and `mint`, for the case that `_remember` has vouched for.
        claim = Claim()
        claim.cell = cell = Cell()
        cell.flags = 0
        cell.end = cell.home = cell.received = None
        cell.value = value
        cell.cls = cls
        cell.kind = kind
        mark = (code, frame.f_lasti, _ACQUIRED)
        claim.origin = cell.origin = (mark, "", value if keeps else None)
        cell.serial = cell.since = next_serial()
        cell.release = action
        cell.owner = cell.table = table
        cell.release_method = method
        cell.asynchronous = False
        if abort is not None:
            cell.abort = abort
        if lane.top is not table or lane.fence:  # a plain scope finds its own among its entries
            lane = current_lane()
            cell.since = lane.since or cell.serial
            link(cell, owner_on(lane))
        table.entries[cell] = None
        if not table.open:
            # Start again, unless it has released the value as it closed: its parent may be open.
            if finish(cell, cell.origin[0]) is GONE:
                raise refusal(table, cell)
            return _acquire(value, action, abort)  # type: ignore[no-any-return]
        token: Any = Token()
        token._linpy_ = claim
        token.__class__ = cls
        return token  # type: ignore[no-any-return]
    except LinearityError as error:
        hide_our_frames(error)
        raise


@boundary
def _acquire(value: Any, release: Any, abort: Any) -> Any:
    check_actions(release, abort)
    cell = enter(value, release, abort, here(_ACQUIRED, 4))
    if (error := objection(cell)) is not None:
        give_up(cell, error)
    token = mint(cell)
    if abort is None or not cell.release_method:
        _remember(cell, value, release)
    return token


def _key(action: Any, value: object) -> Hashable:
    """What stands for all the actions that `enter` treats alike; 0 if that cannot be told."""
    kind = type(action)
    if kind is MethodDescriptorType:
        return id(action)
    if kind is BuiltinFunctionType:
        return 0 if action.__self__ is value else 1
    if kind is MethodType and action.__self__ is not value:
        return -id(action.__func__.__code__) if type(action.__func__) is FunctionType else 0
    if kind is not FunctionType:
        return 0
    if "<" not in action.__qualname__ and not action.__closure__:
        return action  # type: ignore[no-any-return]
    # A lambda is made anew each time, so its code stands for it. But a decorator gives one code to
    # many functions, of which some may be the value's own methods.
    members = (each for base in type(value).__mro__ for each in vars(base).values())
    shared = any(type(x) is FunctionType and x.__code__ is action.__code__ for x in members)
    return 0 if shared else id(action.__code__)


def _remember(cell: Cell, value: Any, release: Any) -> None:
    """Let the next `acquire` of this type with this action skip the questions."""
    profile = cell.cls._linpy_profile_
    simple = type(value) is profile.cls and not (cell.flags or cell.asynchronous)
    if simple and len(profile.token_classes) < _REMEMBERED and (key := _key(release, value)):
        code = getattr(release, "__code__", None)  # while it lives, its id is not reused
        facts = (cell.cls, cell.kind, cell.cls._linpy_keeps_, cell.release_method, code)
        profile.token_classes[key] = facts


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
    require_scope("open_file", file)
    opened = open(file, mode, *args, **kwargs)
    return acquire(opened, type(opened).close)
