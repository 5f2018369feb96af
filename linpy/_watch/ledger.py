"""What is owed and what has ended, kept beside the values.

It takes no lock, for the collector may call in at any point: each change is one step on a dict.
"""

from __future__ import annotations

import gc
from collections import deque
from collections.abc import Callable, Iterable
from time import perf_counter
from types import FrameType

from . import findings
from .debts import Debt, Kind, Reference, ScalarDebt, current_flow, descriptors_of, file_named
from .holders import Holders, key_of
from .mailbox import Mailbox
from .sites import Origin, Place, UserCode, stack

_SCALARS_REMEMBERED = 256


class Ledger:
    def __init__(
        self,
        user: UserCode,
        has_ended: Callable[[object], bool],
        report: Callable[[findings.Finding], None],
        mailbox: Mailbox,
    ) -> None:
        self.mailbox = mailbox
        self.user = user
        self.has_ended = has_ended
        self.owed: dict[object, Debt] = {}
        self.ended: dict[object, Debt] = {}
        self.is_open = True
        self.is_collecting = False
        self._report = report
        self._dying: list[Debt] = []
        self._recent: deque[Debt] = deque()
        self._on_death = self._died

    def owe(self, key: object, value: object, kind: Kind, origin: Origin, giver: int) -> Debt:
        debt = Debt()
        debt.key, debt.kind, debt.origin = key, kind, origin
        debt.since, debt.giver = perf_counter(), giver
        debt.is_in_block = False
        try:
            ref = debt.ref = Reference(value, self._on_death)
            ref.key = key
        except TypeError:
            debt.ref = None
        self.owed[key] = debt
        return debt

    def owe_scalar(
        self, key: object, value: object, kind: Kind, origin: Origin, giver: int
    ) -> Debt:
        debt = ScalarDebt()
        debt.key, debt.kind, debt.origin, debt.ref = key, kind, origin, None
        debt.since, debt.giver, debt.is_in_block = perf_counter(), giver, False
        debt.value, debt.file = value, file_named(value)
        self.owed[key] = debt
        return debt

    def is_news(self, key: object, value: object, began: float) -> bool:
        """A call that `began` then has given a value with the key of an open debt."""
        debt = self.owed.get(key)
        if debt is None or debt.since >= began:  # an inner call gave it first
            return True
        if debt.ref() is value if debt.ref is not None else debt.kind.has_finalizer:
            # It is shared, so each of its holders may end it.
            debt.kind = debt.kind._replace(is_remembered=False)
            return False
        if self.owed.pop(key, None) is debt and not (
            isinstance(debt, ScalarDebt) or debt.kind.is_loan
        ):
            self._found(findings.leak(debt))  # another object has its address now
        return True

    def end(self, key: object, repeatable: bool) -> Debt | None:
        """An ending is about to run. Once it has, another thread may have the value."""
        debt = self.owed.pop(key, None)
        if debt is None:
            if not repeatable and (debt := self.ended.get(key)) is not None:
                self.fault(findings.ended_twice, debt)
            return None
        kind = debt.kind
        if kind.is_remembered and (debt.ref is not None or self._will_forget(debt)):
            debt.end = self.user.nearest(2)
            debt.flow = None if kind.is_strict else current_flow()
            self.ended[key] = debt
        return debt

    def pay(self, key: object) -> None:
        """A second debt, which may be another process's."""
        if self.owed.pop(key, None) is None and isinstance(key, str) and self.mailbox.is_child:
            self.mailbox.post(key)

    def _will_forget(self, debt: Debt) -> bool:
        """An ended value is remembered until it dies; a scalar, until enough others have ended."""
        if not isinstance(debt, ScalarDebt):
            return debt.kind.has_finalizer
        self._recent.append(debt)
        if len(self._recent) > _SCALARS_REMEMBERED:
            oldest = self._recent.popleft()
            if self.ended.get(oldest.key) is oldest:
                self.ended.pop(oldest.key, None)
        return True

    def ending_failed(self, debt: Debt, value: object) -> None:
        """It may have been done by half, so the debt stands only if the value says so."""
        self.ended.pop(debt.key, None)
        if debt.kind.has_signs and not self.has_ended(value):
            self.owed.setdefault(debt.key, debt)

    def fault(self, make: Callable[[Debt, Place], findings.Finding], debt: Debt) -> None:
        """Report a call on an ended value, unless its library made it or asked for it."""
        frame = self.user.caller(3)
        if frame is None or not self.is_open:
            return
        for outer in stack(frame):
            if not self.user.runs(outer) and _passes(outer, debt.key):
                return
        self._found(make(debt, (frame.f_code, frame.f_lasti)))

    def dropped(self, debt: Debt) -> None:
        """Its value is gone. In a cycle, the finalizer of its holder may yet end it."""
        if self.is_collecting:
            self._dying.append(debt)
        elif self.owed.pop(debt.key, None) is debt and self.is_open:
            self._found(findings.leak(debt))

    def on_collection(self, phase: str, details: object) -> None:
        self.is_collecting = phase == "start"
        while self._dying and not self.is_collecting:
            debt = self._dying.pop()
            if self.owed.get(debt.key) is debt:
                self.dropped(debt)

    def _died(self, ref: Reference) -> None:
        debt = self.ended.get(ref.key)
        if debt is not None and debt.ref is ref:
            self.ended.pop(ref.key, None)
        debt = self.owed.get(ref.key)
        if debt is not None and debt.ref is ref:
            self.dropped(debt)

    def _found(self, finding: findings.Finding) -> None:
        if not finding.is_silenced:
            is_sent = self.mailbox.is_child and self.mailbox.takes_findings
            (self.mailbox.post if is_sent else self._report)(finding)

    def outstanding(self) -> list[Debt]:
        """Oldest first, without what has ended out of sight."""
        debts = [each for each in self.owed.copy().values() if self._stands(each)]
        return sorted(debts, key=lambda each: each.since)

    def _stands(self, debt: Debt) -> bool:
        if debt.kind.is_named:
            return debt.key not in self.mailbox.payments()
        if isinstance(debt, ScalarDebt):
            return debt.file is None or file_named(debt.value) == debt.file
        value = debt.ref() if debt.ref is not None and debt.kind.has_signs else None
        return value is None or not self.has_ended(value)

    def values(self) -> list[object]:
        return [each.ref() for each in self.owed.copy().values() if each.ref is not None]

    def owes(self, since: float) -> bool:
        return any(each.since >= since and self._stands(each) for each in self.owed.copy().values())

    def settle(self, roots: Iterable[object] = (), *, last: bool = False) -> None:
        """Report what nobody can end any more. At the `last`, a global is no place for a loan."""
        if not self.owes(since=0):
            return
        gc.collect()
        self.sweep(roots)
        debts = self.outstanding()
        if loans := [each for each in debts if each.kind.is_loan and not each.is_in_block]:
            pools = [each.giver for each in loans]
            held = Holders(self.user, roots).objects(pools, through_globals=not last)
            self._drop(each for each in loans if _identity(each) not in held)
        if scalars := [
            each for each in debts if isinstance(each, ScalarDebt) and self._is_ours_to_end(each)
        ]:
            held = Holders(self.user, roots).scalars()
            if scalars := [each for each in scalars if _identity(each) not in held]:
                held = {~each for each in descriptors_of(gc.get_objects())}
                self._drop(each for each in scalars if each.key not in held)

    def _is_ours_to_end(self, debt: Debt) -> bool:
        if debt.kind.is_named:  # a child usually hands the name to its parent
            return not self.mailbox.is_child and debt.ref is not None and debt.ref() is None
        return not debt.kind.is_loan

    def sweep(self, roots: Iterable[object] = ()) -> None:
        """Look for the objects that die without a sign: no weak reference, and no `__del__`."""
        debts = [it for it in self.owed.copy().values() if it.ref is None and type(it) is Debt]
        if debts := [each for each in debts if not each.kind.has_finalizer]:
            alive: set[object] = set(map(id, gc.get_objects()))
            if any(each.key not in alive for each in debts):  # the collector may not track it
                alive |= Holders(self.user, roots).objects((), through_globals=True)
            self._drop(each for each in debts if each.key not in alive)

    def _drop(self, debts: Iterable[Debt]) -> None:
        for debt in debts:
            if self.owed.get(debt.key) is debt:  # another thread may have ended it since
                self.dropped(debt)

    def given_by(self, giver: object, kind: Kind) -> list[Debt]:
        debts = self.owed.copy().values()
        return [
            it
            for it in debts
            if it.giver == id(giver) and it.kind.name == kind.name and self._stands(it)
        ]

    def excuse(self, value: object) -> None:
        """Somebody else has reported its leak, or that of the container which it is."""
        items = gc.get_referents(value) if isinstance(value, tuple | list | dict | set) else []
        for each in (value, *items):
            self.owed.pop(key_of(each), None)

    def forget(self, since: float = 0) -> None:
        for debts in (self.owed, self.ended):
            for key, debt in debts.copy().items():
                if debt.since >= since:
                    debts.pop(key, None)


def _identity(debt: Debt) -> object:
    return key_of(debt.value) if isinstance(debt, ScalarDebt) else debt.key


def _passes(frame: FrameType, key: object) -> bool:
    """Whether a library's frame has the value, as one that runs a callback on it does."""
    for value in list(frame.f_locals.values()):
        if id(value) == key or (type(value) is tuple and any(id(it) == key for it in value)):
            return True
    return False
