"""The showcase: what it writes, the order of its closes, and every way that it can fail."""

import builtins
import codecs
import io
import itertools
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "examples" / "interleave.py"
main = runpy.run_path(str(SCRIPT))["main"]


@pytest.fixture(params=[[], ["--zip"]], ids=["single reads", "zip"])
def run(request, tmp_path, monkeypatch):
    def run(one, two, *options):
        for name, data in {"one": one, "two": two}.items():
            if data is not None:
                Path(name).write_bytes(data)
        return main(["one", "two", *request.param, *options])

    monkeypatch.chdir(tmp_path)
    return run


class Spy:
    """Logs what happens to real files, and can make the nth operation fail."""

    def __init__(self, monkeypatch):
        self.log, self.files, self.fail_at = [], [], None
        spy = self

        class Logged:
            def close(self):
                if not self.closed:
                    super().close()
                    spy.note(f"close {self.name}")

        class Input(Logged, io.BufferedReader):
            def read1(self, _):
                spy.note(f"read {self.name}")
                return self.readline()

        class Output(Logged, io.TextIOWrapper):
            def write(self, text):
                spy.note(f"write {text.strip()}")
                return super().write(text)

        def opening(name, mode="r", *args, real=open, **kwargs):
            if name not in ("one", "two", "out"):
                return real(name, mode, *args, **kwargs)
            self.note(f"open {name}")
            raw = io.FileIO(name, mode)
            self.files.append(Output(raw, "utf-8") if "w" in mode else Input(raw))
            return self.files[-1]

        monkeypatch.setattr(builtins, "open", opening)

    def note(self, event):
        self.log.append(event)
        if len(self.log) == self.fail_at:
            raise OSError(f"could not {event}")


@pytest.mark.parametrize(
    ("one", "two", "expected"),
    [
        (b"a\nb\nc\n", b"out\n1\n2\n", "1\na\n2\nb\nDone\n"),
        (b"a", b"out\n1\n2", "1\na\nDone\n"),
        (b"", b"out\n1\n", "Done\n"),
        (b"a\n", b"out", "Done\n"),
        (b"a\r\n", codecs.BOM_UTF8 + b"out \r\n1\r\n", "1\na\nDone\n"),
        ("é\r\n".encode("utf-16"), "out\r\n1".encode("utf-16"), "1\né\nDone\n"),
    ],
)
def test_output(run, one, two, expected):
    assert run(one, two) == 0
    assert Path("out").read_text("utf-8") == expected


@pytest.mark.parametrize(
    ("one", "closes"),
    [(b"a\n", ["close one", "close two"]), (b"a\nb\nc\n", ["close two", "close one"])],
)
def test_both_inputs_close_before_done(run, monkeypatch, one, closes):
    spy = Spy(monkeypatch)
    assert run(one, b"out\n1\n2\n") == 0
    assert spy.log[:4] == ["open one", "open two", "read two", "open out"]
    assert spy.log[-4:] == [*closes, "write Done", "close out"]


def test_a_failure_at_any_step_leaves_nothing_open(run, monkeypatch, capsys):
    spy = Spy(monkeypatch)
    for step in itertools.count(1):
        spy.log, spy.fail_at = [], step
        status = run(b"a\nb\nc\n", b"out\n1\n2\n")
        assert all(file.closed for file in spy.files)
        if len(spy.log) < step:
            break
        assert status == 1
        assert capsys.readouterr().err == f"interleave: could not {spy.log[step - 1]}\n"
    assert step > 14


@pytest.mark.parametrize(
    ("one", "two", "problem"),
    [
        (None, b"out\n", "one: No such file"),
        (b"a\n", None, "two: No such file"),
        (b"a\n", b"", "two is empty"),
        (b"a\n", b" \r\n1\n", "must name the output"),
        (b"a\n", b"./one\n1\n", "names the input one"),
        (b"a\n", b"two\n1\n", "names the input two"),
        (b"a\n", b"nowhere/out\n1\n", "nowhere/out: No such file"),
        (b"\xe9\n", b"out\n1\n", "one, line 1: cannot read 0xe9"),
    ],
)
def test_bad_input_gets_one_line(run, capsys, one, two, problem):
    assert run(one, two) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert problem in line
    for name, data in {"one": one, "two": two}.items():
        assert data is None or Path(name).read_bytes() == data


@pytest.mark.parametrize("checks", ["on", "off"])
def test_as_a_command(tmp_path, monkeypatch, checks):
    monkeypatch.setenv("LINPY_CHECKS", checks)
    (tmp_path / "one").write_bytes(b"\xe9\n")
    (tmp_path / "two").write_bytes(b"out\n1\n")
    command = [sys.executable, "-W", "error", SCRIPT, "one", "two", "--encoding", "cp1252"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"")
    assert (tmp_path / "out").read_text("utf-8") == "1\né\nDone\n"
