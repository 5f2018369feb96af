# What `TextIO` and `BinaryIO` annotations stand for.
from typing import Any, Literal

from linpy import Linear, Ur
from linpy.stubs import Ended, repeatable

class IO:
    closed: Ended[Literal[True]]
    name: Ur[Any]
    mode: Ur[str]
    @repeatable
    def close(self: Linear[IO]) -> None: ...
    @repeatable
    def __exit__(self: Linear[IO], *details: object) -> None: ...
