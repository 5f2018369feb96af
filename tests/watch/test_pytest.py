"""`pytest --linpy-watch` fails the test that leaked, and no other."""

import re
import shutil
from pathlib import Path

import pytest

from tests.watch.support import python

PROGRAMS = Path(__file__).parent / "programs"
# Each test is named for its outcome.
SUITE = """
import functools, os, sqlite3, unittest, pytest, shop

BAY = shop.Bay()
new = functools.partial(os.open, os.devnull, os.O_RDONLY)

def test_passed_closed():
    open(__file__).close()

def test_failed_file():
    cycle = [open(__file__)]
    cycle.append(cycle)

def test_failed_descriptor():
    new()

def test_failed_database():
    sqlite3.connect(":memory:")

def test_failed_loan():
    bay = shop.Bay()
    bay.out = bay.take()
    functools.kept = bay

def test_failed_late():
    BAY.leave(trolley := BAY.take())
    trolley.push()

def test_failed_in_a_child():
    if not (pid := os.fork()):
        new()
        os._exit(0)
    os.waitpid(pid, 0)

def test_failed_by_itself():
    file, number = open(__file__), new()
    assert not "its own reason"

def test_passed_after_a_failure():
    with pytest.raises(KeyError), open(__file__):
        raise KeyError

def test_skipped():
    file = open(__file__)
    pytest.skip()

def test_passed_with_a_finalizer(request):
    request.addfinalizer(functools.partial(os.close, new()))
    request.addfinalizer(open(__file__).close)

@pytest.fixture
def factory():
    made = []
    yield lambda: made.append((new(), BAY.take()))
    for number, trolley in made:
        os.close(number)
        BAY.leave(trolley)

def test_passed_with_a_factory(factory):
    factory()

@pytest.fixture
def careless():
    return open(__file__)

def test_error_in_a_fixture(careless):
    pass

@functools.cache
def shared():
    return open(__file__), new()

def test_passed_with_a_cache():
    shared()

@pytest.fixture(scope="class")
def careful():
    number, bay = new(), shop.Bay()
    trolley = bay.take()
    yield
    os.close(number)
    bay.leave(trolley)

@pytest.fixture(scope="class")
def wide():
    return [new()]

@pytest.mark.xdist_group("class")
class TestWide:
    def test_passed_first(self, careful, wide):
        wide.append(open(__file__))

    def test_error_last(self, careful, wide):
        pass

class TestUnit(unittest.TestCase):
    def setUp(self):
        self.number = new()

    def tearDown(self):
        os.close(self.number)

    def test_passed_unit(self):
        pass

    def test_failed_unit(self):
        open(__file__)
"""


def run_pytest(folder, source, *options):
    for name in ("shop.py", "shop.pyi"):
        shutil.copy(PROGRAMS / name, folder)
    (folder / "pyproject.toml").write_text("[tool.linpy]\nstubs = 'shop.pyi'")
    (folder / "test_it.py").write_text(source)
    plugins = ["-p", "_linpy_pytest", "-p", "xdist.plugin"]
    env = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return python("-m", "pytest", *plugins, "-v", *options, cwd=folder, env=env)


MODES = pytest.mark.parametrize("mode", [[], ["-n1"]], ids=["alone", "xdist"])


@MODES
def test_each_test_gets_its_own_verdict(mode, tmp_path):
    done = run_pytest(tmp_path, SUITE, "--linpy-watch", *mode)
    summary = re.findall(r"^(FAILED|ERROR) \S+::(test_\w+)", done.stdout, re.MULTILINE)
    expected = re.findall(r"def (test_(failed|error)\w+)", SUITE)
    assert sorted(summary) == sorted((it.upper(), name) for name, it in expected), done.stdout
    assert "this Trolley was never given back to its pool" in done.stdout
    assert "outside any test" not in done.stdout


@MODES
def test_a_finding_outside_the_tests_fails_the_run(mode, tmp_path):
    source = "import shop\nopen(__file__)\nKEPT = shop.Bay().take()\ndef test_it(): pass"
    done = run_pytest(tmp_path, source, "-o", "linpy_watch=true", *mode)
    assert done.returncode == 1 and "1 passed" in done.stdout
    assert re.findall(r"taken at test_it.py:(\d)", done.stdout) == ["2", "3"]


def test_it_is_off_unless_asked_for(tmp_path):
    assert run_pytest(tmp_path, "def test_it(): open(__file__)").returncode == 0
