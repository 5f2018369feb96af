"""The ownership stubs, tied to the classes and functions that mypy has read."""

from __future__ import annotations

import ast
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ...._core.stubs import StubClass, StubMember, StubModule
from ..._adapter import nodes, reading, types
from .annotations import ANY


class Stub(NamedTuple):
    """A function or a member, and the stub in which the names of its types have a meaning."""

    member: StubMember
    module: StubModule


class Stubs:
    def __init__(self, unit: reading.Unit) -> None:
        self._unit = unit
        self._loaded = unit.config.modules_among(unit.modules)

    @functools.cached_property
    def classes(self) -> dict[nodes.TypeInfo, list[tuple[StubClass, StubModule]]]:
        found: dict[nodes.TypeInfo, list[tuple[StubClass, StubModule]]] = {}
        for module in self._loaded:
            for stub in module.classes:
                if info := self.class_named(f"{module.name}.{stub.name}"):
                    found.setdefault(info, []).append((stub, module))
        return found

    @functools.cached_property
    def functions(self) -> dict[str, Stub]:
        """By the full name of the definition, which is not always the one in the stub."""
        found = {}
        for module in self._loaded:
            for name, member in module.functions.items():
                if node := self._unit.lookup(f"{module.name}.{name}"):
                    found[node.fullname] = Stub(member, module)
        return found

    @functools.cached_property
    def sure_endings(self) -> frozenset[str]:
        """The methods after which some stubbed value is gone."""
        return self._methods(_surely_ends)

    @functools.cached_property
    def giving(self) -> frozenset[str]:
        """The methods that give or take something that is owed."""
        return self._methods(_gives_or_takes)

    def _methods(self, test: Callable[[StubMember], bool]) -> frozenset[str]:
        known: dict[object, frozenset[str]] = self._unit.lasting
        key = (test, *(module.path for module in self._loaded))
        if key not in known:
            classes = (each for module in self._loaded for each in module.classes)
            members = (member for each in classes for member in each.members.values())
            known[key] = frozenset(member.name for member in members if test(member))
        return known[key]

    def class_named(self, fullname: str) -> nodes.TypeInfo | None:
        node = self._unit.lookup(fullname)
        if isinstance(node, nodes.TypeAlias):
            target = types.get_proper_type(node.target)
            return target.type if isinstance(target, types.Instance) else None
        if isinstance(node, nodes.Var):  # it comes from a module that mypy cannot read
            return self._stand_in(fullname)
        return node if isinstance(node, nodes.TypeInfo) else None

    def _stand_in(self, fullname: str) -> nodes.TypeInfo | None:
        base = self._unit.lookup("builtins.object")
        if fullname not in self._unit.lasting and isinstance(base, nodes.TypeInfo):
            module, _, name = fullname.rpartition(".")
            self._unit.lasting[fullname] = reading.empty_class(module, name, base)
        return self._unit.lasting.get(fullname)

    def resolve(self, name: str, module: StubModule) -> types.Instance | None:
        """The type that a name in a stub stands for."""
        found = filter(None, map(self.class_named, _meanings(name, module)))
        return next((instance_of(info) for info in found), None)


def _surely_ends(member: StubMember) -> bool:
    return member.consumes and not member.outlives


def _gives_or_takes(member: StubMember) -> bool:
    return any(each.result.marked or each.parameters or each.owes for each in member.variants)


def instance_of(info: nodes.TypeInfo) -> types.Instance:
    return types.Instance(info, [ANY] * len(info.defn.type_vars))


def _meanings(name: str, module: StubModule) -> Iterator[str]:
    """The full names that it may have. Of a dotted name, the reader has kept only the end."""
    imported = _imports(module.path)
    if name in imported:
        yield imported[name]
    elif any(each.name == name for each in module.classes):
        yield f"{module.name}.{name}"
    else:
        yield from (f"{prefix}.{name}" for prefix in ("builtins", *imported.values()))


@functools.cache
def _imports(path: str) -> dict[str, str]:
    try:
        body = ast.parse(Path(path).read_bytes()).body
    except (OSError, SyntaxError, ValueError):  # an encoding that only the reader knows
        return {}
    return {
        each.name: f"{node.module}.{each.name}"
        for node in body
        if isinstance(node, ast.ImportFrom)
        for each in node.names
    }
