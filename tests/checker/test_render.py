"""The formats, for findings whose sites lie in several files."""

import json

import pytest

from linpy._cli.diagnostics import Diagnostic, Outcome, whole_line
from linpy._cli.render import render
from tests.checker.support import write

TEXT = """\
error[leak]: never closed
 --> my café/app.py:2:5
2 |     f = pool.get()
  |     ^^^^^^^^^^^^^^
 --> {0}:1:1
1 | def get(): ...
  | -------------- made here
 --> <string>:7:1
  | line 7: last used here
  = help: close it

1 finding in 1 file.
"""


@pytest.fixture
def outcome(tmp_path, monkeypatch):
    app, pool = "my café/app.py", str(tmp_path / "pool.py")
    write(
        tmp_path, {f"project/{app}": "def run():\n    f = pool.get()\n", pool: "def get(): ...\n"}
    )
    monkeypatch.chdir(tmp_path / "project")
    notes = [whole_line(pool, 1, "made here"), whole_line("<string>", 7, "last used here")]
    mark = whole_line(app, 2, "never closed")
    finding = Diagnostic(app, "leak", "error", mark, ["close it"], notes)
    return Outcome([finding], rules={"leak": "A value is never ended"})


def test_text_shows_each_file_and_keeps_a_note_that_has_no_source(outcome, tmp_path):
    assert render(outcome, "text", color=False) == TEXT.format(tmp_path / "pool.py")


def test_json_and_github_name_the_file_of_a_note(outcome, tmp_path):
    (finding,) = json.loads(render(outcome, "json", color=False))
    assert finding["notes"][0]["file"] == str(tmp_path / "pool.py")
    assert f"%0A{tmp_path / 'pool.py'}:1: made here" in render(outcome, "github", color=False)


def test_sarif(outcome, tmp_path):
    log = json.loads(render(outcome, "sarif", color=True))
    (run,) = log["runs"]
    (result,) = run["results"]
    assert (log["version"], run["columnKind"]) == ("2.1.0", "unicodeCodePoints")
    assert run["tool"]["driver"]["rules"] == [
        {"id": "leak", "shortDescription": {"text": "A value is never ended"}}
    ]
    assert (result["ruleId"], result["level"]) == ("leak", "error")
    assert result["message"] == {"text": "never closed\nhelp: close it"}
    assert result["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "my%20caf%C3%A9/app.py", "uriBaseId": "SRCROOT"},
        "region": {"startLine": 2, "startColumn": 5, "endLine": 2, "endColumn": 19},
    }
    assert run["originalUriBaseIds"]["SRCROOT"]["uri"] == (tmp_path / "project").as_uri() + "/"
    outside = result["relatedLocations"][0]["physicalLocation"]["artifactLocation"]
    assert outside == {"uri": (tmp_path / "pool.py").as_uri()}


def test_sarif_without_findings_says_that_there_are_none():
    assert json.loads(render(Outcome([]), "sarif", color=False))["runs"][0]["results"] == []
