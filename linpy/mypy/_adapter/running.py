"""Running mypy in this process, for `linpy check`."""

from __future__ import annotations

import io
import json
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mypy import build
from mypy.defaults import RECURSION_LIMIT
from mypy.errors import CompileError
from mypy.find_sources import InvalidSourceList, create_source_list
from mypy.main import process_options
from mypy.modulefinder import BuildSource, get_search_dirs
from mypy.options import Options

from .._config import COMMAND_CONFIG, Config, ConfigError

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
    home = str(Path(__file__).absolute().parents[3])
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


def run(
    paths: Sequence[str], config_file: str | None, infer: bool
) -> tuple[list[dict[str, Any]], int]:
    """Check files and folders. Returns mypy's messages in its JSON form, and the count of files."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), RECURSION_LIMIT))
    options = _options(config_file)
    try:
        config = Config(options.config_file, infer)
    except ConfigError as error:
        raise RunError(str(error)) from None
    try:
        return _build(_batches(paths, options), options, config)
    except RunError as error:
        if options.explicit_package_bases or not any(map(_AMBIGUOUS.search, error.args)):
            raise
    # Some packages have no __init__.py, so name the modules from the current folder.
    options = _options(config_file)
    options.explicit_package_bases = options.namespace_packages = True
    return _build(_batches(paths, options), options, config)


def _build(
    batches: list[list[BuildSource]], options: Options, config: Config
) -> tuple[list[dict[str, Any]], int]:
    lines: list[str] = []
    fatal: list[str] = []

    def collect(file: str | None, messages: list[str], serious: bool) -> None:
        (fatal if file is None else lines).extend(messages)

    previous = COMMAND_CONFIG.set(config)
    try:
        for sources in batches:
            build.build(sources, options, flush_errors=collect).manager.metastore.close()
    except CompileError:
        raise RunError(*_blockers(fatal or lines)) from None
    finally:
        COMMAND_CONFIG.reset(previous)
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
