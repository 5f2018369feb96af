"""The pytest plugin, in runs of pytest of their own."""

import os
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from tests.test_docs import BLOCK

ROOT = Path(__file__).parent.parent

SCOPED = """
import pytest
from linpy import acquire, release

LOG = []

def resource(name):
    def note(how):
        return lambda _: LOG.append(f"{how} {name}")
    return acquire(name, note("release"), abort=note("abort"))

@pytest.fixture
def shared(rio):
    token = resource("shared")
    yield token
    release(token)

def test_tidy(rio):
    release(resource("tidy"))

def test_through_a_fixture(shared):
    assert shared == "shared"

def test_leaks(rio):
    resource("leak")

def test_fails(rio):
    resource("fail")
    assert False

def test_skips(rio):
    resource("skip")
    pytest.skip()

def test_fails_and_so_does_a_release(rio):
    acquire(1, lambda _: 1 / 0)
    assert False

def test_has_no_scope():
    resource("unscoped")

def test_log():
    assert LOG == [
        "release tidy", "release shared", "abort leak",
        "abort fail", "abort skip", "release unscoped",
    ]
"""

OWNERLESS = """
import unittest, warnings
import pytest
from linpy import LeakWarning, consume, own

@pytest.fixture
def token():
    return own(object())

def test_leaks():
    forgotten = own(object())

def test_leaks_in_a_cycle():
    cycle = [own(object())]
    cycle.append(cycle)

def test_leaks_its_fixture(token):
    pass

def test_consumes_its_fixture(token):
    consume(token)

def test_fails(token):
    other = own(object())
    assert False

def test_after_a_failure():
    warnings.warn("still shown")

def test_expects_it():
    with pytest.warns(LeakWarning):
        own(object())

@pytest.mark.filterwarnings("ignore::linpy.LeakWarning")
def test_opts_out():
    own(object())

@pytest.mark.xfail(strict=True)
def test_known():
    own(object())

class Case(unittest.TestCase):
    def test_case_leaks(self):
        own(object())
"""


def run(folder, source, *options):
    """The outcomes of each test in turn, and all of the output."""
    (folder / "test_it.py").write_text(source, "utf-8")
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    environment.pop("PYTEST_ADDOPTS", None)
    command = [sys.executable, "-m", "pytest", "-p", "_linpy_pytest", "-v", "--tb=short", *options]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    outcomes = {}
    for name, outcome in re.findall(
        r"^test_it.py::(?:\w+::)?test_(\w+) ([A-Z]+)", done.stdout, re.M
    ):
        outcomes[name] = f"{outcomes.get(name, '')} {outcome}".strip()
    return outcomes, done.stdout


def test_rio_is_a_scope_around_the_test(tmp_path):
    outcomes, output = run(tmp_path, SCOPED)
    assert outcomes == {
        "tidy": "PASSED",
        "through_a_fixture": "PASSED",
        "leaks": "PASSED ERROR",
        "fails": "FAILED",
        "skips": "SKIPPED",
        "fails_and_so_does_a_release": "FAILED ERROR",
        "has_no_scope": "FAILED",
        "log": "PASSED",
    }
    assert all(name in output for name in ("LeakError", "ZeroDivisionError", "ScopeError"))


@pytest.mark.parametrize(
    "options", [["--linpy-leaks"], ["-o", "linpy_leaks=true", "-W", "error::ResourceWarning"]]
)
def test_the_option_fails_the_test_that_leaked(tmp_path, options):
    outcomes, output = run(tmp_path, OWNERLESS, *options)
    assert outcomes == {
        "leaks": "FAILED",
        "leaks_in_a_cycle": "FAILED",
        "leaks_its_fixture": "PASSED ERROR",
        "consumes_its_fixture": "PASSED",
        "fails": "FAILED",
        "after_a_failure": "PASSED",
        "expects_it": "PASSED",
        "opts_out": "PASSED",
        "known": "XFAIL",
        "case_leaks": "FAILED",
    }
    assert "`forgotten` (object) was never consumed" in output and "still shown" in output


def test_it_does_nothing_unless_it_is_asked(tmp_path):
    source = """
import sys

def test_not_imported():
    assert "linpy" not in sys.modules

def test_only_warns():
    from linpy import own
    own(object())
"""
    outcomes, output = run(tmp_path, source, "-W", "default")
    assert outcomes == {"not_imported": "PASSED", "only_warns": "PASSED"}
    assert "LeakWarning" in output


def test_the_examples_of_the_manual_pass(tmp_path):
    blocks = BLOCK.findall((ROOT / "docs" / "testing.md").read_text("utf-8"))
    outcomes, _ = run(tmp_path, "\n".join(code for code, _ in blocks), "--linpy-leaks")
    assert outcomes == {"write": "PASSED", "read": "PASSED"}


def test_pytest_finds_it_by_its_entry_point(pytestconfig):
    [entry] = metadata.distribution("linpy-types").entry_points.select(group="pytest11")
    assert pytestconfig.pluginmanager.get_plugin(entry.name).__name__ == "_linpy_pytest"
