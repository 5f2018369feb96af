"""The ownership stubs of a project: those that ship with linpy, then `[tool.linpy] stubs`."""

from __future__ import annotations

import hashlib
import os
import sys
from functools import cached_property
from pathlib import Path

from .._core import markers, multiplicity, rules, stubs
from .._core.stubs import StubClass, bundled_folder, find_stubs, read_stub


class ConfigError(Exception):
    """Settings that cannot be used. The message starts with the file at fault."""


class Config:
    """Reads the user's stubs at once, so that a broken one stops the run."""

    def __init__(self, mypy_config: str | None) -> None:
        try:
            self._bundled = list(find_stubs(bundled_folder()).items())
            self._added = [
                item for path in _stub_paths(mypy_config) for item in find_stubs(path).items()
            ]
            self._added_classes = _read(self._added)
        except stubs.StubError as error:
            raise ConfigError(str(error)) from None

    @cached_property
    def classes(self) -> list[StubClass]:
        """Every stubbed class. Of two stubs for one member, the later one counts."""
        return _read(self._bundled) + self._added_classes

    @cached_property
    def digest(self) -> str:
        """Changes with any stub, and with the checker itself, to invalidate mypy's cache."""
        shared = [str(module.__file__) for module in (markers, multiplicity, rules, stubs)]
        checker = sorted(str(path) for path in Path(__file__).parent.rglob("*.py"))
        digest = hashlib.sha256()
        for module, path in self._bundled + self._added + [("", each) for each in shared + checker]:
            digest.update(module.encode() + b"\0" + Path(path).read_bytes())
        return digest.hexdigest()[:24]


def _read(files: list[tuple[str, str]]) -> list[StubClass]:
    return [each for module, path in files for each in read_stub(module, path)]


def _pyproject(mypy_config: str | None) -> Path | None:
    """The nearest pyproject.toml: beside mypy's own settings, else from the current folder up."""
    folders = [Path.cwd(), *Path.cwd().parents]
    if mypy_config and mypy_config != os.devnull:
        if mypy_config.endswith(".toml"):
            return Path(mypy_config)
        folders.insert(0, Path(mypy_config).parent)
    candidates = (folder / "pyproject.toml" for folder in folders)
    return next((path for path in candidates if path.is_file()), None)


def _stub_paths(mypy_config: str | None) -> list[Path]:
    project = _pyproject(mypy_config)
    if project is None:
        return []
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib  # mypy depends on it

    try:
        settings = tomllib.loads(project.read_text("utf-8-sig")).get("tool", {}).get("linpy", {})
    except (OSError, ValueError) as error:
        raise ConfigError(f"{project}: {error}") from None
    if not isinstance(settings, dict):
        raise ConfigError(f"{project}: tool.linpy must be a table")
    for key in settings.keys() - {"stubs"}:
        raise ConfigError(f"{project}: [tool.linpy] has no setting `{key}`, only `stubs`")
    paths = settings.get("stubs", [])
    paths = paths if isinstance(paths, list) else [paths]
    if not all(isinstance(path, str) and path for path in paths):
        raise ConfigError(f"{project}: [tool.linpy] stubs must be a path or a list of paths")
    return [project.parent / path for path in paths]
