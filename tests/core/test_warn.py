"""`LINPY_CHECKS=warn`: a fault is logged once for its site, and the program goes on."""

import os
import subprocess
import sys

import pytest

PRELUDE = """
import contextlib, copy, io, logging, sys
from linpy import *
logging.basicConfig(stream=sys.stdout, format="%(name)s %(message).14s")

class Pool:
    def put(self, value): print("put", value)

@linear
def keep(x: Linear[object]) -> object: return x
@linear
def drop(x: Linear[object]) -> None: pass
"""
DOUBLE, LEAK, BORROW = "linpy DoubleUseError", "linpy LeakError: dro", "linpy BorrowError: `"
PROGRAMS = {
    "a second use, three times at one site": (
        "@linear\ndef square(x: Linear[int]): return x * x\nprint([square(n) for n in (1, 2, 3)])",
        [DOUBLE, "[1, 4, 9]"],
    ),
    "a use after a move": (
        "f = own(io.StringIO('ab'))\ng = keep(f)\nprint(f.read(1), g.read(1))\ng.close()",
        [DOUBLE, "a b"],
    ),
    "a use after close meets Python's own error": (
        "f = own(io.StringIO())\nf.close()\ntry: f.read()\nexcept ValueError: print('closed')",
        [DOUBLE, "closed"],
    ),
    "a leaked argument is left as it is": (
        "f = io.StringIO('a')\nfor _ in 'ab': drop(f)\nprint(f.read())",
        [LEAK, "a"],
    ),
    "no action runs twice": (
        "pool = Pool()\nwith run_rio():\n c = acquire('c', pool.put)\n d = keep(c)\n"
        " release(c)\n release(d)\n pool.put(d)\n consume(c)",
        [DOUBLE, "put c", DOUBLE, DOUBLE],
    ),
    "nor does a method that is the action": (
        "class C:\n def close(self): print('close')\n"
        "with run_rio():\n c = acquire(C(), C.close)\n c.close()\n c.close()",
        ["close", DOUBLE],
    ),
    "nor a close that an owner has called": (
        "class C:\n def close(self): print('close')\n"
        "@linear\nclass D:\n def close(self: Linear['D']): print('close')\n"
        "@linear\ndef fail(x: Linear[object]): raise KeyError\n"
        "for c in own(C(), consumed_by='close'), D():\n"
        " try: fail(c)\n except KeyError: c.close()",
        ["close", DOUBLE, "close"],
    ),
    "but a close after the user's own ending runs": (
        "@linear\nclass D:\n def commit(self: Linear['D']): pass\n"
        " def close(self: Linear['D']): print('close')\nd = D()\nd.commit()\nd.close()",
        [DOUBLE, "close"],
    ),
    "a scope still aborts what a call has leaked": (
        "with run_rio():\n drop(acquire('c', print, abort=Pool().put))\n print('on')",
        [LEAK, "on", "put c"],
    ),
    "a loan is consumed": (
        "@linear\ndef shut(f: Borrow[object]): f.close()\n"
        "f = io.StringIO()\nshut(f)\nprint(f.closed)",
        [BORROW, "True"],
    ),
    "a token meets an unrestricted parameter": (
        "@linear\ndef show(x: int): print(x + 1)\nshow(own(1))",
        ["linpy MultiplicityEr", "2"],
    ),
    "a token is returned twice": (
        "@linear\ndef both(x: Linear[str]): return x, x\nprint(*map(type, both('a')))",
        [DOUBLE, "<class 'str'> <class 'str'>"],
    ),
    "a token is copied": (
        "xs = own([1])\nprint(copy.deepcopy(xs), len(xs))",
        ["linpy MultiplicityEr", "[1] 1"],
    ),
    "an item is lost": (
        "xs = own([object()])\nxs.clear()\nprint(len(xs))",
        ["linpy LeakError: an ", "0"],
    ),
    "there is no scope": (
        "c = acquire('c', Pool().put)\nprint('on')\nrelease(c)",
        ["linpy ScopeError: `c", "on", "put c"],
    ),
    "an array still raises": (
        "a = Array.alloc(1, 0)\nb = a.set(0, 1)\n"
        "try: a[0]\nexcept DoubleUseError: print('raised')\nconsume(b)",
        ["raised"],
    ),
    "correct code logs nothing": ("print(move(keep(own(1))))", ["1"]),
}


def run(program, setting):
    environment = {**os.environ, "LINPY_CHECKS": setting}
    command = [sys.executable, "-c", program]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=100)


@pytest.mark.parametrize(("program", "expected"), PROGRAMS.values(), ids=PROGRAMS)
def test_the_program_goes_on(program, expected):
    done = run(PRELUDE + program, "warn")
    assert (done.stdout.splitlines(), done.stderr) == (expected, "")


def test_an_unknown_setting_lists_the_three():
    assert "'on', 'warn' or 'off'" in run("import linpy", "loud").stderr
