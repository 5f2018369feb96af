from typing import Any, Literal

from linpy import Borrow, Linear
from linpy.stubs import Ended, repeatable

class mmap:
    closed: Ended[Literal[True]]
    def __new__(cls, fileno: Borrow[int], *args: Any, **kwargs: Any) -> Linear[mmap]: ...
    @repeatable
    def close(self: Linear[mmap]) -> None: ...
    @repeatable
    def __exit__(self: Linear[mmap], *details: object) -> None: ...
