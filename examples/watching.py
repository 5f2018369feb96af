"""Find a leak in a program that has never heard of linpy, then annotate the function at fault.

python examples/watching.py
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

UNCHANGED = """\
def first_word(source):
    line = source.readline()
    if line.startswith("def"):
        return "def"
    source.close()
    return line.split()[0]


def main():
    for _ in range(3):
        source = open(__file__)
        word = first_word(source)
    print("The first word is", word)


main()
"""
ANNOTATED = """\
from typing import TextIO

from linpy import LeakError, Linear, linear


@linear
def first_word(source: Linear[TextIO]) -> str:
    line = source.readline()
    if line.startswith("from"):
        return "from"
    source.close()
    return line.split()[0]


try:
    first_word(open(__file__))
except LeakError as error:
    print("LeakError:", error)
"""


def show(heading: str, program: str, *command: str) -> None:
    print(f"{heading}\n\n$ {' '.join(command)} app.py", flush=True)
    launcher = [] if command == ("python",) else ["-m", *command]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "app.py").write_text(program)
        subprocess.run([sys.executable, *launcher, "app.py"], cwd=folder, stderr=sys.stdout)
    print()


if __name__ == "__main__":
    show("A program returns early, and forgets to close a file.", UNCHANGED, "linpy", "run")
    show("With one annotation, the function is stopped on that path.", ANNOTATED, "python")
