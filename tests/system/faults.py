"""Run one scenario again and again, with a fault at each of its steps in turn.

A step is a call into the system, on real files, sockets, pipes and databases; for a cancellation
it is a turn of the event loop.
"""

import asyncio
import contextlib
import errno
import gc
import itertools
import os
import random
import socket
import sys

import pytest

from linpy import run_rio
from tests.system.support import descriptors

# These fail instead of running.
CALLS = frozenset(
    """accept _accept acquire bind connect execute executemany flush fork_exec get getaddrinfo
    getsockname getsockopt listen open poll read read1 recv send sendall setblocking setsockopt
    settimeout write""".split()
)
# These run and then fail, as the system's `close` does.
ENDINGS = frozenset(["close", "release", "shutdown"])
SYSTEM = ("_io", "io", "_socket", "socket", "posix", "select", "sqlite3", "_queue", "_thread")
LIBRARIES = tuple(f"{os.sep}linpy{os.sep}{name}" for name in ("io", "stream", "session", "_system"))
ERRORS = {
    "error": lambda: OSError(errno.EIO, "injected"),
    "interrupt": lambda: KeyboardInterrupt("injected"),
}
each_fault = pytest.mark.parametrize("fault", [*ERRORS, "short"])


class Step:
    """Counts steps, and tells when the chosen one has come."""

    def __init__(self, chosen):
        self.left = chosen

    def __call__(self):
        self.left -= 1
        return self.left == -1

    @property
    def reached(self):
        return self.left < 0


def _is_step(frame, event, function):
    names = {"c_call": CALLS, "c_return": ENDINGS}.get(event, ())
    if not names or function.__name__ not in names:
        return False
    owner = function.__self__
    homes = {getattr(owner, "__name__", ""), *(cls.__module__ for cls in type(owner).__mro__)}
    while frame.f_code.co_filename == socket.__file__:
        if function.__name__ == "setblocking":  # `accept` loses its own result if that fails
            return False
        frame = frame.f_back
    ours = any(each in frame.f_code.co_filename for each in LIBRARIES)
    return ours and not homes.isdisjoint(SYSTEM)


@contextlib.contextmanager
def _failing(step, error):
    def profile(frame, event, function):
        if _is_step(frame, event, function) and step():
            raise error()

    sys.setprofile(profile)
    try:
        yield
    finally:
        sys.setprofile(None)


@contextlib.contextmanager
def _short(step):
    sizes = random.Random(step.left)
    send, recv, write = socket.socket.send, socket.socket.recv, os.write

    def cut(size):
        return sizes.randint(1, min(size, 3)) if size and step() else size

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket.socket, "send", lambda to, data: send(to, data[: cut(len(data))]))
        patch.setattr(socket.socket, "recv", lambda source, size: recv(source, cut(size)))
        patch.setattr(os, "write", lambda to, data: write(to, data[: cut(len(data))]))
        yield


def _is_injected(error):
    while error is not None and "injected" not in str(error):
        error = error.__cause__ or error.__context__
    return error is not None


def outcomes(fault, scenario, also=()):
    """What `scenario()` returned or raised, for each step. The last run has no fault.

    It runs in a scope. A short read or write must not raise; any other fault may come out as
    itself, or as one of the errors in `also`.
    """
    for chosen in itertools.count():
        step, before = Step(chosen), descriptors()
        gc.disable()  # nothing may be left to the collector
        try:
            with run_rio(), _short(step) if fault == "short" else _failing(step, ERRORS[fault]):
                outcome = scenario()
        except BaseException as error:
            if fault == "short" or not (_is_injected(error) or isinstance(error, also)):
                raise
            outcome = error
        finally:
            gc.enable()
        assert descriptors() <= before, f"step {chosen}: {outcome!r}"
        yield outcome
        if not step.reached:
            assert chosen, "the scenario has no step of this kind"
            return


async def cancellations(scenario, again=False):
    """The same for `await scenario()`, cancelled after each turn: once, or at every later turn."""

    async def scoped():
        async with run_rio():
            return await scenario()

    for turns in itertools.count():
        before, task = descriptors(), asyncio.create_task(scoped())
        for _ in range(turns):
            await asyncio.sleep(0)
        finished = not task.cancel()
        while not task.done():
            await asyncio.sleep(0)
            if again:
                task.cancel()
        assert descriptors() <= before, f"turn {turns}"
        yield asyncio.CancelledError() if task.cancelled() else task.result()
        if finished:
            assert turns > 1
            return


def failed(outcome):
    return isinstance(outcome, BaseException)
