"""Who answers for a token, and how the running code finds that out."""

from __future__ import annotations

import os
from collections.abc import Awaitable, Callable
from contextvars import ContextVar
from typing import Any

from .. import native
from .cells import Cell, Holder


class Owner(Holder):
    """A linear call or a scope."""

    __slots__ = ("generators", "sweep_at")

    sweep_at: int  # the size of `live` at which settled cells are next cleared out of it
    # The unfinished async generators that it has called: for each, a function that gives it.
    generators: dict[object, Callable[[], Any]] | None


class Table(Owner):
    """A scope: an owner that also keeps the resources acquired in it, wherever they move."""

    __slots__ = ("awaits", "began", "bypassed", "entries", "lane", "parent", "previous", "waiting")

    entries: dict[Cell, None]  # those that have been with another owner; the rest are in `live`
    # Generators and coroutines that have not finished, with the arguments they took.
    waiting: dict[Owner, list[Cell]]
    began: int  # its age
    awaits: bool
    bypassed: bool  # closed out of order or from elsewhere: who still sees it sees its parent
    parent: Table | None
    lane: Lane | None
    previous: Lane


class Lane:
    """The owners of one thread in one context.

    Setting a context variable is too slow for every call, so a plain call swaps `top` in place.
    Tasks may share a lane: no task is suspended between the two swaps, because generators and
    coroutines run on lanes of their own.
    """

    __slots__ = ("fence", "pending", "table", "thread", "top")

    top: Owner
    table: Table | None
    thread: int  # 0 once it is retired
    fence: int  # cells older than this belong outside the innermost catchL
    # Set while an asynchronous teardown runs an action: it awaits what is put here.
    pending: list[tuple[Cell, Awaitable[Any]]] | None


class Process:
    """What all threads share."""

    __slots__ = ("fences", "forked", "now")

    now: int  # the age of the newest cell or scope
    forked: int  # in a forked child, `now` as it began
    fences: int  # how many catchLs are running. While none is, no use checks a fence


def begin(owner: Owner, since: int) -> Owner:
    owner.live = {}
    owner.open = True
    owner.since = since
    owner.sweep_at = 64
    owner.generators = None
    return owner


def new_lane(table: Table | None, fence: int) -> Lane:
    lane = Lane.__new__(Lane)
    lane.top = NOBODY if table is None else table
    lane.table = table
    lane.thread = native.thread()
    lane.fence = fence
    lane.pending = None
    return lane


NOBODY = begin(Owner(), 0)
NOBODY.open = False
_no_lane = new_lane(None, 0)
_no_lane.thread = 0
LANE: ContextVar[Lane] = ContextVar("linpy.lane", default=_no_lane)
_lanes = LANE

PROCESS = _process = Process()
_process.now = _process.forked = _process.fences = 0


def _after_fork() -> None:
    _process.forked = _process.now


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def tick() -> int:
    age = _process.now = _process.now + 1
    return age


def is_inherited(cell: Cell) -> bool:
    """Whether this process is a forked child, and `cell` is its parent's to end."""
    return (cell.since if cell.release is None else cell.serial) <= _process.forked


def current_lane() -> Lane:
    lane: Lane = native.context_value(_lanes)
    if lane.thread != native.thread():
        while lane.table is not None and lane.table.bypassed and lane is lane.table.lane:
            lane = lane.table.previous
        if lane.thread != native.thread():
            lane = new_lane(lane.table, lane.fence)
        LANE.set(lane)
    return lane


def current_owner() -> Owner:
    return current_lane().top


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
    if cell.release is not None:
        table = cell.release.table
        if table is not None and table is not owner:
            table.entries[cell] = None
    if cell.owner.live:
        cell.owner.live.pop(cell, None)
    cell.owner = owner
    if owner.open:
        if owner.live is None:
            owner.live = owner.live or {}  # another thread may have got there first
        owner.live[cell] = None


def unlink(cell: Cell) -> None:
    """Strike a cell from its owner's books and from its scope's."""
    if cell.owner.live:
        cell.owner.live.pop(cell, None)
    if cell.release is not None:
        table = cell.release.table
        if table is not None and table.entries:
            table.entries.pop(cell, None)
