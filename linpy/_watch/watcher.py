"""Starting and stopping: which stubs apply, and to which modules."""

from __future__ import annotations

import gc
import os
import sys
import weakref
from _thread import RLock
from collections.abc import Callable, Iterable
from types import CodeType, FunctionType, ModuleType
from typing import Any

from .._core.stubs import REGISTRY, Registry, StubError, Target, real_class
from .._core.watchers import listeners
from .doors import Doors
from .findings import Finding
from .gifts import Gifts
from .imports import ImportHook
from .kinds import Kinds
from .ledger import Ledger
from .mailbox import Mailbox
from .patches import Patches
from .sites import UserCode


class Watcher:
    """Calls `report` with each finding, in whichever thread comes upon it."""

    def __init__(
        self,
        report: Callable[[Finding], None],
        refuse: Callable[[StubError], None],
        stubs: Iterable[str | os.PathLike[str]],
        include: Iterable[str],
        mailbox: Mailbox,
    ) -> None:
        """`refuse` hears of a stub that does not fit its module, once that is imported."""
        self.stubs, self.include = [os.path.abspath(each) for each in stubs], list(include)
        self._refuse = refuse
        self._registry = Registry()
        self._registry.added += REGISTRY.added
        for path in self.stubs:
            self._registry.add(path)
        self.user = UserCode(self.include)
        self.ledger = Ledger(self.user, self._registry.has_ended, report, mailbox)
        self.patches = Patches()
        self._doors = Doors(Gifts(Kinds(self.ledger, self._registry, self.patches)))
        self._hook = ImportHook(self._registry.names(), self._imported)

    def start(self) -> None:
        gc.callbacks.append(self.ledger.on_collection)
        listeners.append(self.ledger.excuse)
        _RUNNING.add(self)
        self._hook.install()
        self._reach_earlier_imports()

    def stop(self) -> None:
        """Wrappers that somebody still holds pass their calls through from now on."""
        if self.ledger.is_open:
            self.ledger.is_open = False
            self.ledger.forget()
            listeners.remove(self.ledger.excuse)
            _RUNNING.discard(self)
            self._hook.remove()
            self.patches.undo()
            if self.ledger.on_collection in gc.callbacks:
                gc.callbacks.remove(self.ledger.on_collection)

    def _imported(self, name: str, has_run: bool) -> None:
        try:
            targets = self._registry.targets(name, has_run)
        except StubError as error:
            self._registry.added = [each for each in self._registry.added if each.name != name]
            self._refuse(error)
            return
        own = [stub for stub in self._registry.added if stub.name == name]
        if not f"{name}.".startswith(self.user.include):
            for stub in own:
                described = [vars(sys.modules[name]).get(each) for each in stub.functions]
                for cls in filter(None, map(real_class, stub.classes)):
                    described += [it for base in cls.__mro__ for it in vars(base).values()]
                for code in filter(None, map(_code_of, described)):
                    self.user.exclude(code)
        numbering = name if own and _numbers_its_own(targets) else None
        for target in targets:
            self._doors.wrap(target, numbering)

    def _reach_earlier_imports(self) -> None:
        """For `from tempfile import mkstemp`, in the user's modules that have run already."""
        replaced = self.patches.functions
        for module in list(sys.modules.values()):
            names = vars(module) if type(module) is ModuleType else {}
            if names and self.user.has(names.get("__file__"), names.get("__name__")):
                for name, value in list(names.items()):
                    if id(value) in replaced:
                        self.patches.put(module, name, replaced[id(value)])


def _numbers_its_own(targets: list[Target]) -> bool:
    """A library that both gives numbers out and takes them back may not mean descriptors."""
    members = [each for target in targets for each in target.member.variants]
    gives = any(it.is_descriptor for each in members for it in each.result.walk())
    return gives and any(it.takes and it.type.is_descriptor for m in members for it in m.parameters)


def _code_of(member: object) -> CodeType | None:
    function: Any = getattr(member, "fget", None) or getattr(member, "__func__", member)
    while isinstance(function, FunctionType) and hasattr(function, "__wrapped__"):
        function = function.__wrapped__
    code = getattr(function, "__code__", None)
    return code if isinstance(code, CodeType) else None


_RUNNING: weakref.WeakSet[Watcher] = weakref.WeakSet()


def _disinherit() -> None:
    """What a forked child has inherited is for its parent to end."""
    for watcher in _RUNNING:
        watcher.ledger.forget()
        watcher.patches.lock = RLock()  # the thread that held it is not here


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disinherit)
