"""Results that give their value later: when they are awaited, or their `with` block starts."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

from .._core.stubs import StubType
from . import findings
from .awaiting import follow
from .debts import Debt
from .ledger import Ledger
from .patches import Patches, definer, is_compiled
from .standins import Standin, leave_traceback, only_for, unseen


class Promise:
    __slots__ = ("awaited", "entered", "lent", "receive", "ref")

    def __init__(
        self,
        awaited: StubType | None,
        entered: StubType | None,
        receive: Callable[[StubType, object], Debt | None],
    ) -> None:
        self.awaited, self.entered, self.receive = awaited, entered, receive
        self.lent: Debt | None = None
        self.ref: object = None


class Promises:
    """The result stays the library's own object, so it is its class that is wrapped."""

    def __init__(self, ledger: Ledger, patches: Patches) -> None:
        self.ledger, self.patches = ledger, patches
        self._open: dict[object, Promise] = {}
        self._classes: set[type] = set()

    def expect(self, result: object, promise: Promise) -> None:
        cls = type(result)
        if cls not in self._classes:
            if is_compiled(cls):
                return
            self._classes.add(cls)
            for name in ("__await__", "send", "__enter__", "__aenter__", "__exit__", "__aexit__"):
                call = getattr(self, "_" + name.strip("_"))
                if (base := definer(cls, name)) is not None:
                    self.patches.wrap(base, name, "promise", partial(self._method, call))
        if cls.__weakrefoffset__:
            promise.ref = weakref.ref(result, partial(self._open.pop, id(result)))
        self._open[id(result)] = promise

    def _method(self, call: Callable[..., Any], original: Any) -> Standin:
        return only_for(self._open, original, partial(call, original))

    @unseen
    def _await(self, original: Any, result: object) -> Generator[Any, Any, Any]:
        promise = self._open.pop(id(result), None)
        try:
            value = yield from original(result)
        except BaseException as error:
            leave_traceback(error)
            raise
        if promise is not None and promise.awaited is not None:
            promise.receive(promise.awaited, value)
        return value

    @unseen
    def _send(self, original: Any, result: object, sent: object) -> Any:
        """A task runs the result itself, if that acts as a coroutine."""
        try:
            return original(result, sent)
        except BaseException as error:
            promise = self._open.pop(id(result), None)
            if isinstance(error, StopIteration) and promise and promise.awaited:
                promise.receive(promise.awaited, error.value)
            leave_traceback(error)
            raise

    @unseen
    def _enter(self, original: Any, result: object) -> Any:
        promise = self._open.pop(id(result), None)
        try:
            value = original(result)
        except BaseException as error:
            leave_traceback(error)
            raise
        self._entered(promise, id(result), value)
        return value

    def _aenter(self, original: Any, result: object) -> Any:
        promise = self._open.pop(id(result), None)  # so that an `await self` inside owes nothing
        return follow(original(result), returned=partial(self._entered, promise, id(result)))

    def _entered(self, promise: Promise | None, key: int, value: object) -> None:
        if promise is not None and promise.entered is not None:
            promise.lent = promise.receive(promise.entered, value)
            if promise.lent is not None:
                self._open[key] = promise

    @unseen
    def _exit(self, original: Any, result: object, *details: object) -> Any:
        debt = self._leaving(result)
        try:
            return original(result, *details)
        except BaseException as error:
            leave_traceback(error)
            raise
        finally:
            self._left(debt)

    def _aexit(self, original: Any, result: object, *details: object) -> Any:
        left = partial(self._left, self._leaving(result))
        return follow(original(result, *details), returned=left, raised=left)

    def _leaving(self, result: object) -> Debt | None:
        promise = self._open.pop(id(result), None)
        debt = promise.lent if promise is not None else None
        if debt is not None and debt.kind.endings and debt.kind.is_strict:
            if self.ledger.ended.get(debt.key) is debt:
                self.ledger.fault(findings.ended_twice, debt)
        return debt

    def _left(self, debt: Debt | None, outcome: object = None) -> None:
        """Usually the library has ended it by now, through a function that is wrapped."""
        if debt is not None and self.ledger.owed.get(debt.key) is debt:
            self.ledger.end(debt.key, repeatable=True)
