"""The plugin, which runs the analysis on each file once mypy has checked it.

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
import os
from collections.abc import Callable
from functools import cached_property

from mypy import build, nodes
from mypy.checker import DeferredNode, TypeChecker
from mypy.checker_state import checker_state
from mypy.errors import CompileError, Errors
from mypy.options import Options
from mypy.plugin import ClassDefContext, FunctionContext, Plugin, ReportConfigContext
from mypy.semanal import SemanticAnalyzer
from mypy.state import state
from mypy.types import CallableType, NoneType, Type

from .._config import COMMAND_CONFIG, Config, ConfigError
from .._report.findings import Code, Finding
from .daemon import follow_config
from .imports import Reach
from .reading import MARKERS_MODULE, Unit, note_self_calls, public_names, tag_class, tag_function
from .reporting import recount_ignores, report
from .summaries import SummaryStore

_SIGNAL = "linpy:rechecked"
# The parts of linpy that implement the rules, and so cannot follow them.
_TRUSTED = ("linpy._core.", "linpy.unsafe.", "linpy._cli.", "linpy.mypy.")


class LinearPlugin(Plugin):
    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._graph: dict[str, nodes.MypyFile] = {}
        self._checkers: dict[str, TypeChecker] = {}
        self._current: object = None
        self._reach = Reach()
        self._decorators: dict[str, str] = {}
        self._lasting: dict[object, object] = {}
        self._kept: dict[str, Unit] = {}  # only the daemon fills this
        if options.fine_grained_incremental:
            follow_config()

    def set_modules(self, modules: dict[str, nodes.MypyFile]) -> None:
        super().set_modules(modules)
        self._graph = modules

    @cached_property
    def _config(self) -> Config:
        """Not read in the constructor, where mypy would report an error as a crash."""
        return COMMAND_CONFIG.get() or self._read_config()

    def _read_config(self) -> Config:
        try:
            return Config(self.options.config_file)
        except ConfigError as error:
            place, _, problem = str(error).partition(": ")
            raise CompileError([f"{place}: error: {problem}"]) from None

    @cached_property
    def _summaries(self) -> SummaryStore:
        return SummaryStore(self.options.cache_dir)

    def reload_linpy_config(self) -> bool:
        """Read the stubs and settings again. Returns whether they have changed."""
        before, config = self._config.digest, self._read_config()
        if config.digest != before:
            self._config = config
        return config.digest != before

    def report_config_data(self, ctx: ReportConfigContext) -> str | None:
        if ctx.path.endswith(".pyi"):
            return None  # never analysed, so a new stub need not cost a recheck of typeshed
        if ctx.is_check and self._config.infer and not self._summaries.is_fresh(ctx.path):
            return "a function that it calls has changed"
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
        return tag_function if fullname.endswith(".linear") and self._decorates(fullname) else None

    def get_method_hook(self, fullname: str) -> None:
        if checker_state.type_checker is not self._current:
            self._note_checker()

    def get_class_decorator_hook_2(self, fullname: str) -> Callable[[ClassDefContext], bool] | None:
        return tag_class if fullname.endswith(".linear") and self._decorates(fullname) else None

    def get_customize_class_mro_hook(
        self, fullname: str
    ) -> Callable[[ClassDefContext], None] | None:
        return self._note_class if MARKERS_MODULE in self._graph else None

    def _note_class(self, ctx: ClassDefContext) -> None:
        note_self_calls(ctx)
        # No other hook leads to the map of imports. The daemon does not keep it up to date.
        if isinstance(ctx.api, SemanticAnalyzer) and not self.options.fine_grained_incremental:
            self._reach.imports = ctx.api.import_map

    def _decorates(self, fullname: str) -> bool:
        if not self._decorators:
            self._decorators = public_names(self._graph, ["linear"])
        return fullname in self._decorators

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
            report(errors, unit, findings)
            if edited:
                recount_ignores(errors, unit)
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
        if MARKERS_MODULE not in self._graph and (found := _linpy_import(tree)):
            unit.types = {}  # so that the daemon does not keep them
            message = "mypy does not read the linpy package, so nothing here is checked"
            advice = "install linpy where mypy looks for packages, and let it follow that import"
            return [Finding(Code.UNCHECKED, found, message, advice=advice)]
        unit.sees_markers = MARKERS_MODULE in self._graph and self._reach.reaches_linpy(
            tree.fullname
        )
        if self._config.infer and not tree.fullname.startswith("linpy."):
            unit.summaries = self._summaries
        elif not unit.sees_markers:
            unit.types = {}
            return []
        from .._analysis.files import analyse  # not loaded for a project that does not use linpy

        # The daemon changes definitions in place, and linpy's own modules import each other.
        changing = self.options.fine_grained_incremental or tree.fullname.split(".")[0] == "linpy"
        unit.lasting = {} if changing else self._lasting
        with state.strict_optional_set(unit.options.strict_optional):
            return analyse(unit)

    def _rechecked(self) -> None:
        checker = checker_state.type_checker
        assert isinstance(checker, TypeChecker)
        self._current = None
        unit = self._kept.setdefault(checker.tree.fullname, self._unit(checker.tree, None))
        unit.options = checker.options
        unit.types.update(checker._type_maps[0])
        report(checker.errors, unit, self._findings(unit, checker))

    def _recheck_dependants(self, edited: str, errors: Errors) -> None:
        """The daemon does not see every change that matters, such as a new consuming method."""
        for name, unit in list(self._kept.items()):
            if self._graph.get(name) is not unit.tree:
                del self._kept[name]
            elif edited in unit.consulted and name != edited and unit.types:
                tree = unit.tree
                errors.set_file_ignored_lines(tree.path, tree.ignored_lines, False)
                errors.set_skipped_lines(tree.path, tree.skipped_lines)
                report(errors, unit, self._findings(unit, None))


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
