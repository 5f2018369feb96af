"""`run_rio`: open a release table, and empty it when the block ends."""

from __future__ import annotations

from types import TracebackType
from typing import Any, Literal

from ..errors import LinearityError, ScopeError
from ..sites import hide_our_frames
from ..tokens.cells import ABANDONED, Cell, next_serial
from ..tokens.owners import LANE, Lane, Table, current_lane, current_owner, link, table_on
from ..tokens.states import lineage
from ..tokens.teardown import Steps, arun, closing, run, unwinding

_MADE_INSIDE = "what is made in a block must end in it"


class Scope(Table):
    """What `run_rio()` returns."""

    def __init__(self) -> None:
        self.live = {}
        self.entries = {}
        self.suspended = {}
        self.opened = 0

    def __enter__(self) -> None:
        if self.opened:
            raise ScopeError("this scope has been used", fix="call run_rio() for each block")
        self.opened = next_serial()
        previous = LANE.get()
        if not previous.thread._is_owned():
            previous = current_lane()
        self.previous = previous
        self.parent = None if previous.table is None else table_on(previous)
        lane = self.lane = Lane(self, previous.fence)
        self._reset: Any = LANE.set(lane)

    def detach(self) -> None:
        """Stop being the innermost scope. It may be repeated, if a signal has cut it short."""
        if self._reset is None:
            return
        lane = LANE.get()
        if lane.table is self or table_on(lane) is self:
            try:
                LANE.reset(self._reset)
            except ValueError:  # opened in another context
                LANE.set(self.previous)
            else:
                self._reset = None
                del self.lane  # a cycle, which would leave every scope to the collector
                return
        self.bypassed = True
        self.lane.retire()
        self._reset = None

    def ending(self, error: BaseException | None) -> Steps:
        self.open = False
        left = self._left(error is not None)
        if left:
            yield from (
                closing(self, left, _MADE_INSIDE) if error is None else unwinding(self, left, error)
            )

    def _left(self, failing: bool) -> list[Cell]:
        """Let tokens from outside pass on, and return what this scope must answer for."""
        left: dict[Cell, None] = {}
        for cell in list(self.live):
            if cell.since > self.opened:
                left[cell] = None
            else:
                link(cell, current_owner())
                cell.flags |= ABANDONED if failing else 0
        for owner, cells in list(self.suspended.items()):
            held = [cell for cell in cells if cell.owner is owner and cell.end is None]
            left.update((cell, None) for cell in held if cell.since > self.opened)
            if self.parent is not None and any(cell not in left for cell in held):
                self.parent.suspended[owner] = held
        for cell in list(self.entries):
            if not any(each in left for each in lineage(cell)):
                left[cell] = None
        return list(left)

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> Literal[False]:
        try:
            self.detach()
            self.open = False  # first, so that a thread that is acquiring sees it or is seen
            if self.live or self.entries or self.suspended:
                run(self.ending(error))
        except LinearityError as raised:
            hide_our_frames(raised)
            raise
        except BaseException as raised:
            run(self._ending_again(raised))
            raise
        return False

    async def __aenter__(self) -> None:
        self.awaits = True
        self.__enter__()

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> Literal[False]:
        try:
            self.detach()
            await arun(self.ending(error))
        except LinearityError as raised:
            hide_our_frames(raised)
            raise
        except GeneratorExit:
            raise
        except BaseException as raised:
            await arun(self._ending_again(raised))
            raise
        return False

    def _ending_again(self, raised: BaseException) -> Steps:
        """Entries are left only if `raised` came from a signal, before the releases had begun."""
        self.detach()
        if self.entries:
            yield from self.ending(raised)


def run_rio() -> Scope:
    """A scope, for `with` or `async with`, that owns a release table.

    Whatever is acquired in the block and not released is released when the block ends, newest
    first. If the block ends normally, a `LeakError` follows.
    """
    return Scope()
