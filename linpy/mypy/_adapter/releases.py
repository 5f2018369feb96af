"""The plugin's class for the installed release of mypy."""

from __future__ import annotations

from collections.abc import Callable, Set
from typing import Any

from mypy import nodes
from mypy.options import Options
from mypy.plugin import Plugin

from .plugin import LinearPlugin


def plugin(version: str) -> type[LinearPlugin]:
    return LinearPlugin if hasattr(Plugin, "get_additional_indirect_deps") else _EarlierPlugin


class _EarlierPlugin(LinearPlugin):
    """Before 2.4, mypy never calls `get_additional_indirect_deps`.

    At the same moment it computes `file.module_refs | ...`, so each file's set makes that call.
    """

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._files_met = 0

    def get_additional_deps(self, file: nodes.MypyFile) -> list[tuple[int, str, int]]:
        self._adopt(file)
        return super().get_additional_deps(file)

    def get_type_analyze_hook(self, fullname: str) -> None:
        self._adopt_new_files()

    def _note_checker(self) -> None:
        self._adopt_new_files()
        super()._note_checker()

    def _adopt_new_files(self) -> None:
        """A parallel worker is not asked for dependencies. It learns of a file by its contents."""
        if len(self._graph) != self._files_met:
            self._files_met = len(self._graph)
            for file in self._graph.values():
                self._adopt(file)

    def _adopt(self, file: nodes.MypyFile) -> None:
        def checked() -> set[str]:  # the daemon moves a new tree into the old one's object
            return self.get_additional_indirect_deps(self._graph[file.fullname])

        if not isinstance(file.module_refs, _References):
            file.module_refs = _References(file.module_refs, checked)


class _References(set[str]):
    def __init__(self, names: set[str], more: Callable[[], set[str]]) -> None:
        super().__init__(names)
        self._more = more

    def __or__(self, other: Set[Any]) -> set[Any]:
        return {*self._more(), *self, *other}
