"""`linpy.watch()`, in this process."""

import builtins
import gc
import io
import os
import socket
import sqlite3
import sys
import tempfile
import weakref
from tempfile import mkstemp

import pytest

import linpy
from tests.watch.support import python

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


def logged(caplog):
    return [each.getMessage().splitlines()[0] for each in caplog.records if each.name == "linpy"]


def test_a_finding_is_logged_when_it_happens(caplog):
    with linpy.watch():
        open(os.devnull).close()
        assert logged(caplog) == []
        open(os.devnull)
        assert logged(caplog) == ["leak: this file was never closed"]


def test_outstanding_lists_what_is_owed_oldest_first():
    with linpy.watch() as watch:
        line = sys._getframe().f_lineno
        database = sqlite3.connect(":memory:")
        number = os.open(os.devnull, os.O_RDONLY)
        with open(os.devnull), socket.socket() as closed:
            closed.close()
            owed = watch.outstanding()
        os.close(number)
        database.close()
        assert watch.outstanding() == []
    assert [(each.name, each.site) for each in owed] == [
        ("Connection", (__file__, line + 1)),
        ("file descriptor", (__file__, line + 2)),
        ("file", (__file__, line + 3)),
    ]
    assert str(owed[2]).endswith(f"test_watch.py:{line + 3}")


def test_a_name_that_was_imported_earlier_is_watched(tmp_path, caplog):
    with linpy.watch() as watch:
        number, _ = mkstemp(dir=tmp_path)
    os.close(number)
    assert [each.name for each in watch.outstanding()] == ["file descriptor"]
    assert logged(caplog) == []  # this function still held it


def test_the_block_puts_everything_back(caplog):
    holders = builtins, io, os, tempfile, socket.socket, io.TextIOWrapper, sys.modules[__name__]

    def state():
        members = [{name: id(it) for name, it in vars(each).items()} for each in holders]
        return members, list(sys.meta_path), list(gc.callbacks)

    before = state()
    with linpy.watch():
        open(os.devnull).close()
        socket.socket().close()
        kept = open
        assert state() != before
    assert state() == before
    kept(os.devnull)
    assert logged(caplog) == []


def test_what_was_wrapped_again_meanwhile_goes_on_working(monkeypatch, caplog):
    monkeypatch.setattr(os, "dup", os.dup)
    with linpy.watch():
        ours = os.dup
        os.dup = theirs = lambda number: ours(number)
    assert os.dup is theirs
    os.close(os.dup(2))
    assert logged(caplog) == []


def test_nothing_is_kept_alive():
    with linpy.watch():
        references = weakref.ref(socket.socket()), weakref.ref(open(os.devnull))
        assert [each() for each in references] == [None, None]


def test_memory_stays_flat():
    def churn(times):
        for _ in range(times):
            open(os.devnull, "rb").close()
            os.close(os.dup(2))
            socket.socket().close()
        gc.collect()
        return sys.getallocatedblocks()

    with linpy.watch():
        assert churn(300) + 200 > churn(2000)


def test_one_name_is_not_taken_for_a_list():
    with pytest.raises(TypeError, match=r"include=\['shop'\]"):
        linpy.watch(include="shop")


SERVER = """
import multiprocessing, os, sys, linpy
def leak():
    os.open(os.devnull, os.O_RDONLY)
if {}:
    linpy.watch()
if __name__ == "__main__":
    child = multiprocessing.get_context("spawn").Process(target=leak)
    child.start()
    child.join()
    leak()
    print([name for name in sys.modules if name in ("linpy._api", "wrapt", "asyncio")])
"""


@pytest.mark.parametrize("when", ["True", "__name__ == '__main__'"])
def test_each_process_logs_its_own_findings_once_at_its_exit(when, tmp_path):
    (tmp_path / "app.py").write_text(SERVER.format(when))
    done = python("app.py", cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("leak: this")) == (0, "[]\n", 2)
