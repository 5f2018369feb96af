"""Each file in `golden/` is a program, a line of dashes, and the error that it must raise.

After changing a message on purpose, run with UPDATE_GOLDEN=1 and read the diff.
"""

import gc
import linecache
import os
import pickle
import sys
import traceback
from pathlib import Path

import pytest

import linpy
from linpy._core import messages
from tests.core.things import PUBLIC, Thing, identity, lent_first

GOLDEN = sorted(Path(__file__).with_name("golden").glob("*.txt"))
DIVIDER = "-----\n"
pytestmark = pytest.mark.filterwarnings("ignore::linpy.LeakWarning")


@pytest.fixture(autouse=True)
def collect_what_the_programs_leave():
    gc.freeze()
    yield
    gc.collect()
    gc.unfreeze()


def error_of(program, name="app.py"):
    names = {**PUBLIC, "__name__": "app", "Thing": Thing, "identity": identity}
    names["lent_first"] = lent_first
    linecache.clearcache()
    try:
        with pytest.raises(linpy.LinearityError) as caught:
            exec(compile(program, name, "exec"), names)
        return caught.value.with_traceback(None), traceback.extract_tb(caught.tb)
    finally:
        names.clear()


@pytest.mark.parametrize("path", GOLDEN, ids=lambda path: path.stem)
def test_golden(path, tmp_path, monkeypatch):
    program, _, expected = path.read_text("utf-8").partition(DIVIDER)
    monkeypatch.chdir(tmp_path)
    Path("app.py").write_text(program, "utf-8")
    error, frames = error_of(program)
    text = f"{type(error).__name__}: {error}\n"
    if os.environ.get("UPDATE_GOLDEN"):
        path.write_text(program + DIVIDER + text, "utf-8")
    assert text == expected
    # Python 3.10 puts back one frame of the function that re-raises.
    files = [frame.filename for frame in frames if not frame.filename.endswith("copy.py")]
    assert "app.py" in files[-1 if sys.version_info >= (3, 11) else -2 :]
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


def test_every_fault_in_the_catalogue_can_be_worded():
    words = dict.fromkeys(
        "it event after part callee place expected actual verb ways method".split(), "x"
    )
    for problem, fix in messages.FAULTS.values():
        assert problem.format_map(words) and fix.format_map(words)


def test_an_error_carries_its_facts():
    error, _ = error_of("x = own(Thing())\nconsume(x)\nx.name", "<stdin>")
    assert (error.name, error.type_name, error.how) == ("x", "Thing", "consumed by consume()")
    assert [(site.file, site.line) for site in (error.made, error.consumed, error.used)] == [
        ("<stdin>", 1),
        ("<stdin>", 2),
        ("<stdin>", 3),
    ]


def test_without_source_there_are_still_names_and_lines():
    error, _ = error_of("with run_rio():\n    ticket = own(Thing())", "<stdin>")
    assert str(error).splitlines()[:2] == [
        "the run_rio() block ended without consuming `ticket` (Thing)",
        "  made at <stdin>:2",
    ]


def test_a_site_inside_the_standard_library_is_the_users_line():
    program = (
        "import contextlib, io\nf = own(io.StringIO())\nwith contextlib.closing(f): pass\nf.read()"
    )
    error, _ = error_of(program, "<stdin>")
    assert str(error.consumed) == "<stdin>:3"


@pytest.mark.parametrize(
    ("header", "encoding", "newline"),
    [("#", "utf-8-sig", "\r\n"), ("# coding: cp1252", "cp1252", "\n")],
)
def test_source_lines_are_read_as_python_reads_them(header, encoding, newline, tmp_path):
    path = tmp_path / "app.py"
    path.write_text(f"{header}\ncafé = own(1)\ncafé + café\n", encoding, newline=newline)
    error, _ = error_of(path.read_bytes(), str(path))
    assert (error.name, error.made.source, error.used.source) == (
        "café",
        "café = own(1)",
        "café + café",
    )


def test_a_long_list_of_leaks_is_cut_in_the_text_only():
    error, _ = error_of("with run_rio():\n    for _ in range(60): own(Thing())", "<stdin>")
    assert len(error.leaks) == 60
    assert "and 10 more" in str(error)
