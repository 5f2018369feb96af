# Every file object, including those of gzip, bz2, lzma, zipfile and `socket.makefile`.
from typing import IO, Any, Literal, overload

from linpy import Affine, Borrow, Linear, Ur
from linpy.stubs import Ended, repeatable

# Given a descriptor, the file takes it over, unless `closefd` is false.
@overload
def open(
    file: Linear[int] | Any,
    mode: str = ...,
    buffering: int = ...,
    encoding: str | None = ...,
    errors: str | None = ...,
    newline: str | None = ...,
    closefd: Literal[True] = True,
    opener: Any = ...,
) -> Linear[IO[Any]]: ...
@overload
def open(file: Borrow[int], *args: Any, **kwargs: Any) -> Affine[IO[Any]]: ...

class IOBase:
    closed: Ended[Literal[True]]
    name: Ur[Any]
    mode: Ur[Any]
    @repeatable
    def close(self: Linear[IOBase]) -> None: ...
    @repeatable
    def __exit__(self: Linear[IOBase], *details: object) -> None: ...

class BufferedIOBase:
    def detach(self: Linear[BufferedIOBase]) -> Linear[Any]: ...

class TextIOBase:
    def detach(self: Linear[TextIOBase]) -> Linear[Any]: ...

class FileIO:
    @overload
    def __new__(
        cls,
        file: Linear[int] | Any,
        mode: str = ...,
        closefd: Literal[True] = True,
        opener: Any = ...,
    ) -> Linear[FileIO]: ...
    @overload
    def __new__(cls, file: Borrow[int], *args: Any, **kwargs: Any) -> Affine[FileIO]: ...
