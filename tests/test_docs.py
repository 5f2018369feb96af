"""The manual's code runs and prints the text that follows it, and its links lead somewhere."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.S | re.M)
SESSION = re.compile(
    r"^```python\n((?:(?!```).)*)^```\n\n```console\n\$ (linpy [^\n]*)\n(.*?)^```\n", re.S | re.M
)
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}

# Each block is saved as app.py, so that an error's line numbers are the block's own. A linearity
# error that ends a block is part of its output.
RUNNER = """
import json, linecache, sys, warnings
import linpy
warnings.simplefilter("error")
for number, block in enumerate(json.load(sys.stdin)):
    with open("app.py", "w", encoding="utf-8") as file:
        file.write(block)
    linecache.clearcache()
    try:
        exec(compile(block, "app.py", "exec"), vars(sys.modules["__main__"]))
    except linpy.LinearityError as error:
        print(f"linpy.{type(error).__name__}: {error}")
    print("\\f", end="", flush=True)
"""


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_page(page, tmp_path):
    blocks = BLOCK.findall(SESSION.sub("", page.read_text("utf-8")))
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", f"exec({RUNNER!r}, {{}})"],
        input=json.dumps([code for code, _ in blocks]),
        cwd=tmp_path,
        env=ENVIRONMENT,
        capture_output=True,
        encoding="utf-8",
        timeout=60,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.split("\f")[:-1] == [expected for _, expected in blocks]


@pytest.mark.parametrize(
    ("code", "command", "expected"),
    [
        pytest.param(*found, id=f"{page.name}: {found[1]}")
        for page in PAGES
        for found in SESSION.findall(page.read_text("utf-8"))
    ],
)
def test_a_command_that_follows_a_program(code, command, expected, tmp_path):
    (tmp_path / "app.py").write_text(code, "utf-8")
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-m", *shlex.split(command)],
        cwd=tmp_path,
        env=ENVIRONMENT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=100,
    )
    assert done.stdout == expected


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def links(page):
    """Each as the file that it leads to, and the anchor there."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), flags=re.M)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = [
        (target.name, anchor)
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_lists_every_page():
    listed = {target for target, _ in links(PAGES[0])}
    assert [page.name for page in PAGES[1:] if page.resolve() not in listed] == []


def test_the_architecture_names_files_and_functions_that_exist():
    text = prose(ROOT / "docs" / "architecture.md")
    named = re.findall(r"`([\w/]+(?:/|\.py|\.pxd))`(?:: `(\w+)`)?", text)
    assert len(named) > 40
    for path, name in named:
        found = [it for it in (ROOT / "linpy" / "_core" / path, ROOT / path) if it.exists()]
        assert found, path
        assert not name or re.search(rf"^(def|class) {name}\b", found[0].read_text("utf-8"), re.M)
