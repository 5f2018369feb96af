"""`--infer`: programs that know nothing of linpy, with their findings marked as in `programs`."""

from pathlib import Path

import pytest

from linpy._cli.check import check
from tests.checker.support import check_sources, mismatches, prepare, python, write

FOLDER = Path(__file__).parent / "inferred"
PROGRAMS = {path.stem: path.read_text("utf-8") for path in sorted(FOLDER.glob("*.py"))}
READS = "def handle(file):\n    file.read()\n"
CALLER = "import helper\n\ndef main(path):\n    helper.handle(open(path))\n"


def test_findings_are_those_marked():
    problems = mismatches(PROGRAMS, check_sources(PROGRAMS, infer=True))
    assert not problems, "\n".join(problems)


def test_nothing_is_inferred_unless_asked():
    source = "import linpy\n" + PROGRAMS["standard"]
    found = check_sources({"standard": source, "helpers": PROGRAMS["helpers"]})
    assert found == {"standard": [], "helpers": []}


@pytest.fixture
def project(tmp_path, monkeypatch):
    prepare(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MYPY_CACHE_DIR", raising=False)

    def codes_after(files):
        write(tmp_path, files)
        return [each.code for each in check(["."], infer=True).diagnostics]

    return codes_after


def test_the_cache_follows_the_body_of_a_function_in_another_file(project):
    assert project({"main.py": CALLER, "helper.py": READS}) == ["linear-discard"]
    assert project({"main.py": CALLER + "# edited\n"}) == ["linear-discard"]
    assert project({"helper.py": READS.replace("read", "close")}) == []


def test_the_plugin_infers_in_functions_that_mypy_does_not_read(tmp_path):
    settings = '[tool.mypy]\nplugins = ["linpy.mypy"]\n[tool.linpy]\ninfer = true\n'
    prepare(tmp_path, {"pyproject.toml": settings, "main.py": CALLER, "helper.py": READS})
    done = python(tmp_path, "-m", "mypy", "main.py")
    assert "main.py:4: error: The result of open() must be ended" in done.stdout
