# Waiting ends a process. It may time out and be tried again, and its outcome is read afterwards.
from typing import Any

from linpy import Affine, Borrow, Linear, Ur
from linpy.stubs import Ended, may_end

class Popen:
    args: Ur[Any]
    pid: Ur[int]
    returncode: Ended[int]
    stdin: Ur[Any]
    stdout: Ur[Any]
    stderr: Ur[Any]
    def __new__(
        cls,
        *args: Any,
        stdin: Borrow[Any] = ...,
        stdout: Borrow[Any] = ...,
        stderr: Borrow[Any] = ...,
        **kwargs: Any,
    ) -> Linear[Popen]: ...
    def wait(self: Affine[Popen], timeout: float | None = None) -> int: ...
    def communicate(
        self: Affine[Popen], input: Any = None, timeout: float | None = None
    ) -> Any: ...
    def __exit__(self: Affine[Popen], *details: object) -> None: ...
    @may_end
    def poll(self: Ur[Popen]) -> int | None: ...
    def send_signal(self: Ur[Popen], sig: int) -> None: ...
    def terminate(self: Ur[Popen]) -> None: ...
    def kill(self: Ur[Popen]) -> None: ...
