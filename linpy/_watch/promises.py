"""Results that give their value later: when they are awaited, or their `with` block starts."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

from .._core.stubs import StubType
from . import findings
from .awaiting import follow, is_coroutine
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
            calls: dict[str, Callable[..., Any]] = {"__await__": self._await, "send": self._send}
            calls |= dict.fromkeys(("__enter__", "__aenter__"), self._enter)
            calls |= dict.fromkeys(("__exit__", "__aexit__"), self._exit)
            for name, call in calls.items():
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
        promise = self._open.pop(id(result), None)  # so that an `await self` inside owes nothing
        try:
            value = original(result)
        except BaseException as error:
            leave_traceback(error)
            raise
        if is_coroutine(value):
            return follow(value, returned=partial(self._entered, promise, id(result)))
        self._entered(promise, id(result), value)
        return value

    def _entered(self, promise: Promise | None, key: int, value: object) -> None:
        if promise is not None and promise.entered is not None:
            promise.lent = promise.receive(promise.entered, value)
            if promise.lent is not None:
                self._open[key] = promise

    @unseen
    def _exit(self, original: Any, result: object, *details: object) -> Any:
        promise, ledger = self._open.pop(id(result), None), self.ledger
        if promise is not None and (debt := promise.lent) is not None:
            if ledger.owed.get(debt.key) is debt:
                ledger.end(debt.key, repeatable=True)
            elif ledger.ended.get(debt.key) is debt and debt.kind.endings and debt.kind.is_strict:
                ledger.fault(findings.ended_twice, debt)
        try:
            return original(result, *details)
        except BaseException as error:
            leave_traceback(error)
            raise
