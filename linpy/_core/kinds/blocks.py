"""`with` on a token. A block follows its value, wherever that moves meanwhile."""

from __future__ import annotations

import dis
from collections.abc import Awaitable
from typing import Any

from .. import messages
from ..errors import BorrowError
from ..kernel.cells import Cell, Token, is_loan
from ..kernel.faults import kept_value, refuse
from ..kernel.owners import NOBODY
from ..kernel.states import consumable, finish, live_cell
from ..marks import boundary, here
from ..stubs import REGISTRY
from ..values.actions import EXITS, is_bypassed
from ..values.profiles import Profile
from ..values.stacks import has_room
from ..values.teardown import unwinding
from .coroutines import nothing
from .endings import check_no_bypass, guess_closed, has_ended
from .objects import Method, Object, says_closed
from .reusables import Reusable, afterwards
from .stubbed import is_spared, may_end


def closing_exits(profile: Profile, ways: tuple[str, ...]) -> tuple[str, ...]:
    """The exits that no stub speaks for, and that do nothing but call a consuming method."""
    found = []
    ending = [way for way in ways if way not in profile.stubs or profile.stubs[way].consumes]
    for name in () if profile.declares else EXITS:
        function = profile.function(name)
        if function is not None and name not in ways and name not in profile.stubs:
            code = function.__code__
            if len(code.co_names) == 1 and code.co_names[0] in ending:
                if not any("_IF_" in step.opname for step in dis.get_instructions(code)):
                    found.append(name)
    return tuple(found)


def follow_blocks(kind: Object, members: dict[str, Any]) -> None:
    for enter, leave in (("__enter__", "__exit__"), ("__aenter__", "__aexit__")):
        if enter in members and leave in members:
            if isinstance(kind, Reusable):
                members[enter] = _entering(members[enter])
                members[leave] = _settling(leave, members[leave])
            elif leave in kind.ways:
                members[enter] = _entering_to_release(kind, members[enter], leave)
                members[leave] = _releasing(kind, leave, members[leave])
            elif (kind.ways or kind.profile.closable) and leave not in kind.profile.stubs:
                members[enter] = _entering(members[enter])
                members[leave] = _guessing(kind, leave, members[leave])


def _followed(token: Token) -> Cell | None:
    claim = token._linpy_
    return claim.cell if claim.follows else None


def _is_repeatable(kind: Object, name: str) -> bool:
    stub = kind.profile.stubs.get(name)
    return stub is not None and stub.outlives


def _entering(enter: Method) -> Method:
    def method(token: Token) -> Any:
        if not is_loan(token) and live_cell(token) is not None:
            token._linpy_.follows = True
        return enter(token)

    return boundary(method)


def _entering_to_release(kind: Object, enter: Method, exit_name: str) -> Method:
    def method(token: Token) -> Any:
        if is_spared(kind, token):
            return enter(token)
        if _is_repeatable(kind, exit_name):
            if has_ended(token):
                return getattr(kept_value(token), exit_name.replace("exit", "enter"))()
            if not may_end(token):
                return enter(token)
        check_no_bypass(token, consumable(token, False), exit_name)
        token._linpy_.follows = True
        return enter(token)

    return boundary(method)


def _leave_to_owner(cell: Cell) -> bool:
    """If an exit would only overflow the stack again, the value's owner aborts it instead."""
    if cell.end is not None or cell.owner is NOBODY or has_room():
        return False
    cell.abandoned = True
    return True


def _releasing(kind: Object, name: str, consume: Method) -> Method:
    """An exit that is declared to end the value."""

    def method(token: Token, /, *details: Any) -> Any:
        cell = _followed(token)
        if cell is None or (cell.free and not cell.closed):
            return consume(token, *details)
        failing, release = any(each is not None for each in details[:1]), cell.release
        # An exception in flight must not be hidden, and a half-read generator just loses its loan.
        if cell.pins > cell.paused and not failing:
            refuse(BorrowError, "lent", token if live_cell(token) else cell)
        if failing and isinstance(details[1], RecursionError) and _leave_to_owner(cell):
            return nothing() if name == "__aexit__" else None
        if failing and cell.end is None and release is not None and release.abort is not None:
            teardown = unwinding(cell.owner, [cell], details[1])
            return teardown.arun() if name == "__aexit__" else teardown.run()
        if cell.end is None and _is_repeatable(kind, name) and kind.profile.ownership.signs:
            return _checking(cell, name, details)
        tried = {name, "close", "aclose", release and release.method}.intersection(cell.failed)
        if not (tried or cell.free) and finish(cell, mark := here(messages.EXITED)):
            try:
                return cell.kind.end(cell, name, details)  # type: ignore[attr-defined]
            finally:  # a checked exit has ended it once more, but the block is what to name
                cell.end = cell.end and mark
        if _is_repeatable(kind, name):  # it may have more to do, or to await
            return getattr(cell.value, name)(*details)
        return nothing() if name == "__aexit__" else None

    return boundary(method)


def _checking(cell: Cell, name: str, details: tuple[Any, ...]) -> Any:
    """An exit that may leave the value open, as it does a pool's connection. Its signs tell."""
    mark = here(messages.EXITED)

    def look(_: object) -> None:
        if REGISTRY.has_ended(cell.value):
            finish(cell, mark)

    return afterwards(getattr(cell.value, name)(*details), look)


def _settling(name: str, leave: Method) -> Method:
    """The exit of a reusable value, which may have moved or been consumed in the block."""

    def method(token: Token, /, *details: Any) -> Any:
        cell = live_cell(token) or _followed(token)
        if cell is None:
            return leave(token, *details)
        if cell.release is None and name in cell.kind.ways:
            guess_closed(cell)
        return getattr(cell.value, name)(*details)

    return boundary(method)


def _guessing(kind: Object, name: str, leave: Method) -> Method:
    """An exit that nobody has described. It may end the value, or only a transaction."""
    profile = kind.profile
    function = profile.function(name)
    mentioned = set(function.__code__.co_names if function else ()).intersection(kind.ways)
    is_described = bool(profile.ways) or profile.declares

    def left(cell: Cell) -> None:
        if cell.end is not None or is_bypassed(cell):
            return
        if kind.ways and (says_closed(cell.value) or (cell.release and closes_unseen(cell))):
            finish(cell, here(messages.EXITED))
        elif cell.release is None and not is_described:
            guess_closed(cell)

    def closes_unseen(cell: Cell) -> bool:
        return bool(mentioned) and not profile.declares and not hasattr(cell.value, "closed")

    async def awaited(cell: Cell, pending: Awaitable[Any]) -> Any:
        try:
            return await pending
        finally:
            left(cell)

    def method(token: Token, /, *details: Any) -> Any:
        cell = live_cell(token) or _followed(token)
        if cell is None or cell.end is not None:
            if kind.ways and (says_closed(kept_value(token)) or (cell and closes_unseen(cell))):
                return nothing() if name == "__aexit__" else None  # the close must not recur
        moved = cell is not None and live_cell(token) is None
        if cell is None or (moved and (is_described or cell.release is not None)):
            return leave(token, *details)  # which says what became of it
        try:
            result = getattr(cell.value, name)(*details) if moved else leave(token, *details)
        finally:
            if name == "__exit__":
                left(cell)
        return awaited(cell, result) if name == "__aexit__" else result

    return boundary(method)
