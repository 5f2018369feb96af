"""Which releases of mypy the checker runs on. `make test-mypy` runs its tests on each."""

import re

import pytest

import linpy.mypy
from linpy.mypy._releases import NEWEST, OLDEST, TESTED, is_tested
from tests.checker.support import ROOT, prepare, python
from tests.checker.test_cli import REPORT, WRONG

# No later mypy exists to install, so the present one is given another number, and a defect.
LATER = """
import sys, mypy.version
if any("mypy" in each or "linpy" in each for each in sys.orig_argv):
    mypy.version.__version__ = "9.0.0"
    from linpy.mypy._adapter import plugin, releases
    plugin.LinearPlugin = releases.plugin("")
"""
NEVER_CALLS_THE_PLUGIN = "    plugin.LinearPlugin.get_additional_indirect_deps = lambda *_: set()\n"


def check_on(folder, later_mypy):
    prepare(folder, {"app.py": WRONG, "site/sitecustomize.py": later_mypy})
    path = f"{folder / 'site'}:{ROOT}"
    return python(folder, "-m", "linpy", "check", "app.py", PYTHONPATH=path)


@pytest.mark.parametrize("version", ["1.20.0", "2.0.0", "2.5.3", "2.5.0+dev.1234"])
def test_a_tested_release_runs_without_a_word(version, capsys):
    assert is_tested(version) and linpy.mypy.plugin(version)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("version", ["0.991", "1.9.0", "1.19.1"])
def test_an_older_release_is_refused_with_the_way_round(version, capsys):
    with pytest.raises(SystemExit) as caught:
        linpy.mypy.plugin(version)
    assert caught.value.code == 2
    error = capsys.readouterr().err
    assert f"works with {TESTED}, not {version}" in error and "--python PATH" in error


def test_a_newer_release_that_gives_the_right_verdict_goes_on_with_a_warning(tmp_path):
    done = check_on(tmp_path, LATER)
    assert (done.returncode, done.stdout) == (1, REPORT)
    assert re.fullmatch(
        f"linpy: warning: the checker is tested with {TESTED}, not 9.0.0.*\n", done.stderr
    )
    assert len([*tmp_path.glob(".mypy_cache/linpy/*-passed-on-9.0.0")]) == 1


def test_a_newer_release_that_finds_nothing_is_refused(tmp_path):
    done = check_on(tmp_path, LATER + NEVER_CALLS_THE_PLUGIN)
    assert (done.returncode, done.stdout) == (2, "")
    assert "does not work with mypy 9.0.0 (it gives the wrong verdict" in done.stderr


def test_the_tested_range_is_the_same_everywhere():
    oldest, newest = ("{}.{}".format(*each) for each in (OLDEST, NEWEST))
    matrix = re.search("MYPY_VERSIONS = (.*)", (ROOT / "Makefile").read_text("utf-8"))[1].split()
    assert (matrix[0], matrix[-1]) == (oldest, newest)
    assert f'mypy = ["mypy>={oldest}"]' in (ROOT / "pyproject.toml").read_text("utf-8")
    pinned = f"mypy>={oldest},<{NEWEST[0]}.{NEWEST[1] + 1}"
    assert pinned in (ROOT / ".pre-commit-hooks.yaml").read_text("utf-8")
    assert TESTED in (ROOT / "docs" / "checker-setup.md").read_text("utf-8")
