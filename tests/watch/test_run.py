"""`linpy run` behaves as `python` does, and then reports."""

import json
import py_compile
import signal
import textwrap
import zipapp

import pytest

from tests.watch.support import ROOT, python, watched

LEAK = """\
def first():
    source = open(__file__)
    return source.readline()

for _ in range(3):
    first()
"""
REPORT = """\
leak: this file was never closed (3 times)
  taken at app.py:2
      source = open(__file__)
  in a call at app.py:6
      first()
  fix: call source.close() on every path, or use a `with` block
"""
ABOUT_ITSELF = """\
import sys
print(sys.argv, sys.path, __name__, __file__, __package__, sorted(globals()), input())
print(type(__loader__), __spec__ and __spec__.name, sys.modules[__name__].sys is sys)
"""
ENDINGS = {
    "status": "raise SystemExit(3)",
    "message": "raise SystemExit('no good')",
    "syntax error": "def",
    "crash in a wrapped call": """
        import gzip, pathlib
        try:
            pathlib.Path('missing').open()
        except OSError as error:
            gzip.open(error.filename)
    """,
    "crash in a wrapped coroutine": """
        import asyncio
        async def main():
            await asyncio.create_subprocess_exec('./missing')
        main().send(None)
    """,
    "own hook": "import sys; sys.excepthook = lambda *it: sys.exit(print(it[1]) or 7); 1 / 0",
    "threads, then handlers": """
        import atexit, threading
        atexit.register(print, 'handler')
        threading.Timer(0.05, print, ['thread']).start()
    """,
    "interrupt": """
        import signal
        kept = open(1, 'w', closefd=False)
        kept.write('flushed')
        signal.raise_signal(signal.SIGINT)
    """,
    "warnings name the caller": """
        import gzip, io, warnings
        warnings.simplefilter('always')
        open(__file__, encoding='ascii')  # type: ignore[linear-leak]
        stream = io.BytesIO()
        stream.mode = 'wb'
        gzip.GzipFile(fileobj=stream).close()
    """,
    "functions pass for themselves": """
        import asyncio, copy, inspect, io, mmap, os, pickle, socket, subprocess, tempfile
        from unittest import mock
        class Holder:
            opener = open
        with Holder().opener(__file__) as file:
            print(type(file), vars(file), file.close == file.close, file.close.__name__)
        print(open is io.open, os.open in os.supports_dir_fd, repr(os.close), os.close.__doc__)
        print(inspect.signature(subprocess.Popen), inspect.signature(tempfile.mkstemp))
        print(subprocess.Popen.__init__.__code__.co_varnames)
        print(inspect.iscoroutinefunction(asyncio.start_server), inspect.isbuiltin(open))
        for function in (open, os.close, tempfile.mkstemp, socket.socket.accept):
            print(pickle.loads(pickle.dumps(function)) == function == copy.deepcopy(function))
        with mock.patch('subprocess.Popen', autospec=True), mock.patch('builtins.open'):
            subprocess.Popen(['a']).wait(1), open('a')
        try:
            mmap.mmap.close = None
        except TypeError as error:
            print(error, type(tempfile.__loader__), type(tempfile.__spec__.loader))
    """,
}


def outcome(done):
    return done.returncode, done.stdout, done.stderr


@pytest.mark.parametrize(
    "command", ["app/__main__.py", "-m app", "-mapp", "app", "app.pyz", "app.pyc"]
)
def test_a_program_sees_what_python_shows_it(command, tmp_path):
    (tmp_path / "app").mkdir()
    (tmp_path / "app/__main__.py").write_text(ABOUT_ITSELF)
    zipapp.create_archive(tmp_path / "app", tmp_path / "app.pyz")
    py_compile.compile(tmp_path / "app/__main__.py", tmp_path / "app.pyc")
    arguments = [*command.split(), "--format", "-m", "--", "-h"]
    bare = python(*arguments, cwd=tmp_path, input="typed")
    assert bare.returncode == 0
    assert outcome(watched(*arguments, cwd=tmp_path, input="typed")) == outcome(bare)


@pytest.mark.parametrize("name", ENDINGS)
def test_a_program_does_what_it_does_under_python(name, tmp_path):
    (tmp_path / "app.py").write_text(textwrap.dedent(ENDINGS[name]))
    bare = python("app.py", cwd=tmp_path)
    assert any(outcome(bare))
    assert outcome(watched("app.py", cwd=tmp_path)) == outcome(bare)


