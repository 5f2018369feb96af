"""Wrapping the functions that give values out and take them back."""

from __future__ import annotations

import errno
import sys
from functools import partial
from time import perf_counter
from typing import Any

from .._core.stubs import StubMember, Target
from . import findings
from .awaiting import follow, is_coroutine
from .debts import DESCRIPTOR, Debt, descriptors_of
from .gifts import Gifts, Giver
from .holders import key_of
from .methods import is_async, is_file_layer
from .sites import Origin
from .standins import Standin, leave_traceback, standin, unseen

# Each debt that a call is ending, and whether it had been ended before.
_Taken = list[tuple[Debt, bool]]


class _Overload:
    def __init__(self, member: StubMember, first: int, giver: Giver) -> None:
        self.member, self.giver = member, giver
        self.takes = [
            (sys.maxsize if each.position is None else first + each.position, each)
            for each in member.parameters
            if each.takes
        ]
        self.gives = giver.gives or bool(member.owes)


class Doors:
    def __init__(self, gifts: Gifts) -> None:
        self.gifts, self.ledger = gifts, gifts.ledger

    def wrap(self, target: Target) -> None:
        holder, member = target
        if not member.is_method or (member.name == "__new__" and is_file_layer(holder)):
            return
        name = "__init__" if member.name == "__new__" else member.name
        first = _first_argument(holder, name)
        overloads = {
            id(each): _Overload(each, first, self.gifts.giver(holder, each))
            for each in member.variants
        }
        if any(each.takes or each.gives for each in overloads.values()):
            self.gifts.patches.wrap(
                holder, name, "door", lambda it: self._wrapper(member, first, overloads, it)
            )

    def _wrapper(
        self, member: StubMember, first: int, overloads: dict[int, _Overload], original: Any
    ) -> Standin:
        ledger, origin = self.ledger, self.ledger.user.origin
        conditions = [each for variant in member.variants for each in variant.conditions]
        deciding = frozenset(each.name for each in conditions)
        positions = [each.position for each in conditions if each.position is not None]
        undecided = first + min(positions, default=sys.maxsize)
        usual = overloads.get(id(member.choose((), {})))
        is_constructor, defers = member.name == "__new__", is_async(original)

        @unseen
        def call(*args: Any, **kwargs: Any) -> Any:
            if len(args) <= undecided and (not kwargs or deciding.isdisjoint(kwargs)):
                chosen = usual
            else:
                chosen = overloads.get(id(member.choose(args[first:], kwargs)))
            began, taken = perf_counter(), None
            if chosen is not None and chosen.takes and not defers:
                taken = self._take(chosen, args, kwargs)
            try:
                result = original(*args, **kwargs)
            except BaseException as error:
                self._refused(taken or [], error)
                leave_traceback(error)
                raise
            if chosen is None or not ledger.is_open:
                return result
            if defers or (chosen.member.is_async and is_coroutine(result)):
                return self._follow(chosen, result, args, kwargs if defers else None, origin(2))
            if chosen.gives:
                subject = args[0] if first and args else None
                chosen.giver.give(subject if is_constructor else result, subject, origin(2), began)
            return result

        return standin(original, call)

    def _follow(
        self,
        chosen: _Overload,
        coroutine: Any,
        args: tuple[Any, ...],
        untaken: dict[str, Any] | None,
        origin: Origin | None,
    ) -> Any:
        """The place is that of the call, for a task that awaits it has no frame of the user's."""
        began, taken, subject = perf_counter(), _Taken(), args[0] if args else None

        def started() -> None:
            if untaken is not None:
                taken.extend(self._take(chosen, args, untaken))

        def returned(result: object) -> None:
            if chosen.gives:
                chosen.giver.give(result, subject, origin, began)

        raised = partial(self._refused, taken)
        return follow(coroutine, started=started, returned=returned, raised=raised)

    def _take(self, chosen: _Overload, args: tuple[Any, ...], kwargs: dict[str, Any]) -> _Taken:
        ledger, taken = self.ledger, []
        for index, parameter in chosen.takes:
            value = args[index] if index < len(args) else kwargs.get(parameter.name)
            key = key_of(value)
            debt = ledger.owed.get(key) or ledger.ended.get(key)
            if debt is None:
                continue
            if debt.kind is DESCRIPTOR and key not in ledger.owed:
                # The number may have been given out again, unseen. Else the call will fail.
                if value in descriptors_of(ledger.values()):
                    ledger.fault(findings.ended_twice, debt)
                else:
                    taken.append((debt, True))
            elif parameter.type.name == "int" and debt.kind is not DESCRIPTOR:
                continue  # the other arm of a union, as the path in `open(path)`
            elif debt.kind.endings:  # it is only handed on, and its own methods will end it
                ledger.owed.pop(key, None)
            elif ledger.end(key, chosen.member.repeatable):
                taken.append((debt, False))
        return taken

    def _refused(self, taken: _Taken, error: BaseException) -> None:
        for debt, is_repeat in taken:
            if not is_repeat:
                self.ledger.ended.pop(debt.key, None)  # it may have been done by half
            elif isinstance(error, OSError) and error.errno == errno.EBADF:
                self.ledger.fault(findings.ended_twice, debt)


def _first_argument(holder: object, name: str) -> int:
    """1 if the function itself gets a `self` or `cls` before the stub's arguments."""
    if not isinstance(holder, type):
        return 0
    found = next((vars(base)[name] for base in holder.__mro__ if name in vars(base)), None)
    return 0 if isinstance(found, staticmethod) else 1
