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
    ("content", "cause"),
    [
        (None, "No such file"),
        (b"", "empty"),
        (TABLE.encode("cp1252"), "not UTF-8"),
        (b"a\n1,2", "row 2"),
    ],
)
def test_an_unreadable_file_gets_one_line(content, cause, tmp_path):
    if content is not None:
        (tmp_path / "t.csv").write_bytes(content)
    done = demo(tmp_path / "t.csv")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert cause in done.stderr
