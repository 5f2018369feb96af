"""Child processes that are always reaped."""

from __future__ import annotations

import contextlib
import io
import os
import subprocess
from collections.abc import Iterator, Sequence
from typing import IO, Any

from linpy import Linear
from linpy.unsafe import bare

from .._system.readiness import ready, until_ready
from .._system.timeouts import Backoff, seconds
from ._handles import Handle, issue, refusing
from ._pipes import Pipes, close_unflushed, collectable

_Argument = str | bytes | os.PathLike[str] | os.PathLike[bytes]
_Completed = subprocess.CompletedProcess[Any]
# Windows cannot watch a pipe. There `Popen.communicate` uses threads, and skips nothing buffered.
_WATCHES_PIPES = os.name == "posix"
# Reads after the deadline: enough to empty the pipes of a child that has finished.
_OVERTIME = 20


def _check_wait(_: Process, timeout: float | None = None) -> None:
    seconds(timeout)


def _check_input(process: Process, input: Any = None, timeout: float | None = None) -> None:
    seconds(timeout)
    _encoded(input, process.stdin)


def _encoded(input: Any, pipe: IO[Any] | None) -> bytes:
    if input is None:
        return b""
    if pipe is None or pipe.closed:
        raise ValueError("input needs an open pipe: spawn with stdin=subprocess.PIPE")
    if isinstance(pipe, io.TextIOWrapper):
        if isinstance(input, str):
            return input.encode(pipe.encoding, pipe.errors or "strict")
        raise TypeError(f"input must be str, as the pipes are text, not {type(input).__name__}")
    if isinstance(input, bytes | bytearray | memoryview):
        return bytes(input)
    raise TypeError(f"input must be bytes, unless text=True, not {type(input).__name__}")


class Process(Handle):
    """A child process, from `spawn`. It must be waited for."""

    __module__ = "linpy.io"
    __slots__ = ("_popen",)
    __linpy_ends__ = ("wait", "communicate")

    def __init__(self, popen: subprocess.Popen[Any]) -> None:
        super().__init__()
        self._popen = popen
        popen.stdout, popen.stderr = collectable(popen.stdout), collectable(popen.stderr)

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

    def poll(self, timeout: float | None = 0) -> int | None:
        """The exit status, or None if the child still runs after `timeout` seconds. Borrows."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            return self._popen.wait(seconds(timeout))
        return None

    def send_signal(self, signal: int) -> None:
        """Borrows, like `terminate` and `kill`: the child must still be waited for."""
        self._popen.send_signal(signal)

    def terminate(self) -> None:
        self._popen.terminate()

    def kill(self) -> None:
        self._popen.kill()

    @refusing(_check_wait)
    def wait(self: Linear[Process], timeout: float | None = None) -> int:
        """Consume the process, and return its exit status.

        Its input is closed and its unread output dropped, so a full pipe cannot block it. After
        `timeout` seconds it is killed and reaped, and `subprocess.TimeoutExpired` is raised.
        """
        return bare(self)._complete(None, seconds(timeout), keep=False).returncode

    @refusing(_check_input)
    def communicate(
        self: Linear[Process], input: str | bytes | None = None, timeout: float | None = None
    ) -> subprocess.CompletedProcess[Any]:
        """`wait`, but send `input` first, and return the unread output with the exit status."""
        return bare(self)._complete(input, seconds(timeout), keep=True)

    @refusing(_check_input)
    async def acommunicate(
        self: Linear[Process], input: str | bytes | None = None, timeout: float | None = None
    ) -> subprocess.CompletedProcess[Any]:
        """`communicate`, for an asyncio task. A cancellation kills and reaps the child."""
        return await bare(self)._acomplete(input, seconds(timeout))

    def _complete(self, input: Any, timeout: float | None, keep: bool) -> _Completed:
        with self._ending():
            if not _WATCHES_PIPES:
                return self._completed(self._popen.communicate(input, timeout))
            pipes = Pipes(self._popen, _encoded(input, self.stdin), keep)
            for pause in self._pauses(pipes, timeout, keep):
                if pipes.readers or pipes.writers:
                    ready(pipes.readers, pipes.writers, pause)
                else:
                    self.poll(None if timeout is None else pause)
            return self._completed(pipes.output() if keep else ())

    async def _acomplete(self, input: Any, timeout: float | None) -> _Completed:
        with self._ending():
            if not _WATCHES_PIPES:
                import asyncio

                return await asyncio.to_thread(self._complete, input, timeout, True)
            pipes = Pipes(self._popen, _encoded(input, self.stdin), keep=True)
            for pause in self._pauses(pipes, timeout, keep=True):
                await until_ready(pipes.readers, pipes.writers, pause)
            return self._completed(pipes.output())

    def _pauses(self, pipes: Pipes, timeout: float | None, keep: bool) -> Iterator[float]:
        """Serve the pipes until the child is done, and say each time how long to wait for them.

        The child's own children may keep its pipes open. Only output that is kept waits for them.
        """
        popen, backoff, overtime = self._popen, Backoff(timeout), _OVERTIME
        while True:
            busy = pipes.serve()
            if not (keep and pipes.readers) and popen.poll() is not None:
                return
            if backoff.passed and not (busy and (overtime := overtime - 1)):
                self._kill()
                raise subprocess.TimeoutExpired(
                    popen.args, timeout or 0, *pipes.output_so_far() if keep else ()
                )
            if busy:
                backoff.reset()
            yield backoff.pause()

    def _completed(self, output: Sequence[Any]) -> _Completed:
        return subprocess.CompletedProcess(self._popen.args, self._popen.returncode, *output)

    def _ending(self) -> contextlib.ExitStack[bool | None]:
        stack = contextlib.ExitStack()
        stack.callback(self._give_up)
        return stack

    def _kill(self) -> None:
        self._popen.kill()  # it does nothing to a child that has been reaped
        self._popen.wait()

    def _finish(self) -> None:
        self._complete(None, None, keep=False)

    def _give_up(self) -> None:
        try:
            self._kill()
        finally:
            self._close_pipes()

    def _disown(self) -> None:
        self._popen.poll()  # it is no child of ours, so this makes `Popen` forget it
        self._close_pipes()

    def _close_pipes(self) -> None:
        for pipe in (self.stdin, self.stdout, self.stderr):
            close_unflushed(pipe)


def spawn(args: _Argument | Sequence[_Argument], **options: Any) -> Linear[Process]:
    """Start a child process. It takes the arguments of `subprocess.Popen`, and borrows them."""
    return issue(Process(subprocess.Popen(args, **options)))
