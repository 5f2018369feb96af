"""What the tests of io, stream and session share."""

import asyncio
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
import uvloop

ROOT = Path(__file__).parents[2]
on_both_loops = pytest.mark.usefixtures("either_loop")
uvloop.new_event_loop().close()  # libuv keeps a few descriptors from its first loop on


@pytest.fixture(params=["asyncio", "uvloop"])
def either_loop(request, monkeypatch):
    """Makes `asyncio.run` use each kind of loop in turn."""
    if request.param == "uvloop":
        monkeypatch.setattr(asyncio.events, "new_event_loop", uvloop.new_event_loop)


def descriptors():
    return len(os.listdir("/dev/fd"))


def output_of(*parts, cwd=None):
    """The lines that a program prints. It must succeed, and complain of nothing."""
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(map(textwrap.dedent, parts))],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()
