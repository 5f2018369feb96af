"""The options with which `linpy check` runs mypy: the project's own, with the changes it needs."""

from __future__ import annotations

import io
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from mypy.defaults import PYTHON3_VERSION_MIN
from mypy.main import process_options
from mypy.modulefinder import get_search_dirs
from mypy.options import Options

from .._config import ConfigError

_EMPTY_SECTION: dict[str, object] = {"disable_error_code": [], "enable_error_code": []}


def read_options(config_file: str | None, python: str | None) -> Options:
    arguments = [] if config_file is None else [f"--config-file={config_file}"]
    if python is not None:
        executable, version = _interpreter(python)
        arguments.append(f"--python-executable={executable}")
    options = _parse([*arguments, "--check-untyped-defs", "--output=json", "unused.py"])
    # Its packages are written for its own syntax. A lower version in the settings still counts.
    if python is not None and options.python_version == sys.version_info[:2]:
        options.python_version = max(version, PYTHON3_VERSION_MIN)
    if not any(name.partition(":")[0] == "linpy.mypy" for name in options.plugins):
        options.plugins = [*options.plugins, "linpy.mypy"]
    options.config_file = options.config_file or os.devnull  # without one, no plugin is loaded
    options.num_workers = 0  # a worker would not see these changes
    # The native parser's columns are wrong after a character that is not ASCII. The other one is
    # this Python's, and knows no later syntax.
    options.native_parser = options.python_version > sys.version_info[:2] and _has_native_parser()
    options.many_errors_threshold = -1
    options.show_error_context = False
    options.report_dirs = {}
    if options.cache_dir != os.devnull:  # other options: do not evict plain mypy's entries
        options.cache_dir = os.path.join(options.cache_dir, "linpy")
    search_last(options, str(Path(__file__).absolute().parents[3]))  # this linpy
    return options


def set_for_modules(options: Options, patterns: Iterable[str], **settings: object) -> None:
    """As a section of mypy's settings would."""
    for pattern in patterns:
        section = options.per_module_options.get(pattern, _EMPTY_SECTION)
        options.per_module_options[pattern] = {**section, **settings}
    options.build_per_module_cache()


def search_last(options: Options, folder: str) -> None:
    """Let mypy find a folder of installed packages, after all that the project's environment has.

    On `mypy_path` its modules would hide the project's, and typeshed's. mypy keeps the list that
    is changed here.
    """
    folders, site_packages = get_search_dirs(options.python_executable)
    if folder not in folders + site_packages:
        folders.append(folder)


def _parse(arguments: list[str]) -> Options:
    complaints = io.StringIO()
    try:
        return process_options(arguments, stdout=complaints, stderr=complaints)[1]
    except SystemExit:
        raise ConfigError(complaints.getvalue().splitlines()[-1].removeprefix("mypy: ")) from None


def _interpreter(python: str) -> tuple[str, tuple[int, int]]:
    """The executable and version of a Python that is given by path, name or environment."""
    inside = [os.path.join(python, "bin", "python"), os.path.join(python, "Scripts", "python.exe")]
    executable = next(filter(None, map(shutil.which, [*inside, python])), None)
    if executable is None:
        raise ConfigError(f"--python {python}: no such interpreter or environment")
    question = [executable, "-I", "-c", "import sys; print(*sys.version_info[:2])"]
    try:
        answer = subprocess.run(question, stdin=subprocess.DEVNULL, capture_output=True, check=True)
        major, minor = map(int, answer.stdout.splitlines()[-1].split())
    except (OSError, ValueError, IndexError, subprocess.CalledProcessError):
        raise ConfigError(f"--python {python}: this does not run as a Python") from None
    return os.path.abspath(executable), (major, minor)  # a resolved link would leave its venv


def _has_native_parser() -> bool:
    return find_spec("ast_serialize") is not None
