"""Findings as a SARIF 2.1.0 log, which code-scanning services and editors read."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import quote

from .._version import VERSION
from .diagnostics import Diagnostic, Mark, Outcome

_SCHEMA = (
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
)
_ROOT = "SRCROOT"


def as_sarif(outcome: Outcome) -> dict[str, object]:
    rules = [
        {"id": code, "shortDescription": {"text": text}} for code, text in outcome.rules.items()
    ]
    run = {
        "tool": {"driver": {"name": "linpy", "version": VERSION, "rules": rules}},
        "originalUriBaseIds": {_ROOT: {"uri": Path.cwd().as_uri().removesuffix("/") + "/"}},
        "columnKind": "unicodeCodePoints",
        "results": [_result(each) for each in outcome.diagnostics],
    }
    return {"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}


def _result(diagnostic: Diagnostic) -> dict[str, object]:
    text = "\n".join([diagnostic.mark.message, *(f"help: {each}" for each in diagnostic.help)])
    related = [
        {"id": at, "message": {"text": note.message}, **_location(note, diagnostic.file)}
        for at, note in enumerate(diagnostic.notes)
    ]
    return {
        "ruleId": diagnostic.code or "mypy",
        "level": diagnostic.severity,
        "message": {"text": text},
        "locations": [_location(diagnostic.mark, diagnostic.file)],
        "relatedLocations": related,
    }


def _location(mark: Mark, file: str) -> dict[str, object]:
    region = {
        "startLine": max(mark.line, 1),
        "startColumn": mark.column,
        "endLine": max(mark.end_line, 1),
        "endColumn": mark.end_column,
    }
    return {
        "physicalLocation": {"artifactLocation": _artifact(mark.file or file), "region": region}
    }


def _artifact(file: str) -> dict[str, str]:
    """Relative to the current folder where it can be, as a service matches it to its checkout."""
    path = Path(os.path.abspath(file))
    if not path.is_relative_to(Path.cwd()):
        return {"uri": path.as_uri()}
    relative = path.relative_to(Path.cwd()).as_posix()
    return {"uri": quote(os.fsencode(relative)), "uriBaseId": _ROOT}
