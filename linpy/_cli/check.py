"""Running mypy with the plugin, and turning its messages into diagnostics."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Sequence
from typing import Any

from ..mypy._releases import INSTALL, ReleaseError, is_tested, refusal
from ..mypy._report.findings import CODES, split_reference
from .diagnostics import Diagnostic, Mark, Outcome, source_lines, whole_line
from .progress import StatusLine


class CheckError(Exception):
    """The command cannot do its job. Each argument is one line that says why."""


def check(
    paths: Sequence[str],
    config_file: str | None = None,
    everything: bool = False,
    *,
    infer: bool = False,
    python: str | None = None,
) -> Outcome:
    for path in paths:
        if not os.path.exists(path):
            raise CheckError(f"{path}: no such file or folder")
    messages, checked = _run_mypy(paths, config_file, python, infer)
    messages = [each for each in messages if everything or each["code"] in CODES]
    diagnostics = _gather(messages)
    diagnostics.sort(key=lambda each: (each.file, each.mark))
    rules = {label: code.rule for label, code in CODES.items()}
    first = next((each.code for each in diagnostics if each.code in CODES), None)
    advice = f"For an example and its fix, run: linpy explain {first}" if first else ""
    return Outcome(diagnostics, checked, rules, advice)


def _run_mypy(
    paths: Sequence[str], config_file: str | None, python: str | None, infer: bool
) -> tuple[list[dict[str, Any]], int]:
    try:
        from mypy.version import __version__
    except ImportError:
        raise CheckError(f"the checker needs mypy; run {INSTALL}") from None
    try:
        is_tested(__version__)  # the plugin gives a newer one its trial
        from ..mypy._adapter.running import RunError, run
    except ReleaseError as error:
        raise CheckError(str(error)) from None
    except ImportError as error:
        raise CheckError(str(refusal(__version__, str(error)))) from None

    try:
        with StatusLine(sys.stderr) as status:
            messages, checked, warnings = run(paths, config_file, python, infer, status)
    except RunError as error:
        raise CheckError(*map(_plain, error.args)) from None
    for warning in warnings:
        print(f"linpy: warning: {_plain(warning)}", file=sys.stderr)
    if not checked:
        raise CheckError(f"no Python files in {', '.join(paths)}")
    return messages, checked


def _plain(message: str) -> str:
    """One of mypy's fatal messages, without its decoration."""
    return re.sub(r"  \[[a-z-]+\]$", "", message.removeprefix("mypy: ").replace("error: ", "", 1))


def _mark(message: dict[str, Any], lines: list[str], text: str) -> Mark:
    def column(line: int, offset: int) -> int:
        """mypy counts bytes of UTF-8."""
        source = lines[line - 1] if 0 < line <= len(lines) else ""
        return len(source.encode()[:offset].decode(errors="ignore")) + 1 if source else offset + 1

    line = max(message["line"], 1)
    end_line = max(message["end_line"], line)
    if message["column"] < 0:
        return whole_line(message["file"], line, text)._replace(file="")
    start, end = column(line, message["column"]), column(end_line, message["end_column"])
    return Mark(line, start, end_line, end, text)


def _gather(messages: list[dict[str, Any]]) -> list[Diagnostic]:
    """Give each note to its error. mypy has sorted them by line, and joined those at one place."""
    sources = {file: source_lines(file) for file in {each["file"] for each in messages}}
    diagnostics: dict[object, Diagnostic] = {}
    places: dict[object, object] = {}
    notes: dict[object, list[Mark]] = {}
    for message in messages:
        file, code = message["file"], message["code"]
        texts = [message["message"], *(message["hint"] or "").splitlines()]
        own = []
        for text in texts:
            reference = split_reference(text) if code in CODES else None
            if reference:
                note = _mark(message, sources[file], reference[0])
                notes.setdefault((file, *reference[1:]), []).append(note)
            else:
                own.append(text)
        if own:
            mark = _mark(message, sources[file], own[0])
            diagnostic = Diagnostic(file, code, message["severity"], mark, own[1:])
            diagnostics.setdefault((file, code, mark), diagnostic)
            if code in CODES:
                places.setdefault((file, code, mark), (file, message["line"], message["column"]))
    return [
        diagnostic._replace(notes=list(dict.fromkeys(notes.get(places.get(key), ()))))
        for key, diagnostic in diagnostics.items()
    ]
