import concurrent.futures
import contextlib
import multiprocessing
import multiprocessing.pool
import os
import subprocess
import sys
import threading
import time
from multiprocessing import shared_memory


def waited_for():
    subprocess.run(["true"], check=True)
    with subprocess.Popen(["echo"], stdout=subprocess.PIPE) as process:
        process.communicate()
        process.wait()
    process.kill()
    process = subprocess.Popen(["true"])
    while process.poll() is None:
        time.sleep(0.005)
    process = subprocess.Popen(["sleep", "9"])
    try:
        process.communicate(timeout=0.01)
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()


def not_waited_for():
    subprocess.Popen(["true"])  # leak
    process = subprocess.Popen(["sleep", "9"])  # leak
    try:
        process.wait(0.01)
    except subprocess.TimeoutExpired:
        process.kill()


def executors():
    with concurrent.futures.ThreadPoolExecutor() as threads:
        threads.submit(int).result()
        threads.shutdown(wait=False)
    with contextlib.suppress(RuntimeError):
        threads.submit(int)  # late
    concurrent.futures.ThreadPoolExecutor().submit(int).result()  # leak


def pools():
    with multiprocessing.pool.ThreadPool(1) as pool:
        pool.map(int, "1")
        pool.close()
        pool.join()
    multiprocessing.pool.ThreadPool(1).map(int, "1")  # leak
    multiprocessing.Pool(1).map(int, "1")  # leak


def _in_a_thread():
    time.sleep(0.05)
    open(os.devnull).read()  # leak


def a_thread_outlives_the_main_one():
    threading.Thread(target=_in_a_thread).start()
    threading.Timer(0.05, open(os.devnull).close).start()


def _holds_for_ever(ready):
    number = os.open(os.devnull, os.O_RDONLY)
    try:
        ready.set()
        threading.Event().wait()
    finally:
        os.close(number)


def a_daemon_thread_is_still_at_work():
    ready = threading.Event()
    threading.Thread(target=_holds_for_ever, args=[ready], daemon=True).start()
    ready.wait()


def _remove(name):
    block = shared_memory.SharedMemory(name)
    block.close()
    block.unlink()


def shared_memory_is_owed_twice():
    block = shared_memory.SharedMemory(create=True, size=1)
    shared_memory.SharedMemory(block.name).close()
    shared_memory.SharedMemory(block.name)  # leak
    block.unlink()
    block.close()
    shared_memory.SharedMemory(create=True, size=1).close()  # leak
    shared_memory.SharedMemory(create=True, size=1).unlink()  # leak


def shared_memory_is_removed_through_another_handle():
    block = shared_memory.SharedMemory(create=True, size=1)
    name = block.name
    block.close()
    del block
    _remove(name)
    block = shared_memory.SharedMemory(create=True, size=1)
    child = multiprocessing.Process(target=_remove, args=[block.name])
    child.start()
    child.join()
    block.close()


def forked():
    reading, writing = os.pipe()
    with open(os.devnull):
        if not (pid := os.fork()):
            os.open(os.devnull, os.O_RDONLY)  # leak
            os._exit(0)
    assert os.waitpid(pid, 0)[1] == 0
    os.close(reading)
    os.close(writing)


def _forked():
    open(os.devnull).read()  # leak


def _spawned():
    os.open(os.devnull, os.O_RDONLY)  # leak


def _served(_):
    open(os.devnull).read()  # leak
    return sys.argv[1:]


def children():
    for method, target in (("fork", _forked), ("spawn", _spawned)):
        child = multiprocessing.get_context(method).Process(target=target)
        child.start()
        child.join()
        assert child.exitcode == 0
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        assert pool.map(_served, [1]) == [sys.argv[1:]]
