from typing import IO, Any

from linpy import Linear

def open(filename: Any, *args: Any, **kwargs: Any) -> Linear[IO[Any]]: ...

class LZMAFile:
    def __new__(cls, *args: Any, **kwargs: Any) -> Linear[LZMAFile]: ...
