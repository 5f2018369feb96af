"""Run the checker on many programs at once, starting from a cache that already holds linpy."""

import contextlib
import functools
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mypy.version import __version__ as MYPY

from linpy._cli.check import check

ROOT = Path(__file__).parent.parent.parent
# As `linpy check` sets them, so that plain mypy can use the same cache.
SETTINGS = """[mypy]
plugins = linpy.mypy
check_untyped_defs = True
native_parser = False
follow_untyped_imports = True
cache_dir = {}
"""
WARM_UP = "import asyncio, attrs, copy, csv, dataclasses, enum, linpy, linpy.stream, sqlite3\n"
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}
ENVIRONMENT.pop("MYPY_CACHE_DIR", None)


def write(folder, files):
    for name, content in files.items():
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())


def python(folder, *arguments, timeout=110, **environment):
    """Run `python ARGUMENTS` in a folder."""
    return subprocess.run(
        [sys.executable, "-X", "utf8", *arguments],
        cwd=folder,
        env={**ENVIRONMENT, **environment},
        capture_output=True,
        encoding="utf-8",
        timeout=timeout,
    )


@functools.cache
def _warm_cache():
    """A cache of typeshed and linpy. It is built once for each state of the checkout."""
    files = sorted([*ROOT.glob("linpy/**/*.py"), *ROOT.glob("stubs/**/*.pyi")])
    state = repr(
        [sys.executable, MYPY, WARM_UP, *((each, each.stat().st_mtime_ns) for each in files)]
    )
    home = ROOT / ".mypy_cache" / f"tests-{sys.implementation.cache_tag}"
    cache = home / hashlib.sha256(state.encode()).hexdigest()[:16]
    if not cache.is_dir():
        home.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=home, prefix=".") as folder:
            write(folder, {"warm_up.py": WARM_UP, "mypy.ini": SETTINGS.format("cache")})
            done = python(folder, "-m", "linpy", "check", "warm_up.py")
            assert done.returncode in (0, 1), done.stderr
            with contextlib.suppress(OSError):  # another worker was quicker
                os.rename(Path(folder, "cache"), cache)
        for stale in set(home.glob("[!.]*")) - {cache}:
            with contextlib.suppress(OSError):
                if stale.stat().st_mtime < time.time() - 600:  # no other run is copying it
                    shutil.rmtree(stale)
    return cache


def prepare(folder, files=()):
    """Write files to a folder, and give it the warm cache where `linpy check` looks for one."""
    write(folder, dict(files))
    with contextlib.suppress(OSError):  # without it, the run is only slower
        shutil.copytree(_warm_cache(), Path(folder, ".mypy_cache"))


def check_sources(sources, everything=False, infer=False):
    """Check `{module name: source}` in one run of mypy.

    Returns `{module name: [Diagnostic]}`. Each has `.code`, `.mark.line`, `.mark.message` and
    `.notes`. With `everything`, mypy's own errors are there too.
    """
    with tempfile.TemporaryDirectory() as folder:
        files = {f"{name}.py": source for name, source in sources.items()}
        prepare(folder, {**files, "mypy.ini": SETTINGS.format(Path(folder, ".mypy_cache"))})
        paths = [os.path.join(folder, name) for name in files]
        outcome = check(paths, os.path.join(folder, "mypy.ini"), everything, infer=infer)
    found = {name: [] for name in sources}
    for diagnostic in outcome.diagnostics:
        if Path(diagnostic.file).stem in found:
            found[Path(diagnostic.file).stem].append(diagnostic)
    return found


def marks(source, kind):
    for number, line in enumerate(source.splitlines(), 1):
        found = re.search(rf"# {kind}: (.*)", line)
        for text in found[1].split("; ") if found else ():
            yield number, text


def expected_errors(source):
    return [(line, *text.partition(" ")[::2]) for line, text in marks(source, "E")]


def mismatches(sources, found):
    """Where the findings differ from the `# E: code text` and `# N: text` marks."""
    problems = []
    for name, source in sources.items():
        errors = [each for each in found[name] if each.severity == "error"]
        for line, code, text in expected_errors(source):
            for each in errors:
                same = (each.mark.line, each.code.removeprefix("linear-")) == (line, code)
                if same and text in each.mark.message:
                    errors.remove(each)
                    break
            else:
                problems.append(f"{name}.py:{line}: missing {code} {text}")
        problems += [
            f"{name}.py:{each.mark.line}: {each.code} {each.mark.message}" for each in errors
        ]
        notes = {(note.line, note.message) for each in found[name] for note in each.notes}
        problems += [f"{name}.py:{a}: missing note {b}" for a, b in set(marks(source, "N")) - notes]
    return problems
