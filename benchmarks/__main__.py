"""`python -m benchmarks [NAME ...]`: run each module's `rows()` and print them as a table."""

from __future__ import annotations

import importlib
import pkgutil
import platform
import sys
from pathlib import Path

from ._chart import draw
from ._harness import Row

CHART = Path(__file__).parent.parent / "docs" / "performance.png"


def verdict(row: Row) -> str:
    if row.must is None:
        return ""
    return f"{row.must:g}, " + ("met" if row.ratio <= row.must else "MISSED")


def line(row: Row) -> str:
    figures = (
        f"{value:,.{0 if value >= 100 else 2}f} {row.unit}" for value in (row.ours, row.theirs)
    )
    aim = "" if row.aim is None else f"{row.aim:g}"
    return (
        f"| {' | '.join([row.work, row.peer, *figures, f'{row.ratio:.3g}', verdict(row), aim])} |"
    )


def main(wanted: list[str]) -> int:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = [module.name for module in modules if not module.name.startswith("_")]
    if unknown := set(wanted) - set(names):
        print(f"no such benchmark: {', '.join(sorted(unknown))}; choose from {', '.join(names)}")
        return 2
    print(f"CPython {platform.python_version()} on {platform.machine()}")
    rows = []
    for name in wanted or names:
        print(f"\n### {name}\n\n| Work | Against | linpy | Peer | Ratio | Target | Aim |")
        print("|---" * 7 + "|")
        for row in importlib.import_module(f"benchmarks.{name}").rows():
            rows.append(row)
            print(line(row), flush=True)
    if not wanted:
        draw(rows, CHART)
        print(f"\nThe chart is in {CHART.parent.name}/{CHART.name}.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
