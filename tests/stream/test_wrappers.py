"""Files and streams whose methods do less, or something else, than their names suggest."""

import asyncio
import codecs
import io
import os
import socket
import tempfile
import threading

import anyio
import pytest
import trio

from linpy.stream import AsyncStream, Stream
from tests.system.support import on_both_loops

pytestmark = pytest.mark.filterwarnings("ignore:codecs.open:DeprecationWarning")
LINES = ["café", "two"]
TEXT = "café\ntwo\n"


def spooled(path):
    file = tempfile.SpooledTemporaryFile(mode="w+", encoding="latin-1")
    file.write(TEXT)
    file.seek(0)
    return file


class Recoding(io.BufferedReader):
    def read(self, size=-1):
        return super().read(size).decode("latin-1").encode()


class OnlyRead(io.BufferedIOBase):
    def __init__(self, path):
        self.data = io.BytesIO(TEXT.encode())

    def read(self, size=-1):
        return self.data.read(size)


READERS = {
    "codecs.open": lambda path: codecs.open(path, encoding="latin-1"),
    "StreamReader": lambda path: codecs.getreader("latin-1")(open(path, "rb")),
    "EncodedFile": lambda path: codecs.EncodedFile(open(path, "rb"), "utf-8", "latin-1"),
    "spooled": spooled,
    "a subclass": lambda path: Recoding(io.FileIO(path)),
    "no read1 of its own": OnlyRead,
}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "text").write_text(TEXT, "latin-1")
    return tmp_path / "text"


@pytest.mark.parametrize("reader", READERS)
async def test_a_wrapper_gives_its_own_text(kind, path, reader):
    assert await kind.list(kind.cls.lines(READERS[reader](path))) == LINES


@pytest.mark.parametrize("backend", ["asyncio", "trio"])
def test_anyio_files(path, backend):
    async def main():
        for mode, encoding in [("w", "utf-8"), ("wb", None)]:
            file = await anyio.open_file(path, encoding="latin-1")
            async with await anyio.open_file(copy, mode, encoding=encoding) as output:
                await AsyncStream.lines(file).write_lines(output)
            assert await AsyncStream.lines(await anyio.open_file(copy, "rb")).to_list() == LINES

    copy = path.with_name("copy")
    anyio.run(main, backend=backend)


def test_a_wrapped_pipe_gives_what_has_arrived():
    async def main():
        return await AsyncStream.lines(trio.wrap_file(open(reader, "rb"))).take(1).to_list()

    reader, writer = os.pipe()
    with open(writer, "wb", buffering=0) as output:
        output.write(b"one\n")
        assert trio.run(main) == ["one"]


@pytest.mark.parametrize("buffering", [0, -1])
def test_no_data_yet_is_not_the_end_of_a_file(buffering):
    reader, writer = os.pipe()
    os.set_blocking(reader, False)
    with open(writer, "wb"), pytest.raises(BlockingIOError):
        Stream.chunks(open(reader, "rb", buffering)).to_list()


class Sipping:
    """Takes three bytes at a time, and says so, like a wrapper of an unbuffered file."""

    def __init__(self, room=100):
        self.data, self.room = b"", room

    def write(self, data):
        taken = b"" + data[: min(3, self.room - len(self.data))]
        self.data += taken
        return len(taken) or None


async def test_a_partial_write_is_finished_or_raises(kind):
    lines, chunks, full = Sipping(), Sipping(), Sipping(room=4)
    await kind.done(kind.cls.from_iterable(LINES).write_lines(lines))
    await kind.done(kind.cls.from_iterable([b"", TEXT.encode()]).write_chunks(chunks))
    assert lines.data == chunks.data == TEXT.encode()
    with pytest.raises(BlockingIOError):
        await kind.done(kind.cls.from_iterable(LINES).write_lines(full))


async def test_an_unbuffered_socket_file_gets_everything(kind):
    near, far = socket.socketpair()
    near.settimeout(30)
    sizes = []
    reader = threading.Thread(target=lambda: Stream.chunks(far).map(len).for_each(sizes.append))
    reader.start()
    with near, near.makefile("wb", buffering=0) as raw:
        await kind.done(kind.cls.from_iterable([b"x" * 2**20] * 3).write_chunks(raw))
    reader.join()
    assert sum(sizes) == 3 * 2**20


async def test_a_full_pipe_that_does_not_block_raises(kind):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with open(reader), open(writer, "wb", 0) as raw, pytest.raises(BlockingIOError):
        await kind.done(kind.cls.from_iterable([b"x" * 2**21]).write_chunks(raw))


@pytest.mark.parametrize(
    "make",
    [
        lambda path: open(path, "wb"),
        lambda path: codecs.open(path, "w", "utf-16"),
        lambda path: tempfile.NamedTemporaryFile(dir=path.parent, delete=False),
    ],
)
async def test_lines_are_encoded_once_for_a_target_that_takes_bytes(kind, path, make):
    with make(path) as output:
        assert await kind.done(kind.cls.from_iterable(LINES).write_lines(output, "utf-16")) == 2
    with open(output.name, encoding="utf-16") as written:
        assert written.read() == TEXT


@on_both_loops
def test_lines_go_to_a_stream_writer_of_a_socket_or_a_process():
    async def main():
        near, far = socket.socketpair()
        _, writer = await asyncio.open_connection(sock=near)
        child = await asyncio.create_subprocess_exec("cat", stdin=-1, stdout=-1)
        for target in (writer, child.stdin):
            await AsyncStream.from_iterable(LINES).write_lines(target)
            target.close()
        found = [await AsyncStream.lines(source).to_list() for source in (far, child.stdout)]
        await child.wait()
        return found

    assert asyncio.run(main()) == [LINES, LINES]


class Later:
    """Its methods are plain functions, but their results must be awaited."""

    def __init__(self):
        self.written = []

    async def _later(self, data):
        self.written.append(data)

    def write(self, data):
        return self._later(data)

    def read(self, size):
        return self._later(size)

    def drain(self):
        return asyncio.sleep(0)


def test_work_that_must_be_awaited_is_awaited_or_refused():
    target = Later()
    with pytest.raises(TypeError, match="use an AsyncStream"):
        Stream.from_iterable([b"a"]).write_chunks(target)
    with pytest.raises(TypeError, match="use an AsyncStream"):
        Stream.chunks(target).to_list()
    asyncio.run(AsyncStream.from_iterable([b"a"]).write_chunks(target))
    assert target.written == [b"a"]
