"""Release what is left: each value once, newest first, and no failure stops the rest.

The logic is written once, in `step`. `run` and `arun` drive it; they differ only in what they do
with a release that has to be awaited.
"""

from __future__ import annotations

import operator
from collections.abc import Awaitable, Coroutine, Iterable
from typing import Any

from .. import messages, settings
from ..errors import ScopeError
from ..kernel.cells import Cell, Holder
from ..kernel.faults import fault, is_lenient, leak_error, log
from ..kernel.owners import (
    NOBODY,
    PROCESS,
    Owner,
    Table,
    awaiting_table,
    current_lane,
    is_inherited,
    link,
)
from ..kernel.states import finish, make, set_free
from ..marks import here
from ..shapes import ANY
from ..sites import Mark
from .actions import Action, BlockExit, act, action_for, is_pending, new_release
from .chains import combined, raise_keeping_context
from .debts import is_done, unpaid
from .shields import leave_running, shielded
from .stacks import has_room
from .tokens import free_guest

_RESTARTS = 8  # more failures than this in the bookkeeping itself are no signals
_AGE = operator.attrgetter("serial")
Pending = tuple[Cell, Awaitable[Any]]


class Teardown:
    """The release of some cells, with their parts."""

    def __init__(
        self,
        cells: Iterable[Cell],
        mark: Mark,
        failing: bool,
        ending: Holder | None = None,
        error: BaseException | None = None,
    ) -> None:
        """`ending` is the owner that has ended; without one, the user has asked for this."""
        self.cells = list(cells)
        self.mark = mark
        self.failing = failing
        self.ending = ending
        self.error = error  # on its way already, unless `raises`
        self.raises = False
        self.cause = error  # what a block's exit is told, if it is aborted
        self.results: list[Cell] = []  # released too if anything is raised, as nobody gets them
        self.failures: list[BaseException] = []
        self._stack: list[Cell] | None = None
        self._seen: dict[int, Any] = {}  # plain records may refer to each other
        self._restarts = 0

    def _flatten(self, cells: list[Cell]) -> list[Cell]:
        """Finish what needs no action, and return the rest with the next one last."""
        found: list[Cell] = []
        stack = cells[::-1]
        while stack:
            cell = stack.pop()
            if cell.end is not None or cell.free:
                continue
            value = cell.value
            repeated = cell.release is None and self._seen.get(id(value)) is value
            self._seen[id(value)] = value
            if not repeated and self._action(cell) is not None:
                found.append(cell)
                continue
            if not repeated:
                for part in reversed(cell.kind.parts(cell)):
                    if cell.abandoned and self.ending is not None and not part.affine:
                        part.abandoned = True
                    stack.append(part)
            self._let_go(cell)
        if self.ending is None:
            found.reverse()
        elif len(found) > 1:
            found.sort(key=_AGE)
        return found

    def _action(self, cell: Cell) -> Action | None:
        if cell.opened and not self.failing:
            return None  # its consuming method has run
        if self.ending is not None and cell.home is not None and not cell.kind.must_release:
            return None  # a plain caller's iterator is still the caller's
        return action_for(cell, self._aborts(cell))

    def _aborts(self, cell: Cell) -> bool:
        """An owner aborts what was abandoned, but a user who asks for a release still gets one."""
        return self.failing or (cell.abandoned and (self.ending is not None or bool(cell.failed)))

    def _let_go(self, cell: Cell) -> None:
        ours = self.ending is not None and cell.home is self.ending
        if self.failing and ours and not cell.kind.must_release:
            set_free(cell)  # an exception may name a plain argument
        else:
            finish(cell, self.mark)

    def step(self) -> Pending | None:
        """Run the actions, up to one that has to be awaited."""
        while self._restarts < _RESTARTS:
            try:
                return self._step()
            except BaseException as signalled:  # between two actions: the rest must still run
                self._restarts += 1
                self.failures.append(signalled)
                self._seen.clear()
        return None

    def _step(self) -> Pending | None:
        if self._stack is None:
            self._stack = self._flatten(self.cells)
        stack = self._stack
        while stack or (self.results and (self.raises or self.failures)):
            if not stack:
                self.failing = True
                stack += self._flatten(self.results)
                self.results = []
                continue
            cell = stack[-1]
            action, cause = self._action(cell), self._cause_for(cell)
            ours = finish(cell, self.mark)
            stack.pop()
            if ours and action is not None:
                try:
                    result = act(cell, action, cause)
                except BaseException as failure:
                    self.failures.append(failure)
                else:
                    if is_pending(result, cell.value):
                        return cell, result  # type: ignore[return-value]
                if cell.end is None:  # a failed method's second chance
                    self._seen.pop(id(cell.value), None)
                    stack += self._flatten([cell])
        return None

    def _cause_for(self, cell: Cell) -> BaseException | None:
        """What a block's exit is told. An abort must not look like the block's normal end."""
        if not self._aborts(cell):
            return None
        return (
            RuntimeError(f"this block was {messages.UNWOUND}") if self.cause is None else self.cause
        )

    def run(self) -> None:
        """Release everything, and raise what is to be raised."""
        self._drain()
        self.conclude()

    def _drain(self) -> None:
        while (pending := self.step()) is not None:
            self.postpone(pending[0], pending[1])

    def postpone(self, cell: Cell, pending: Awaitable[Any]) -> None:
        """Find somebody to await a release that synchronous code has begun."""
        lane = current_lane()
        table = awaiting_table(lane.table)
        if lane.pending is not None:
            lane.pending.append((cell, pending))
        elif table is not None:
            _defer(cell, pending, table)
        elif isinstance(pending, Coroutine):
            leave_running(pending)
            self.failures.append(fault(ScopeError, "no-async-scope", cell))

    def _collect(self) -> list[Pending]:
        """A `step`, after what synchronous actions before it have left to be awaited."""
        lane = current_lane()
        outer = lane.pending
        found: list[Pending] = []
        lane.pending = found
        try:
            pending = self.step()
        finally:
            lane.pending = outer
        return found if pending is None else [*found, pending]

    async def arun(self, first: Pending | None = None) -> None:
        """`run`, which awaits. `first` is a release that has been begun."""
        interruptions: list[BaseException] = []
        for generator in _unfinished(self.ending, self.failing):
            try:
                await shielded(generator.aclose(), interruptions, True)
            except Exception as failure:
                self.failures.append(failure)
        waiting = [] if first is None else [first]
        while waiting := waiting or self._collect():
            cell, pending = waiting.pop(0)
            try:
                await shielded(pending, interruptions, _stays(cell))
            except GeneratorExit:
                for cell, pending in waiting:
                    self.postpone(cell, pending)
                self._drain()
                raise
            except BaseException as failure:
                self.failures.append(failure)
        self.failures += interruptions
        self.conclude()

    def conclude(self) -> None:
        outcome = self.error
        if self.failures:
            outcome = combined(self.failures if outcome is None else [outcome, *self.failures])
        if outcome is not None and (self.raises or outcome is not self.error):
            raise_keeping_context(outcome)


