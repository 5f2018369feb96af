"""Time contestants in turn, so that a noisy moment costs them all alike."""

from __future__ import annotations

import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    """One comparison. `ratio` is ours over the peer's, so less is better."""

    work: str
    peer: str
    ours: float
    theirs: float
    unit: str = "ns"
    must: float | None = None  # the largest ratio that meets the target
    aim: float | None = None

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs if self.theirs else float("inf") if self.ours else 1.0


def race(*contestants: Callable[[], object], operations: int = 1, rounds: int = 15) -> list[float]:
    """Each contestant's best round, in nanoseconds for one of the `operations` that it does."""
    best = [float("inf")] * len(contestants)
    gc.collect()
    for _ in range(rounds):
        for index, contestant in enumerate(contestants):
            start = time.perf_counter_ns()
            contestant()
            best[index] = min(best[index], time.perf_counter_ns() - start)
    return [each / operations for each in best]


def python(program: str, **environment: str) -> list[float]:
    """The numbers that a program prints, in a process of its own."""
    command, env = [sys.executable, "-c", program], {**os.environ, **environment}
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    root = Path(__file__).parent.parent
    done = subprocess.run(command, env=env, cwd=root, check=True, capture_output=True, text=True)
    return [float(each) for each in done.stdout.split()]
