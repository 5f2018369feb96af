"""Everything that leans on mypy's internals. The analysis itself only reads nodes and types.

mypy has no hook for "this file has been checked", so this module makes one:

- In a batch run, `get_additional_indirect_deps` is called at the right moment, but without the
  type checker. The checker is noted earlier, whenever it asks for a call hook.
- The daemon rechecks single functions without that call. There the first request for a hook
  queues a synthetic function behind them, and mypy checking it is the signal.
- The daemon forgets all errors at each edit, and rechecks the parts that had some. Findings
  are filed under the module's top level, which is given a call so that it asks for a hook.
"""

from __future__ import annotations

import gc
import io
import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mypy import build, errorcodes, nodes
from mypy.checker import DeferredNode, TypeChecker
from mypy.checker_state import checker_state
from mypy.defaults import RECURSION_LIMIT
from mypy.errors import CompileError, ErrorInfo, Errors
from mypy.expandtype import expand_type_by_instance
from mypy.find_sources import InvalidSourceList, create_source_list
from mypy.lookup import lookup_fully_qualified
from mypy.main import process_options
from mypy.maptype import map_instance_to_supertype
from mypy.modulefinder import BuildSource, get_search_dirs
from mypy.options import Options
from mypy.plugin import ClassDefContext, FunctionContext, Plugin, ReportConfigContext
from mypy.state import state
from mypy.traverser import NameAndMemberCollector
from mypy.types import CallableType, Instance, NoneType, Type, TypeAliasType, get_proper_type

from ._config import Config, ConfigError
from ._findings import FAMILY, Code, Finding, Site, with_reference

_FAMILY = errorcodes.ErrorCode(FAMILY, "Check that linear values are used once", "linpy")
_CODES = {
    code: errorcodes.ErrorCode(code.label, code.rule, "linpy", sub_code_of=_FAMILY) for code in Code
}
_TAG = "linpy:linear"
_SELF_CALLS = "linpy:self-calls"
_SIGNAL = "linpy:rechecked"
MARKERS_MODULE = "linpy._core.markers"
_FRONTS = ("linpy", "linpy._kit")
# The parts of linpy that implement the rules, and so cannot follow them.
_TRUSTED = ("linpy._core.", "linpy._kit.", "linpy._cli.", "linpy.mypy.")


@dataclass
class Unit:
    """A checked file, as the analysis sees it."""

    tree: nodes.MypyFile
    types: dict[nodes.Expression, Type]
    modules: dict[str, nodes.MypyFile]
    options: Options
    config: Config
    consulted: set[str] = field(default_factory=set)  # modules whose classes shaped the verdict
    probe: nodes.Statement | None = None

    def is_typeshed(self, module: str) -> bool:
        """Nothing there has a marker, so its definitions are not worth reading."""
        tree = self.modules.get(module)
        return tree is not None and tree.is_typeshed_file(self.options)

    def lookup(self, fullname: str) -> nodes.SymbolNode | None:
        symbol = lookup_fully_qualified(fullname, self.modules)
        return symbol.node if symbol else None


def public_names(modules: Mapping[str, nodes.MypyFile], wanted: Iterable[str]) -> dict[str, str]:
    """Map the full names of definitions to the names under which linpy exports them."""
    tables = [modules[front].names for front in _FRONTS if front in modules]
    symbols = ((name, table.get(name)) for name in wanted for table in tables)
    return {symbol.fullname: name for name, symbol in symbols if symbol and symbol.fullname}


def is_linear(node: nodes.SymbolNode) -> bool:
    """Whether `@linear` decorates this function or class. The answer survives mypy's cache."""
    if isinstance(node, nodes.TypeInfo):
        return any(_TAG in base.metadata for base in node.mro)
    decorated = get_proper_type(node.type) if isinstance(node, nodes.Decorator) else None
    extra = decorated.fallback.extra_attrs if isinstance(decorated, CallableType) else None
    return extra is not None and _TAG in extra.attrs


