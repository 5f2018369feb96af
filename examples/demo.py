"""Profile a CSV file through linear handles, then make three mistakes on purpose.

python examples/demo.py [FILE.csv]
"""

from __future__ import annotations

import codecs
import csv
import itertools
import re
import sys
import tempfile
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from linpy import Array, Borrow, Linear, LinearityError, linear, open_file, run_rio

KINDS = ("numbers", "text", "empty")
SEPARATORS = "\t;|,"  # the first wins a tie: commas also stand in numbers and in prose
SAMPLE = 200  # lines, from which the separator and the header are found
NUMBER = re.compile(r"[-+(\N{MINUS SIGN}]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?[-)]?")


def encoding_of(path: Path) -> str:
    f = open_file(path, "rb")
    start = f.read(2)
    f.close()
    return "utf-16" if start in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"


def rows_of(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """The rows that are not blank, without their empty cells at the end."""
    for row in csv.reader(lines, delimiter=separator):
        if any(cell.strip() for cell in row):
            while not row[-1].strip():
                row.pop()
            yield [unicodedata.normalize("NFKC", cell).strip() for cell in row]


def separator_of(lines: list[str]) -> str:
    """The one that cuts the most lines into the same number of cells."""

    def agreeing(separator: str) -> int:
        widths = map(len, csv.reader(lines, delimiter=separator))
        return max(Counter(width for width in widths if width > 1).values(), default=0)

    return max(SEPARATORS, key=agreeing)


def count_notes(rows: list[list[str]]) -> int:
    """How many rows stand above the header: titles and notes are narrower than the table."""
    widths = Counter(map(len, rows))
    usual = max(widths, key=lambda width: width * widths[width], default=0)
    notes = list(itertools.takewhile(lambda row: len(row) < usual, rows))
    if not notes:
        return 0
    numbers = [NUMBER.fullmatch(cell) for cell in rows[len(notes)]]
    # Data under a header that lacks a name looks the same, and must not pass for a header.
    is_data = all(numbers) or (any(numbers) and len(notes[-1]) > 1)
    return 0 if is_data else len(notes)


def table_of(f: TextIO) -> tuple[int, Iterator[list[str]]]:
    """How many rows stand above the header, and the rows from the header on."""
    start = list(itertools.islice(f, SAMPLE))
    if any("\0" in line for line in start):
        raise ValueError("not a text file, or UTF-16 with no byte-order mark")
    if start and (declared := re.fullmatch(r"sep=(.)\s*", start[0])):  # as Excel writes it
        separator, start = declared[1], start[1:]
    else:
        separator = separator_of(start)
    notes = count_notes(list(rows_of(start, separator)))
    return notes, itertools.islice(rows_of(itertools.chain(start, f), separator), notes, None)


@linear
def tally(f: Linear[TextIO]) -> tuple[list[str], Linear[Array[int]]]:
    """Consume the file. Return its columns, and for each a count of every kind of cell."""
    with f:
        notes, rows = table_of(f)
        columns = next(rows, None)
        if columns is None:
            raise ValueError("the file is empty")
        if notes:
            print(f"skipped {notes} row(s) of titles or notes above the header", file=sys.stderr)
        counts = Array.alloc(len(columns) * len(KINDS), 0)
        for number, row in enumerate(rows, notes + 2):
            if len(row) > len(columns):
                raise ValueError(f"row {number} has more cells than the header has names")
            for column in range(len(columns)):
                cell = row[column] if column < len(row) else ""
                kind = "empty" if not cell else "numbers" if NUMBER.fullmatch(cell) else "text"
                at = column * len(KINDS) + KINDS.index(kind)
                counts = counts.set(at, counts[at] + 1)  # in place: the old name is spent
    return columns, counts


@linear
def write_report(out: Borrow[TextIO], columns: list[str], counts: Linear[Array[int]]) -> None:
    """Borrow the file, and consume the counts."""
    cells = iter(counts.freeze())
    width = max(len(name) for name in ["column", *columns])
    print("column".ljust(width), *(kind.rjust(8) for kind in KINDS), file=out)
    for name in columns:
        print(name.ljust(width), *(f"{next(cells):8}" for _ in KINDS), file=out)


def profile(source: Path, report: Path) -> str:
    with run_rio():
        columns, counts = tally(open_file(source, encoding=encoding_of(source), newline=""))
        out = open_file(report, "w+", encoding="utf-8")
        write_report(out, columns, counts)
        out.seek(0)
        text = out.read()
        out.close()
    return text


def use_after_close(report: Path) -> None:
    with run_rio():
        f = open_file(report, encoding="utf-8")
        f.close()
        f.read()  # type: ignore[linear-double-use, unused-ignore]


def leak(report: Path) -> None:
    with run_rio():
        f = open_file(report, encoding="utf-8")  # type: ignore[linear-leak, unused-ignore]
        f.readline()


def stale_array(_: Path) -> None:
    with run_rio():
        before = Array.alloc(3, 0)
        after = before.set(0, 1)
        print(before[0], after.freeze())  # type: ignore[linear-double-use, unused-ignore]


def main(arguments: list[str]) -> int:
    source = Path(arguments[0]) if arguments else Path(__file__).with_name("weather.csv")
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.txt")
        try:
            print(profile(source, report), end="")
        except (OSError, ValueError, csv.Error) as error:
            reason = getattr(error, "strerror", None) or error
            if isinstance(error, UnicodeError):
                reason = "it is not UTF-8 or UTF-16 text; save it as UTF-8"
            print(f"cannot read {source}: {reason}", file=sys.stderr)
            return 1
        for mistake in (use_after_close, leak, stale_array):
            print(f"\n== A mistake: {mistake.__name__.replace('_', ' ')}")
            try:
                mistake(report)
            except LinearityError as error:
                print(f"{type(error).__name__}: {error}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
