import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parent.parent / "examples"
TABLE = 'name,size\nÅs,1.5\n"a, b",\n'
REPORT = [
    "column  numbers     text    empty",
    "name          0        2        0",
    "size          1        0        1",
]


def demo(*arguments):
    command = [
        sys.executable,
        "-W",
        "error",
        "-X",
        "utf8",
        str(EXAMPLES / "demo.py"),
        *map(str, arguments),
    ]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


def test_it_reports_on_its_own_file_and_shows_three_mistakes():
    done = demo()
    assert (done.returncode, done.stderr) == (0, "")
    assert "remark         0        3        7" in done.stdout
    errors = [line.split(":")[0] for line in done.stdout.splitlines() if "Error: " in line]
    assert errors == ["DoubleUseError", "LeakError", "DoubleUseError"]


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode(),
        TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        "\nname;size;\nÅs;1,5;\na, b;;".encode(),
    ],
)
def test_files_as_people_save_them(content, tmp_path):
    (tmp_path / "t.csv").write_bytes(content)
    assert demo(tmp_path / "t.csv").stdout.splitlines()[:3] == REPORT


@pytest.mark.parametrize(
    ("content", "skipped"),
    [
        ("Sizes\n\n" + TABLE, 1),
        ("Sizes,\nChecked in May,\n,\n" + TABLE, 2),
        ('"Sizes,\nin metres"\n' + TABLE, 1),
        ("Sizes, in metres\n# by Ann, in May\nname;size\nÅs;1,5\nb;\n", 2),
    ],
)
def test_titles_and_notes_are_skipped_and_it_says_so(content, skipped, tmp_path):
    (tmp_path / "t.csv").write_text(content, "utf-8")
    done = demo(tmp_path / "t.csv")
    assert done.stdout.splitlines()[:3] == REPORT
    assert done.stderr.startswith(f"skipped {skipped} row(s)")


def test_a_single_column_has_no_title(tmp_path):
    (tmp_path / "t.csv").write_text("name\nAnn\n7\n")
    done = demo(tmp_path / "t.csv")
    assert (done.stdout.splitlines()[1].split(), done.stderr) == (["name", "1", "1", "0"], "")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"", "empty"),
        (TABLE.encode("cp1252"), "not UTF-8"),
        (b"a\n1,2", "row 2"),
        (b"a,b\nx,1,2\ny,3,4", "row 2"),
        (b"a,b\nc,d\ne,f\ng,h,i", "row 4"),
    ],
)
def test_an_unreadable_file_gets_one_line(content, cause, tmp_path):
    if content is not None:
        (tmp_path / "t.csv").write_bytes(content)
    done = demo(tmp_path / "t.csv")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert cause in done.stderr
