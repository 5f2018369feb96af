"""The output formats of `linpy check`."""

from __future__ import annotations

import json
import unicodedata
from collections.abc import Callable, Iterator

from ..mypy._report.findings import CODES
from .check import Diagnostic, Mark, Outcome

FORMATS = ("text", "json", "github")
_STYLES = {"error": "1;31", "note": "1;36", "help": "1;32", "margin": "34", "strong": "1"}
_TAB = 4
_Paint = Callable[[str, str], str]


def render(outcome: Outcome, format: str, color: bool) -> str:
    if format == "json":
        return json.dumps([_as_json(each) for each in outcome.diagnostics], indent=2) + "\n"
    if format == "github":
        return "".join(_as_annotation(each) + "\n" for each in outcome.diagnostics)

    def paint(style: str, text: str) -> str:
        return f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if color else text

    blocks = [
        "\n".join(_as_text(each, outcome.sources[each.file], paint)) for each in outcome.diagnostics
    ]
    return "\n\n".join([*blocks, _summary(outcome, paint)]) + "\n"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _summary(outcome: Outcome, paint: _Paint) -> str:
    errors, checked = outcome.errors, _count(outcome.checked, "file")
    if not errors:
        return paint("help", f"No findings in {checked}.")
    files = _count(len({each.file for each in errors}), "file")
    text = paint("error", f"{_count(len(errors), 'finding')} in {files} (checked {checked}).")
    code = next((each.code for each in errors if each.code in CODES), None)
    return f"{text}\nFor an example and its fix, run: linpy explain {code}" if code else text


def _as_text(diagnostic: Diagnostic, lines: list[str], paint: _Paint) -> Iterator[str]:
    main, severity = diagnostic.mark, diagnostic.severity
    label = f"{severity}[{diagnostic.code}]" if diagnostic.code else severity
    yield f"{paint(severity, label)}: {paint('strong', main.message)}"
    marks = [(main._replace(message=""), severity), *((note, "note") for note in diagnostic.notes)]
    marks = [each for each in marks if each[0].line <= len(lines)]
    width = len(str(max((mark.line for mark, _ in marks), default=0)))
    margin = paint("margin", f"{'':{width}} |")
    yield f"{'':{width}}{paint('margin', '-->')} {diagnostic.file}:{main.line}:{main.column}"
    shown = None
    for mark, style in sorted(marks):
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
    for text in diagnostic.help:
        yield f"{'':{width}} {paint('margin', '=')} {paint('help', 'help')}: {text}"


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
        **diagnostic.mark._asdict(),
        "severity": diagnostic.severity,
        "code": diagnostic.code,
        "help": "\n".join(diagnostic.help) or None,
        "notes": [note._asdict() for note in diagnostic.notes],
    }


def _as_annotation(diagnostic: Diagnostic) -> str:
    """A workflow command of GitHub Actions."""
    mark: Mark = diagnostic.mark
    fields: dict[str, object] = {"file": diagnostic.file, "line": mark.line}
    fields["endLine"] = mark.end_line
    if mark.end_line == mark.line:  # GitHub refuses columns on a range of lines
        fields |= {"col": mark.column, "endColumn": max(mark.end_column - 1, mark.column)}
    fields["title"] = diagnostic.code or "mypy"
    properties = ",".join(f"{key}={_escape(str(value), ':,')}" for key, value in fields.items())
    notes = [f"line {note.line}: {note.message}" for note in diagnostic.notes]
    text = "\n".join([mark.message, *notes, *(f"help: {each}" for each in diagnostic.help)])
    return (
        f"::{'error' if diagnostic.severity == 'error' else 'notice'} {properties}::{_escape(text)}"
    )


def _escape(text: str, special: str = "") -> str:
    return "".join(f"%{ord(each):02X}" if each in "%\r\n" + special else each for each in text)
