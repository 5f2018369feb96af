"""Draw each timing that has a target, as a ratio to its peer."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ._harness import Row

MET, MISSED = "#3b7ea1", "#d1603d"
SMALLEST = 0.01  # where the axis starts; a smaller ratio is written out there
LARGEST = 200
TICKS = (0.01, 0.1, 0.5, 1, 2, 5, 10, 25, 100)


def draw(rows: Sequence[Row], path: Path) -> None:
    from importlib import import_module

    # Not imported by name, so that type checking does not need the `bench` extra.
    figure: Any = import_module("matplotlib.figure").Figure
    shown = [(row, row.must) for row in rows if row.must and row.unit in ("ns", "µs", "ms", "s")]
    chart = figure(figsize=(10, 1.2 + 0.36 * len(shown)), layout="constrained")
    axes = chart.subplots()
    for at, (row, must) in enumerate(shown):
        ratio = max(row.ratio, SMALLEST)
        axes.barh(at, ratio - 1, left=1, height=0.6, color=MET if row.ratio <= must else MISSED)
        axes.plot([max(must, SMALLEST)] * 2, [at - 0.42, at + 0.42], color="black")
        axes.text(
            LARGEST * 0.98,
            at,
            f"{row.ratio:.2g}" if ratio < 1 else f"{ratio:.2f}",
            va="center",
            ha="right",
            size=8,
        )
    labels = [
        f"{row.work}\nagainst {textwrap.shorten(row.peer, 70)}".replace("`", "") for row, _ in shown
    ]
    axes.set_yticks(range(len(shown)), labels, size=7)
    axes.set(xscale="log", xlim=(SMALLEST * 0.8, LARGEST), ylim=(len(shown) - 0.4, -0.6))
    axes.set_xticks(TICKS, [f"{each:g}" for each in TICKS])
    axes.set_xlabel("linpy's time over the peer's. The black tick is the target; orange misses it.")
    axes.axvline(1, color="grey", linewidth=0.5)
    chart.savefig(path, dpi=100, metadata={"Software": None})