def self_calls(info: nodes.TypeInfo) -> Mapping[str, list[str]]:
    """For each method of a class, the methods of `self` that its body mentions."""
    return info.metadata.get(_SELF_CALLS, {})


def expand_once(alias: TypeAliasType) -> Type:
    """An alias's target. `get_proper_type` would also expand the markers in it."""
    return alias._expand_once()


def as_base(instance: Instance, base: nodes.TypeInfo) -> Instance:
    return map_instance_to_supertype(instance, base)


def member_type(declared: Type, instance: Instance, owner: nodes.TypeInfo) -> Type:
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


def references(node: nodes.Node) -> list[nodes.NameExpr]:
    """Every name that is mentioned inside a node."""
    collector = NameAndMemberCollector()
    node.accept(collector)
    return collector.name_exprs


def function_bodies(tree: nodes.MypyFile) -> list[nodes.Node]:
    """The functions and methods of a file, without those nested in other functions."""
    return [symbol.node for _, symbol, _ in tree.local_definitions(impl_only=True) if symbol.node]


def else_is_unreachable(statement: nodes.IfStmt) -> bool:
    return statement.unreachable_else


def checked_copy(function: nodes.FuncItem) -> nodes.FuncItem:
    """The tree that has the types: mypy checks copies of a function over a constrained TypeVar."""
    return function.expanded[-1] if function.expanded else function


