"""Running mypy with the plugin, and turning its messages into diagnostics."""

from __future__ import annotations

import os
import re
import tokenize
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..mypy._report.findings import CODES, split_reference
from ..mypy._version import INSTALL, version_problem


class CheckError(Exception):
    """The command cannot do its job. Each argument is one line that says why."""


class Mark(NamedTuple):
    """A message at a place. Lines and columns count characters from 1; the end is exclusive."""

    line: int
    column: int
    end_line: int
    end_column: int
    message: str


@dataclass
class Diagnostic:
    file: str
    code: str | None
    severity: str
    mark: Mark
    help: list[str] = field(default_factory=list)
    notes: list[Mark] = field(default_factory=list)


class Outcome(NamedTuple):
    diagnostics: list[Diagnostic]
    checked: int  # files
    sources: dict[str, list[str]]  # the lines of the files that have diagnostics

    @property
    def errors(self) -> list[Diagnostic]:
        return [each for each in self.diagnostics if each.severity == "error"]


def check(
    paths: Sequence[str], config_file: str | None = None, everything: bool = False
) -> Outcome:
    for path in paths:
        if not os.path.exists(path):
            raise CheckError(f"{path}: no such file or folder")
    messages, checked = _run_mypy(paths, config_file)
    messages = [each for each in messages if everything or each["code"] in CODES]
    sources = {file: _lines(file) for file in {each["file"] for each in messages}}
    diagnostics = _gather(messages, sources)
    diagnostics.sort(key=lambda each: (each.file, each.mark))
    return Outcome(diagnostics, checked, sources)


def _run_mypy(paths: Sequence[str], config_file: str | None) -> tuple[list[dict[str, Any]], int]:
    try:
        from mypy.version import __version__
    except ImportError:
        raise CheckError(f"the checker needs mypy; run {INSTALL}") from None
    if problem := version_problem(__version__):
        raise CheckError(problem)
    from ..mypy._adapter.running import RunError, run

    try:
        messages, checked = run(paths, config_file)
    except RunError as error:
        raise CheckError(*map(_plain, error.args)) from None
    if not checked:
        raise CheckError(f"no Python files in {', '.join(paths)}")
    return messages, checked


def _plain(message: str) -> str:
    """One of mypy's fatal messages, without its decoration."""
    return re.sub(r"  \[[a-z-]+\]$", "", message.removeprefix("mypy: ").replace("error: ", "", 1))


def _lines(file: str) -> list[str]:
    """A file's lines as Python reads them, whatever its encoding and line ends."""
    try:
        with tokenize.open(file) as source:
            return source.read().split("\n")
    except (OSError, SyntaxError, ValueError):
        return []


def _mark(message: dict[str, Any], lines: list[str], text: str) -> Mark:
    def column(line: int, offset: int) -> int:
        """mypy counts bytes of UTF-8."""
        source = lines[line - 1] if 0 < line <= len(lines) else ""
        return len(source.encode()[:offset].decode(errors="ignore")) + 1 if source else offset + 1

    line = max(message["line"], 1)
    end_line = max(message["end_line"], line)
    if message["column"] < 0:  # the whole line
        source = lines[line - 1].rstrip() if line <= len(lines) else ""
        return Mark(line, len(source) - len(source.lstrip()) + 1, line, len(source) + 1, text)
    start, end = column(line, message["column"]), column(end_line, message["end_column"])
    return Mark(line, start, end_line, end, text)


def _gather(messages: Iterable[dict[str, Any]], sources: dict[str, list[str]]) -> list[Diagnostic]:
    """Give each note to its error. mypy has sorted them by line, and joined those at one place."""
    diagnostics: dict[object, Diagnostic] = {}
    errors: dict[object, list[Diagnostic]] = {}
    notes = []
    for message in messages:
        file, code = message["file"], message["code"]
        texts = [message["message"], *(message["hint"] or "").splitlines()]
        own = []
        for text in texts:
            reference = split_reference(text) if code in CODES else None
            if reference:
                notes.append(((file, *reference[1:]), _mark(message, sources[file], reference[0])))
            else:
                own.append(text)
        if own:
            mark = _mark(message, sources[file], own[0])
            diagnostic = Diagnostic(file, code, message["severity"], mark, own[1:])
            if diagnostics.setdefault((file, code, mark), diagnostic) is diagnostic:
                errors.setdefault((file, message["line"], message["column"]), []).append(diagnostic)
    for place, note in notes:
        for error in errors.get(place, ()):
            if error.code in CODES and note not in error.notes:
                error.notes.append(note)
    return list(diagnostics.values())
