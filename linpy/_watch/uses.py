"""Seeing a call on a value that has ended."""

from __future__ import annotations

import gc
from collections.abc import Container, Iterable, Iterator
from functools import partial
from types import MethodType
from typing import Any

from .._core.stubs import Ownership
from . import findings
from .awaiting import follow, is_coroutine
from .debts import Debt, current_flow
from .ledger import Ledger
from .patches import Patches, definer
from .standins import Standin, leave_traceback, lookout, only_for, unseen


class Uses:
    """While a value has not ended, its methods are handed out bare."""

    def __init__(self, ledger: Ledger, patches: Patches) -> None:
        self.ledger, self.patches = ledger, patches
        # Those that are wrapped only when a value first ends, which a pool or a client does last.
        self.put_off: dict[type, frozenset[str]] = {}

    def wrap(self, cls: type, names: Iterable[str]) -> None:
        for name in names:
            self.patches.wrap(definer(cls, name), name, "use", partial(self._use, name))

    def wrap_dependent(self, cls: type, names: Iterable[str]) -> None:
        """For what a loan lends in turn, as a cursor: using that is using the loan."""
        for name in names:
            self.patches.wrap(definer(cls, name), name, "indirect use", self._indirect_use)

    def _use(self, name: str, original: Any) -> object:
        ledger = self.ledger

        def refused(debt: Debt | None, error: BaseException) -> None:
            # To close a socket under another thread or task is a way of stopping it.
            if debt is not None and debt.flow == current_flow() and isinstance(error, Exception):
                ledger.fault(findings.used_after_end, debt)

        @unseen
        def call(value: object, /, *args: Any, **kwargs: Any) -> Any:
            debt = ledger.ended.get(id(value))
            if debt is not None and (name not in debt.kind.uses or not ledger.user.origin(2)):
                debt = None
            if debt is not None and debt.kind.is_strict:
                ledger.fault(findings.used_after_end, debt)
                debt = None
            try:
                result = original(value, *args, **kwargs)
            except BaseException as error:
                refused(debt, error)
                leave_traceback(error)
                raise
            if debt is not None and is_coroutine(result):
                return follow(result, raised=partial(refused, debt))
            return result

        return only_for(ledger.ended, original, call)

    def _indirect_use(self, original: Any) -> object:
        ledger, ended, bind = self.ledger, self.ledger.ended, original.__get__

        def get(self: Standin, value: object, owner: type | None = None) -> Any:
            # Asking what it holds costs less than noting each cursor when it is made.
            parts = gc.get_referents(value)
            if parts and type(parts[0]) is dict:
                parts += parts[0].values()
            for key in ended.keys() & map(id, parts):
                if (debt := ended.get(key)) is not None and debt.kind.is_loan:
                    return MethodType(Standin(original, partial(call, debt)), value)
            return bind(value, owner)

        @unseen
        def call(debt: Debt, /, *args: Any, **kwargs: Any) -> Any:
            if ended.get(debt.key) is debt:
                ledger.fault(findings.used_after_end, debt)
            try:
                return original(*args, **kwargs)
            except BaseException as error:
                leave_traceback(error)
                raise

        return lookout(original, original, get)


def uses_of(cls: type, said: Ownership, endings: Container[str], *types: type) -> Iterator[str]:
    """The public methods that are not for a value that has ended."""
    for name in dir(cls):
        member, base = said.members.get(name), definer(cls, name)
        outlives = member is not None and (member.outlives or member.ended is not None)
        if base is not None and not (name.startswith("_") or name in endings or outlives):
            if isinstance(vars(base)[name], types):
                yield name
