import contextlib
import io
import multiprocessing.connection
import os
import socket
import subprocess
import sys
import tempfile
import threading

NUMBERS = [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
LOCK = os.open(os.devnull, os.O_RDONLY)
KEPT = []


def _new():
    return os.open(os.devnull, os.O_RDWR)


def closed_or_taken_over():
    os.close(_new())
    os.close(fd=_new())
    os.fdopen(_new()).close()
    open(_new()).close()
    io.FileIO(_new()).close()
    open(os.devnull, opener=os.open).close()
    open(os.devnull, opener=lambda path, flags: os.open(path, flags)).close()
    multiprocessing.connection.Connection(_new()).close()
    number = _new()
    os.closerange(number, number + 1)
    with socket.socket() as original:
        socket.socket(fileno=os.dup(original.fileno())).close()
    os.close(socket.socket().detach())


def only_lent():
    number = _new()
    open(number, closefd=False).read()
    os.fdopen(number, "r", -1, None, None, None, False).read()
    os.close(number)


def still_used_once_taken_over():
    number, _ = tempfile.mkstemp(dir=".")
    with os.fdopen(number, "w"):
        os.fsync(number)


def closed_after_a_takeover_fails():
    number = _new()
    try:
        os.fdopen(number, "no such mode")
    except ValueError:
        os.close(number)


def the_number_comes_back_from_elsewhere():
    number = _new()
    os.close(number)
    import fcntl

    assert fcntl.fcntl(LOCK, fcntl.F_DUPFD, number) == number
    os.close(number)


def redirected_and_restored():
    saved, quiet = os.dup(1), _new()
    os.dup2(quiet, 1)
    os.dup2(saved, 1)
    os.close(quiet)
    os.close(saved)


def shared_with_a_thread_and_a_child():
    reading, writing = os.pipe()
    subprocess.run([sys.executable, "-S", "-c", ""], stdout=writing, check=True)
    threading.Thread(target=os.close, args=[writing]).start()
    assert os.read(reading, 1) == b""
    os.close(reading)


class _Lock:
    def __init__(self):
        self.number = _new()


def held_until_the_end():
    KEPT.append(_Lock())
    KEPT.append(io.FileIO(_new()))
    KEPT.append(open(os.devnull, opener=lambda path, flags: os.open(path, flags)))


def dropped():
    os.open(os.devnull, os.O_RDONLY)  # leak
    os.unlink(tempfile.mkstemp()[1])  # leak
    reading, _ = os.pipe()  # leak
    os.close(reading)
    os.dup(LOCK)  # leak
    open(os.dup(LOCK), closefd=False).close()  # leak
    os.fdopen(_new()).read()  # leak


def closed_twice():
    number = _new()
    os.close(number)
    with contextlib.suppress(OSError):
        os.close(number)  # twice


def closed_after_its_file():
    number = _new()
    with os.fdopen(number):
        pass
    with contextlib.suppress(OSError):
        os.close(number)  # twice


def closed_again_when_it_is_somebody_elses():
    number = _new()
    os.close(number)
    with contextlib.suppress(OSError), open(os.devnull):
        os.close(number)  # twice
