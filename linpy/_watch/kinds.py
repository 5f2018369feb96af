"""Working out what can be seen of a class's values, and wrapping the class so that it is."""

from __future__ import annotations

from collections.abc import Iterator
from types import FunctionType, MethodDescriptorType

from .._core.markers import Marker
from .._core.stubs import Ownership, Registry, real_class
from .debts import Kind
from .endings import Endings, endings_of, is_file_layer
from .finalizers import Finalizers
from .ledger import Ledger
from .patches import Patches, definer, is_compiled
from .uses import Uses, uses_of

_METHODS = (FunctionType, MethodDescriptorType)


def second_debt(value: object, by: str) -> object:
    """The key of a call that a value owes apart from its end, as shared memory owes `unlink`."""
    return str(getattr(value, by, "")) if by else (id(value),)


class Kinds:
    def __init__(self, ledger: Ledger, registry: Registry, patches: Patches) -> None:
        self.ledger, self.registry, self.patches = ledger, registry, patches
        self._uses = Uses(ledger, patches)
        self.endings = Endings(self._uses)
        self._finalizers = Finalizers(self.endings, registry)

    def owned(self, cls: type, takers: tuple[str, ...], guess: bool = False) -> Kind | None:
        """Prepare for values that end by their own methods, or else by `takers`.

        None if their end could pass unseen.
        """
        said = self.registry.for_class(cls)
        endings = endings_of(cls, said, guess and not takers)
        wrapped = [self.endings.wrap(cls, name) for name in endings]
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
        uses = frozenset(() if is_reusable else uses_of(cls, said, endings, FunctionType))
        if is_strict:
            self._uses.wrap(cls, uses)
        elif uses:
            self._uses.put_off[cls] = uses
        has_strict_end = any(not (it.repeatable or it.result.marked) for it in proper)
        return Kind(
            "file" if is_file_layer(cls) else cls.__name__.lstrip("_"),
            endings,
            takers,
            has_signs=shows_end,
            uses=uses,
            is_strict=is_strict,
            is_remembered=bool(uses) or is_strict or has_strict_end,
            has_finalizer=self._finalizers.wrap(cls, needed=shows_end),
        )

    def lent(self, cls: type, returned_to: tuple[str, ...], block: str) -> Kind:
        """Prepare for a pool's values. Closing one does not give the pool its place back."""
        said = self.registry.for_class(cls)
        # But a class with no end of its own, such as a pool's proxy, shows the end of the loan.
        shows_end = bool(said.signs) and all(said.members[it].outlives for it in said.endings)
        uses = frozenset(uses_of(cls, said, (), *_METHODS))
        self._uses.wrap(cls, uses)
        for dependent in self._lent_by(cls, said):
            described = self.registry.for_class(dependent)
            names = uses_of(dependent, described, described.endings, *_METHODS)
            self._uses.wrap_dependent(dependent, names)
        return Kind(
            cls.__name__,
            {},
            returned_to,
            is_loan=True,
            block=block,
            has_signs=shows_end,
            uses=uses,
            is_strict=True,
            is_remembered=True,
            has_finalizer=self._finalizers.wrap(cls, needed=shows_end),
        )

    def obliged(self, cls: type, owes: tuple[str, ...], by: str) -> Kind | None:
        """Prepare for values that owe a call of one of `owes`, apart from their end.

        With `by`, any instance on which that attribute is equal may make the call.
        """
        if not cls.__weakrefoffset__ or not all(definer(cls, name) for name in owes):
            return None
        for name in owes:
            self.endings.before(cls, name, "pays", lambda it: self.ledger.pay(second_debt(it, by)))
        return Kind(cls.__name__, dict.fromkeys(owes, True), is_named=bool(by))

    def _lent_by(self, cls: type, said: Ownership) -> Iterator[type]:
        """The classes of its package that its methods give as a `Borrow`."""
        results = (member.result for member in said.members.values())
        wanted = {each.name for each in results if each.marker is Marker.BORROW}
        packages = {base.__module__.partition(".")[0] for base in cls.__mro__}
        for name in self.registry.names():
            if wanted and name.partition(".")[0] in packages:
                stubs = (it for module in self.registry.for_module(name) for it in module.classes)
                yield from filter(None, (real_class(it) for it in stubs if it.name in wanted))
