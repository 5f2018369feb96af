"""Where in a file a value may be born. Elsewhere, inference has only parameters to follow."""

from __future__ import annotations

import bisect
import functools
from collections.abc import Iterator

from .._adapter import nodes, reading, types
from .state import guesses
from .state.flow import File


class Births:
    """It errs on the side of a birth, which costs only time."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._is_source = functools.cache(self._gives)
        calls = [each for each in file.unit.types if type(each) is nodes.CallExpr]
        targets = self._targets = {call: guesses.definition(file, call.callee) for call in calls}
        typed = set(self._typed())
        if typed:
            guesses.from_callers(file, targets)
        self._lines = sorted({*typed, *self._called(targets)})
        self._guesses = len(file.guessed)
        if self._lines:
            self._spread({call: function for call, (function, _) in targets.items() if function})

    def within(self, node: nodes.Node) -> bool:
        at = bisect.bisect_left(self._lines, node.line)
        if at < len(self._lines) and self._lines[at] <= (node.end_line or node.line):
            return True
        if isinstance(node, nodes.FuncItem) and not self._file.unit.options.check_untyped_defs:
            if node.is_dynamic():  # mypy has not read it, so its calls are not among those seen
                return True
        guessed = self._file.guessed
        return bool(guessed) and any(
            it.variable in guessed for it in getattr(node, "arguments", ())
        )

    def newly_known(self) -> list[nodes.FuncDef]:
        """The functions that are worth another walk, as those so far have shown their arguments."""
        guessed = self._file.guessed
        if len(guessed) == self._guesses:
            return []
        before = set(guessed)
        guesses.from_callers(self._file, self._targets)
        new = guessed.keys() - before
        called = {function for function, _ in self._targets.values() if function and new}
        found = [
            it for it in called if any(a.variable in new for a in getattr(it, "arguments", ()))
        ]
        # What `__init__` learns, the other methods read from `self`.
        members = (
            each.node for it in found if it.name == "__init__" for each in it.info.names.values()
        )
        methods = [each for each in members if isinstance(each, nodes.FuncDef)]
        return sorted({*found, *methods}, key=lambda each: (each.name != "__init__", each.line))

    def _gives(self, info: nodes.TypeInfo) -> bool:
        return any(base in self._file.shapes.stubs.classes for base in info.mro)

    def _typed(self) -> Iterator[int]:
        for node, found in self._file.unit.types.items():
            if type(found) is types.Instance:
                if self._is_source(found.type):
                    yield node.line
            elif type(found) is types.UnionType:
                if any(
                    type(it) is types.Instance and self._is_source(it.type) for it in found.items
                ):
                    yield node.line

    def _called(self, targets: guesses.Targets) -> Iterator[int]:
        file, stubs = self._file, self._file.shapes.stubs
        for call, (function, _) in targets.items():
            callee = call.callee
            if isinstance(callee, nodes.RefExpr) and callee.fullname in stubs.functions:
                yield call.line
            elif function is None:
                if isinstance(callee, nodes.MemberExpr) and callee.name in stubs.giving:
                    if guesses.guess(file, callee.expr) is None or file.guessed:
                        yield call.line
            elif reading.module_of(function) not in ("", file.unit.tree.fullname):
                summary = file.summary_of(function)
                if summary and (summary.gifts or summary.result_class):
                    yield call.line

    def _spread(self, targets: dict[nodes.CallExpr, nodes.FuncDef]) -> None:
        """A function of this file in which a value is born may return it."""
        here = ("", self._file.unit.tree.fullname)
        waiting = {call: it for call, it in targets.items() if reading.module_of(it) in here}
        while found := [call for call, function in waiting.items() if self.within(function)]:
            for call in found:
                del waiting[call]
                bisect.insort(self._lines, call.line)
