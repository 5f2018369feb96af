"""`linpy check` and `linpy explain`."""

import contextlib
import json
import os
import re
import subprocess
import sys
import venv

import pytest

from linpy._cli import main
from linpy._cli.check import check
from linpy._cli.render import render
from linpy.mypy._report.findings import CODES
from tests.checker.support import ENVIRONMENT, ROOT, prepare, python, write

WRONG = """\
from linpy import open_file


def read(path):
    café = open_file(path)
    café.close()
    return "é" + café.read()
"""
REPORT = """\
error[linear-double-use]: "café" is used after it was consumed
 --> app.py:7:18
6 |     café.close()
  |     ---- "café" was consumed by close() here
7 |     return "é" + café.read()
  |                  ^^^^
  = help: use the value that the consuming call returned, or dup() plain data first

1 finding in 1 file (checked 1 file).
For an example and its fix, run: linpy explain linear-double-use
"""


@pytest.fixture
def linpy(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder, and return its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MYPY_CACHE_DIR", raising=False)

    def run(*arguments):
        return main(arguments), *capsys.readouterr()

    return run


def test_a_project_without_any_settings(tmp_path):
    prepare(tmp_path, {"app.py": WRONG + "n: int = ''\n"})
    done = python(tmp_path, "-m", "linpy", "check", "app.py")
    assert (done.returncode, done.stdout, done.stderr) == (1, REPORT, "")


def test_formats(linpy, tmp_path):
    prepare(tmp_path, {"a,b.py": WRONG + "n: int = ''\n"})
    outcome = check(["a,b.py"], everything=True)
    place = {"line": 7, "column": 18, "end_line": 7, "end_column": 22}
    note = {"line": 6, "column": 5, "end_line": 6, "end_column": 9}
    finding, other = json.loads(render(outcome, "json", color=True))
    assert finding == {
        "file": "a,b.py",
        **place,
        "message": '"café" is used after it was consumed',
        "severity": "error",
        "code": "linear-double-use",
        "help": CODES["linear-double-use"].advice,
        "notes": [{**note, "message": '"café" was consumed by close() here'}],
    }
    assert (other["line"], other["code"]) == (8, "assignment")
    assert render(outcome, "github", color=True).startswith(
        "::error file=a%2Cb.py,line=7,endLine=7,col=18,endColumn=21,title=linear-double-use::"
        '"café" is used after it was consumed%0Aline 6: "café" was consumed by close() here%0A'
    )
    assert "\x1b[1;31m^^^^\x1b[0m" in render(outcome, "text", color=True)


def test_files_as_people_save_them(linpy, tmp_path):
    saved = {
        "bom.py": b"\xef\xbb\xbf" + WRONG.encode(),
        "crlf.py": WRONG.replace("\n", "\r\n").encode(),
        "tabs.py": WRONG.replace("    ", "\t").encode(),
        "first_line.py": b"\xef\xbb\xbfimport linpy; linpy.own(1)\n",
    }
    saved["latin.py"] = b"# coding: latin-1\n" + WRONG.replace("\n\n", "\n", 1).encode("latin-1")
    prepare(tmp_path, saved)
    outcome = check(["."])
    assert {each.file: each.mark[:4] for each in outcome.diagnostics} == {
        "bom.py": (7, 18, 7, 22),
        "crlf.py": (7, 18, 7, 22),
        "latin.py": (7, 18, 7, 22),
        "tabs.py": (7, 15, 7, 19),
        "first_line.py": (1, 15, 1, 27),
    }
    excerpt = "".join(REPORT.splitlines(keepends=True)[2:6])
    assert render(outcome, "text", color=False).count(excerpt) == 4


def test_settings_are_honoured_and_names_may_repeat(linpy, tmp_path):
    settings = """
        [tool.mypy]
        files = ["elsewhere"]
        exclude = ["generated"]
        [[tool.mypy.overrides]]
        module = "legacy"
        disable_error_code = ["linear"]
    """
    files = dict.fromkeys(["generated/a.py", "legacy.py", "one/main.py", "two/main.py"], WRONG)
    prepare(tmp_path, {**files, "pyproject.toml": settings})
    status, output, _ = linpy("check", "--format", "json")
    assert (status, [each["file"] for each in json.loads(output)]) == (
        1,
        ["one/main.py", "two/main.py"],
    )
    assert linpy("check", "legacy.py") == (0, "No findings in 1 file.\n", "")


@pytest.mark.parametrize(
    ("files", "arguments", "line"),
    [
        ({}, ["nowhere.py"], "nowhere.py: no such file or folder"),
        ({"docs/a.txt": ""}, ["docs"], "no Python files in docs"),
        ({"a.py": "x = 1\ndef f(:\n"}, ["a.py"], "a.py:2: "),
        ({"a.py": b"x = '\xe9'\n"}, ["a.py"], "decode"),
        ({"a.py": "x = 1\n".encode("utf-16")}, ["a.py"], "a.py"),
        ({"a.py": ""}, ["a.py", "--config-file", "no.ini"], "no.ini"),
        ({"a.py": "", "pyproject.toml": "[tool.linpy]\nstubs = 'x'"}, ["a.py"], "no such stub"),
        ({"a.py": ""}, ["a.py", "--python", "nowhere"], "no such interpreter or environment"),
        ({"a.py": ""}, ["a.py", "--python", "false"], "does not run as a Python"),
        ({"a.py": "def f(:"}, ["a.py", "--infer"], "a.py:1: "),
        ({"a.py": "", "pyproject.toml": "[tool.linpy]\ninfer = 'yes'"}, ["a.py"], "true or false"),
        ({"a.py": "", "pyproject.toml": "[tool.linpy]\nstubs = 1"}, ["a.py"], "must be a path"),
        ({"a.py": "", "pyproject.toml": "[tool.linpy]\nstub = 'x'"}, ["a.py"], "no setting `stub`"),
        (
            {"a.py": "", "pyproject.toml": "[tool.linpy]\nstubs = 'b.pyi'", "b.pyi": "\nclass"},
            ["a.py"],
            "b.pyi:2: invalid syntax",
        ),
    ],
)
def test_a_failure_is_one_line(linpy, tmp_path, files, arguments, line):
    write(tmp_path, files)
    status, output, errors = linpy("check", *arguments)
    assert (status, output, errors.count("\n")) == (2, "", 1), errors
    assert errors.startswith("linpy: ") and line in errors


def test_packages_are_found_in_another_environment(tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    (site,) = tmp_path.glob("env/lib/*/site-packages")
    vendor = "from linpy import Linear\ndef ticket() -> Linear[object]: ...\n"
    write(site, {"vendor/__init__.py": vendor, "vendor/py.typed": ""})
    prepare(tmp_path, {"app.py": "import vendor\nvendor.ticket()\n"})
    # The environment has no linpy, and this one is not on its path.
    start = f"import sys; sys.path.insert(0, {str(ROOT)!r}); import linpy._cli"
    command = ["-c", start + "; linpy._cli.main()", "check", "app.py", "--all"]
    assert "[import-not-found]" in python(tmp_path, *command, PYTHONPATH="").stdout
    for path in ("env", "env/bin/python"):
        done = python(tmp_path, *command, "--format=json", "--python", path, PYTHONPATH="")
        assert [each["code"] for each in json.loads(done.stdout)] == ["linear-discard"]


@pytest.mark.parametrize(
    ("folder", "neighbours"),
    [("site-packages", ["typing_extensions.py"]), ("python3", ["os.py", "typing.py"])],
)
def test_a_library_is_checked_where_it_lies(linpy, tmp_path, folder, neighbours):
    files = {"vendor/app.py": WRONG, **dict.fromkeys(["vendor/__init__.py", *neighbours], "")}
    prepare(tmp_path, {f"{folder}/{name}": text for name, text in files.items()})
    status, output, _ = linpy("check", f"{folder}/vendor")
    assert status == 1 and f"--> {folder}/vendor/app.py:7:18" in output


def test_inferring_follows_an_untyped_library_or_says_that_it_is_missing(linpy, tmp_path):
    prepare(tmp_path, {"app.py": "import psycopg2\ndef f():\n    psycopg2.connect('').commit()\n"})
    status, output, errors = linpy("check", "--infer")
    assert (status, errors) == (1, "") and "app.py:3:5" in output
    venv.create(tmp_path / ".venv", symlinks=True)
    status, _, errors = linpy("check", "--infer", "--python", ".venv")
    assert status == 0 and errors.startswith("linpy: warning: cannot find psycopg2, so")


def test_inferring_skips_the_files_that_mypy_refuses(linpy, tmp_path):
    refused = {"old.py": "print 'a'\n", "older.py": "x = `1`\n", "loose.py": "break\n"}
    prepare(tmp_path, {**refused, "app.py": WRONG + "import old, loose\n"})
    assert linpy("check")[0] == 2
    status, output, errors = linpy("check", "--infer")
    assert (status, output) == (1, REPORT)
    assert [line.split(":1: ")[0] for line in errors.splitlines()] == [
        f"linpy: warning: skipped {name}" for name in sorted(refused)
    ]


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_run_says_what_it_is_doing_on_a_terminal(tmp_path, terminal):
    prepare(tmp_path, {"app.py": WRONG})
    start = (
        "import linpy._cli.progress, linpy._cli as c; c.progress.PATIENCE = 0; c.main(['check'])"
    )
    reader, writer = os.openpty() if terminal else os.pipe()
    with open(reader, "rb", buffering=0) as screen:
        environment = {**ENVIRONMENT, "TERM": "xterm"}
        options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE, "stderr": writer}
        with subprocess.Popen([sys.executable, "-X", "utf8", "-c", start], **options) as process:
            os.close(writer)
            shown = b""
            with contextlib.suppress(OSError):  # how a terminal says that the writer has gone
                while more := screen.read(4096):
                    shown += more
            assert process.stdout.read().decode() == REPORT
    assert re.fullmatch(rb"(\rlinpy: [^\r\n]+)+\r +\r" if terminal else b"", shown)


def test_without_mypy(linpy, monkeypatch):
    monkeypatch.setitem(sys.modules, "mypy.version", None)
    advice = "linpy: the checker needs mypy; run pip install 'linpy-types[mypy]'\n"
    assert linpy("check") == (2, "", advice)


def test_explain(linpy):
    status, listing, _ = linpy("explain")
    assert (status, [line.split()[0] for line in listing.splitlines()]) == (0, list(CODES))
    for label in CODES:
        status, text, _ = linpy("explain", label)
        assert status == 0 and text.startswith(label) and "Wrong:" in text and "Fixed:" in text
    assert linpy("explain", "leak") == linpy("explain", "[linear-leak]")
    assert linpy("explain", "linear-lek") == (
        2,
        "",
        "linpy: there is no code 'linear-lek'; did you mean linear-leak?\n",
    )


def test_the_manual_is_in_step():
    manual = (ROOT / "docs" / "checker.md").read_text("utf-8")
    assert [label for label in CODES if f"| `{label}` |" not in manual] == []
    assert REPORT.replace("café", "f").splitlines()[0] in manual
