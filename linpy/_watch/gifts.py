"""Turning what a stubbed call returns into debts."""

from __future__ import annotations

import sys
from functools import partial
from time import perf_counter
from types import NoneType

from .._core.markers import Marker
from .._core.stubs import StubMember, StubType
from .debts import DESCRIPTOR, Debt, Kind, Reference
from .holders import Holders, key_of
from .kinds import Kinds, second_debt
from .promises import Promise, Promises
from .sites import Origin

_STANDARD_STREAMS = range(3)  # opened again on purpose, and never closed
_PLAIN = frozenset({NoneType, bool, bytes, float, int, str})
_KINDS_KEPT = 256  # classes made at run time, such as mocks, must not pile up


class Gifts:
    """What the stubbed functions share."""

    def __init__(self, kinds: Kinds) -> None:
        self.kinds, self.ledger, self.patches = kinds, kinds.ledger, kinds.patches
        self.registry = kinds.registry
        self.promises = Promises(self.ledger, self.patches)
        self.takers: dict[str, tuple[str, ...]] = {}  # by the name of the class that they take

    def giver(self, holder: object, member: StubMember, numbering: str | None) -> Giver:
        for each in member.parameters:
            known = self.takers.get(each.type.name, ())
            if each.takes and member.name not in known:
                self.takers[each.type.name] = (*known, member.name)
        if member.owes and isinstance(holder, type):
            # Not left until one is owed: `with` binds `__exit__` first, and a child may only pay.
            self.duty(holder, member)
        return Giver(self, holder, member, numbering)

    def duty(self, cls: type, member: StubMember) -> tuple[Kind | None, bool]:
        """What `member` makes an instance owe, and whether that is the instance's end."""
        if set(member.owes) <= set(self.registry.for_class(cls).endings):
            return self.kinds.owned(cls, ()), True
        return self.kinds.obliged(cls, member.owes, member.owes_by), False


