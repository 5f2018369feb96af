"""Files as people save them, sockets, and writing."""

import codecs
import csv
import gzip
import io
import pickle
import shutil
import socket
import sqlite3
from pathlib import Path

import pytest

from linpy import Borrow, Linear, acquire, linear, open_file, run_rio
from linpy.stream import Stream, UndecodableError
from linpy.stream._bom import encoding_for
from tests.stream.support import Boom, boom

TEXT = "één\n\ntwo\x0c\u2028\n"
LINES = ["één", "", "two\x0c\u2028"]
SAVED = {
    "clean": TEXT.encode(),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "no final newline": TEXT[:-1].encode(),
    "utf-8 mark": TEXT.encode("utf-8-sig"),
    "utf-16-le": codecs.BOM_UTF16_LE + TEXT.replace("\n", "\r\n").encode("utf-16-le"),
    "utf-16-be": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.txt"


@pytest.mark.parametrize("form", SAVED)
async def test_every_form_gives_the_same_lines(kind, path, form):
    path.write_bytes(SAVED[form])
    assert await kind.list(kind.cls.lines(path)) == LINES
    assert SAVED[form].decode(encoding_for(SAVED[form][:4])).startswith("één")


@pytest.mark.parametrize("data", [b"", codecs.BOM_UTF8, codecs.BOM_UTF16_LE])
def test_an_empty_file_has_no_lines(path, data):
    path.write_bytes(data)
    assert Stream.lines(path).to_list() == []


def test_a_mark_outranks_the_encoding(path):
    path.write_bytes(SAVED["utf-16-be"])
    assert Stream.lines(path, "cp1252").to_list() == LINES


def test_a_line_may_be_longer_than_a_block(path):
    path.write_text("x" * 200_000 + "\ny")
    assert Stream.lines(path).map(len).to_list() == [200_000, 1]


async def test_undecodable_bytes_name_the_file_the_line_and_the_fix(kind, path):
    path.write_bytes(b"ok\r\n" * 20_000 + "café\n".encode("cp1252"))
    seen, file = [], path.open("rb")
    with pytest.raises(
        UndecodableError, match=r"data.txt, line 20001: .*0xe9.*encoding="
    ) as caught:
        await kind.done(kind.cls.lines(file).for_each(seen.append))
    assert (len(seen), file.closed) == (20_000, True)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert await kind.list(kind.cls.lines(path, encoding="cp1252").drop(20_000)) == ["café"]


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        ("ab".encode("utf-16-le"), None, 'no byte-order mark.*encoding="utf-16-le"'),
        ("ab".encode("utf-16-be"), None, 'no byte-order mark.*encoding="utf-16-be"'),
        ("ab".encode("utf-16-le"), "utf-16", "line 1.*BOM"),
        (b"a\n\xc3", None, "line 2.*unexpected end"),
        (b"a\r\xff", None, "line 2"),
        (b"\x81", "cp1252", "as cp1252"),
    ],
)
def test_other_undecodable_files(path, data, encoding, message):
    path.write_bytes(data)
    with pytest.raises(UndecodableError, match=message):
        Stream.lines(path, encoding).to_list()


@pytest.mark.parametrize("options", [{"mode": "rb"}, {"encoding": "utf-8", "newline": ""}])
async def test_lines_of_an_open_file(kind, path, options):
    path.write_bytes(codecs.BOM_UTF8 + SAVED["crlf"])
    file = open_file(path, **options)
    assert await kind.list(kind.cls.lines(file).take(2)) == LINES[:2]
    assert file.closed


def test_a_file_opened_in_the_wrong_encoding_is_named(path):
    path.write_bytes(b"\xe9\n")
    with pytest.raises(UndecodableError, match=r"data.txt: cannot read 0xe9"):
        Stream.lines(path.open(encoding="utf-8")).to_list()


def test_a_plain_file_through_a_linear_function():
    @linear
    def lengths(file: Linear[io.StringIO]) -> Linear[Stream[int]]:
        return Stream.lines(file).map(len)

    file = io.StringIO("ab\nc")
    assert (lengths(file).to_list(), file.closed) == ([2, 1], True)


def test_other_readers(path):
    path.write_bytes(gzip.compress(b"a,b\r\n1,2\r\n"))
    assert Stream.lines(gzip.open(path)).to_list() == ["a,b", "1,2"]
    with run_rio():
        file = acquire(gzip.open(path, "rt", newline=""), lambda file: file.close())
        assert Stream.from_resource(file, csv.reader).drop(1).to_list() == [["1", "2"]]
        database = acquire(sqlite3.connect(":memory:"), sqlite3.Connection.close)
        rows = Stream.from_resource(database, lambda db: db.execute("values (1), (2)"))
        assert rows.take(1).to_list() == [(1,)]


def test_bad_sources(path):
    with pytest.raises(FileNotFoundError):
        Stream.lines(path)
    with pytest.raises(TypeError, match="from_iterable"):
        Stream.lines(["a"])
    with pytest.raises(LookupError):
        Stream.lines(path, "no-such-encoding")
    with pytest.raises(ValueError, match="open as text"):
        Stream.lines(io.StringIO(), "utf-8")


async def test_a_socket_gives_what_has_arrived_and_is_closed(kind):
    ours, theirs = socket.socketpair()
    with theirs:
        theirs.sendall(b"one\r\ntw")
        line, rest = await kind.done(kind.cls.lines(acquire(ours, socket.socket.close)).uncons())
        theirs.sendall(b"o\nthree\n")
        assert [line, *await kind.list(rest.take(1))] == ["one", "two"]
        assert theirs.recv(1) == b""


async def test_copying_by_chunks(kind, path, tmp_path):
    path.write_bytes(bytes(range(256)) * 1000)
    assert await kind.done(kind.cls.chunks(path, 50_000).write_chunks(tmp_path / "copy")) == 6
    assert (tmp_path / "copy").read_bytes() == path.read_bytes()


async def test_an_open_output_is_only_borrowed(kind, path):
    output = open_file(path, "w", encoding="utf-8")
    assert await kind.done(kind.source("a", "xé").write_lines(output)) == 2
    output.write("Done")
    output.close()
    assert path.read_text("utf-8") == "x\né\nDone"


async def test_a_failure_keeps_what_was_written(kind, path):
    with pytest.raises(Boom):
        await kind.done(
            kind.source("a", "x!").filter(lambda c: c == "x" or boom()).write_lines(path)
        )
    assert (path.read_text(), kind.log) == ("x\n", ["a aborted"])


async def test_an_output_that_cannot_be_opened_ends_the_stream(kind, path):
    with pytest.raises(FileNotFoundError):
        await kind.done(kind.source("a", "x").write_lines(path / "missing"))
    assert kind.log == ["a aborted"]


async def test_a_source_is_not_overwritten(kind, path):
    path.write_text("precious\n")
    with pytest.raises(shutil.SameFileError, match="data.txt"):
        await kind.done(kind.cls.lines(path).map(str.upper).write_lines(path))
    assert path.read_text() == "precious\n"


def test_only_text_is_written_as_lines(path):
    with pytest.raises(TypeError, match=r"not int; put map\(str\)"):
        Stream.from_iterable([1]).write_lines(path)


def test_paths_may_be_tokens_and_loans(path, tmp_path):
    @linear
    def copy(source: Linear[str], target: Borrow[Path]) -> int:
        return Stream.lines(source).write_lines(target)

    path.write_text("a\n")
    assert copy(str(path), tmp_path / "copy") == 1
