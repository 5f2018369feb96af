# As for `subprocess.Popen`: a wait may be cancelled and tried again.
from typing import Any

from linpy import Affine, Ur

class Process:
    pid: Ur[int]
    returncode: Ur[int | None]
    stdin: Ur[Any]
    stdout: Ur[Any]
    stderr: Ur[Any]
    async def wait(self: Affine[Process]) -> int: ...
    async def communicate(self: Affine[Process], input: bytes | None = None) -> Any: ...
