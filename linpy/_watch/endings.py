"""Seeing a value's own methods end it."""

from __future__ import annotations

from _io import _IOBase
from collections.abc import Callable
from functools import partial
from types import MethodDescriptorType, MethodType
from typing import Any

from .._core.stubs import Ownership
from .awaiting import follow
from .debts import Debt
from .patches import definer, is_compiled
from .standins import Standin, is_async, leave_traceback, lookout, method, unseen
from .uses import Uses

_CLOSERS = ("close", "aclose", "__exit__", "__aexit__")


class Endings:
    def __init__(self, uses: Uses) -> None:
        self.uses, self.ledger, self.patches = uses, uses.ledger, uses.patches

    def wrap(self, cls: type, name: str) -> bool:
        base = definer(cls, name)
        if base is None:
            return False
        make = partial(self._ending, name, issubclass(base, _IOBase))
        return self.patches.wrap(base, name, "ending", make)

    def _ending(self, name: str, is_file: bool, original: Any) -> object:
        ledger, owed, ended = self.ledger, self.ledger.owed, self.ledger.ended
        is_c, defers = isinstance(original, MethodDescriptorType), is_async(original)
        may_be_finalizer = is_file and name == "close"
        put_off = self.uses.put_off

        def begin(value: object) -> Debt | None:
            key = id(value)
            debt = owed.get(key) or ended.get(key)
            repeatable = debt.kind.endings.get(name) if debt is not None else None
            if repeatable is None or (may_be_finalizer and not is_c and _closes_itself(value)):
                return None
            if type(value) in put_off:
                self.uses.wrap(type(value), put_off.pop(type(value), ()))
            return ledger.end(key, repeatable)

        def finish(value: object, debt: Debt | None, failed: bool) -> None:
            if debt is None:
                return
            if failed:
                ledger.ending_failed(debt, value)
            elif debt.kind.idles and ledger.has_ended(value):
                owed.setdefault(debt.key, debt)  # it will show whether it was taken up again

        def later(coroutine: Any, value: object) -> Any:
            begun: list[Debt | None] = []
            return follow(
                coroutine,
                started=lambda: begun.append(begin(value)),
                returned=lambda _: finish(value, begun[0], False),
                raised=lambda _: finish(value, begun[0], True),
            )

        @unseen
        def call(*args: Any, **kwargs: Any) -> Any:
            # An ending that nobody awaits ends nothing.
            debt = begin(args[0]) if args and not defers else None
            try:
                result = original(*args, **kwargs)
            except BaseException as error:
                finish(args and args[0], debt, True)
                leave_traceback(error)
                raise
            if defers and args:
                return later(result, args[0])
            if debt is not None and debt.kind.idles:
                finish(args[0], debt, False)
            return result

        def get(self: Standin, value: object, owner: type | None = None) -> Any:
            key = id(value)
            if (key in owed or key in ended) and not (may_be_finalizer and _closes_itself(value)):
                return MethodType(call if name == "__exit__" else self, value)
            return self if value is None else bind(value, owner)

        bind = getattr(original, "__get__", original)
        return lookout(original, call, get) if is_c else method(original, call)

    def before(self, cls: type, name: str, role: str, action: Callable[[object], None]) -> None:
        """Have `action(self)` run before each call of a method."""

        def make(original: Any) -> object:
            @unseen
            def call(value: object, /, *args: Any, **kwargs: Any) -> Any:
                action(value)
                try:
                    return original(value, *args, **kwargs)
                except BaseException as error:
                    leave_traceback(error)
                    raise

            return method(original, call)

        if (base := definer(cls, name)) is not None:
            self.patches.wrap(base, name, role, make)


def is_file_layer(cls: type) -> bool:
    """`open` makes these from C, with no frame between, and each closes the one under it."""
    return is_compiled(cls) and issubclass(cls, _IOBase)


def _closes_itself(file: Any) -> bool:
    """A file that is being collected calls its own `close`, and says so only in this flag."""
    return getattr(file, "_finalizing", False) and not getattr(file, "closed", False)


def endings_of(cls: type, said: Ownership, guess: bool) -> dict[str, bool]:
    """Each with whether it may be repeated. With `guess`, a class with no stub ends by `close`."""
    members = said.members
    endings = {name: members[name].repeatable for name in said.endings}
    if not endings and guess:
        endings = {name: True for name in _CLOSERS if hasattr(cls, name)}
    if not said.signs:  # there is no telling whether such a call has ended it
        endings |= {name: True for name, member in members.items() if member.may_end}
    return endings
