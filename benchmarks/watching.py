"""What `linpy run` costs: each program is run bare, watched, and under Python's own tracing."""

from __future__ import annotations

import functools
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from tests import servers

from ._harness import Row, race

_ROOT = Path(__file__).parent.parent
_BARE, _WATCHED = (), ("-m", "linpy", "run")
_TRACED = ("-X", "dev", "-X", "tracemalloc=25")
_TURNS = 50
_TRACING = "python -X dev -X tracemalloc=25"

# It does a batch of cycles for each line that it reads, so that the contestants can take turns.
_PROGRAM = """\
import os, sys
{setup}
def cycle():
{cycle}
for line in sys.stdin:
    for _ in range(int(line)):
        cycle()
    print(sys.getallocatedblocks() if int(line) >= 1000 else 0, flush=True)
os._exit(0)
"""
_POOL = "import psycopg_pool\npool = psycopg_pool.ConnectionPool(sys.argv[1], open=True)"
_QUERY = "connection.execute('SELECT 1').fetchone()"
_SESSION = "import requests\nsession = requests.Session()"
_FILES = {
    "open and close, text": ["open(__file__).close()"],
    "open in a with block, binary": ["with open(__file__, 'rb'): pass"],
}
_QUERIES = {
    "pooled query, with block": [f"with pool.connection() as connection: {_QUERY}"],
    "pooled query, getconn and putconn": [
        "connection = pool.getconn()",
        _QUERY,
        "connection.commit()",
        "pool.putconn(connection)",
    ],
}
_REQUESTS = {
    "HTTP request": ["session.get(sys.argv[1])"],
    "HTTP request, streamed": ["with session.get(sys.argv[1], stream=True) as it: it.content"],
}


class _Worker:
    def __init__(self, options: tuple[str, ...], script: Path, url: str) -> None:
        self.process = subprocess.Popen(
            [sys.executable, *options, str(script), url],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=script.parent,
            env={**os.environ, "PYTHONPATH": str(_ROOT)},
            text=True,
        )

    def run(self, cycles: int) -> int:
        """After a long batch, returns the number of memory blocks in use."""
        assert self.process.stdin and self.process.stdout
        print(cycles, file=self.process.stdin, flush=True)
        return int(self.process.stdout.readline())

    def stop(self) -> None:
        self.process.communicate()


def _script(folder: Path, setup: str, cycle: list[str]) -> Path:
    script = folder / "program.py"
    script.write_text(_PROGRAM.format(setup=setup, cycle="\n".join(f"    {it}" for it in cycle)))
    return script


def _compare(work: str, script: Path, url: str, cycles: int, must: float) -> list[Row]:
    """Many short turns, each compared with the peers' next ones: a server's mood cancels out."""
    workers = [_Worker(options, script, url) for options in (_WATCHED, _BARE, _TRACED)]
    try:
        ours, bare, traced = (functools.partial(each.run, cycles) for each in workers)
        turns = [race(ours, bare, operations=cycles, rounds=2) for _ in range(_TURNS)]
        (tracing,) = race(traced, operations=cycles, rounds=3)
    finally:
        for each in workers:
            each.stop()
    usual = statistics.median(plain for _, plain in turns)
    watched = usual * statistics.median(it / plain for it, plain in turns)
    return [Row(work, "bare", watched, usual, must=must), Row(work, _TRACING, watched, tracing)]


def _start_up(folder: Path) -> Row:
    (folder / "empty.py").touch()
    # With its bytecode cached, as an installed package's is.
    env = {**os.environ, "PYTHONPATH": str(_ROOT), "PYTHONPYCACHEPREFIX": str(folder / "cache")}
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    commands = ([sys.executable, *options, "empty.py"] for options in (_WATCHED, _BARE))
    runs = (
        functools.partial(subprocess.run, it, cwd=folder, env=env, check=True) for it in commands
    )
    ours, bare = race(*runs, operations=1_000_000, rounds=10)
    return Row("time added to start-up", "the limit", ours - bare, 100, "ms", must=1)


def _memory(folder: Path) -> Row:
    cycle = ["open(__file__, 'rb', 0).close()", "os.close(os.dup(0))"]
    worker = _Worker(_WATCHED, _script(folder, "", cycle), "")
    early, late = worker.run(1000), worker.run(500_000)
    worker.stop()
    return Row("memory after a million values", "after 2,000", late, early, "blocks", must=1.01)


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as name, servers.postgres() as pg, servers.web() as web:
        folder = Path(name)
        found = [_start_up(folder), _memory(folder)]
        for works, setup, url, cycles, must in (
            (_FILES, "", "", 500, 2),
            (_QUERIES, _POOL, pg, 25, 1.05),
            (_REQUESTS, _SESSION, web, 5, 1.05),
        ):
            for work, cycle in works.items():
                found += _compare(work, _script(folder, setup, cycle), url, cycles, must)
    return found
