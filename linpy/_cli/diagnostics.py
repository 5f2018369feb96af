"""Findings as plain data: what a command hands to the renderer."""

from __future__ import annotations

import tokenize
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

CLEAN, FOUND, FAILED = 0, 1, 2  # exit statuses


class Mark(NamedTuple):
    """A message at a place. Lines and columns count characters from 1; the end is exclusive."""

    line: int
    column: int
    end_line: int
    end_column: int
    message: str
    file: str = ""  # for a note; empty means the file of its diagnostic


class Diagnostic(NamedTuple):
    file: str
    code: str | None
    severity: str  # "error" or "note"
    mark: Mark
    help: Sequence[str] = ()
    notes: Sequence[Mark] = ()


class Outcome(NamedTuple):
    diagnostics: Sequence[Diagnostic]
    checked: int | None = None  # files; None where none are read, as in a watched run
    rules: Mapping[str, str] = MappingProxyType({})  # what each code means, in one sentence
    advice: str = ""  # the last line of a text report that has findings

    @property
    def errors(self) -> list[Diagnostic]:
        return [each for each in self.diagnostics if each.severity == "error"]


def source_lines(file: str) -> list[str]:
    """A file's lines as Python reads them, whatever its encoding and line ends."""
    try:
        with tokenize.open(file) as source:
            return source.read().split("\n")
    except (OSError, SyntaxError, ValueError):
        return []


def whole_line(file: str, line: int, message: str) -> Mark:
    """A mark under the text of one line."""
    lines = source_lines(file)
    source = lines[line - 1].rstrip() if 0 < line <= len(lines) else ""
    return Mark(line, len(source) - len(source.lstrip()) + 1, line, len(source) + 1, message, file)
