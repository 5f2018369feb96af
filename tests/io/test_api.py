import subprocess
import sys
from pathlib import Path

import pytest

import linpy.io
from benchmarks.io_library import soak

ROOT = Path(__file__).parents[2]


def python(*args):
    done = subprocess.run(
        [sys.executable, "-W", "error", *args], cwd=ROOT, capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


def test_public_names():
    assert linpy.io.__all__ == [
        *"AsyncConnectedSocket AsyncListeningSocket BoundSocket BrokenPromiseError".split(),
        *"ConnectedSocket Future Guard Lease ListeningSocket Pool Process Promise".split(),
        *"Transaction UnboundSocket aconnect ahold alisten begin connect hold listen spawn".split(),
    ]
    for name in linpy.io.__all__:
        found = getattr(linpy.io, name)
        assert found.__doc__
        assert found.__module__ == "linpy.io" or not isinstance(found, type)
    assert set(linpy.io.__all__) <= set(dir(linpy.io))
    with pytest.raises(AttributeError, match="no attribute 'Socket'"):
        linpy.io.Socket


def test_heavy_modules_load_only_when_needed():
    code = (
        "import sys, threading; from linpy.io import Pool, Promise, connect, hold\n"
        "hold(threading.Lock()).release(); Promise().resolve(1)\n"
        "Pool(list, size=1).lease().release()\n"
        "print({'asyncio', 'sqlite3', 'subprocess'} & set(sys.modules))"
    )
    assert python("-c", code) == ["set()"]


def test_handles_keep_their_guards_with_checks_off(monkeypatch):
    monkeypatch.setenv("LINPY_CHECKS", "off")
    code = """
import threading, linpy, linpy.io
lock = threading.Lock()
with linpy.run_rio():
    linpy.io.hold(lock)
print(lock.locked())
guard = linpy.io.hold(lock)
guard.release()
try:
    guard.release()
except linpy.DoubleUseError:
    print("refused")
"""
    assert python("-c", code) == ["False", "refused"]


EXAMPLES = {
    "async_server": ["ONE TWO THREE", "idle connections: 2", "after a client gave up: 1", "FOUR"],
    "bank_transfer": [
        "30 moved: True",
        "500 moved: False",
        "there is no account called holiday",
        "careless_transfer() ended without consuming `tx` (Transaction)",
        "{'current': 70, 'savings': 30}",
    ],
    "queue_worker": [
        "done: ['flaky', 'invoice', 'receipt'] dead: ['poison']",
        "forgetful() ended without consuming `delivery` (Delivery); done 0, waiting 1",
        "`delivery` (Delivery) is used after it was consumed by ack(); done 1, waiting 0",
    ],
    "foreign_heap": [
        "total: 6000",
        "no use after free: `total` (Block) is used after it was consumed by free()",
        "2002 blocks, at most 3 at a time, 0 left",
    ],
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_example(name):
    assert python(f"examples/{name}.py") == EXAMPLES[name]


def test_a_short_soak_leaves_no_descriptor():
    before, after, outcomes = soak(200, 20)
    assert outcomes == {"completed": 160, "cancelled": 40}
    assert after.descriptors == before.descriptors
