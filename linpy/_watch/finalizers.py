"""Taking a last look at a value as it dies."""

from __future__ import annotations

from collections.abc import Iterator
from types import WrapperDescriptorType
from typing import Any

from .._core.stubs import Registry
from .debts import Debt, Kind
from .endings import Endings, endings_of, is_file_layer
from .patches import definer, is_compiled
from .standins import Standin, leave_traceback, lookout, method, unseen


class Finalizers:
    def __init__(self, endings: Endings, registry: Registry) -> None:
        self.endings, self.ledger, self.patches = endings, endings.ledger, endings.patches
        self.registry = registry

    def wrap(self, cls: type, needed: bool) -> bool:
        """Returns whether its death will be heard of even without a weak reference.

        `needed` is for a value that shows its end. A `close` in its own `__del__` does not count.
        """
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
        is_meant = code is not None and ledger.user.wrote(code, original.__module__)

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

    def _inherit(self, debt: Debt, value: object) -> bool:
        """Move the debt of a dying value to the part of it that is still open, if it has one.

        In `copyfileobj(get(url, stream=True).raw, file)`, the stream outlives its response.
        """
        part = next(self._open_parts(value), None)
        if part is not None and id(part) not in self.ledger.owed:
            cls = type(part)
            endings = endings_of(cls, self.registry.for_class(cls), guess=False)
            for name in endings:
                self.endings.wrap(cls, name)
            kind = Kind(debt.kind.name, debt.kind.endings | endings, has_signs=True)
            kind = kind._replace(has_finalizer=self.wrap(cls, needed=True))
            self.ledger.owe(id(part), part, kind, debt.origin, debt.giver).since = debt.since
        return part is not None

    def _open_parts(self, value: object) -> Iterator[object]:
        for sign in self.registry.for_class(type(value)).signs:
            try:
                part = None if sign.is_method else getattr(value, sign.name)
            except Exception:
                continue
            names = {base.__name__ for base in type(part).__mro__}
            if sign.ended is not None and any(it.name in names for it in sign.ended.options):
                if self.registry.for_class(type(part)).signs and not self.ledger.has_ended(part):
                    yield part
