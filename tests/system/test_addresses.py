"""A host given as text is not silently taken for the path of a Unix socket."""

import asyncio
import os
import socket

import pytest

from linpy import run_rio, session
from linpy.io import UnboundSocket, aconnect, connect, listen

pytestmark = pytest.mark.skipif(not hasattr(socket, "AF_UNIX"), reason="needs Unix sockets")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "text", ["", "127.0.0.1", "localhost", "::1", "localhost:80", ":80", "tcp://localhost:80"]
)
def test_a_host_as_text_is_refused(text):
    for call in (listen, connect, lambda at: session.listen(session.End, at, authkey=b"key")):
        with pytest.raises(ValueError, match="as one tuple"):
            call(text)
    assert not os.listdir()


@pytest.mark.parametrize("path", ["app.sock", "cafe", "./localhost", "./worker:1"])
def test_a_relative_path_is_a_path(path):
    with listen(path), connect(path):
        assert os.path.exists(path)


@pytest.mark.parametrize(
    "call",
    [
        connect,
        lambda at: asyncio.run(aconnect(at)),
        lambda at: UnboundSocket(socket.AF_UNIX).connect(at),
        lambda at: session.connect(session.End, at, authkey=b"key"),
    ],
)
def test_a_missing_path_is_named(call):
    with pytest.raises(FileNotFoundError, match=r"\(host, port\).*'gone.sock'"), run_rio():
        call("gone.sock")
