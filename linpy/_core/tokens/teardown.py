"""Release what is left: each value once, newest first, and no failure stops the rest.

The logic is written once, as generators of `Teardown`s. `run` and `arun` drive them; they differ
only in what they do with a release that has to be awaited.
"""

from __future__ import annotations

import inspect
from collections.abc import Awaitable, Callable, Iterable, Iterator
from types import FunctionType, MethodType
from typing import Any

from .. import messages, settings
from ..errors import ScopeError
from ..sites import Mark, here
from .cells import ABANDONED, AFFINE, FREE, HANDED, OPENED, WHOLE, Cell, Holder, latest
from .debts import is_done, unpaid
from .faults import fault, leak_error
from .making import new_cell
from .owners import NOBODY, Owner, Table, awaiting_table, current_lane, enter_in, link
from .records import RESOURCE
from .shielding import leave_running, shielded
from .signed import call_on_finished
from .states import GONE, finish, set_free

# The consuming methods that end a value when nobody has chosen how, in order of preference.
DEFAULT_WAYS = ("__consume__", "close", "aclose")
# Failing those, a block's exit, if a stub says that it releases.
EXITS = ("__exit__", "__aexit__")
_RESTARTS = 8  # more failures than this in the bookkeeping itself are no signals
Action = Callable[[Any], object] | str
Steps = Iterator["Teardown"]


class BlockExit:
    """The action that leaves a context manager. `closes` says that it is the value's own close."""

    def __init__(self, leave: Callable[..., object], closes: bool = False) -> None:
        self.leave = leave
        self.closes = closes

    def __call__(self, value: object, error: BaseException | None = None) -> object:
        return self.leave(*_details(error))


def _details(error: BaseException | None) -> tuple[Any, Any, Any]:
    return (None, None, None) if error is None else (type(error), error, error.__traceback__)


def action_for(cell: Cell, failing: bool) -> Action | None:
    """The function to call on the bare value, or the name of the method that ends it."""
    abort = cell.abort
    if failing and abort is not None and not (isinstance(abort, str) and abort in cell.failed):
        return abort
    if cell.release is not None:
        if not cell.release_method:
            return cell.release
        return None if cell.release_method in cell.failed else cell.release_method
    order: tuple[str, ...]
    order = ("__abort__", *DEFAULT_WAYS) if failing else (*DEFAULT_WAYS, "__abort__")
    ways = cell.cls._linpy_ways_
    if cell.failed.isdisjoint(DEFAULT_WAYS) and not cell.cls._linpy_profile_.declared_ways:
        order += EXITS
    return next((name for name in order if name in ways and name not in cell.failed), None)


