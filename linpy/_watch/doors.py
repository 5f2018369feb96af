"""Wrapping the functions that give values out and take them back."""

from __future__ import annotations

import errno
import sys
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

from .._core.stubs import StubMember, Target
from . import findings
from .awaiting import follow, is_coroutine
from .debts import DESCRIPTOR, Debt, descriptors_of
from .endings import is_file_layer
from .gifts import Gifts, Giver
from .sites import Origin
from .standins import is_async, leave_traceback, method, standin, unseen

# Each debt that a call is ending, and whether it had been ended before.
_Taken = list[tuple[Debt, bool]]


class _Overload:
    def __init__(self, member: StubMember, first: int, giver: Giver) -> None:
        self.member, self.giver = member, giver
        self.takes = [
            (
                sys.maxsize if each.position is None else first + each.position,
                each.name,
                each.type.is_descriptor,
            )
            for each in member.parameters
            if each.takes
        ]
        self.gives = giver.gives or bool(member.owes)


class Doors:
    def __init__(self, gifts: Gifts) -> None:
        self.gifts, self.ledger = gifts, gifts.ledger

    def wrap(self, target: Target, numbering: str | None) -> None:
        """`numbering` names the module, if its marked ints are its own and not descriptors."""
        holder, member = target
        if not member.is_method or (member.name == "__new__" and is_file_layer(holder)):
            return
        name = "__init__" if member.name == "__new__" else member.name
        first = _first_argument(holder, name)
        overloads = {
            id(each): _Overload(each, first, self.gifts.giver(holder, each, numbering))
            for each in member.variants
        }
        if any(each.takes or each.gives for each in overloads.values()):
            self.gifts.patches.wrap(
                holder, name, "door", lambda it: self._wrapper(member, first, overloads, it)
            )

    def _wrapper(
        self, member: StubMember, first: int, overloads: dict[int, _Overload], original: Any
    ) -> object:
        ledger, origin = self.ledger, self.ledger.user.origin
        choose = _chooser(member, first, overloads)
        only = None if member.overloads else overloads[id(member)]
        is_constructor, defers = member.name == "__new__", is_async(original)
        takes = any(each.takes for each in overloads.values())
        # What a library is given is not owed, whichever overload it is that gives it.
        for_library = next((each for each in overloads.values() if each.gives), None)

        lends = any(each.returned_to for each in member.variants)

        @unseen
        def call(*args: Any, **kwargs: Any) -> Any:
            began, chosen, taken = perf_counter(), None, None
            if takes and (chosen := only or choose(args, kwargs)) and not defers:
                taken = self._take(chosen, args, kwargs)
            try:
                result = original(*args, **kwargs)
            except BaseException as error:
                self._refused(taken or [], error)
                leave_traceback(error)
                raise
            if not ledger.is_open or not (for_library or defers):
                return result
            asker = origin(2)
            if not takes:
                chosen = (only or choose(args, kwargs)) if asker else for_library
            if chosen is None:
                return result
            if lends and not chosen.gives:  # it is not owed, but it is no longer the pool's
                chosen, asker = for_library or chosen, None
            if defers or (chosen.member.is_async and is_coroutine(result)):
                return self._follow(chosen, result, args, kwargs if defers else None, asker)
            if chosen.gives:
                subject = args[0] if first and args else None
                chosen.giver.give(subject if is_constructor else result, subject, asker, began)
            return result

        # Libraries read the code of an `__init__` to learn its parameters.
        return (method if first and not is_constructor else standin)(original, call)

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
        for index, name, is_descriptor in chosen.takes:
            value = args[index] if index < len(args) else kwargs.get(name)
            if type(value) is not int and is_descriptor:
                continue  # the other arm of a union, as the path in `open(path)`
            key = chosen.giver.key(value)
            debt = ledger.owed.get(key) or ledger.ended.get(key)
            if debt is None:
                continue
            if debt.kind is DESCRIPTOR and key not in ledger.owed:
                # The number may have been given out again, unseen. Else the call will fail.
                if value in descriptors_of(ledger.values()):
                    ledger.fault(findings.ended_twice, debt)
                else:
                    taken.append((debt, True))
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


def _chooser(
    member: StubMember, first: int, overloads: dict[int, _Overload]
) -> Callable[[tuple[Any, ...], dict[str, Any]], _Overload | None]:
    """Most calls give none of the arguments that decide between overloads."""
    conditions = [each for variant in member.variants for each in variant.conditions]
    deciding = frozenset(each.name for each in conditions)
    positions = [each.position for each in conditions if each.position is not None]
    undecided = first + min(positions, default=sys.maxsize)
    usual = overloads.get(id(member.choose((), {})))

    def choose(args: tuple[Any, ...], kwargs: dict[str, Any]) -> _Overload | None:
        if len(args) <= undecided and (not kwargs or deciding.isdisjoint(kwargs)):
            return usual
        return overloads.get(id(member.choose(args[first:], kwargs)))

    return choose


def _first_argument(holder: object, name: str) -> int:
    """1 if the function itself gets a `self` or `cls` before the stub's arguments."""
    if not isinstance(holder, type):
        return 0
    found = next((vars(base)[name] for base in holder.__mro__ if name in vars(base)), None)
    return 0 if isinstance(found, staticmethod) else 1
