# As for `subprocess.Popen`: a wait may be cancelled and tried again.
from typing import Any

from linpy import Affine, Linear, Ur
from linpy.stubs import Ended

async def create_subprocess_exec(*args: Any, **kwargs: Any) -> Linear[Process]: ...

create_subprocess_shell = create_subprocess_exec

class Process:
    pid: Ur[int]
    returncode: Ended[int]
    stdin: Ur[Any]
    stdout: Ur[Any]
    stderr: Ur[Any]
    async def wait(self: Affine[Process]) -> int: ...
    async def communicate(self: Affine[Process], input: bytes | None = None) -> Any: ...