class LinearPlugin(Plugin):
    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._graph: dict[str, nodes.MypyFile] = {}
        self._checkers: dict[str, TypeChecker] = {}
        self._current: object = None
        self._kept: dict[str, Unit] = {}  # only the daemon fills this

    def set_modules(self, modules: dict[str, nodes.MypyFile]) -> None:
        super().set_modules(modules)
        self._graph = modules

    @cached_property
    def _config(self) -> Config:
        try:  # not in the constructor, where mypy would report an error as a crash
            return Config(self.options.config_file)
        except ConfigError as error:
            place, _, problem = str(error).partition(": ")
            raise CompileError([f"{place}: error: {problem}"]) from None

    def report_config_data(self, ctx: ReportConfigContext) -> str | None:
        if ctx.path.endswith(".pyi"):
            return None  # never analysed, so a new stub need not cost a recheck of typeshed
        # mypy would replay the messages of an identical file elsewhere, under that file's name.
        return f"{self._config.digest} {os.path.abspath(ctx.path)}"

    def get_additional_deps(self, file: nodes.MypyFile) -> list[tuple[int, str, int]]:
        # The helpers are known by their public names, so `linpy` itself must be loaded first.
        if file.fullname.startswith("linpy."):
            return [] if _is_trusted(file) else [(build.PRI_MED, "linpy", -1)]
        found = _linpy_import(file)
        return [(build.PRI_MED, "linpy", found.line)] if found else []

    def get_function_hook(self, fullname: str) -> Callable[[FunctionContext], Type] | None:
        if fullname == _SIGNAL:
            self._rechecked()
        elif checker_state.type_checker is not self._current:
            self._note_checker()
        return (
            _tag_function if fullname.startswith("linpy.") and self._decorates(fullname) else None
        )

    def get_method_hook(self, fullname: str) -> None:
        if checker_state.type_checker is not self._current:
            self._note_checker()

    def get_class_decorator_hook_2(self, fullname: str) -> Callable[[ClassDefContext], bool] | None:
        return _tag_class if fullname.startswith("linpy.") and self._decorates(fullname) else None

    def get_customize_class_mro_hook(
        self, fullname: str
    ) -> Callable[[ClassDefContext], None] | None:
        return _note_self_calls if MARKERS_MODULE in self._graph else None

    def _decorates(self, fullname: str) -> bool:
        return fullname in public_names(self._graph, ["linear"])

    def _note_checker(self) -> None:
        checker = self._current = checker_state.type_checker
        if not isinstance(checker, TypeChecker):
            return
        if checker.allow_constructor_cache:
            self._checkers[checker.tree.fullname] = checker
        else:  # only the daemon's rechecks turn that cache off
            checker.deferred_nodes.append(DeferredNode(_signal_function(checker), None))

    def get_additional_indirect_deps(self, file: nodes.MypyFile) -> set[str]:
        checker = self._checkers.pop(file.fullname, None)
        self._current = None
        daemon = self.options.fine_grained_incremental
        edited = self._kept.pop(file.fullname, None) is not None
        if checker is None and daemon and edited:
            checker = _find_checker(file)
        unit = self._unit(file, checker)
        findings = self._findings(unit, checker)
        if daemon:
            unit.types = dict(unit.types)
            self._kept[file.fullname] = unit
        if findings or edited:
            errors = (checker or _find_checker(file)).errors
            if edited:
                self._recheck_dependants(file.fullname, errors)
            _report(errors, unit, findings)
            if edited:
                _recount_ignores(errors, unit)
        return unit.consulted

    def _unit(self, file: nodes.MypyFile, checker: TypeChecker | None) -> Unit:
        if checker is None:  # the file has no call, so its declarations say everything
            return Unit(file, {}, self._graph, self.options, self._config)
        return Unit(file, checker._type_maps[0], self._graph, checker.options, self._config)

    def _findings(self, unit: Unit, checker: TypeChecker | None) -> list[Finding]:
        tree = unit.tree
        if tree.is_stub or _is_trusted(tree) or (checker and checker.can_skip_diagnostics):
            unit.types = {}
            return []
        if MARKERS_MODULE not in self._graph:
            unit.types = {}  # so that the daemon does not keep them
            found = _linpy_import(tree)
            message = "mypy does not read the linpy package, so nothing here is checked"
            advice = "install linpy where mypy looks for packages, and let it follow that import"
            return [Finding(Code.UNCHECKED, found, message, advice=advice)] if found else []
        from ._module import analyse  # not loaded for a project that does not use linpy

        with state.strict_optional_set(unit.options.strict_optional):
            return analyse(unit)

    def _rechecked(self) -> None:
        checker = checker_state.type_checker
        assert isinstance(checker, TypeChecker)
        self._current = None
        unit = self._kept.setdefault(checker.tree.fullname, self._unit(checker.tree, None))
        unit.options = checker.options
        unit.types.update(checker._type_maps[0])
        _report(checker.errors, unit, self._findings(unit, checker))

    def _recheck_dependants(self, edited: str, errors: Errors) -> None:
        """The daemon does not see every change that matters, such as a new consuming method."""
        for name, unit in list(self._kept.items()):
            if self._graph.get(name) is not unit.tree:
                del self._kept[name]
            elif edited in unit.consulted and name != edited and unit.types:
                tree = unit.tree
                errors.set_file_ignored_lines(tree.path, tree.ignored_lines, False)
                errors.set_skipped_lines(tree.path, tree.skipped_lines)
                _report(errors, unit, self._findings(unit, None))


def _is_trusted(file: nodes.MypyFile) -> bool:
    return f"{file.fullname}.".startswith(_TRUSTED)


def _linpy_import(file: nodes.MypyFile) -> nodes.ImportBase | None:
    for each in file.imports:
        if isinstance(each, nodes.Import):
            names = [name for name, _ in each.ids]
        elif isinstance(each, (nodes.ImportFrom, nodes.ImportAll)) and not each.relative:
            names = [each.id]
        else:
            continue
        for name in names:
            if (name == "linpy" or name.startswith("linpy.")) and not each.is_unreachable:
                return each
    return None


def _tag_function(ctx: FunctionContext) -> Type:
    """Decorators are not cached, so the decorated type has to carry the news."""
    result = get_proper_type(ctx.default_return_type)
    if isinstance(result, CallableType) and not result.is_type_obj():
        return result.copy_modified(fallback=result.fallback.copy_with_extra_attr(_TAG, NoneType()))
    return ctx.default_return_type


