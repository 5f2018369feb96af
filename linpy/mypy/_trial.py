"""Trying the checker on a small program, before trusting it on a mypy that it has never met.

A plugin that mypy no longer calls reports nothing, which looks just like a clean project.
"""

from __future__ import annotations

import contextlib
import functools
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from .._version import VERSION
from ._releases import TESTED, refusal

_PROGRAM = """\
from linpy import Borrow, Linear, linear, open_file

@linear
class Ticket:
    def punch(self: Linear["Ticket"]) -> None: ...

@linear
def correct(tickets: Linear[list[Ticket]], seen: Borrow[Ticket]) -> None:
    for ticket in tickets:
        ticket.punch()

@linear
def twice(ticket: Linear[Ticket]) -> None:
    ticket.punch()
    ticket.punch()  # linear-double-use

@linear
def sometimes(ticket: Linear[Ticket], go: bool) -> None:  # linear-branch
    if go:
        ticket.punch()

def stubbed(path: str) -> str:
    file = open_file(path)
    file.close()
    return file.read()  # linear-double-use
"""
_SETTINGS = "[mypy]\nplugins = linpy.mypy._adapter.releases:plugin\ncache_dir = cache\n"


@functools.cache
def admit(version: str, cache_folder: str) -> None:
    """Warn if this mypy gives the right verdict, and raise if not. A pass is kept in its cache."""
    passed = Path(cache_folder, f"linpy-{VERSION}-passed-on-{version}")
    if not passed.exists():
        if problem := _trial():
            raise refusal(version, problem)
        with contextlib.suppress(OSError):  # with no cache, each run has its own trial
            passed.parent.mkdir(parents=True, exist_ok=True)
            passed.touch()
    print(
        f"linpy: warning: the checker is tested with {TESTED}, not {version}; "
        "it gave the right verdict on a built-in program, so it goes on",
        file=sys.stderr,
    )


def _trial() -> str | None:
    """What went wrong, if anything. It takes a process, as mypy's state is global."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trial.py").write_text(_PROGRAM, "utf-8")
        Path(folder, "mypy.ini").write_text(_SETTINGS, "utf-8")
        Path(folder, "pyproject.toml").touch()  # ends the search for a project's settings
        environment = {key: text for key, text in os.environ.items() if not key.startswith("MYPY")}
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, _search_path()))
        done = subprocess.run(
            [sys.executable, "-m", "mypy", "trial.py"],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            errors="replace",
        )
    if done.returncode not in (0, 1) or not done.stdout:
        return "it fails on a built-in program"
    found = re.findall(r"^trial\.py:(\d+): error: .*\[(.*)\]$", done.stdout, re.MULTILINE)
    marked = [
        (str(number), line.partition("# ")[2])
        for number, line in enumerate(_PROGRAM.splitlines(), 1)
        if "# " in line
    ]
    return None if found == marked else "it gives the wrong verdict on a built-in program"


def _search_path() -> list[str]:
    """The user's PYTHONPATH, and this linpy, which may have been found in the current folder."""
    given = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    return [*filter(None, given), str(Path(__file__).parents[2])]
