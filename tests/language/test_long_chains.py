"""Freeing what linpy has noted about a long linked list takes no stack."""

import subprocess
import sys

import pytest

PROGRAM = """
import gc, threading
from linpy import consume, move, own, run_rio
from tests.language.test_recursive_records import _chain, keep, length, reverse

def work():
    with run_rio():
        cells = own(_chain(20_000))
        {use}
    del cells
    gc.collect()
    print("done")

threading.stack_size(256 * 1024)
threading.Thread(target=work).start()
"""


@pytest.mark.skipif(sys.version_info[:2] == (3, 13), reason="it crashes there without linpy too")
@pytest.mark.parametrize(
    "use", ["move(keep(cells))", "consume(reverse(cells))", "length(cells); consume(cells)"]
)
def test_on_a_small_stack(use, pytestconfig):
    command = [sys.executable, "-c", PROGRAM.format(use=use)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=pytestconfig.rootpath)
    assert (done.returncode, done.stdout, done.stderr) == (0, "done\n", "")
