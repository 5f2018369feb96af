from typing import IO, Any

from linpy import Linear

def open(filename: Any, *args: Any, **kwargs: Any) -> Linear[IO[Any]]: ...

class BZ2File:
    def __new__(cls, *args: Any, **kwargs: Any) -> Linear[BZ2File]: ...
