from typing import Any, Literal, overload

from linpy import Linear, Ur
from linpy.stubs import Ended, owes, repeatable

class SharedMemory:
    buf: Ended[None]
    name: Ur[str]
    size: Ur[int]
    # A block that was created must also be removed, through any view of it, open or closed.
    @overload
    def __new__(
        cls, name: str | None = None, create: Literal[False] = False, *args: Any, **kwargs: Any
    ) -> Linear[SharedMemory]: ...
    @overload
    @owes("unlink", by="name")
    def __new__(cls, *args: Any, **kwargs: Any) -> Linear[SharedMemory]: ...
    @repeatable
    def close(self: Linear[SharedMemory]) -> None: ...
    def unlink(self: Ur[SharedMemory]) -> None: ...
