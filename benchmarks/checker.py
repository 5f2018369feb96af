"""mypy with the plugin, against mypy without it. Times are the CPU seconds of whole runs."""

from __future__ import annotations

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ._harness import Row

LINES = 20_000
ROUNDS = 5
ROOT = Path(__file__).parent.parent
HEADER = """
from dataclasses import dataclass
from typing import TextIO

from linpy import Array, Borrow, Linear, consume, linear, open_file, run_rio
"""
UNIT = """
@linear
class Ticket{n}:
    def __init__(self, price: int) -> None:
        self.price = price

    def use(self: Linear["Ticket{n}"]) -> int:
        return self.price

    def refund(self: Linear["Ticket{n}"]) -> int:
        return -self.price

@dataclass
class Job{n}:
    label: str
    source: TextIO

@linear
def header{n}(f: Linear[TextIO]) -> tuple[str, Linear[TextIO]]:
    return f.readline().strip(), f

@linear
def width{n}(f: Borrow[TextIO], separator: str) -> int:
    return len(f.readline().split(separator))

@linear
def finish{n}(job: Linear[Job{n}], ticket: Linear[Ticket{n}]) -> int:
    with job.source as f:
        if not f.read(1):
            return ticket.refund()
    return ticket.use() + len(job.label)

@linear
def count{n}(counts: Linear[Array[int]], words: list[str]) -> Linear[Array[int]]:
    for word in words:
        if not word:
            continue
        index = len(word) % len(counts)
        counts = counts.set(index, counts[index] + 1)
    return counts

def main{n}(path: str) -> list[int]:
    with run_rio():
        line, f = header{n}(open_file(path))
        try:
            size = width{n}(f, ",")
        except ValueError:
            f.close()
            return []
        consume(finish{n}(Job{n}(line, f), Ticket{n}(size)))
        return list(count{n}(Array.alloc(size, 0), line.split()).freeze())
"""
BRANCH = """
    x{n} = open_file("a")
    if flags[{n}]:
        a = a.set({n}, 1)
        x{n}.close()
    else:
        consume(x{n})
"""


def linear_project(folder: Path) -> None:
    units = 10
    for number in range(LINES // (units * UNIT.count("\n")) + 1):
        text = HEADER + "".join(UNIT.format(n=n) for n in range(units))
        (folder / f"module{number}.py").write_text(text)


def real_package(folder: Path) -> None:
    """pytest's own source, which is annotated and does not use linpy."""
    spec = importlib.util.find_spec("_pytest")
    if spec is None or spec.origin is None:
        raise SystemExit("this benchmark checks pytest's source, so it needs pytest")
    source = Path(spec.origin).parent
    shutil.copytree(source, folder / "_pytest", ignore=shutil.ignore_patterns("__pycache__"))


def branches(count: int) -> str:
    top = "@linear\ndef f(a: Linear[Array[int]], flags: list[bool]) -> None:"
    body = "".join(BRANCH.format(n=n) for n in range(count))
    return f"{HEADER}{top}{body}    consume(a)\n"


def _environment(folder: Path) -> dict[str, str]:
    """As with an installed linpy, Python finds its bytecode ready after the first run."""
    settings = {"PYTHONPATH": str(ROOT), "PYTHONPYCACHEPREFIX": str(folder.parent / "bytecode")}
    return {**os.environ, **settings, "PYTHONDONTWRITEBYTECODE": ""}


def _run(folder: Path, settings: str, cold: bool) -> tuple[float, str]:
    """Check everything in `folder`. Unless `cold`, the packages that it imports are cached."""
    cache = folder / f".cache{len(settings)}"
    if cold:
        shutil.rmtree(cache, ignore_errors=True)
    (folder / "mypy.ini").write_text(f"[mypy]\nmypy_path = {ROOT}\n{settings}\n")
    for path in folder.rglob("*.py"):
        with path.open("a") as file:
            file.write("\n")
    command = [sys.executable, "-m", "mypy", "--cache-dir", str(cache), "."]
    before = os.times()
    done = subprocess.run(
        command, cwd=folder, env=_environment(folder), capture_output=True, text=True
    )
    after = os.times()
    if done.returncode > 1 or "[linear-" in done.stdout:
        raise SystemExit(done.stdout + done.stderr)
    return sum(after[2:4]) - sum(before[2:4]), done.stdout


def _compare(work: str, folder: Path, must: float) -> Iterator[Row]:
    contestants = ("plugins = linpy.mypy", "")
    for cold, cache in ((True, "empty cache"), (False, "imports cached")):
        rounds = [[_run(folder, each, cold) for each in contestants] for _ in range(ROUNDS)]
        if rounds[-1][0][1] != rounds[-1][1][1]:
            raise SystemExit(f"{work}: the plugin changed mypy's own messages")
        ours, theirs = (min(each[index][0] for each in rounds) for index in (0, 1))
        yield Row(f"{work}, {cache}", "mypy without the plugin", ours, theirs, "s", must)


_ANALYSIS_TIME = """
import sys, time
from linpy._cli.check import check
from linpy.mypy import _module

def timed(unit, analyse=_module.analyse):
    best = float("inf")
    for _ in range(7 if unit.tree.fullname.startswith("branches") else 1):
        start = time.process_time()
        findings = analyse(unit)
        best = min(best, time.process_time() - start)
    print(unit.tree.fullname, best)
    return findings

_module.analyse = timed
sys.exit(len(check(["."]).errors))
"""


def _scaling(folder: Path) -> Row:
    for count in (50, 200):
        (folder / f"branches{count}.py").write_text(branches(count))
    command = [sys.executable, "-c", _ANALYSIS_TIME]
    output = subprocess.check_output(command, cwd=folder, env=_environment(folder), text=True)
    seconds = dict(line.split() for line in output.splitlines())
    long, short = (float(seconds[f"branches{count}"]) / count * 1e6 for count in (200, 50))
    return Row("the analysis of one of 200 branches in a row", "one of 50", long, short, "µs", 1.25)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        project, package, long = (Path(name, each) for each in ("project", "package", "long"))
        for folder in (project, package, long):
            folder.mkdir()
        linear_project(project)
        yield from _compare(f"mypy on {LINES:,} lines of linear code", project, 1.15)
        real_package(package)
        yield from _compare("mypy on pytest's source (no linpy)", package, 1.03)
        yield _scaling(long)
