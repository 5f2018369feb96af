"""Hearing that a module has been imported."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from .standins import leave_traceback, unseen


class ImportHook:
    """Calls `imported(name, has_run)` for each of `names`, once it has run.

    For one that is loaded, the call comes at once, though that module may still be running.
    """

    def __init__(self, names: Iterable[str], imported: Callable[[str, bool], None]) -> None:
        self.names = set(names)
        self.imported = imported

    def install(self) -> None:
        sys.meta_path.insert(0, self)
        for name in sorted(self.names & sys.modules.keys()):
            self.imported(name, False)

    def remove(self) -> None:
        self.names = set()
        if self in sys.meta_path:
            sys.meta_path.remove(self)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self.names or self not in sys.meta_path:
            return None
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = _Loader(spec, self)  # type: ignore[assignment]
                return spec
        return None


class _Loader:
    """The real loader takes its place again before the module can see it."""

    def __init__(self, spec: ModuleSpec, hook: ImportHook) -> None:
        self._spec, self._hook = spec, hook
        self._real: Any = spec.loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    @unseen
    def exec_module(self, module: ModuleType) -> None:
        self._spec.loader = module.__loader__ = self._real
        try:
            self._real.exec_module(module)
        except BaseException as error:
            leave_traceback(error)
            raise
        if self._spec.name in self._hook.names:
            self._hook.imported(self._spec.name, True)
