from typing import IO, Any

from linpy import Linear

class Path:
    def open(self, *args: Any, **kwargs: Any) -> Linear[IO[Any]]: ...