class Giver:
    """One overload of a stubbed function."""

    def __init__(
        self, gifts: Gifts, holder: object, member: StubMember, numbering: str | None
    ) -> None:
        self._numbering = numbering
        self.gifts, self.ledger, self.holder, self.member = gifts, gifts.ledger, holder, member
        self.gives = any(_is_owed(each) for each in member.result.walk())
        self._is_whole = member.result.marker is Marker.LINEAR
        self._awaited, self._entered = member.result.awaited, member.result.entered
        self._kinds: dict[type, Kind | None] = {}
        self._duties: dict[type, tuple[Kind | None, bool]] = {}

    def key(self, value: object) -> object:
        if self._numbering is not None and type(value) is int:
            return self._numbering, value
        return key_of(value)

    def give(self, result: object, subject: object, origin: Origin | None, began: float) -> None:
        """`origin` is None if a library made the call: then nothing is owed, and nothing ended."""
        member = self.member
        if self._is_whole:
            self._owe(member.result, result, id(subject), origin, began)
        elif self.gives and (self._awaited or self._entered):
            receive = partial(self._receive, id(subject), origin)
            self.gifts.promises.expect(result, Promise(self._awaited, self._entered, receive))
        elif self.gives:
            self._unpack(member.result, result, id(subject), origin, began)
        if member.owes and result is not False:
            self._oblige(result if member.is_static else subject, origin, began)

    def _unpack(
        self, declared: StubType, value: object, giver: int, origin: Origin | None, began: float
    ) -> None:
        if declared.marker is Marker.LINEAR:
            self._owe(declared, value, giver, origin, began)
        elif declared.name == "Union":
            for option in declared.args:
                self._unpack(option, value, giver, origin, began)
        elif declared.name in ("tuple", "list") and isinstance(value, tuple | list):
            alike = declared.name == "list" or declared.args[-1:] == (StubType(None, "..."),)
            types = declared.args[:1] * len(value) if alike else declared.args
            for each, item in zip(types, value, strict=False):
                self._unpack(each, item, giver, origin, began)

    def _receive(
        self, giver: int, origin: Origin | None, declared: StubType, value: object
    ) -> Debt | None:
        """What was promised has come. Returns its debt if it is only lent for a block."""
        if declared.marker is not Marker.BORROW:
            self._unpack(declared, value, giver, origin, perf_counter())
            return None
        debt = self._owe(declared, value, giver, origin, perf_counter())
        if debt is not None:
            debt.is_in_block = True
        return debt

    def _owe(
        self, declared: StubType, value: object, giver: int, origin: Origin | None, began: float
    ) -> Debt | None:
        ledger, cls = self.ledger, type(value)
        key = self.key(value) if cls in _PLAIN else id(value)
        ledger.ended.pop(key, None)
        if (key in ledger.owed and not ledger.is_news(key, value, began)) or origin is None:
            return None
        if cls in _PLAIN:
            if cls.__name__ != declared.name:
                return None
            if cls is int and self._numbering is None:
                is_ours = value not in _STANDARD_STREAMS
                return ledger.owe_scalar(key, value, DESCRIPTOR, origin, 0) if is_ours else None
        kind = self._kinds.get(cls)
        if kind is None and cls not in self._kinds:
            if len(self._kinds) > _KINDS_KEPT:
                self._kinds.clear()
            kind = self._kinds[cls] = self._prepare(value, declared)
        owe = ledger.owe_scalar if cls in _PLAIN else ledger.owe
        return kind and owe(key, value, kind, origin, giver)

    def _oblige(self, value: object, origin: Origin | None, began: float) -> None:
        cls, ledger = type(value), self.ledger
        if cls not in self._duties:
            self._duties[cls] = self.gifts.duty(cls, self.member)
        kind, is_end = self._duties[cls]
        key = id(value) if is_end else second_debt(value, self.member.owes_by)
        ledger.ended.pop(key, None)
        if not (kind and origin and ledger.is_news(key, value, began)):
            return
        if kind.is_named:
            ledger.owe_scalar(key, key, kind, origin, 0).ref = Reference(value)
        else:
            ledger.owe(key, value, kind, origin, 0)

    def _prepare(self, value: object, declared: StubType) -> Kind | None:
        cls, kinds, siblings = type(value), self.gifts.kinds, self._siblings()
        lends = [it for it in siblings.values() if _names(it.result, declared.name)]
        returned_to = next((it.returned_to for it in lends if it.returned_to), ())
        block = next((it.name for it in lends if it.result.entered), "")
        if returned_to:
            kind = kinds.lent(cls, returned_to, block)
        else:
            names = [base.__name__ for base in cls.__mro__]
            takers = tuple(it for name in names for it in self.gifts.takers.get(name, ()))
            owned = kinds.owned(cls, takers, guess=declared.name in names)
            if owned is None:
                return kinds.lent(cls, (), block) if declared.marker is Marker.BORROW else None
            is_reusable = self.gifts.registry.for_class(cls).reusable
            kind = owned._replace(idles=is_reusable and self.ledger.has_ended(value))
        self._tie_to_giver(kind, siblings)
        return kind

    def _siblings(self) -> dict[str, StubMember]:
        if not isinstance(self.holder, type) or self.member.is_static:
            return {}
        members = self.gifts.registry.for_class(self.holder).members
        return {it.name: it for member in members.values() for it in member.variants[::-1]}

    def _tie_to_giver(self, kind: Kind, siblings: dict[str, StubMember]) -> None:
        """Some of the giver's methods may end what it gave, and then its own end cuts it off."""
        enders = [it for it in siblings.values() if self.member.name in it.may_end_results]
        if not enders or not isinstance(self.holder, type):
            return
        before, role = self.gifts.kinds.endings.before, f"giver of {kind.name}"
        for each in siblings.values():
            if each in enders and (kind.is_loan or not kind.has_signs):
                before(self.holder, each.name, role, partial(self._excuse, kind))
            elif each not in enders and each.consumes and not kind.is_loan:
                before(self.holder, each.name, role, partial(self._cut_off, kind))

    def _excuse(self, kind: Kind, giver: object) -> None:
        """A pool that closes all it has lent does not make up for a loan that was lost before."""
        debts = self.ledger.given_by(giver, kind)
        if debts and kind.is_loan:
            held = Holders(self.ledger.user, ()).objects([id(giver)], through_globals=True)
            for debt in debts:
                if debt.key not in held:
                    self.ledger.dropped(debt)
        for debt in debts:
            self.ledger.owed.pop(debt.key, None)

    def _cut_off(self, kind: Kind, giver: object) -> None:
        """A connection that closes undoes an open transaction: right only after an exception."""
        for debt in self.ledger.given_by(giver, kind):
            if sys.exc_info()[1] is None:
                self.ledger.dropped(debt)
            self.ledger.owed.pop(debt.key, None)


def _is_owed(declared: StubType) -> bool:
    lent = declared.entered
    return declared.marker is Marker.LINEAR or (lent is not None and lent.marker is Marker.BORROW)


def _names(declared: StubType, name: str) -> bool:
    return any(each.marker is not None and each.name == name for each in declared.walk())