def _tag_class(ctx: ClassDefContext) -> bool:
    ctx.cls.info.metadata[_TAG] = {}
    return True


def _note_self_calls(ctx: ClassDefContext) -> None:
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


def _signal_function(checker: TypeChecker) -> nodes.FuncDef:
    signature = CallableType([], [], [], NoneType(), checker.named_type("builtins.function"))
    callee = nodes.NameExpr(_SIGNAL)
    callee.node = nodes.Var(_SIGNAL, signature)
    callee.fullname = _SIGNAL
    body = nodes.Block([nodes.ExpressionStmt(nodes.CallExpr(callee, [], [], []))])
    return nodes.FuncDef(_SIGNAL, [], body, signature)


def _find_checker(file: nodes.MypyFile) -> TypeChecker:
    """The slow way to the checker, for a file without a single call."""
    for referrer in gc.get_referrers(file):
        if isinstance(referrer, TypeChecker):
            return referrer
    raise CompileError([f"{file.path}: error: linpy cannot reach mypy's checker for this file"])


def _report(errors: Errors, unit: Unit, findings: list[Finding]) -> None:
    tree = unit.tree
    scope = errors.scope if errors.file == tree.path else None
    errors.set_file(tree.path, tree.fullname, unit.options, scope)
    if unit.options.fine_grained_incremental:
        _withdraw(errors, tree.path, _CODES.values())
        if findings and unit.probe is None:
            call = nodes.CallExpr(nodes.MemberExpr(nodes.StrExpr(""), "strip"), [], [], [])
            unit.probe = nodes.ExpressionStmt(call)
            tree.defs.insert(0, unit.probe)

    def info(finding: Finding, site: Site, severity: str, message: str) -> ErrorInfo:
        return ErrorInfo(
            import_ctx=errors.import_context(),
            local_ctx=(None, None),
            line=site.line,
            column=site.column,
            end_line=site.end_line or site.line,
            end_column=site.column + 1 if site.end_column is None else site.end_column,
            severity=severity,
            message=message,
            code=_CODES[finding.code],
            blocker=False,
            only_once=False,
            module=tree.fullname,
            target=tree.fullname,
        )

    for finding in findings:
        error = info(finding, finding.site, "error", finding.message)
        errors.add_error_info(error)
        if error not in errors.error_info_map.get(tree.path, [])[-3:]:
            continue  # ignored, and its notes with it
        notes = [(finding.site, finding.advice or finding.code.advice)]
        notes += [(note.site, with_reference(note.message, finding.site)) for note in finding.notes]
        for site, message in notes:
            errors._add_error_info(tree.path, info(finding, site, "note", message))


def _withdraw(errors: Errors, path: str, codes: Iterable[errorcodes.ErrorCode]) -> None:
    errors.flushed_files.discard(path)
    unwanted = set(codes)
    kept = [info for info in errors.error_info_map.pop(path, []) if info.code not in unwanted]
    if kept:
        errors.error_info_map[path] = kept


def _recount_ignores(errors: Errors, unit: Unit) -> None:
    """After an edit, the daemon looks for unused ignore comments before the analysis has run."""
    path = unit.tree.path
    if any(info.code == errorcodes.UNUSED_IGNORE for info in errors.error_info_map.get(path, [])):
        _withdraw(errors, path, [errorcodes.UNUSED_IGNORE])
        errors.generate_unused_ignore_errors(path)


_AMBIGUOUS = re.compile("found twice under different module names|shadows library module")


class RunError(Exception):
    """mypy could not check the files. Each argument is one line that says why."""


