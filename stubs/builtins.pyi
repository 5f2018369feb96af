from typing import IO, Any, Literal, overload

from linpy import Affine, Borrow, Linear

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
