"""Wrapping the class of a watched value, so that its end, its death and a late use are seen."""

from __future__ import annotations

from _io import _IOBase
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from types import FunctionType, MethodDescriptorType, MethodType, WrapperDescriptorType
from typing import Any

from .._core.stubs import Ownership, Registry
from . import findings
from .awaiting import follow, is_coroutine
from .debts import Debt, Kind, current_flow
from .ledger import Ledger
from .patches import Patches, definer, is_compiled
from .standins import Standin, is_async, leave_traceback, lookout, method, only_for, unseen

_CLOSERS = ("close", "aclose", "__exit__", "__aexit__")


def second_debt(value: object, by: str) -> object:
    """The key of a call that a value owes apart from its end, as shared memory owes `unlink`."""
    return str(getattr(value, by, "")) if by else (id(value),)


class Methods:
    def __init__(self, ledger: Ledger, registry: Registry, patches: Patches) -> None:
        self.ledger, self.registry, self.patches = ledger, registry, patches
        # Uses that are wrapped only when a value first ends, which a pool or a client does last.
        self._unguarded: dict[type, frozenset[str]] = {}

    def owned(self, cls: type, takers: tuple[str, ...], guess: bool = False) -> Kind | None:
        """Prepare for values that end by their own methods, or else by `takers`.

        None if their end could pass unseen.
        """
        said = self.registry.for_class(cls)
        endings = _endings(cls, said, guess and not takers)
        wrapped = [self._wrap_ending(cls, name) for name in endings]
        shows_end = bool(said.signs)
        if not (endings or takers) or not (all(wrapped) or (shows_end and not is_compiled(cls))):
            return None
        is_reusable = said.reusable or not (said.endings or takers)
        proper = [said.members[name] for name in said.endings]
        # A class that may be closed again is not fussy about what else is done with it then.
        is_lenient = any(it.repeatable and not it.outlives for it in proper) or (
            bool(proper) and all(it.outlives for it in proper)
        )
        is_strict = not (is_reusable or is_lenient)
        uses = frozenset(() if is_reusable else _uses(cls, said, endings, FunctionType))
        if is_strict:
            self._wrap_uses(cls, uses)
        elif uses:
            self._unguarded[cls] = uses
        has_strict_end = any(not (it.repeatable or it.result.marked) for it in proper)
        return Kind(
            "file" if is_file_layer(cls) else cls.__name__.lstrip("_"),
            endings,
            takers,
            has_signs=shows_end,
            uses=uses,
            is_strict=is_strict,
            is_remembered=bool(uses) or is_strict or has_strict_end,
            has_finalizer=self._wrap_finalizer(cls, needed=shows_end),
        )

    def lent(self, cls: type, returned_to: tuple[str, ...], block: str) -> Kind:
        """Prepare for a pool's values. Closing one does not give the pool its place back."""
        said = self.registry.for_class(cls)
        # But a class with no end of its own, such as a pool's proxy, shows the end of the loan.
        shows_end = bool(said.signs) and all(said.members[it].outlives for it in said.endings)
        return Kind(
            cls.__name__,
            {},
            returned_to,
            is_loan=True,
            block=block,
            has_signs=shows_end,
            uses=self._wrap_uses(cls, _uses(cls, said, {}, FunctionType, MethodDescriptorType)),
            is_strict=True,
            is_remembered=True,
            has_finalizer=self._wrap_finalizer(cls, needed=shows_end),
        )

    def obliged(self, cls: type, owes: tuple[str, ...], by: str) -> Kind | None:
        """Prepare for values that owe a call of one of `owes`, apart from their end.

        With `by`, any instance on which that attribute is equal may make the call.
        """
        if not cls.__weakrefoffset__ or not all(definer(cls, name) for name in owes):
            return None
        for name in owes:
            self.before(cls, name, "pays", lambda it: self.ledger.pay(second_debt(it, by)))
        return Kind(cls.__name__, dict.fromkeys(owes, True), is_named=bool(by))

    def _inherit(self, debt: Debt, value: object) -> bool:
        """Move the debt of a dying value to the part of it that is still open, if it has one.

        In `copyfileobj(get(url, stream=True).raw, file)`, the stream outlives its response.
        """
        for sign in self.registry.for_class(type(value)).signs:
            part = None if sign.is_method else getattr(value, sign.name, None)
            cls = type(part)
            said = self.registry.for_class(cls)
            names = {base.__name__ for base in cls.__mro__}
            is_part = sign.ended is not None and any(it.name in names for it in sign.ended.options)
            if is_part and said.signs and not self.ledger.has_ended(part):
                endings = _endings(cls, said, guess=False)
                for name in endings:
                    self._wrap_ending(cls, name)
                kind = Kind(debt.kind.name, debt.kind.endings | endings, has_signs=True)
                kind = kind._replace(has_finalizer=self._wrap_finalizer(cls, needed=True))
                if id(part) not in self.ledger.owed:
                    heir = self.ledger.owe(id(part), part, kind, debt.origin, debt.giver)
                    heir.since = debt.since
                return True
        return False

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

    def _wrap_ending(self, cls: type, name: str) -> bool:
        base = definer(cls, name)
        if base is None:
            return False
        make = partial(self._ending, name, issubclass(base, _IOBase))
        return self.patches.wrap(base, name, "ending", make)

    def _ending(self, name: str, is_file: bool, original: Any) -> object:
        ledger, owed, ended = self.ledger, self.ledger.owed, self.ledger.ended
        is_c, defers = isinstance(original, MethodDescriptorType), is_async(original)
        may_be_finalizer = is_file and name == "close"
        unguarded = self._unguarded

        def begin(value: object) -> Debt | None:
            key = id(value)
            debt = owed.get(key) or ended.get(key)
            repeatable = debt.kind.endings.get(name) if debt is not None else None
            if repeatable is None or (may_be_finalizer and not is_c and _closes_itself(value)):
                return None
            if type(value) in unguarded:
                self._wrap_uses(type(value), unguarded.pop(type(value), ()))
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

    def _wrap_uses(self, cls: type, names: Iterable[str]) -> frozenset[str]:
        uses = frozenset(names)
        for name in uses:
            self.patches.wrap(definer(cls, name), name, "use", partial(self._use, name))
        return uses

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

    def _wrap_finalizer(self, cls: type, needed: bool) -> bool:
        """Take a last look at a dying value, and do not count the `close` in its own `__del__`."""
        base = definer(cls, "__del__")
        if base is not None and isinstance(vars(base)["__del__"], WrapperDescriptorType):
            if needed:
                self.patches.wrap(cls, "__del__", "look", self._last_look)
            return False
        if base is None and (is_compiled(cls) or (cls.__weakrefoffset__ and not needed)):
            return False
        return self.patches.wrap(base or cls, "__del__", "finalizer", self._finalizer)

    def _last_look(self, original: Any) -> object:
        """For a finalizer in C, whose `ResourceWarning` would name any frame put before it."""
        ledger, owed, bind = self.ledger, self.ledger.owed, original.__get__

        def get(self: Standin, value: object, owner: type | None = None) -> Any:
            debt = owed.get(id(value))
            # In a cycle, the layer under a file may have been collected first, which closed it.
            if debt is not None and not (ledger.is_collecting and is_file_layer(type(value))):
                if debt.kind.has_signs and ledger.has_ended(value):
                    owed.pop(debt.key, None)
            return bind(value, owner)

        return lookout(original, original, get)

    def _finalizer(self, original: Any) -> object:
        ledger = self.ledger
        code = getattr(original, "__code__", None)
        is_meant = code is not None and ledger.user.has(code.co_filename, original.__module__)

        def look(value: object) -> Debt | None:
            ledger.ended.pop(id(value), None)
            debt = ledger.owed.pop(id(value), None)
            if debt is not None and debt.kind.has_signs:
                return None if ledger.has_ended(value) or self._inherit(debt, value) else debt
            return debt

        @unseen
        def call(value: object) -> None:
            debt = None if is_meant else look(value)  # the user's own `__del__` may end it
            try:
                original(value)
            except BaseException as error:
                leave_traceback(error)
                raise
            finally:
                if (debt := look(value) if is_meant else debt) is not None:
                    ledger.owed[debt.key] = debt
                    ledger.dropped(debt)

        return method(original, call)


def is_file_layer(cls: type) -> bool:
    """`open` makes these from C, with no frame between, and each closes the one under it."""
    return is_compiled(cls) and issubclass(cls, _IOBase)


def _closes_itself(file: Any) -> bool:
    """A file that is being collected calls its own `close`, and says so only in this flag."""
    return getattr(file, "_finalizing", False) and not getattr(file, "closed", False)


def _endings(cls: type, said: Ownership, guess: bool) -> dict[str, bool]:
    members = said.members
    endings = {name: members[name].repeatable for name in said.endings}
    if not endings and guess:
        endings = {name: True for name in _CLOSERS if hasattr(cls, name)}
    if not said.signs:  # there is no telling whether such a call has ended it
        endings |= {name: True for name, member in members.items() if member.may_end}
    return endings


def _uses(cls: type, said: Ownership, endings: dict[str, bool], *types: type) -> Iterator[str]:
    """The public methods that are not for a value that has ended."""
    for name in dir(cls):
        member, base = said.members.get(name), definer(cls, name)
        outlives = member is not None and (member.outlives or member.ended is not None)
        if base is not None and not (name.startswith("_") or name in endings or outlives):
            if isinstance(vars(base)[name], types):
                yield name
