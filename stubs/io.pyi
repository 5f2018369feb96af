from types import TracebackType
from typing import Any

from linpy import Linear

class IOBase:
    def close(self: Linear[IOBase]) -> None: ...
    def __exit__(
        self: Linear[IOBase],
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None: ...

class BufferedIOBase:
    def detach(self: Linear[BufferedIOBase]) -> Linear[Any]: ...

class TextIOBase:
    def detach(self: Linear[TextIOBase]) -> Linear[Any]: ...
