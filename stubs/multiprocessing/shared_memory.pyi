from typing import Any, Literal, overload

from linpy import Linear, Ur
from linpy.stubs import Ended, owes, repeatable

class SharedMemory:
    buf: Ended[None]
    name: Ur[str]
    size: Ur[int]
    # Whoever creates the block must also remove it, before or after closing their view of it.
    @overload
    def __new__(
        cls, name: str | None = None, create: Literal[False] = False, *args: Any, **kwargs: Any
    ) -> Linear[SharedMemory]: ...
    @overload
    @owes("unlink")
    def __new__(cls, *args: Any, **kwargs: Any) -> Linear[SharedMemory]: ...
    @repeatable
    def close(self: Linear[SharedMemory]) -> None: ...
    def unlink(self: Ur[SharedMemory]) -> None: ...