def test_a_programs_module_may_have_the_name_of_one_that_linpy_uses(tmp_path):
    (tmp_path / "src").mkdir()
    (tmp_path / "src/json.py").write_text("print('mine')")
    (tmp_path / "src/app.py").write_text("import json\nopen(__file__)")
    done = watched("--format=json", "src/app.py", cwd=tmp_path)
    assert (done.stdout, len(json.loads(done.stderr))) == ("mine\n", 1)


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("", 1),
        ("raise SystemExit(4)", 4),
        ("raise KeyError", 1),
        ("raise KeyboardInterrupt", -signal.SIGINT),
        ("import os; os._exit(0)", 1),
        ("import os, sys; os.chdir('/'); sys.stderr.close()", 1),
    ],
)
def test_findings_come_last_however_it_ends(ending, status, tmp_path):
    (tmp_path / "app.py").write_text(LEAK + ending)
    done = watched("app.py", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (status, "")
    assert done.stderr.endswith(REPORT)


@pytest.mark.parametrize(
    ("statement", "status"),
    [("kept = new()", 0), ("count = 3; new()", 1), ("new()\nfor count in range(4): pass", 1)],
)
def test_a_global_holds_a_descriptor_unless_its_number_is_written_out(statement, status, tmp_path):
    heading = "import os\ndef new(): return os.open(__file__, os.O_RDONLY)\n"
    (tmp_path / "app.py").write_text(heading + statement)
    assert watched("app.py", cwd=tmp_path).returncode == status


def test_a_second_ending_shows_the_first(tmp_path):
    program = "import os\nfd = os.dup(0)\nos.close(fd)\nos.close(fd)\n"
    (tmp_path / "app.py").write_text(program)
    assert watched("app.py", cwd=tmp_path, input="").stderr.endswith(
        "ended twice: this file descriptor was closed twice\n"
        "  closed again at app.py:4\n      os.close(fd)\n"
        "  closed at app.py:3\n      os.close(fd)\n"
        "  taken at app.py:2\n      fd = os.dup(0)\n"
        "  fix: keep one of the two on each path\n"
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
def test_the_source_is_read_as_python_reads_it(encoding, tmp_path):
    heading = "# coding: cp1252" if encoding == "cp1252" else "#"
    program = f"{heading}\r\nopen(__file__)  # café\r\n"
    (tmp_path / "app.py").write_bytes(program.encode(encoding))
    done = watched("app.py", cwd=tmp_path, env={"PYTHONUTF8": "1"}, encoding="utf-8")
    assert "app.py:2\n      open(__file__)  # café\n" in done.stderr


def test_the_other_formats(tmp_path):
    (tmp_path / "app.py").write_text(LEAK)
    done = watched("--format", "github", "app.py", cwd=tmp_path)
    assert done.stderr.startswith("::error file=app.py,line=2,")
    done = watched("--output", "out", "--format", "sarif", "app.py", cwd=tmp_path)
    assert outcome(done) == (1, "", "linpy: the findings are in out\n")
    [result] = json.loads((tmp_path / "out").read_text())["runs"][0]["results"]
    assert result["ruleId"] == "linear-leak"


def test_an_installed_package_counts_only_if_it_is_included(tmp_path):
    (tmp_path / "site-packages").mkdir()
    (tmp_path / "site-packages/leaky.py").write_text(LEAK)
    (tmp_path / "app.py").write_text("import leaky")
    options = {"cwd": tmp_path, "path": tmp_path / "site-packages"}
    assert outcome(watched("app.py", **options)) == (0, "", "")
    assert "leaky.py:2" in watched("--include", "leaky", "app.py", **options).stderr


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("missing.py", "missing.py: no such file"),
        (".", ".: this folder has no __main__.py"),
        ("-m missing", "No module named missing"),
        ("--output no/such app.py", "--output no/such: No such file or directory"),
        ("--include no-such app.py", "--include no-such: no such package; give its import name"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(command, message, tmp_path):
    (tmp_path / "app.py").write_text("print('ran')")
    assert outcome(watched(*command.split(), cwd=tmp_path)) == (2, "", f"linpy: {message}\n")


@pytest.mark.parametrize(
    ("stub", "message"),
    [
        ("class", "shop.pyi:1: "),
        ("def sell() -> Linear[Ticket]: ...", "shop.pyi:1: shop has no function `sell`"),
    ],
)
def test_a_broken_stub_is_an_error(stub, message, tmp_path):
    (tmp_path / "pyproject.toml").write_text("[tool.linpy]\nstubs = ['shop.pyi']")
    (tmp_path / "shop.pyi").write_text(stub)
    (tmp_path / "shop.py").touch()
    (tmp_path / "app.py").write_text("import shop")
    done = watched("app.py", cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr and "Traceback" not in done.stderr


def test_the_demo_shows_a_finding_and_then_an_error(tmp_path):
    done = python(ROOT / "examples/watching.py", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert 0 < done.stdout.index("never closed (3 times)") < done.stdout.index("LeakError: ")