def is_async(action: Any) -> bool:
    """Whether calling `action` is known to give a coroutine."""
    function = action.__func__ if type(action) is MethodType else action
    if type(function) is FunctionType:
        return bool(function.__code__.co_flags & inspect.CO_COROUTINE)
    if inspect.iscoroutinefunction(function):
        return True
    call = inspect.getattr_static(type(function), "__call__", None)
    return type(call) is FunctionType and is_async(call)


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
        self.error = error
        self.failures: list[BaseException] = []
        self._seen: dict[int, Any] = {}  # plain records may refer to each other

    def _flatten(self, cells: Iterable[Cell]) -> list[Cell]:
        """Finish what needs no action, and return the rest with the next one last."""
        found: list[Cell] = []
        stack = list(cells)[::-1]
        while stack:
            cell = latest(stack.pop())
            value = getattr(cell, "value", GONE)
            if value is GONE or cell.flags & FREE:
                continue
            repeated = cell.release is None and self._seen.get(id(value)) is value
            self._seen[id(value)] = value
            if not repeated and self._action(cell) is not None:
                found.append(cell)
                continue
            if cell.flags & WHOLE and not repeated:
                stack += list(cell.kind.parts(cell))[::-1]
            self._let_go(cell)
        return sorted(found, key=lambda cell: cell.serial) if self.ending else found[::-1]

    def _action(self, cell: Cell) -> Action | None:
        if cell.flags & OPENED and not self.failing:
            return None  # its consuming method has run
        if self.ending and cell.home is not None and not cell.kind.must_release:
            return None  # a plain caller's iterator is still the caller's
        return action_for(cell, self._aborts(cell))

    def _aborts(self, cell: Cell) -> bool:
        """After an exception an owner aborts, but a user who asks for a release still gets one."""
        return self.failing or bool(cell.flags & ABANDONED and (self.ending or cell.failed))

    def _let_go(self, cell: Cell) -> None:
        if self.failing and cell.home is self.ending is not None and not cell.kind.must_release:
            set_free(cell)  # an exception may name a plain argument
        else:
            finish(cell, self.mark)

    def steps(self) -> Iterator[tuple[Cell, Awaitable[Any]]]:
        """Run the actions, and yield those that have to be awaited."""
        stack: list[Cell] | None = None
        for _ in range(_RESTARTS):
            try:
                stack = self._flatten(self.cells) if stack is None else stack
                yield from self._steps(stack)
                return
            except GeneratorExit:
                raise
            except BaseException as signalled:  # between two actions: the rest must still run
                self.failures.append(signalled)
                self._seen.clear()

    def _steps(self, stack: list[Cell]) -> Iterator[tuple[Cell, Awaitable[Any]]]:
        while stack:
            cell = stack[-1]
            action = self._action(cell)
            value = finish(cell, self.mark)
            stack.pop()
            if value is GONE or action is None:
                continue
            try:
                result = self._act(cell, value, action)
            except BaseException as failure:
                self.failures.append(failure)
            else:
                if result is not None and result is not value and inspect.isawaitable(result):
                    yield cell, result
                    continue
            if cell.successor is not None:  # a failed method's second chance
                stack += self._flatten([cell])

    def _act(self, cell: Cell, value: Any, action: Action) -> object:
        if isinstance(action, str):
            details = _details(self._cause(cell)) if action in EXITS else ()
            return call_on_finished(cell, value, action, *details)
        for part in list(cell.live):  # they go wherever the action puts the value
            link(part, NOBODY)
            part.flags |= HANDED | AFFINE
        return action(value, self._cause(cell)) if type(action) is BlockExit else action(value)

    def _cause(self, cell: Cell) -> BaseException | None:
        """What a block's exit is told. An abort must not look like the block's normal end."""
        if self.error is not None and self.failing:
            return self.error
        return RuntimeError(f"this block was {messages.UNWOUND}") if self._aborts(cell) else None

    def run(self, steps: Iterable[tuple[Cell, Awaitable[Any]]] | None = None) -> None:
        for cell, pending in self.steps() if steps is None else steps:
            lane = current_lane()
            table = awaiting_table(lane.table)
            if lane.pending is not None:
                lane.pending.append((cell, pending))
            elif table is not None:
                _defer(cell, pending, table)
            elif inspect.iscoroutine(pending):
                leave_running(pending)
                self.failures.append(fault(ScopeError, "no-async-scope", cell))

    def _with_nested_steps(self) -> Iterator[tuple[Cell, Awaitable[Any]]]:
        """`steps`, and what synchronous actions among them have left to be awaited."""
        steps = self.steps()
        while True:
            lane = current_lane()
            outer = lane.pending
            found: list[tuple[Cell, Awaitable[Any]]] = []
            lane.pending = found
            try:
                step = next(steps, None)
            finally:
                lane.pending = outer
            yield from found
            if step is None:
                return
            yield step

    async def arun(self) -> None:
        interruptions: list[BaseException] = []
        steps = self._with_nested_steps()
        for cell, pending in steps:
            try:
                await shielded(pending, interruptions, type(cell.release) is BlockExit)
            except GeneratorExit:
                self.run(steps)
                raise
            except BaseException as failure:
                self.failures.append(failure)
        self.failures += interruptions

    def raise_failure(self) -> None:
        failure = self.conclude()
        if failure is not None:
            raise_keeping_context(failure)

    def conclude(self, error: BaseException | None = None) -> BaseException | None:
        """What to raise: `error` or the first failure, with all the others in its context."""
        errors = [each for each in (error, *self.failures) if each is not None]
        if not self.failures:
            return error
        first = max(errors, key=_rank)
        others = [each for each in errors if each is not first]
        # Python may reset the context of `first` to the exception being handled, when a task that
        # was cancelled hands it up. So the rest go behind that one.
        anchor = errors[0]
        for each in others:
            _attach(anchor, each)
        if anchor is not first:
            _attach(first, anchor)
        if (first.__suppress_context__ or _rank(first) > 1) and hasattr(first, "add_note"):
            for each in others:
                first.add_note(f"Also raised, and kept as its context: {each!r}")
        return first


