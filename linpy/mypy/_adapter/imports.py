"""Which modules can see a marker at all. The others hold no token that the checker could follow."""

from __future__ import annotations

from collections.abc import Mapping

from .reading import MARKERS_MODULE


class Reach:
    """Answers from mypy's map of each module's imports. In doubt, a module does reach linpy."""

    def __init__(self) -> None:
        self.imports: Mapping[str, set[str]] = {}
        self._clear: set[str] = set()
        self._reaching = {"linpy", MARKERS_MODULE}

    def reaches_linpy(self, module: str) -> bool:
        seen, pending = {module}, [module]
        while pending:
            name = pending.pop()
            # Every module imports something, but mypy empties the set of one as it searches it.
            if name in self._reaching or not self.imports.get(name):
                break
            more = self.imports[name] - self._clear - seen
            if not self._reaching.isdisjoint(more):
                break
            seen |= more
            pending += more
        else:
            self._clear |= seen
            return False
        self._reaching.add(module)
        return True
