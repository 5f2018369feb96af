"""The `linpy` command."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence

from .._binaries import select_kernel
from .._version import VERSION
from .check import CheckError, check
from .explain import explain, summary
from .render import FORMATS, render

CLEAN, FOUND, FAILED = 0, 1, 2


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="linpy",
        description="Find linearity faults before the program runs.",
        formatter_class=argparse.RawDescriptionHelpFormatter,  # keeps the lines of --version
    )
    parser.add_argument(
        "--version", action="version", version=f"linpy {VERSION}\nkernel: {select_kernel()}"
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    checking = commands.add_parser(
        "check",
        help="check files and folders",
        epilog="The exit status is 0 without findings, 1 with some, and 2 if the check failed.",
    )
    checking.add_argument(
        "paths", nargs="*", default=["."], metavar="PATH", help="default: the current folder"
    )
    checking.add_argument("--all", action="store_true", help="also report mypy's other errors")
    checking.add_argument(
        "--infer", action="store_true", help="also follow resources in code that has no markers"
    )
    checking.add_argument("--format", choices=FORMATS, default="text", help="default: text")
    checking.add_argument(
        "--color", choices=("auto", "always", "never"), default="auto", help="default: auto"
    )
    checking.add_argument(
        "--config-file", metavar="FILE", help="mypy's settings; default: where mypy looks"
    )
    explaining = commands.add_parser("explain", help="show a wrong program and its fix")
    explaining.add_argument("code", nargs="?", metavar="CODE", help="default: list the codes")
    return parser


def _wants_color(choice: str) -> bool:
    if choice != "auto":
        return choice == "always"
    return sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.getenv("TERM") != "dumb"


def _run(options: argparse.Namespace) -> tuple[str, int]:
    if options.command == "explain":
        return explain(options.code) if options.code else summary(), CLEAN
    outcome = check(options.paths, options.config_file, options.all, infer=options.infer)
    text = render(outcome, options.format, _wants_color(options.color))
    return text, FOUND if outcome.errors else CLEAN


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        text, status = _run(options)
    except CheckError as error:
        print(*(f"linpy: {line}" for line in error.args), sep="\n", file=sys.stderr)
        return FAILED
    except KeyboardInterrupt:
        return 130
    try:
        print(text, end="", flush=True)
    except BrokenPipeError:  # as in `linpy check | head`; Python flushes again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return status
