"""`open_file`."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import IO, TYPE_CHECKING, Any, BinaryIO, TextIO, overload

from ..markers import Linear
from ..marks import boundary
from .entries import acquire, require_scope

if TYPE_CHECKING:
    from _typeshed import OpenBinaryMode, OpenTextMode

_Path = int | str | bytes | os.PathLike[str] | os.PathLike[bytes]


@overload
def open_file(
    file: _Path,
    mode: OpenTextMode = "r",
    buffering: int = -1,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    closefd: bool = True,
    opener: Callable[[str, int], int] | None = None,
) -> Linear[TextIO]: ...
@overload
def open_file(
    file: _Path,
    mode: OpenBinaryMode,
    buffering: int = -1,
    *,
    closefd: bool = True,
    opener: Callable[[str, int], int] | None = None,
) -> Linear[BinaryIO]: ...
@overload
def open_file(file: _Path, mode: str, *args: Any, **kwargs: Any) -> Linear[IO[Any]]: ...
@boundary
def open_file(file: _Path, mode: str = "r", *args: Any, **kwargs: Any) -> Linear[IO[Any]]:
    """`open` a file and acquire it. With no scope open, the file is not touched."""
    require_scope("open_file", file)
    opened = open(file, mode, *args, **kwargs)
    return acquire(opened, type(opened).close)
