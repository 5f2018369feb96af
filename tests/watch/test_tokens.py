"""Annotated and watched code mix, and one fault is reported once."""

import shutil
import textwrap
from pathlib import Path

import pytest

from tests.watch.support import python, watched

PROGRAMS = Path(__file__).parent / "programs"
HEADING = """\
import gc, os, socket, tempfile, shop, linpy
from typing import TextIO
from linpy import *
add_stubs("shop.pyi")
bay = shop.Bay()
def new(): return os.open(os.devnull, os.O_RDONLY)
@linear
def finish(file: Linear[TextIO]) -> None: file.close()
@linear
def forget(value: Linear[object]) -> None: pass
"""
RIGHT = """
    finish(open(__file__))
    finish(own(open(__file__)))
    own(shop.Ticket()).punch()
    with own(socket.socket()):
        pass
    with run_rio():
        open_file(__file__).close()
        release(acquire(new(), os.close))
        os.close(acquire(new(), os.close))
        os.fdopen(acquire(new(), os.close)).close()
        open(acquire(new(), os.close)).close()
        release(acquire(bay.take(), bay.leave))
        trolley = acquire(bay.take(), bay.leave)
        trolley.push()
        bay.leave(trolley)
        release(enter_context(bay.borrowed()))
    os.close(new())
    bay.leave(bay.take())
"""
# Each is the runtime's to report.
RAISED = {
    "file dropped": "forget(open(__file__))",
    "ticket dropped": "forget(shop.Ticket())",
    "loan dropped": "forget(shop.Bay().take())",
    "list dropped": "forget([shop.Ticket()])",
    "descriptor left": "with run_rio(): acquire(new(), os.close)",
    "loan left": "with run_rio(): acquire(bay.take(), bay.leave)",
    "punched twice": "ticket = own(shop.Ticket()); ticket.punch(); ticket.punch()",
    "used late": "with run_rio(): it = acquire(bay.take(), bay.leave); bay.leave(it); it.push()",
    "closed twice": "with run_rio(): it = acquire(new(), os.close); os.close(it); os.close(it)",
}
# The runtime wraps `os.close` and `Bay.leave` in the first line; plain values are still watched.
PLAIN = """
    with run_rio(): release(acquire(new(), os.close)); release(acquire(bay.take(), bay.leave))
    bay.leave(trolley := bay.take())
    bay.leave(trolley)
    os.fdopen(new())
"""


@pytest.fixture
def folder(tmp_path):
    for name in ("shop.py", "shop.pyi"):
        shutil.copy(PROGRAMS / name, tmp_path)
    (tmp_path / "pyproject.toml").write_text("[tool.linpy]\nstubs = 'shop.pyi'")
    return tmp_path


def write(folder, body, ending="main()"):
    body = textwrap.indent(textwrap.dedent(body), "    ")
    (folder / "app.py").write_text(f"{HEADING}def main():\n{body}\n{ending}\n")


def test_right_code_has_no_finding(folder):
    write(folder, RIGHT)
    done = watched("app.py", cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_watch_may_start_and_stop_around_the_runtimes_own_wrappers(folder):
    write(folder, RIGHT, "with watch(): main()\nmain()\nwith watch(): main()\nmain()")
    done = python("app.py", cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")


def test_what_the_runtime_raises_is_not_reported_again(folder):
    attempt = "try:\n    {}\nexcept LinearityError:\n    print({!r})"
    write(folder, "\n".join(attempt.format(line, name) for name, line in RAISED.items()))
    done = watched("app.py", cwd=folder)
    assert (done.returncode, done.stdout.splitlines(), done.stderr) == (0, [*RAISED], "")


def test_plain_values_beside_tokens_are_watched(folder):
    write(folder, PLAIN)
    report = watched("app.py", cwd=folder).stderr
    assert "Trolley was given back twice" in report and "file was never closed" in report