def _unfinished(owner: Any, failing: bool) -> list[Any]:
    """The async generators that an owner has called, and that nobody will go on with."""
    known = [each() for each in (getattr(owner, "generators", None) or {}).values()]
    return [it for it in reversed(known) if it is not None and it._is_forsaken(failing)]


def _stays(cell: Cell) -> bool:
    """A block's exit is awaited in the task that entered it."""
    return cell.release is not None and type(cell.release.action) is BlockExit


def _defer(cell: Cell, pending: Awaitable[Any], table: Table) -> None:
    """Leave the rest of a release to an asynchronous scope, in its place in the order."""

    def rest(*_: object) -> Awaitable[Any]:
        return pending

    heir = make(None, cell.kind, ANY, NOBODY, cell.made)
    heir.serial = cell.serial
    heir.affine = True
    heir.release = new_release(BlockExit(rest) if _stays(cell) else rest, "", None, False, table)
    table.entries[heir] = None


def unwinding(owner: Holder, cells: Iterable[Cell], error: BaseException) -> Teardown:
    """Abort `cells` because of `error`. The caller re-raises it, unless the teardown raises."""
    ours: list[Cell] = []
    heir = current_lane().top
    passes = bool(cells) and heir.open and heir is not owner and not has_room()
    for cell in _own_share(cells) if PROCESS.forked else list(cells):
        if passes:  # an action would only overflow the stack again
            cell.abandoned = True
            link(cell, heir)
        else:
            ours.append(cell)
    return Teardown(ours, here(messages.UNWOUND), True, owner, error)


def _own_share(cells: Iterable[Cell]) -> list[Cell]:
    """What a forked child must end. It may have put its own into its parent's, or the reverse."""
    ours = [cell for cell in cells if not is_inherited(cell)]
    theirs = [cell for cell in cells if is_inherited(cell)]
    everything = [*ours, *theirs]
    for whole in everything:
        for part in whole.live or ():
            everything.append(part)
            if is_inherited(part) != is_inherited(whole):
                (theirs if is_inherited(part) else ours).append(part)
    for cell in theirs:
        _disown(cell)
    return ours


def _disown(cell: Cell) -> None:
    """A forked child leaves its parent's values alone, though it may still release one by hand."""
    link(cell, NOBODY)
    cell.affine = True


def closing(owner: Owner, cells: Iterable[Cell], title: str, fix: str = "") -> Teardown | None:
    """End an owner normally: release what it may drop, abort the rest, and then report that."""
    left: list[Cell] = []
    for cell in _own_share(cells) if PROCESS.forked else list(cells):
        if _only_needs_ending(cell):
            finish(cell, here(messages.DROPPED))
        elif not is_done(cell):
            left.append(cell)
        elif cell.home is owner:
            free_guest(cell, NOBODY)
        elif cell.end is None:
            link(cell, NOBODY)
    if not (left or owner.generators):
        return None
    teardown = Teardown(left, here(messages.DROPPED), False, owner)
    leaked = unpaid(left) if settings.CHECKS else []
    if leaked:
        leaked.sort(key=_AGE)
        teardown.cause = error = leak_error(title, leaked, fix)
        for cell in leaked:
            cell.abandoned = True
        if all(map(is_lenient, leaked)):
            log(error)
            _leave_be(leaked, teardown)
        else:
            teardown.error = error
            teardown.raises = True
    return teardown


def _only_needs_ending(cell: Cell) -> bool:
    if cell.kind.whole or cell.live or cell.abandoned:
        return False
    return cell.opened or (cell.affine and cell.release is None and not cell.kind.ways)


def _leave_be(leaked: list[Cell], teardown: Teardown) -> None:
    """Without linpy, a leaked value would go on. An acquired one is still its scope's to abort."""
    for cell in leaked:
        leaked += cell.live or ()
        if cell.release is None:
            set_free(cell)
        elif cell.release.table is teardown.ending:
            cell.abandoned = True
            teardown.cells.append(cell)
        else:
            cell.abandoned = True
            link(cell, NOBODY)
            if cell in teardown.cells:
                teardown.cells.remove(cell)
