from typing import Any, Literal

from linpy import Affine, Linear
from linpy.stubs import Ended, repeatable

class Connection:
    closed: Ended[Literal[True]]
    # The ends of a `Pipe` are usually left to close themselves.
    def __new__(cls, handle: Linear[int], *args: Any, **kwargs: Any) -> Affine[Connection]: ...
    @repeatable
    def close(self: Linear[Connection]) -> None: ...
    @repeatable
    def __exit__(self: Linear[Connection], *details: object) -> None: ...
