"""Child processes that are always reaped."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import subprocess
import threading
from collections.abc import Callable, Sequence
from typing import IO, Any

from .._core.markers import Linear
from .._kit import bare, issue, linear, precheck
from ._handles import Handle
from ._waiting import Deadline, Latch, check_timeout

_Argument = str | bytes | os.PathLike[str] | os.PathLike[bytes]
_CHUNK = 65536
# How long to wait for the pipes of a child that has exited. Its own children may keep them open.
_GRACE = 0.25


class _Errand(Latch):
    """Blocking work on a thread of its own, which a thread or a task can wait for."""

    __slots__ = ("error", "result")

    def __init__(self, work: Callable[..., object], *args: object) -> None:
        super().__init__()
        self.result: Any = None
        self.error: Exception | None = None
        threading.Thread(target=self._run, args=(work, *args), daemon=True).start()

    def _run(self, work: Callable[..., object], *args: object) -> None:
        try:
            self.result = work(*args)
        except Exception as error:
            self.error = error
        finally:
            self.set()


def _feed(pipe: IO[Any], data: str | bytes | None) -> None:
    """Write and close. A child may exit without reading all of its input."""
    try:
        with contextlib.closing(pipe):
            if isinstance(data, str):
                pipe.write(data)
            elif data:
                rest = memoryview(data).cast("B")
                while rest:  # an unbuffered pipe may take only a part
                    rest = rest[pipe.write(rest) :]
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):
            raise


def _read(pipe: IO[Any]) -> Any:
    # Through the file object: `Popen.communicate` skips what an earlier `readline` has buffered.
    with pipe:
        return pipe.read()


def _drain(pipe: IO[Any]) -> None:
    with pipe:
        while getattr(pipe, "buffer", pipe).read(_CHUNK):
            pass


def _check_wait(_: Process, timeout: float | None = None) -> None:
    check_timeout(timeout)


def _check_input(process: Process, input: Any = None, timeout: float | None = None) -> None:
    check_timeout(timeout)
    if input is not None:
        pipe = process.stdin
        if pipe is None or pipe.closed:
            raise ValueError("input needs an open pipe: spawn with stdin=subprocess.PIPE")
        text = isinstance(pipe, io.TextIOBase)
        if not isinstance(input, str if text else bytes | bytearray | memoryview):
            wanted = "str, as the pipes are text" if text else "bytes, unless text=True"
            raise TypeError(f"input must be {wanted}, not {type(input).__name__}")


class Process(Handle):
    """A child process, from `spawn`. It must be waited for."""

    __module__ = "linpy.io"
    __slots__ = ("_errands", "_popen")
    __linpy_ends__ = ("wait", "communicate")

    def __init__(self, popen: subprocess.Popen[Any]) -> None:
        self._popen = popen
        self._errands: dict[str, _Errand] | None = None  # once begun, they own the pipes

    def __repr__(self) -> str:
        return f"<Process {self.pid}: {self._popen.args!r}>"

    @property
    def pid(self) -> int:
        return self._popen.pid

    @property
    def stdin(self) -> IO[Any] | None:
        """The pipe to the child, if one was asked for. Ending the process closes all pipes."""
        return self._popen.stdin

    @property
    def stdout(self) -> IO[Any] | None:
        return self._popen.stdout

    @property
    def stderr(self) -> IO[Any] | None:
        return self._popen.stderr

    def poll(self, timeout: float = 0) -> int | None:
        """The exit status, or None if the child still runs after `timeout` seconds. Borrows."""
        check_timeout(timeout)
        with contextlib.suppress(subprocess.TimeoutExpired):
            return self._popen.wait(timeout)
        return None

    def send_signal(self, signal: int) -> None:
        """Borrows, like `terminate` and `kill`: the child must still be waited for."""
        self._popen.send_signal(signal)

    def terminate(self) -> None:
        self._popen.terminate()

    def kill(self) -> None:
        self._popen.kill()

    @linear
    @precheck(_check_wait)
    def wait(self: Linear[Process], timeout: float | None = None) -> int:
        """Consume the process, and return its exit status.

        Its input is closed and its unread output dropped, so a full pipe cannot block it. After
        `timeout` seconds it is killed and reaped, and `subprocess.TimeoutExpired` is raised.
        """
        return bare(self)._wait(timeout)

    @linear
    @precheck(_check_input)
    def communicate(
        self: Linear[Process], input: str | bytes | None = None, timeout: float | None = None
    ) -> subprocess.CompletedProcess[Any]:
        """`wait`, but send `input` first, and return the unread output with the exit status."""
        process, deadline = bare(self), Deadline(timeout)
        with process._or_killed():
            errands = process._start(input, _read)
            return process._completed(all(each.wait(deadline.left()) for each in errands), timeout)

    @linear
    @precheck(_check_input)
    async def acommunicate(
        self: Linear[Process], input: str | bytes | None = None, timeout: float | None = None
    ) -> subprocess.CompletedProcess[Any]:
        """`communicate`, for an asyncio task. A cancellation kills and reaps the child."""
        process, deadline = bare(self), Deadline(timeout)
        with process._or_killed():
            done = [await each.suspend(deadline.left()) for each in process._start(input, _read)]
            return process._completed(all(done), timeout)

    def _or_killed(self) -> contextlib.ExitStack[bool | None]:
        stack = contextlib.ExitStack()
        stack.callback(self._give_up)  # it does nothing to a child that has been reaped
        return stack

    def _start(self, data: str | bytes | None, take: Callable[[Any], object]) -> list[_Errand]:
        """Serve every pipe at once, so that none fills up while another is waited for."""
        if self._errands is not None:
            raise ValueError("the process has been reaped, and its pipes are closed")
        errands = self._errands = {}
        for name, work, *args in (("stdin", _feed, data), ("stdout", take), ("stderr", take)):
            pipe = getattr(self._popen, name)
            if pipe is not None and not pipe.closed:
                errands[name] = _Errand(work, pipe, *args)
        if take is _read:
            errands["exit"] = _Errand(self._popen.wait)
        return list(errands.values())

    def _completed(self, done: bool, timeout: float | None) -> subprocess.CompletedProcess[Any]:
        errands = self._errands or {}
        if not done:
            self._give_up()
        out, err = (errands[n].result if n in errands else None for n in ("stdout", "stderr"))
        if not done:
            raise subprocess.TimeoutExpired(self._popen.args, timeout or 0, out, err)
        for errand in errands.values():
            if errand.error is not None:
                raise errand.error
        return subprocess.CompletedProcess(self._popen.args, self._popen.returncode, out, err)

    def _wait(self, timeout: float | None) -> int:
        with self._or_killed():
            if self._errands is None:
                self._start(None, _drain)
            return self._popen.wait(timeout)

    def _finish(self) -> None:
        self._wait(None)

    def _give_up(self) -> None:
        self._popen.kill()
        self._popen.wait()
        if self._errands is None:
            self._start(None, _drain)
        errands, self._errands = self._errands or {}, {}
        grace = Deadline(_GRACE)
        for errand in errands.values():
            errand.wait(grace.left())


def spawn(args: _Argument | Sequence[_Argument], **options: Any) -> Linear[Process]:
    """Start a child process. It takes the arguments of `subprocess.Popen`, and borrows them."""
    return issue(Process(subprocess.Popen(args, **options)))
