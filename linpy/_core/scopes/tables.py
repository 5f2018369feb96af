"""`run_rio`: open a release table, and empty it when the block ends."""

from __future__ import annotations

from types import TracebackType
from typing import Any, Literal

from ..errors import LinearityError, ScopeError
from ..kernel.cells import Cell, lineage
from ..kernel.owners import (
    LANE,
    Table,
    begin,
    current_lane,
    current_owner,
    link,
    new_lane,
    table_on,
    tick,
)
from ..marks import leave
from ..values.notes import explain
from ..values.teardown import Teardown, closing, unwinding

_MADE_INSIDE = "what is made in a block must end in it"


class Scope(Table):
    """What `run_rio()` returns."""

    def __init__(self) -> None:
        begin(self, 0)
        self.entries = {}
        self.waiting = {}
        self.began = 0
        self.awaits = self.bypassed = False
        self.title = "the run_rio() block"
        self.recent: Any = None  # the last acquisition, which the next may be just like
        self._reset: Any = None

    def __enter__(self) -> None:
        if self.began:
            raise ScopeError("this scope has been used", fix="call run_rio() for each block")
        self.began = tick()
        self.parent = table_on(current_lane())
        self.attach(current_lane().fence)

    def attach(self, fence: int) -> None:
        """Become the innermost scope of the running context."""
        self.previous = current_lane()
        self.lane = new_lane(self, fence)
        self._reset = LANE.set(self.lane)

    def detach(self) -> None:
        """Stop being the innermost scope. It may be repeated, if a signal has cut it short."""
        if self._reset is None:
            return
        self.recent = None
        if LANE.get().table is self or table_on(LANE.get()) is self:
            try:
                LANE.reset(self._reset)
            except ValueError:  # opened in another context
                LANE.set(self.previous)
            else:
                self._reset = None
                self.lane = None  # a cycle, which would leave every scope to the collector
                return
        self.bypassed = True
        if self.lane is not None:
            self.lane.thread = 0
        self._reset = None

    def ending(self, error: BaseException | None) -> Teardown | None:
        self.detach()
        self.open = False  # first, so that a thread that is acquiring sees it or is seen
        if error is not None:
            explain(error)
        if not (self.live or self.entries or self.waiting or self.generators):
            return None
        left = self._left(error is not None)
        if error is None:
            return closing(self, left, self.title, _MADE_INSIDE)
        return unwinding(self, left, error)

    def _left(self, failing: bool) -> list[Cell]:
        """Let tokens from outside pass on, and return what this scope must answer for."""
        left: dict[Cell, None] = {}
        for cell in list(self.live):
            if cell.since > self.began or (cell.release is not None and cell.release.table is self):
                left[cell] = None
            else:
                link(cell, current_owner())
                cell.abandoned = cell.abandoned or failing
        for owner, cells in list(self.waiting.items()):
            held = [cell for cell in cells if cell.owner is owner and cell.end is None]
            outer = [cell for cell in held if cell.since <= self.began]
            left.update({cell: None for cell in held if cell.since > self.began})
            if outer and self.parent is not None:
                self.parent.waiting[owner] = outer
        for cell in list(self.entries):
            if left.keys().isdisjoint(lineage(cell, 0)):
                left[cell] = None
        return list(left)

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> Literal[False]:
        try:
            teardown = self.ending(error)
            if teardown is not None:
                teardown.run()
        except LinearityError as raised:
            leave(raised)
            raise
        except BaseException as raised:
            self._ending_again(raised).run()
            raise
        return False

    async def __aenter__(self) -> None:
        self.awaits = True
        self.__enter__()

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> Literal[False]:
        try:
            teardown = self.ending(error)
            if teardown is not None:
                await teardown.arun()
        except LinearityError as raised:
            leave(raised)
            raise
        except GeneratorExit:
            raise
        except BaseException as raised:
            await self._ending_again(raised).arun()
            raise
        return False

    def _ending_again(self, raised: BaseException) -> Teardown:
        """Anything is left only if `raised` came from a signal, before the releases had begun."""
        return self.ending(raised) or unwinding(self, (), raised)


def run_rio() -> Scope:
    """A scope, for `with` or `async with`, that owns a release table.

    Whatever is acquired in the block and not released is aborted when the block ends, newest
    first. If the block ends normally, a `LeakError` follows.
    """
    return Scope()
