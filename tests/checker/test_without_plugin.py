"""To a type checker without the plugin, every marker is the plain type."""

import json
import shutil
import sys

import pytest

from tests.checker.support import ROOT, python, write

PLAIN = """
from collections.abc import Callable
from typing import TextIO, TypeVar

from typing_extensions import assert_type

from linpy import Affine, Borrow, Linear, Many, Mult, One, Times, Ur, linear, open_file, own

P = TypeVar("P")
A = TypeVar("A")

@linear
def markers(
    a: Linear[int],
    b: Affine[str],
    c: Borrow[TextIO],
    d: Ur[bytes],
    e: Mult[Times[One, Many], float],
    f: tuple[str, Linear[TextIO]] | None,
    g: Callable[[Linear[int]], Linear[str]],
) -> Linear[int]:
    assert_type(a, int)
    assert_type(b, str)
    assert_type(c, TextIO)
    assert_type(d, bytes)
    assert_type(e, float)
    assert_type(f, tuple[str, TextIO] | None)
    assert_type(g(1), str)
    return a

@linear
def same(x: Mult[P, A]) -> Mult[P, A]:
    return x

def results(words: list[str]) -> None:
    assert_type(same(words), list[str])
    assert_type(own(words), list[str])
    assert_type(open_file("a").read(), str)
    assert_type(own(words), int)
"""
WRONG_LINE = PLAIN.count("\n")  # the last assertion is false, to show that the file was checked


@pytest.fixture
def project(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    write(tmp_path, {"plain.py": PLAIN, "mypy.ini": "[mypy]\n"})
    return tmp_path


def test_strict_mypy_accepts_the_examples(project):
    done = python(project, "-m", "mypy", "--strict", "--no-error-summary", "examples", "plain.py")
    places = [line.partition(": ")[0] for line in done.stdout.splitlines()]
    assert places == [f"plain.py:{WRONG_LINE}"], done.stdout + done.stderr


def test_pyright_accepts_the_examples(project):
    write(project, {"pyrightconfig.json": json.dumps({"extraPaths": [str(ROOT)]})})
    done = python(project, "-m", "pyright", "--outputjson", "--pythonpath", sys.executable)
    report = json.loads(done.stdout)
    found = [
        (each["file"].endswith("plain.py"), each["range"]["start"]["line"] + 1)
        for each in report["generalDiagnostics"]
    ]
    assert found == [(True, WRONG_LINE)], done.stdout
    assert report["summary"]["filesAnalyzed"] == len(list(project.rglob("*.py")))
