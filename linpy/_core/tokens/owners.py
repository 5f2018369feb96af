"""Who answers for a token, and how the running code finds that out."""

from __future__ import annotations

import _thread
from collections.abc import Awaitable
from contextvars import ContextVar
from typing import Any

from ..sites import Mark
from .cells import PART, WHOLE, Cell, Holder, set_once


class Owner(Holder):
    """A linear call or a scope."""

    title = ""
    sweep_at = 64  # the size of `live` at which settled cells are next cleared out of it

    def __init__(self) -> None:
        self.live = {}


NOBODY = Owner()
NOBODY.open = False


class Table(Owner):
    """A scope: an owner that also keeps the resources acquired in it, wherever they move."""

    title = "the run_rio() block"
    awaits = False
    bypassed = False  # closed out of order or from elsewhere: who still sees it sees its parent
    parent: Table | None
    lane: Lane
    previous: Lane
    opened: int
    entries: dict[Cell, None]
    # Generators and coroutines that have not finished, with the arguments they took.
    suspended: dict[Owner, list[Cell]]


class _ThisThread(_thread._local):
    """A lock that each thread holds for ever: asking it is the quickest way to know the thread."""

    def __init__(self) -> None:
        self.lock = _thread.RLock()
        self.lock.acquire()


_THIS_THREAD = _ThisThread()
NO_THREAD: Any = _thread.RLock()


class Lane:
    """The owners of one thread in one context.

    Setting a context variable is too slow for every call, so a plain call swaps `top` in place.
    Tasks may share a lane: no task is suspended between the two swaps, because generators and
    coroutines run on lanes of their own.
    """

    __slots__ = ("fast", "fence", "pending", "since", "table", "thread", "top")

    def __init__(self, table: Table | None, fence: int) -> None:
        self.thread: Any = _THIS_THREAD.lock
        self.fast = NO_THREAD if fence else self.thread  # the thread that may skip the fence check
        self.table = table
        self.fence = fence  # cells older than this belong outside the innermost catchL
        self.since = 0  # the age that cells made in a consuming method inherit
        # Set while an asynchronous teardown runs an action: it awaits what is put here.
        self.pending: list[tuple[Cell, Awaitable[Any]]] | None = None
        # A call that has not needed an owner yet is only its mark.
        self.top: Owner | Mark = table or NOBODY

    def retire(self) -> None:
        self.thread = self.fast = NO_THREAD


_NO_LANE = Lane(None, 0)
_NO_LANE.retire()
LANE: ContextVar[Lane] = ContextVar("linpy.lane", default=_NO_LANE)

# One entry for each catchL that is running anywhere. While it is empty, no use checks a fence.
FENCES: list[None] = []


def current_lane() -> Lane:
    lane = LANE.get()
    if not lane.thread._is_owned():
        while lane.table is not None and lane.table.bypassed and lane is lane.table.lane:
            lane = lane.table.previous
        if not lane.thread._is_owned():
            lane = Lane(lane.table, lane.fence)
        LANE.set(lane)
    return lane


def owner_on(lane: Lane) -> Owner:
    top = lane.top
    if type(top) is tuple:
        top = lane.top = Owner()
    return top  # type: ignore[return-value]


def current_owner() -> Owner:
    return owner_on(current_lane())


def table_on(lane: Lane) -> Table | None:
    table = lane.table
    while table is not None and table.bypassed:
        table = table.parent
    return table


def awaiting_table(table: Table | None) -> Table | None:
    """The innermost open scope, from `table` outwards, that can await a release."""
    while table is not None and not (table.awaits and table.open):
        table = table.parent
    return table


def link(cell: Cell, owner: Holder) -> None:
    """Make `owner` answer for `cell`."""
    if cell.owner.live:
        cell.owner.live.pop(cell, None)
    cell.owner = owner
    if type(owner) is Cell:
        cell.flags |= PART
        owner.flags |= WHOLE
        if owner.live is Holder.live:
            set_once(owner, "live", {})
    else:
        cell.flags &= ~PART
    if owner.open:
        owner.live[cell] = None


def enter_in(cell: Cell, table: Table) -> None:
    if cell.table is not None:
        cell.table.entries.pop(cell, None)
    cell.table = table
    table.entries[cell] = None


def root_of(cell: Cell) -> Cell:
    """The outermost value that holds `cell`, or `cell` itself."""
    while type(cell.owner) is Cell:
        cell = cell.owner
    return cell
