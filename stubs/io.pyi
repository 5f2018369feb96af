# Every file object, including those of gzip, bz2, lzma, zipfile and `socket.makefile`.
from typing import Any

from linpy import Linear

class IOBase:
    def close(self: Linear[IOBase]) -> None: ...
    def __exit__(self: Linear[IOBase], *details: object) -> None: ...

class BufferedIOBase:
    def detach(self: Linear[BufferedIOBase]) -> Linear[Any]: ...

class TextIOBase:
    def detach(self: Linear[TextIOBase]) -> Linear[Any]: ...
