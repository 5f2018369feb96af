import asyncio
import contextlib
import csv
import io
import json
import logging
import os
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import shared_memory
from pathlib import Path
from urllib.request import urlopen

import helpers

LOG = open(os.devnull, "w")
TEXT = open(os.devnull).read()  # E: discard The result of open() must be ended


def never_closed(path):
    source = open(path)  # E: leak "source" is never ended
    return json.load(source)


def closed_on_one_path(path):
    source = Path(path).open()  # E: branch "source" is ended on some paths only
    if not source.readline():
        return  # N: The function returns here with "source" live
    source.close()


def closed_twice_is_harmless(path):
    with open(path) as source:
        source.close()
    source.close()
    print(source, source.name, source.closed)


def read_after_the_block(path):
    with open(path) as source:
        pass
    return source.read()  # E: double-use "source" is used after it was ended


def rows(path):
    return list(csv.reader(open(path)))  # E: discard


def left_behind_by_a_raise(path):
    source = open(path)  # E: branch
    if source.read(1) != "#":
        raise ValueError(path)
    source.close()


def closed_in_finally(path):
    source = None
    try:
        source = open(path)
        if source.read(1) != "#":
            raise ValueError(path)
    finally:
        if source:
            source.close()


def closed_if_it_was_opened(target):
    out = open(target, "w") if isinstance(target, str) else sys.stdout
    out.write("text")
    if out is not sys.stdout:
        out.close()


def handed_on(path, stack, owner, queue):
    stack.enter_context(open(path))
    owner.file = open(path)
    queue.put(open(path))
    threading.Thread(target=print, args=(open(path),)).start()
    with contextlib.closing(open(path)), io.TextIOWrapper(open(path, "rb")):
        pass
    return open(path)


def reopened_in_a_loop(paths):
    for path in paths:
        source = open(path)  # E: leak
        print(source.read())


def list_of_files(paths, tidy):
    files = [open(path) for path in paths]  # E: branch
    texts = [each.read() for each in files]
    if tidy:
        for each in files:
            each.close()
    return texts


def descriptor_only_written():
    fd, path = tempfile.mkstemp()  # E: leak "fd"
    os.write(fd, b"text")
    return path


def descriptor_taken_over():
    fd, path = tempfile.mkstemp()
    with os.fdopen(fd, "w"):
        os.fsync(fd)
    return path


def descriptor_closed_again():
    fd, _ = tempfile.mkstemp()
    with open(fd, "w"):
        pass
    os.close(fd)  # E: double-use


def descriptor_only_lent():
    fd = os.open(os.devnull, os.O_RDONLY)  # E: leak
    with open(fd, closefd=False) as source:
        return source.read()


def one_end_of_a_pipe():
    reading, writing = os.pipe()  # E: leak "reading"
    os.close(writing)


def block_is_only_a_transaction():
    with sqlite3.connect(":memory:") as db:  # E: leak
        db.execute("select 1")


def cursor_outlives_its_connection():
    db = sqlite3.connect(":memory:")
    cursor = db.cursor()
    db.close()
    return cursor.fetchall()  # E: borrow


def processes(command):
    subprocess.Popen(command).wait()
    polled = subprocess.Popen(command)
    while polled.poll() is None:
        pass
    forgotten = subprocess.Popen(command)  # E: leak
    return forgotten.pid


def executor_never_shut_down():
    executor = ThreadPoolExecutor()  # E: leak
    executor.submit(print)


def read_to_the_end(url):
    return urlopen(url).read()


def only_the_status(url):
    return urlopen(url).status  # E: discard


def never_unlinked():
    block = shared_memory.SharedMemory(create=True, size=1)  # E: leak What SharedMemory() creates
    block.close()


def unlinked_by_the_caller():
    block = shared_memory.SharedMemory(create=True, size=1)
    block.close()
    return block.name


async def stream_left_open(host):
    reader, writer = await asyncio.open_connection(host, 80)  # E: leak "writer"
    writer.write(b"hello")
    return await reader.read()


def owed_result_only_borrowed(address):
    sock = helpers.connect(address)  # E: leak
    helpers.greet(helpers.tuned(sock))


def owed_result_ended(address):
    helpers.hang_up(helpers.tuned(helpers.connect(address)))
    helpers.keep(helpers.connect(address))
    helpers.shared(address)
    if (sock := helpers.connect_if(address)) is not None:
        sock.close()


def used_after_a_helper_ended_it(address):
    sock = socket.create_connection(address)
    helpers.hang_up(sock)
    helpers.greet(sock)  # E: double-use


def given_to_the_unknown(address, handler):
    handler(socket.create_connection(address))


class Report:
    def write(self, out):
        out.write("text")

    def save(self, path):
        self.write(open(path, "w"))  # E: discard


def only_lent_to_the_library(path, command):
    out = open(path, "w+")  # E: leak
    subprocess.Popen(command, stdout=out).wait()
    logging.info("wrote %s", out)
    return list(enumerate(out))


def layers_over_a_file(path, wrapper: io.TextIOWrapper):
    wrapper.detach()
    with open(path, "rb") as source:
        return zipfile.ZipFile(source).namelist()


def descriptor_kept_by_its_file():
    fd = os.open(os.devnull, os.O_RDONLY)
    sys.stdin = open(fd, closefd=False)


def child_never_returns(address):
    with socket.create_server(address) as server:
        while True:
            with contextlib.suppress(OSError):
                if os.fork() == 0:
                    server.close()
                    os._exit(0)
            server.listen()


def expected_to_fail(test, path):
    with test.assertRaises(OSError):
        open(path)


def method_handed_on(path, logger):
    out = open(path, "w")
    logger.set_writer(out.write)


def block_handed_on(address):
    return socket.create_connection(address).makefile()


def left_to_run(command):
    process = subprocess.Popen(command)
    process.returncode = 0


def descriptor_only_inspected():
    fd = os.open(os.devnull, os.O_RDONLY)
    socket.socket(fileno=fd).detach()
    os.close(fd)


def give_up(message):
    print(message)
    sys.exit(1)


def closed_before_giving_up(path):
    source = open(path)
    if not source.readline():
        source.close()
        give_up("empty")
    with source:
        return source.read()
