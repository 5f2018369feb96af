"""The `linpy` command."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence

from .._binaries import select_kernel
from .._version import VERSION
from .diagnostics import CLEAN, FAILED, FOUND
from .render import FORMATS, render

_RUN_OPTIONS_WITH_VALUE = ("--format", "--output", "--include")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="linpy",
        description="Find leaks and double releases, in a run or before one.",
        formatter_class=argparse.RawDescriptionHelpFormatter,  # keeps the lines of --version
    )
    parser.add_argument(
        "--version", action="version", version=f"linpy {VERSION}\nkernel: {select_kernel()}"
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    running = commands.add_parser(
        "run",
        help="run an unchanged program, and report what it leaks or releases twice",
        usage="linpy run [OPTIONS] (SCRIPT | -m MODULE) [ARGUMENTS]",
        epilog="The exit status is the program's if that is not 0, else 1 with findings, else 0.",
        allow_abbrev=False,
    )
    running.add_argument("target", metavar="SCRIPT", help="what follows it is the program's")
    running.add_argument("-m", dest="is_module", action="store_true", help="run a module instead")
    running.add_argument("--format", choices=FORMATS, default="text", help="default: text")
    running.add_argument("--output", metavar="FILE", help="default: standard error")
    running.add_argument(
        "--include",
        action="append",
        default=[],
        metavar="PACKAGE",
        help="count an installed package as your code; may be repeated",
    )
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
    checking.add_argument(
        "--python", metavar="PATH", help="the interpreter or environment that has your packages"
    )
    explaining = commands.add_parser("explain", help="show a wrong program and its fix")
    explaining.add_argument("code", nargs="?", metavar="CODE", help="default: list the codes")
    return parser


def _wants_color(choice: str) -> bool:
    if choice != "auto":
        return choice == "always"
    return sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.getenv("TERM") != "dumb"


def _split(arguments: list[str]) -> tuple[list[str], list[str]]:
    """Ours, and those of the program that `run` is given, which argparse is not to see."""
    at = 1
    while arguments[:1] == ["run"] and at < len(arguments):
        if not arguments[at].startswith("-"):
            return arguments[: at + 1], arguments[at + 1 :]
        if arguments[at].startswith("-m") and arguments[at] != "-m":
            return [*arguments[:at], "-m", arguments[at][2:]], arguments[at + 1 :]
        at += 2 if arguments[at] in _RUN_OPTIONS_WITH_VALUE else 1
    return arguments, []


def main(arguments: Sequence[str] | None = None) -> int:
    """Each command imports its own modules, for `run` may add little to a program's start."""
    ours, theirs = _split(list(sys.argv[1:] if arguments is None else arguments))
    options = _parser().parse_args(ours)
    return _run(options, theirs) if options.command == "run" else _check_or_explain(options)


def _run(options: argparse.Namespace, arguments: list[str]) -> int:
    from .program import Program
    from .run import run

    program = Program(options.target, arguments, options.is_module)
    return run(program, options.format, options.output, options.include)


def _check_or_explain(options: argparse.Namespace) -> int:
    from .check import CheckError, check
    from .explain import explain, summary

    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if options.command == "explain":
            text, status = explain(options.code) if options.code else summary(), CLEAN
        else:
            settings = {"infer": options.infer, "python": options.python}
            outcome = check(options.paths, options.config_file, options.all, **settings)
            text = render(outcome, options.format, _wants_color(options.color))
            status = FOUND if outcome.errors else CLEAN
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
