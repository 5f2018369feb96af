"""Interleave two files into a third, which the first line of FILE2 names.

The rest of FILE2 and the lines of FILE1 go into it in pairs, FILE2's first, until either runs out.
Then both inputs are closed, and only after that is "Done" written. The output is opened last and
closed last, which nested `with` blocks cannot express.
"""

from __future__ import annotations

import argparse
import os
import sys
from typing import TextIO

from linpy import Borrow, Linear, linear, open_file, run_rio
from linpy.stream import Stream, UndecodableError

Lines = Linear[Stream[str]]


class BadName(Exception):
    """The first line of FILE2 does not name a file that can be written."""


@linear
def with_single_reads(first: Lines, second: Lines, output: Borrow[TextIO]) -> None:
    """Read a line at a time. A stream that says None has ended, and has closed its file."""
    while True:
        step = first.uncons()
        if step is None:
            second.close()
            return
        left, first = step
        step = second.uncons()
        if step is None:
            first.close()
            return
        right, second = step
        output.write(f"{left}\n{right}\n")


@linear
def with_zip(first: Lines, second: Lines, output: Borrow[TextIO]) -> None:
    """The same as a pipeline: when one side of a `zip` ends, the other is closed."""
    first.zip(second).flat_map(list).write_lines(output)


def output_name(line: str, file1: str, file2: str) -> str:
    name = line.strip()
    if not name or "\0" in name:
        raise BadName(f"{file2}: its first line must name the output file")
    for each in (file1, file2):
        if os.path.exists(name) and os.path.samefile(name, each):
            raise BadName(f"{file2}: its first line names the input {each}, which would be erased")
    return name


def interleave(file1: str, file2: str, zipped: bool = False, encoding: str | None = None) -> None:
    # Whatever fails in the block, the scope closes what is still open.
    with run_rio():
        lines1 = Stream.lines(file1, encoding)
        step = Stream.lines(file2, encoding).uncons()
        if step is None:
            raise BadName(f"{file2} is empty: its first line must name the output file")
        heading, lines2 = step
        output = open_file(output_name(heading, file1, file2), "w", encoding="utf-8")
        if zipped:
            with_zip(lines2, lines1, output)
        else:
            with_single_reads(lines2, lines1, output)
        output.write("Done\n")
        output.close()


def known_encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise argparse.ArgumentTypeError(f"unknown encoding: {name}") from None
    return name


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file1", metavar="FILE1")
    parser.add_argument("file2", metavar="FILE2")
    parser.add_argument("--zip", action="store_true", help="use zip instead of single reads")
    parser.add_argument(
        "--encoding", type=known_encoding, help="of inputs with no byte-order mark (default: UTF-8)"
    )
    options = parser.parse_args(arguments)
    try:
        interleave(options.file1, options.file2, options.zip, options.encoding)
    except UndecodableError as error:
        problem = f"{error.problem}; name its encoding, like --encoding {error.likely}"
    except OSError as error:
        problem = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except BadName as error:
        problem = str(error)
    else:
        return 0
    print(f"interleave: {problem}", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main())
