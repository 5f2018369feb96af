"""A file's token works wherever the file does."""

import bz2
import codecs
import configparser
import contextlib
import csv
import email
import gzip
import hashlib
import io
import json
import logging
import lzma
import marshal
import mmap
import os
import pickle
import shutil
import subprocess
import sys
import tarfile
import wave
import zipfile
from pathlib import Path
from xml import sax
from xml.etree import ElementTree

import pytest

ROWS = [["a", "b"], ["1", "two\nlines"]]


def test_csv(opened):
    with opened("f", "w", newline="") as f:
        csv.writer(f).writerows(ROWS)
    with opened("f", newline="") as f:
        assert list(csv.reader(f)) == ROWS
        f.seek(0)
        assert list(csv.DictReader(f)) == [{"a": "1", "b": "two\nlines"}]


@pytest.mark.parametrize(("module", "mode"), [(json, ""), (pickle, "b"), (marshal, "b")])
def test_dump_and_load(opened, module, mode):
    with opened("f", "w" + mode) as f:
        module.dump(ROWS * 5000, f)
    with opened("f", "r" + mode) as f:
        assert module.load(f) == ROWS * 5000


def test_print_and_shutil(opened):
    with opened("f", "w") as f:
        print("one", 2, file=f, flush=True)
        with contextlib.redirect_stdout(f):
            print("three")
    with opened("f", "rb") as source, opened("g", "wb") as target:
        shutil.copyfileobj(source, target)
    assert Path("g").read_text() == "one 2\nthree\n"


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compression(opened, module):
    with opened("f", "wb") as f, module.open(f, "wt") as packed:
        packed.write("text")
    with opened("f", "rb") as f, module.open(f, "rt") as packed:
        assert packed.read() == "text"


def test_zipfile(opened):
    with opened("f", "wb") as f, zipfile.ZipFile(f, "w") as archive:
        archive.writestr("a", "text")
    with opened("f", "rb") as f:
        assert zipfile.is_zipfile(f)
        with zipfile.ZipFile(f) as archive:
            assert archive.read("a") == b"text"


@pytest.mark.parametrize("mode", [":", ":gz", "|gz"])
def test_tarfile(opened, mode):
    Path("a").write_text("text")
    with opened("f", "wb") as f, tarfile.open(fileobj=f, mode="w" + mode) as archive:
        with opened("a", "rb") as member:
            archive.addfile(archive.gettarinfo(fileobj=member), member)
    with opened("f", "rb") as f, tarfile.open(fileobj=f, mode="r" + mode) as archive:
        assert archive.extractfile(archive.next()).read() == b"text"


WRAPPERS = {
    "TextIOWrapper": lambda f: io.TextIOWrapper(f, "utf-8"),
    "buffered": lambda f: io.TextIOWrapper(io.BufferedRandom(f), "utf-8"),
    "codecs": lambda f: codecs.getwriter("utf-8")(f),
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("own_block", [True, False])
def test_wrappers_that_close_the_file(opened, wrapper, own_block):
    f = opened("f", "w+b", 0)
    with f if own_block else contextlib.nullcontext(), WRAPPERS[wrapper](f) as text:
        text.write("é")
    del text
    assert f.closed and Path("f").read_bytes() == "é".encode()


def test_a_wrapper_that_is_detached_or_dropped(opened):
    f = opened("f", "wb")
    text = io.TextIOWrapper(f, "utf-8")
    text.write("one")
    assert text.detach() is f and not f.closed
    with pytest.warns(ResourceWarning, match="unclosed file"):
        io.TextIOWrapper(f, "utf-8").write("two")
    assert f.closed and Path("f").read_text() == "onetwo"


def test_a_wrapper_that_outlives_the_file(opened):
    with opened("f", "w+b") as f:
        text = io.TextIOWrapper(f, "utf-8")
        assert text.read() == ""
    text.close()
    assert text.closed


def test_parsers_including_one_that_closes_its_input(opened):
    Path("f").write_text("<a>text</a>")
    with opened("f", "rb") as f:
        assert ElementTree.parse(f).getroot().text == "text"
    sax.parse(f := opened("f", "rb"), sax.ContentHandler())
    assert f.closed
    with opened("f", "rb") as f:
        sax.parse(f, sax.ContentHandler())
    Path("f").write_text("[section]\nkey: value\n")
    with opened("f") as f:
        (parser := configparser.ConfigParser()).read_file(f)
        f.seek(0)
        f.readline()
        assert email.message_from_file(f)["key"] == parser["section"]["key"] == "value"


def test_wave(opened):
    with opened("f", "wb") as f, wave.open(f, "wb") as sound:
        sound.setparams((1, 1, 8000, 0, "NONE", ""))
        sound.writeframes(b"ab")
    with opened("f", "rb") as f, wave.open(f) as sound:
        assert sound.readframes(2) == b"ab"


def test_logging(opened):
    logger = logging.Logger("interop")
    with opened("f", "w") as f:
        logger.addHandler(handler := logging.StreamHandler(f))
        logger.warning("one")
        handler.close()
    logger.handlers = [handler := logging.FileHandler("unused", delay=True)]
    handler.setStream(f := opened("f", "a"))
    logger.warning("two")
    handler.close()
    assert f.closed and Path("f").read_text() == "one\ntwo\n"


def test_subprocess(opened):
    Path("f").write_text("text")
    with opened("f") as source, opened("g", "w") as target:
        command = [sys.executable, "-S", "-c", "print(input().upper())"]
        subprocess.run(command, stdin=source, stdout=target, stderr=target, check=True)
    assert Path("g").read_text() == "TEXT\n"


def test_descriptors(opened):
    with opened("f", "w+b", 0) as f:
        f.write(b"text")
        os.fsync(f)
        with mmap.mmap(f.fileno(), 0) as mapped:
            assert mapped[:] == b"text"
        if hasattr(hashlib, "file_digest"):
            f.seek(0)
            assert hashlib.file_digest(f, "sha256").digest() == hashlib.sha256(b"text").digest()


def test_exit_stack(opened):
    with contextlib.ExitStack() as stack:
        first = stack.enter_context(opened("f", "w"))
        second = stack.enter_context(contextlib.closing(opened("g", "w")))
    assert first.closed and second.closed
