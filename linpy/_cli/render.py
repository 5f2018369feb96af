"""The output formats of `linpy check` and `linpy run`."""

from __future__ import annotations

import json
import unicodedata
from collections.abc import Callable, Iterator

from .diagnostics import Diagnostic, Mark, Outcome, source_lines
from .sarif import as_sarif

FORMATS = ("text", "json", "github", "sarif")
_STYLES = {"error": "1;31", "note": "1;36", "help": "1;32", "margin": "34", "strong": "1"}
_TAB = 4
_Paint = Callable[[str, str], str]


def render(outcome: Outcome, format: str, color: bool) -> str:
    if format == "json":
        return json.dumps([_as_json(each) for each in outcome.diagnostics], indent=2) + "\n"
    if format == "sarif":
        return json.dumps(as_sarif(outcome), indent=2) + "\n"
    if format == "github":
        return "".join(_as_annotation(each) + "\n" for each in outcome.diagnostics)

    def paint(style: str, text: str) -> str:
        return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if color else text

    blocks = ["\n".join(_as_text(each, paint)) for each in outcome.diagnostics]
    return "\n\n".join([*blocks, _summary(outcome, paint)]) + "\n"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _summary(outcome: Outcome, paint: _Paint) -> str:
    errors = outcome.errors
    checked = "" if outcome.checked is None else _count(outcome.checked, "file")
    if not errors:
        return paint("help", f"No findings in {checked}." if checked else "No findings.")
    found = f"{_count(len(errors), 'finding')} in {_count(len({e.file for e in errors}), 'file')}"
    text = paint("error", f"{found} (checked {checked})." if checked else f"{found}.")
    return f"{text}\n{outcome.advice}" if outcome.advice else text


def _as_text(diagnostic: Diagnostic, paint: _Paint) -> Iterator[str]:
    main, severity = diagnostic.mark, diagnostic.severity
    label = f"{severity}[{diagnostic.code}]" if diagnostic.code else severity
    yield f"{paint(severity, label)}: {paint('strong', main.message)}"
    files = {diagnostic.file: [(main._replace(message=""), severity)]}
    for note in diagnostic.notes:
        files.setdefault(note.file or diagnostic.file, []).append((note, "note"))
    width = len(str(max(mark.line for mark in (main, *diagnostic.notes))))
    for file, marks in files.items():
        first = marks[0][0]
        yield f"{'':{width}}{paint('margin', '-->')} {file}:{first.line}:{first.column}"
        yield from _excerpt(source_lines(file), marks, width, paint)
    for text in diagnostic.help:
        yield f"{'':{width}} {paint('margin', '=')} {paint('help', 'help')}: {text}"


def _excerpt(
    lines: list[str], marks: list[tuple[Mark, str]], width: int, paint: _Paint
) -> Iterator[str]:
    """The marked lines of one file, each with its underlines."""
    margin = paint("margin", f"{'':{width}} |")
    shown = None
    for mark, style in sorted(marks):
        if not 0 < mark.line <= len(lines):  # code that has no file, or whose file has changed
            if mark.message:
                yield f"{margin} {paint(style, f'line {mark.line}: {mark.message}')}"
            continue
        source = lines[mark.line - 1].rstrip()
        if mark.line != shown:
            if shown is not None and mark.line > shown + 1:
                yield paint("margin", "...")
            yield f"{paint('margin', f'{mark.line:{width}} |')} {_printable(source)}".rstrip()
        shown = mark.line
        start = _width(source[: mark.column - 1])
        end = _width(source[: mark.end_column - 1] if mark.end_line == mark.line else source)
        underline = ("-" if mark.message else "^") * max(end - start, 1)
        yield f"{margin} {'':{start}}{paint(style, f'{underline} {mark.message}'.rstrip())}"


def _printable(source: str) -> str:
    """Source text with nothing in it that a terminal would act on."""
    text = source.expandtabs(_TAB)
    return "".join("?" if unicodedata.category(each) == "Cc" else each for each in text)


def _width(source: str) -> int:
    """The number of terminal cells that the start of a line takes."""
    return sum(
        0 if unicodedata.combining(each) else 2 if unicodedata.east_asian_width(each) in "WF" else 1
        for each in _printable(source)
    )


def _as_json(diagnostic: Diagnostic) -> dict[str, object]:
    return {
        "file": diagnostic.file,
        **_mark_as_json(diagnostic.mark),
        "severity": diagnostic.severity,
        "code": diagnostic.code,
        "help": "\n".join(diagnostic.help) or None,
        "notes": [_mark_as_json(note) for note in diagnostic.notes],
    }


def _mark_as_json(mark: Mark) -> dict[str, object]:
    return {key: value for key, value in mark._asdict().items() if key != "file" or value}


def _as_annotation(diagnostic: Diagnostic) -> str:
    """A workflow command of GitHub Actions."""
    mark: Mark = diagnostic.mark
    fields: dict[str, object] = {"file": diagnostic.file, "line": mark.line}
    fields["endLine"] = mark.end_line
    if mark.end_line == mark.line:  # GitHub refuses columns on a range of lines
        fields |= {"col": mark.column, "endColumn": max(mark.end_column - 1, mark.column)}
    fields["title"] = diagnostic.code or "mypy"
    properties = ",".join(f"{key}={_escape(str(value), ':,')}" for key, value in fields.items())
    notes = [f"{_place(note, diagnostic.file)}: {note.message}" for note in diagnostic.notes]
    text = "\n".join([mark.message, *notes, *(f"help: {each}" for each in diagnostic.help)])
    return (
        f"::{'error' if diagnostic.severity == 'error' else 'notice'} {properties}::{_escape(text)}"
    )


def _place(note: Mark, file: str) -> str:
    return f"line {note.line}" if note.file in ("", file) else f"{note.file}:{note.line}"


def _escape(text: str, special: str = "") -> str:
    return "".join(f"%{ord(each):02X}" if each in "%\r\n" + special else each for each in text)
