import atexit
import bz2
import codecs
import contextlib
import csv
import functools
import gc
import gzip
import io
import json
import logging
import lzma
import mmap
import os
import shutil
import sqlite3
import tarfile
import tempfile
import weakref
import zipfile
from pathlib import Path

KEPT = []


def closed_in_every_way():
    with open("a.txt", "w") as file:
        file.write('{"a": 1}\n')
        file.close()
    file.close()
    assert (file.closed, file.name) == (True, "a.txt")
    with contextlib.closing(open("a.txt")) as file:
        list(csv.reader(file))
    with contextlib.ExitStack() as stack:
        stack.enter_context(open("a.txt"))
        stack.callback(open("a.txt").close)
        later = stack.pop_all()
    later.close()
    io.TextIOWrapper.close(open("a.txt"))
    text, binary = open("a.txt"), open("a.txt", "rb")
    text.buffer.close()
    binary.raw.close()
    open("a.txt").detach().close()
    with io.TextIOWrapper(open("a.txt", "rb")) as file:
        file.read()
    with codecs.getreader("utf-8")(open("a.txt", "rb")) as file:
        file.read()
    Path("a.txt").read_text()
    shutil.copy("a.txt", "b.txt")


def held_until_the_end():
    KEPT.append(open("a.txt"))
    atexit.register(open("a.txt").close)
    logging.getLogger("files").addHandler(logging.StreamHandler(open("log", "w")))
    _cached()


@functools.cache
def _cached():
    return open("a.txt"), sqlite3.connect(":memory:")


class _Holder:
    def __init__(self, file):
        self.file, self.cycle = file, self

    def __del__(self):
        self.file.close()


def _lines():
    with open("a.txt") as file:
        yield from file


def closed_by_a_holder_that_is_collected():
    _Holder(open("a.txt"))
    _Holder(gzip.open("a.gz", "wb"))
    _Holder(zipfile.ZipFile("a.zip", "w"))
    cycle = [_lines()]
    cycle.append(cycle)
    next(cycle[0])
    owner = set()
    weakref.finalize(owner, open("a.txt").close)
    del cycle, owner
    gc.collect()


def dropped():
    json.load(open("a.txt"))  # leak
    open("a.txt", "rb").read()  # leak
    open("a.txt", "rb", buffering=0).read()  # leak
    open("b.txt", "w").write("b")  # leak
    Path("a.txt").open().read()  # leak
    file = open("a.txt")  # leak
    file = open("a.txt")
    file.close()


def dropped_in_a_cycle():
    cycle = [open("a.txt"), None]  # leak
    cycle[1] = cycle


def dropped_by_an_exception():
    def parse():
        file = open("a.txt")  # leak
        number = int(file.read())
        file.close()
        return number

    with contextlib.suppress(ValueError):
        parse()


def a_call_that_fails_gives_nothing():
    for opener in (open, gzip.open, zipfile.ZipFile, tarfile.open):
        with contextlib.suppress(OSError):
            opener("missing")
    with contextlib.suppress(zipfile.BadZipFile):
        zipfile.ZipFile("a.txt")


def silenced():
    open("a.txt").read()  # type: ignore[linear-leak]
    open("a.txt").read()  # type: ignore[unused-ignore, linear-branch]
    open("a.txt").read()  # type: ignore[linear-double-use]  # leak


def compressed():
    for module in (gzip, bz2, lzma):
        with module.open("packed", "wt") as file:
            file.write("text")
        with open("packed", "rb") as raw, module.open(raw) as file:
            assert file.read() == b"text"
    gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(b"a"))).read()
    gzip.open("a.gz", "wb").write(b"a")  # leak
    gzip.open("a.gz", "rt").read()  # leak
    bz2.BZ2File("a.bz2", "w").write(b"a")  # leak
    lzma.open("a.xz", "w").write(b"a")  # leak


def archives():
    with zipfile.ZipFile("a.zip", "w") as archive, archive.open("a", "w") as member:
        member.write(b"a")
    assert archive.namelist() == ["a"]
    with tarfile.open("a.tar.gz", "w:gz") as bundle:
        bundle.add("a.txt")
    with tarfile.open("a.tar.gz") as bundle:
        bundle.extractfile("a.txt").read()
    with contextlib.suppress(KeyError), tarfile.open("a.tar", "w"):
        raise KeyError
    shutil.unpack_archive(shutil.make_archive("made", "zip", ".", "a.txt"), "unpacked")
    zipfile.ZipFile("a.zip").read("a")  # leak
    tarfile.open("a.tar.gz").getnames()  # leak
    with contextlib.suppress(ValueError):
        archive.read("a")  # late


def temporary():
    with tempfile.TemporaryDirectory() as folder:
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            file.close()
    with tempfile.TemporaryFile() as file, tempfile.SpooledTemporaryFile(1) as spooled:
        spooled.write(b"rolled over")
    tempfile.TemporaryDirectory().cleanup()
    tempfile.TemporaryDirectory()  # leak
    tempfile.TemporaryFile().write(b"a")  # leak
    tempfile.NamedTemporaryFile().write(b"a")  # leak
    tempfile.SpooledTemporaryFile().write(b"a")  # leak


def maps():
    with open("a.txt", "r+b") as file, mmap.mmap(file.fileno(), 0) as view:
        assert type(view) is mmap.mmap
    view = mmap.mmap(-1, 10)
    with memoryview(view), contextlib.suppress(BufferError):
        view.close()
    view.close()
    mmap.mmap(-1, 10).write(b"a")  # leak


class _Database(sqlite3.Connection):
    def close(self):
        self.commit()
        super().close()


def databases():
    for _ in range(3):
        with contextlib.closing(sqlite3.connect(":memory:")) as connection, connection:
            connection.execute("SELECT 1")
        connection.close()
    sqlite3.connect(":memory:", factory=_Database).close()
    sqlite3.Connection(":memory:").close()
    with sqlite3.connect(":memory:") as connection:  # leak
        connection.execute("SELECT 1")
    sqlite3.connect(":memory:", factory=_Database).execute("SELECT 1")  # leak


def a_dropped_database_lets_go_of_its_lock():
    sqlite3.connect("locked.db").execute("BEGIN EXCLUSIVE")  # leak
    gc.collect()
    with contextlib.closing(sqlite3.connect("locked.db", timeout=0)) as connection:
        connection.execute("BEGIN EXCLUSIVE")


def a_pipe_from_a_shell():
    with os.popen("echo a") as pipe:
        pipe.read()
    os.popen("echo a").read()  # leak
