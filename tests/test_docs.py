"""Every Python block of the README and the manual runs, and prints the text that follows it."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.S | re.M)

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
    blocks = BLOCK.findall(page.read_text("utf-8"))
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", f"exec({RUNNER!r}, {{}})"],
        input=json.dumps([code for code, _ in blocks]),
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        capture_output=True,
        encoding="utf-8",
        timeout=60,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.split("\f")[:-1] == [expected for _, expected in blocks]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [each for each in targets if not (page.parent / each).exists()] == []
