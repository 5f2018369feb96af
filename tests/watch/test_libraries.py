"""Right and wrong uses of each stubbed library, in `programs/`, get just the findings marked."""

import json
import re
from pathlib import Path

import pytest

from tests.watch.support import watched

PROGRAMS = Path(__file__).parent / "programs"
MARKS = {"leak": "was never", "twice": "twice", "late": "was used after"}


@pytest.mark.parametrize(
    ("name", "server", "loop"),
    [
        ("files", None, None),
        ("descriptors", None, None),
        ("processes", None, None),
        ("spans", None, None),
        ("customers", None, None),
        ("sockets", "http_url", "asyncio"),
        ("sockets", "http_url", "uvloop"),
        ("web", "http_url", "asyncio"),
        ("postgres", "postgres_url", "asyncio"),
        ("alchemy", "postgres_url", "asyncio"),
        ("caches", "redis_url", "asyncio"),
    ],
)
def test_findings_are_where_they_are_marked(name, server, loop, request, tmp_path):
    env = {server.upper(): request.getfixturevalue(server), "LOOP": loop} if server else {}
    stubs = json.dumps([str(PROGRAMS / "shop.pyi")])
    (tmp_path / "pyproject.toml").write_text(f"[tool.linpy]\nstubs = {stubs}")
    done = watched("--format=json", "--output=found", PROGRAMS, name, cwd=tmp_path, env=env)
    assert done.returncode == 1 and "linpy/_watch" not in done.stderr, done.stderr
    found = {
        (Path(each["file"]).stem, each["line"], mark)
        for each in json.loads((tmp_path / "found").read_text())
        for mark, words in MARKS.items()
        if words in each["message"]
    }
    lines = (PROGRAMS / f"{name}.py").read_text().splitlines()
    marks = [re.search(r"# (leak|twice|late)$", line) for line in lines]
    expected = {(name, number, mark[1]) for number, mark in enumerate(marks, 1) if mark}
    differences = [
        f"{'missed' if each in expected else 'false'} {each}: {lines[each[1] - 1].strip()}"
        for each in sorted(found ^ expected)
    ]
    assert not differences, "\n".join(differences)
