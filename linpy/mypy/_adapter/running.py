"""Running mypy in this process, for `linpy check`."""

from __future__ import annotations

import ast
import json
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from mypy import build
from mypy.defaults import RECURSION_LIMIT
from mypy.errors import CompileError
from mypy.find_sources import InvalidSourceList, create_source_list
from mypy.modulefinder import BuildSource
from mypy.options import Options

from .._config import COMMAND_CONFIG, Config, ConfigError
from .options import read_options, search_last, set_for_modules

_AMBIGUOUS = re.compile("found twice under different module names|shadows library module")
_MISSING = re.compile(r'(?:module named|not installed for) "(\w+)')


class RunError(Exception):
    """mypy could not check the files. Each argument is one line that says why."""


class Progress(Protocol):
    def expect(self, files: Sequence[str]) -> None: ...
    def finish(self, file: str) -> None: ...


class Run(NamedTuple):
    messages: list[dict[str, Any]]  # in mypy's JSON form
    checked: int  # files
    warnings: list[str]  # what was left out, and why


def run(
    paths: Sequence[str],
    config_file: str | None,
    python: str | None,
    infer: bool,
    progress: Progress,
) -> Run:
    sys.setrecursionlimit(max(sys.getrecursionlimit(), RECURSION_LIMIT))
    try:
        options = read_options(config_file, python)
        config = Config(options.config_file, infer)
    except ConfigError as error:
        raise RunError(str(error)) from None
    packages = {stub.name.partition(".")[0] for stub in config.modules} if config.infer else set()
    # A stub applies only where mypy knows the class, py.typed or not.
    set_for_modules(
        options, [f"{name}.*" for name in sorted(packages)], follow_untyped_imports=True
    )
    previous = COMMAND_CONFIG.set(config)
    try:
        done = _Runner(paths, options, progress, may_skip=config.infer).run()
    finally:
        COMMAND_CONFIG.reset(previous)
    if missing := ", ".join(sorted(packages & _missing_packages(done.messages))):
        advice = "name the project's environment with --python"
        done.warnings.append(f"cannot find {missing}, so those values are not followed; {advice}")
    return done


def _missing_packages(messages: list[dict[str, Any]]) -> set[str]:
    imports = (each["message"] for each in messages if (each["code"] or "").startswith("import"))
    return {found[1] for found in map(_MISSING.search, imports) if found}


class _Runner:
    """Builds again, for as long as it knows a way round what stopped mypy."""

    def __init__(
        self, paths: Sequence[str], options: Options, progress: Progress, may_skip: bool
    ) -> None:
        self.paths = paths
        self.options = options
        self.progress = progress
        self.may_skip = may_skip
        self.skipped: dict[str, str] = {}

    def run(self) -> Run:
        while True:
            sources = self._sources()
            try:
                skipped = sorted(f"skipped {reason}" for reason in self.skipped.values())
                return Run(self._build(sources), len(sources), skipped)
            except RunError as error:
                if not (self._rename(error.args) or self._skip(error.args, sources)):
                    raise

    def _sources(self) -> list[BuildSource]:
        try:
            found = create_source_list(self.paths, self.options, allow_empty_dir=True)
        except InvalidSourceList as error:
            raise RunError(str(error)) from None
        unique: dict[str, BuildSource] = {}
        for source in found:
            unique.setdefault(os.path.realpath(source.path or ""), source)
            _set_apart(source, self.options)
        return [source for source in unique.values() if source.path not in self.skipped]

    def _build(self, sources: list[BuildSource]) -> list[dict[str, Any]]:
        lines: list[str] = []
        fatal: list[str] = []

        def collect(file: str | None, messages: list[str], serious: bool) -> None:
            (fatal if file is None else lines).extend(messages)
            if file is not None:
                self.progress.finish(file)

        self.progress.expect([source.path or "" for source in sources])
        for batch in _batches(sources):
            try:
                build.build(batch, self.options, flush_errors=collect).manager.metastore.close()
            except CompileError:
                raise RunError(*_blockers(fatal or lines)) from None
        return [json.loads(line) for line in lines]

    def _rename(self, blockers: Sequence[str]) -> bool:
        """Some packages have no __init__.py, so name the modules from the current folder."""
        if self.options.explicit_package_bases or not any(map(_AMBIGUOUS.search, blockers)):
            return False
        self.options.explicit_package_bases = self.options.namespace_packages = True
        self.options.build_per_module_cache()
        return True

    def _skip(self, blockers: Sequence[str], sources: list[BuildSource]) -> bool:
        """Leave out the files that mypy refuses, as code that nobody type-checks has a few."""
        if not self.may_skip:
            return False
        # mypy stops at the first file that it cannot parse, so find the others without it.
        first = not self.skipped and self.options.python_version <= sys.version_info[:2]
        reasons = {
            source: reason
            for source in sources
            if (reason := _blame(source, blockers) or (first and _syntax_error(source)))
        }
        if len(reasons) in (0, len(sources)):
            return False
        self.skipped.update((source.path or "", reason) for source, reason in reasons.items())
        kept = {source.module for source in sources if source not in reasons}
        gone = {source.module for source in reasons} - kept
        set_for_modules(self.options, sorted(gone), follow_imports="skip")
        return True


def _set_apart(source: BuildSource, options: Options) -> None:
    """Let a library be checked where it lies, without its folder hiding what typeshed declares."""
    folder = source.base_dir or ""
    if folder.endswith(("site-packages", "dist-packages")):
        search_last(options, folder)
        source.base_dir = None
    elif folder and all(Path(folder, name).exists() for name in ("os.py", "typing.py")):
        source.module, source.base_dir = f"stdlib_{source.module}", None


def _batches(sources: list[BuildSource]) -> list[list[BuildSource]]:
    """The sources, in as few groups as give each module of a group a name of its own."""
    roots: dict[str | None, dict[str, BuildSource]] = {}
    batches: list[dict[str, BuildSource]] = []
    for source in sources:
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


def _blame(source: BuildSource, blockers: Sequence[str]) -> str | None:
    """The fatal error that starts with this file's name, or quotes it."""
    path = source.path or ""
    names = "|".join(map(re.escape, {path, os.path.normpath(path), os.path.relpath(path)}))
    pattern = re.compile(f"^({names}):|[\"']({names})[\"']")
    return next(filter(pattern.search, blockers), None)


def _syntax_error(source: BuildSource) -> str | None:
    path = os.path.normpath(source.path or "")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ast.parse(Path(path).read_bytes())
    except SyntaxError as error:
        return f"{path}:{error.lineno or 1}: {error.msg}"
    except (OSError, ValueError, RecursionError) as error:
        return f"{path}: {error}"
    return None
