"""What the analysis asks of mypy's trees, and the notes that keep the answers in its cache."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from mypy import nodes, types  # first: the other modules cannot be imported before `types`
from mypy.expandtype import expand_type_by_instance
from mypy.lookup import lookup_fully_qualified
from mypy.maptype import map_instance_to_supertype
from mypy.options import Options
from mypy.plugin import ClassDefContext, FunctionContext
from mypy.traverser import NameAndMemberCollector, all_return_statements

from .._config import Config
from .summaries import SummaryStore

_TAG = "linpy:linear"
_SELF_CALLS = "linpy:self-calls"
MARKERS_MODULE = "linpy._core.markers"
_FRONTS = ("linpy", "linpy.unsafe")


@dataclass
class Unit:
    """A checked file, as the analysis sees it."""

    tree: nodes.MypyFile
    types: dict[nodes.Expression, types.Type]
    modules: dict[str, nodes.MypyFile]
    options: Options
    config: Config
    lasting: dict[object, Any] = field(default_factory=dict)  # what is known of finished modules
    consulted: set[str] = field(default_factory=set)  # modules whose classes shaped the verdict
    probe: nodes.Statement | None = None
    summaries: SummaryStore | None = None  # only when inferring
    sees_markers: bool = True

    def is_typeshed(self, module: str) -> bool:
        """Nothing there has a marker, so its definitions are not worth reading."""
        tree = self.modules.get(module)
        return tree is not None and tree.is_stub and tree.is_typeshed_file(self.options)

    def is_finished(self, module: str) -> bool:
        """Whether mypy has done with a module, which cannot be in an import cycle with this one."""
        return module.startswith("linpy.") or self.is_typeshed(module)

    def lookup(self, fullname: str) -> nodes.SymbolNode | None:
        found: nodes.SymbolNode | None = self.lasting.get((fullname,))
        if found is None and (symbol := lookup_fully_qualified(fullname, self.modules)):
            found = symbol.node
            if self.is_typeshed(fullname.rpartition(".")[0]):
                self.lasting[fullname,] = found
        return found


def public_names(modules: Mapping[str, nodes.MypyFile], wanted: Iterable[str]) -> dict[str, str]:
    """Map the full names of definitions to the names under which linpy exports them."""
    tables = [modules[front].names for front in _FRONTS if front in modules]
    symbols = ((name, table.get(name)) for name in wanted for table in tables)
    return {symbol.fullname: name for name, symbol in symbols if symbol and symbol.fullname}


def is_linear(node: nodes.SymbolNode) -> bool:
    """Whether `@linear` decorates this function or class. The answer survives mypy's cache."""
    if isinstance(node, nodes.TypeInfo):
        for base in node.mro:
            if _TAG in base.metadata:
                return True
        return False
    decorated = types.get_proper_type(node.type) if isinstance(node, nodes.Decorator) else None
    extra = decorated.fallback.extra_attrs if isinstance(decorated, types.CallableType) else None
    return extra is not None and _TAG in extra.attrs


def self_calls(info: nodes.TypeInfo) -> Mapping[str, list[str]]:
    """For each method of a class, the methods of `self` that its body mentions."""
    return info.metadata.get(_SELF_CALLS, {})


def expand_once(alias: types.TypeAliasType) -> types.Type:
    """An alias's target. `get_proper_type` would also expand the markers in it."""
    return alias._expand_once()


def as_base(instance: types.Instance, base: nodes.TypeInfo) -> types.Instance:
    return map_instance_to_supertype(instance, base)


def member_type(
    declared: types.Type, instance: types.Instance, owner: nodes.TypeInfo
) -> types.Type:
    """A member's type, with the type arguments of `instance` filled in."""
    return expand_type_by_instance(declared, as_base(instance, owner))


def record_fields(info: nodes.TypeInfo) -> list[str] | None:
    """The fields of a dataclass, attrs class or named tuple; None for any other class."""
    for base in info.mro:
        for key in ("dataclass", "attrs"):
            if "attributes" in base.metadata.get(key, ()):
                return [each["name"] for each in base.metadata[key]["attributes"]]
        if "namedtuple" in base.metadata:
            return list(base.metadata["namedtuple"]["fields"])
    return None


def empty_class(module: str, name: str, base: nodes.TypeInfo) -> nodes.TypeInfo:
    """A class with no members, for one that a stub describes and mypy cannot see."""
    definition = nodes.ClassDef(name, nodes.Block([]))
    definition.fullname = f"{module}.{name}"
    info = definition.info = nodes.TypeInfo(nodes.SymbolTable(), definition, module)
    info.bases, info.mro = [types.Instance(base, [])], [info, base]
    return info


def module_of(function: nodes.FuncBase) -> str:
    """Empty for a function that is nested in another."""
    return function.info.module_name if function.info else function.fullname.rpartition(".")[0]


def references(node: nodes.Node) -> list[nodes.NameExpr]:
    """Every name that is mentioned inside a node."""
    collector = NameAndMemberCollector()
    node.accept(collector)
    return collector.name_exprs


def function_bodies(tree: nodes.MypyFile) -> list[nodes.Node]:
    """The functions and methods of a file, without those nested in other functions."""
    found = (symbol.node for _, symbol, _ in tree.local_definitions())
    return [node for node in found if isinstance(node, (nodes.FuncBase, nodes.Decorator))]


def has_return(function: nodes.FuncItem) -> bool:
    return bool(all_return_statements(function))


def else_is_unreachable(statement: nodes.IfStmt) -> bool:
    return statement.unreachable_else


def checked_copy(function: nodes.FuncItem) -> nodes.FuncItem:
    """The tree that has the types: mypy checks copies of a function over a constrained TypeVar."""
    return function.expanded[-1] if function.expanded else function


def tag_function(ctx: FunctionContext) -> types.Type:
    """Decorators are not cached, so the decorated type has to carry the news."""
    result = types.get_proper_type(ctx.default_return_type)
    if isinstance(result, types.CallableType) and not result.is_type_obj():
        return result.copy_modified(
            fallback=result.fallback.copy_with_extra_attr(_TAG, types.NoneType())
        )
    return ctx.default_return_type


def tag_class(ctx: ClassDefContext) -> bool:
    ctx.cls.info.metadata[_TAG] = {}
    return True


def note_self_calls(ctx: ClassDefContext) -> None:
    """Bodies are not cached, but callers must know which methods may reach a consuming one."""
    members = [getattr(each, "func", each) for each in ctx.cls.defs.body]
    methods = [each for each in members if isinstance(each, nodes.FuncDef) and each.arguments]
    if ctx.api.is_stub_file or not methods:
        return
    info, own, calls = ctx.cls.info, {method.name for method in methods}, {}
    for method in methods:
        collector = NameAndMemberCollector()
        method.body.accept(collector)
        receiver = method.arguments[0].variable.name
        names = {
            each.name
            for each in collector.member_exprs
            if type(each.expr) is nodes.NameExpr and each.expr.name == receiver
        }
        if names := {name for name in names if name in own or info.get_method(name)}:
            calls[method.name] = sorted(names)
    if calls:
        info.metadata[_SELF_CALLS] = calls
    else:
        info.metadata.pop(_SELF_CALLS, None)


def spell(site: object) -> str | None:
    """The text of a name, or of a chain of attributes."""
    if isinstance(site, nodes.NameExpr):
        return site.name
    if isinstance(site, nodes.MemberExpr) and (base := spell(site.expr)):
        return f"{base}.{site.name}"
    return None