def _options(config_file: str | None) -> Options:
    """The project's mypy settings, with the changes that `linpy check` needs."""
    complaints = io.StringIO()
    arguments = [] if config_file is None else [f"--config-file={config_file}"]
    try:
        _, options = process_options(
            [*arguments, "--check-untyped-defs", "--output=json", "unused.py"],
            stdout=complaints,
            stderr=complaints,
        )
    except SystemExit:
        raise RunError(complaints.getvalue().splitlines()[-1].removeprefix("mypy: ")) from None
    if not any(name.partition(":")[0] == "linpy.mypy" for name in options.plugins):
        options.plugins = [*options.plugins, "linpy.mypy"]
    options.config_file = options.config_file or os.devnull  # without one, no plugin is loaded
    options.num_workers = 0  # a worker would not see these changes
    options.native_parser = False  # its columns are wrong after a character that is not ASCII
    options.many_errors_threshold = -1
    options.show_error_context = False
    options.report_dirs = {}
    if options.cache_dir != os.devnull:  # other options: do not evict plain mypy's entries
        options.cache_dir = os.path.join(options.cache_dir, "linpy")
    home = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    if home not in {path for paths in get_search_dirs(options.python_executable) for path in paths}:
        options.mypy_path = [*options.mypy_path, home]
    return options


def _batches(paths: Sequence[str], options: Options) -> list[list[BuildSource]]:
    """The sources, in as few groups as give each module of a group a name of its own."""
    try:
        sources = create_source_list(paths, options, allow_empty_dir=True)
    except InvalidSourceList as error:
        raise RunError(str(error)) from None
    unique = {os.path.realpath(source.path or ""): source for source in reversed(sources)}
    roots: dict[str | None, dict[str, BuildSource]] = {}
    batches: list[dict[str, BuildSource]] = []
    for source in reversed(unique.values()):
        root = roots.setdefault(source.base_dir, {})
        if root.setdefault(source.module, source) is not source:
            batches.append({source.module: source})
    shared: list[dict[str, BuildSource]] = []
    for root in roots.values():  # a folder's scripts stay together, as they import each other
        batch = next((each for each in shared if each.keys().isdisjoint(root)), None)
        if batch is None:
            shared.append(dict(root))
        else:
            batch.update(root)
    return [list(batch.values()) for batch in shared + batches]


def run(paths: Sequence[str], config_file: str | None) -> tuple[list[dict[str, Any]], int]:
    """Check files and folders. Returns mypy's messages in its JSON form, and the count of files."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), RECURSION_LIMIT))
    options = _options(config_file)
    try:
        Config(options.config_file)
    except ConfigError as error:
        raise RunError(str(error)) from None
    try:
        return _build(_batches(paths, options), options)
    except RunError as error:
        if options.explicit_package_bases or not any(map(_AMBIGUOUS.search, error.args)):
            raise
    # Some packages have no __init__.py, so name the modules from the current folder.
    options = _options(config_file)
    options.explicit_package_bases = options.namespace_packages = True
    return _build(_batches(paths, options), options)


def _build(batches: list[list[BuildSource]], options: Options) -> tuple[list[dict[str, Any]], int]:
    lines: list[str] = []
    fatal: list[str] = []

    def collect(file: str | None, messages: list[str], serious: bool) -> None:
        (fatal if file is None else lines).extend(messages)

    for sources in batches:
        try:
            build.build(sources, options, flush_errors=collect).manager.metastore.close()
        except CompileError:
            raise RunError(*_blockers(fatal or lines)) from None
    return [json.loads(line) for line in lines], sum(map(len, batches))


def _blockers(messages: list[str]) -> list[str]:
    """The first fatal error of each file. What a parser says after that is mostly noise."""
    first: dict[str, str] = {}
    for text in messages:
        if text.startswith("{"):
            message = json.loads(text)
            line = f":{message['line']}" if message["line"] > 0 else ""
            text = f"{message['file']}{line}: {message['severity']}: {message['message']}"
        if ": note: " not in text:
            first.setdefault(text.partition(":")[0], text)
    return list(first.values())
