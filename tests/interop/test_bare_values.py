"""The cases that docs/stubs.md lists: each refuses a token, and takes what `borrow` gives."""

import ctypes
import hashlib
import mmap
import re
import socket
import sqlite3
import struct
import sys
from contextlib import closing

import numpy as np
import pytest
import trio

from linpy import borrow, own, run_rio


def memory():
    return sqlite3.connect(":memory:")


def backup(target):
    with closing(memory()) as source:
        source.backup(target)


BUFFER_USERS = [
    lambda x: memoryview(x).release(),
    lambda x: hashlib.sha256(x),
    lambda x: re.search(b"x", x),
    lambda x: struct.unpack_from("b", x),
    lambda x: np.frombuffer(x, np.uint8).sum(),
    lambda x: ctypes.c_char.from_buffer(x).value,
]


@pytest.mark.parametrize("use", BUFFER_USERS)
def test_the_buffer_protocol(use):
    with run_rio(), own(mmap.mmap(-1, 4)) as mapped:
        if sys.version_info < (3, 12):
            with pytest.raises(TypeError):
                use(mapped)
        else:
            use(mapped)
        with borrow(mapped) as raw:
            use(raw)


@pytest.mark.parametrize(
    ("make", "use"),
    [
        (memory, backup),
        (memory, sqlite3.Cursor),
        (memory, sqlite3.Connection.commit),
        (socket.socket, lambda x: trio.socket.from_stdlib_socket(x)),
    ],
)
def test_an_exact_type(make, use):
    with run_rio(), closing(own(make())) as token:
        with pytest.raises(TypeError, match="Linear"):
            use(token)
        with borrow(token) as raw:
            use(raw)
