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
ROUNDS = 3  # the one with the median ratio is reported
CONTESTANTS = {"with": "plugins = linpy.mypy", "without": ""}
ROOT = Path(__file__).parent.parent
_BYTECODE = shutil.ignore_patterns("__pycache__")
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
    shutil.copytree(source, folder / "_pytest", ignore=_BYTECODE)


def unannotated_packages(folder: Path) -> None:
    """Parts of the standard library that handle many files, sockets and processes."""
    source = Path(os.__file__).parent
    for name in ("http", "logging", "multiprocessing", "urllib", "xmlrpc"):
        shutil.copytree(source / name, folder / f"my_{name}", ignore=_BYTECODE)
    (folder / "pyproject.toml").write_text("[tool.linpy]\ninfer = true\n")


def branches(count: int) -> str:
    top = "@linear\ndef f(a: Linear[Array[int]], flags: list[bool]) -> None:"
    body = "".join(BRANCH.format(n=n) for n in range(count))
    return f"{HEADER}{top}{body}    consume(a)\n"


def _environment(folder: Path) -> dict[str, str]:
    """As with an installed linpy, Python finds its bytecode ready after the first run."""
    settings = {"PYTHONPATH": str(ROOT), "PYTHONPYCACHEPREFIX": str(folder.parent / "bytecode")}
    return {**os.environ, **settings, "PYTHONDONTWRITEBYTECODE": ""}


def _start(folder: Path, name: str, cold: bool) -> subprocess.Popen[bytes]:
    """Check everything in `folder`. Unless `cold`, the packages that it imports are cached."""
    cache = folder / f".cache-{name}"
    if cold:
        shutil.rmtree(cache, ignore_errors=True)
    settings = ["[mypy]", f"mypy_path = {ROOT}", "check_untyped_defs = True", CONTESTANTS[name]]
    (folder / f"{name}.ini").write_text("\n".join(settings))
    options = [f"--config-file={name}.ini", f"--cache-dir={cache}"]
    with (folder / f"{name}.txt").open("wb") as output:
        return subprocess.Popen(
            [sys.executable, "-m", "mypy", *options, "."],
            cwd=folder,
            env=_environment(folder),
            stdout=output,
            stderr=output,
        )


def _round(folder: Path, cold: bool) -> list[float]:
    """Edit every file, and run both at once, so that they meet the same load on the machine."""
    for path in folder.rglob("*.py"):
        with path.open("a") as file:
            file.write("\n")
    seconds, statuses = [], []
    for process in [_start(folder, name, cold) for name in CONTESTANTS]:
        before = os.times()
        statuses.append(process.wait())  # a child's time is counted when it is waited for
        seconds.append(sum(os.times()[2:4]) - sum(before[2:4]))
    ours, theirs = (_type_errors(folder / f"{name}.txt") for name in CONTESTANTS)
    if max(statuses) > 1 or ours != theirs:
        raise SystemExit(f"mypy failed, or the plugin changed its messages:\n{ours}")
    return seconds


def _type_errors(output: Path) -> list[str]:
    """mypy's own errors. Only inference has findings to add to them here."""
    inferred = (output.parent / "pyproject.toml").exists()
    errors = [line for line in output.read_text().splitlines() if ": error: " in line]
    return [line for line in errors if not (inferred and "[linear-" in line)]


def _compare(work: str, folder: Path, must: float) -> Iterator[Row]:
    for cold, cache in ((True, "empty cache"), (False, "imports cached")):
        rounds = [_round(folder, cold) for _ in range(ROUNDS)]
        ours, theirs = sorted(rounds, key=lambda each: each[0] / each[1])[ROUNDS // 2]
        yield Row(f"{work}, {cache}", "mypy without the plugin", ours, theirs, "s", must)


_ANALYSIS_TIME = """
import sys, time
from linpy._cli.check import check
from linpy.mypy._analysis import files

def timed(unit, analyse=files.analyse):
    best = float("inf")
    for _ in range(7 if unit.tree.fullname.startswith("branches") else 1):
        start = time.process_time()
        findings = analyse(unit)
        best = min(best, time.process_time() - start)
    print(unit.tree.fullname, best)
    return findings

files.analyse = timed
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
        folders = [Path(name, each) for each in ("project", "package", "bare", "long")]
        project, package, bare, long = folders
        for folder in folders:
            folder.mkdir()
        warm_up = [
            sys.executable,
            "-c",
            "import mypy.main, linpy.mypy._adapter.plugin, linpy.mypy._analysis.files",
        ]
        subprocess.run(warm_up, env=_environment(project), check=True)
        linear_project(project)
        yield from _compare(f"mypy on {LINES:,} lines of linear code", project, 1.15)
        real_package(package)
        yield from _compare("mypy on pytest's source (no linpy)", package, 1.03)
        unannotated_packages(bare)
        yield from _compare("mypy with inference, on five packages of Python's own", bare, 1.3)
        yield _scaling(long)
