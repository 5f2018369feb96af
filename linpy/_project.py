"""A project's `[tool.linpy]` table, for the checker and for watching. It needs no mypy."""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path
from typing import Any, NamedTuple

_HAS_TABLE = re.compile(r"^\s*(\[\s*)?(tool\s*\.\s*)?[\"']?linpy[\"']?\s*[\].=]", re.MULTILINE)


class SettingsError(ValueError):
    """Settings that cannot be used. The message starts with the file at fault."""


class Settings(NamedTuple):
    stubs: tuple[Path, ...] = ()
    infer: bool = False


def read_settings(config_file: str | None = None) -> Settings:
    """From the nearest pyproject.toml: beside `config_file`, else from the current folder up."""
    project = _pyproject(config_file)
    if project is None:
        return Settings()
    try:
        return _settings(_table(project.read_text("utf-8-sig")), project.parent)
    except UnicodeDecodeError:
        raise SettingsError(f"{project}: this file is not UTF-8 text; save it as UTF-8") from None
    except (OSError, ValueError) as error:
        raise SettingsError(f"{project}: {error}") from None


def _pyproject(config_file: str | None) -> Path | None:
    folders = [Path.cwd(), *Path.cwd().parents]
    if config_file and config_file != os.devnull:
        if config_file.endswith(".toml"):
            return Path(config_file)
        folders.insert(0, Path(config_file).parent)
    candidates = (folder / "pyproject.toml" for folder in folders)
    return next((path for path in candidates if path.is_file()), None)


def _table(text: str) -> object:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        try:
            import tomli as tomllib  # mypy and pytest both bring it
        except ImportError:
            if not _HAS_TABLE.search(text):
                return {}
            raise ValueError("Python 3.10 cannot read [tool.linpy]; pip install tomli") from None
    tools: Any = tomllib.loads(text).get("tool")
    return tools.get("linpy", {}) if isinstance(tools, dict) else {}


def _settings(table: object, folder: Path) -> Settings:
    if not isinstance(table, dict):
        raise ValueError("tool.linpy must be a table")
    for key in table.keys() - Settings._fields:
        known = " and ".join(f"`{each}`" for each in Settings._fields)
        raise ValueError(f"[tool.linpy] has no setting `{key}`, only {known}")
    paths = table.get("stubs", [])
    paths = paths if isinstance(paths, list) else [paths]
    if not all(isinstance(path, str) and path for path in paths):
        raise ValueError("[tool.linpy] stubs must be a path or a list of paths")
    infer = table.get("infer", False)
    if not isinstance(infer, bool):
        raise ValueError("[tool.linpy] infer must be true or false")
    return Settings(tuple(folder / path for path in paths), infer)
