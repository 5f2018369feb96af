from typing import IO, Any, Literal, overload

from linpy import Affine, Linear
from linpy.stubs import repeatable

def open(filename: Any, *args: Any, **kwargs: Any) -> Linear[IO[Any]]: ...

class GzipFile:
    # To read from another's file, it opens nothing and has nothing to flush.
    @overload
    def __new__(
        cls,
        filename: None = None,
        mode: Literal["r", "rb"] | None = None,
        *args: Any,
        **kwargs: Any,
    ) -> Affine[GzipFile]: ...
    @overload
    def __new__(cls, *args: Any, **kwargs: Any) -> Linear[GzipFile]: ...
    @repeatable
    def close(self: Linear[GzipFile]) -> None: ...
    @repeatable
    def __exit__(self: Linear[GzipFile], *details: object) -> None: ...