def _rank(error: BaseException) -> int:
    """An interrupt outranks a cancellation, and that an ordinary error, which would hide them."""
    if isinstance(error, GeneratorExit):  # it would be swallowed, with its context
        return 0
    if isinstance(error, Exception):
        return 1
    return 3 if isinstance(error, KeyboardInterrupt | SystemExit) else 2


def _defer(cell: Cell, pending: Awaitable[Any], table: Table) -> None:
    """Leave the rest of a release to an asynchronous scope, in its place in the order."""
    rest = new_cell(None, cell.cls, Cell.shape, cell.origin[0])
    rest.kind, rest.flags, rest.serial = RESOURCE, AFFINE, cell.serial
    rest.release = lambda *_: pending
    if type(cell.release) is BlockExit:  # it must still be awaited in the scope's own task
        rest.release = BlockExit(rest.release)
    enter_in(rest, table)


def _context_chain(error: BaseException | None) -> list[BaseException]:
    chain: list[BaseException] = []
    while error is not None and not any(error is each for each in chain):
        chain.append(error)
        error = error.__context__
    return chain


def _attach(error: BaseException, other: BaseException) -> None:
    """Splice `other`, with its own context, into the context of `error`."""
    known = _context_chain(error)
    fresh = [each for each in _context_chain(other) if not any(each is old for old in known)]
    for each, older in zip([error, *fresh], [*fresh, error.__context__], strict=True):
        each.__context__ = older


def raise_keeping_context(error: BaseException) -> None:
    """Raise `error`. A plain `raise` inside a handler would overwrite its context."""
    context = error.__context__
    try:
        raise error
    finally:
        if context is not None:
            error.__context__ = context


def unwinding(owner: Holder, cells: Iterable[Cell], error: BaseException) -> Steps:
    """Abort `cells` because of `error`. The caller re-raises it, unless this raises instead."""
    teardown = Teardown(cells, here(messages.UNWOUND), True, owner, error)
    yield teardown
    outcome = teardown.conclude(error)
    if outcome is not error and outcome is not None:
        raise_keeping_context(outcome)


def closing(owner: Owner, cells: Iterable[Cell], fix: str = "") -> Steps:
    """End an owner normally: release what it may drop, and then report what it may not."""
    left = []
    for cell in list(cells):
        if not is_done(cell):
            left.append(cell)
        elif cell.home is owner:
            set_free(cell)
        elif cell.end is None:
            link(cell, NOBODY)
    if not left:
        return
    leaked = list(dict.fromkeys(each for cell in left for each in unpaid(cell)))
    leaked.sort(key=lambda cell: cell.serial)
    error = leak_error(owner.title, leaked, fix) if leaked and settings.CHECKS else None
    teardown = Teardown(left, here(messages.DROPPED), False, owner)
    yield teardown
    outcome = teardown.conclude(error)
    if outcome is not None:
        raise_keeping_context(outcome)


def run(steps: Steps) -> None:
    for teardown in steps:
        teardown.run()


async def arun(steps: Steps) -> None:
    for teardown in steps:
        await teardown.arun()
