# A member from `extractfile` stays plain, because it may be closed or just dropped.
from typing import Any, Literal

from linpy import Linear, Ur
from linpy.stubs import Ended, repeatable

def open(*args: Any, **kwargs: Any) -> Linear[TarFile]: ...

class TarFile:
    closed: Ended[Literal[True]]
    name: Ur[Any]
    def __new__(cls, *args: Any, **kwargs: Any) -> Linear[TarFile]: ...
    @classmethod
    def open(cls, *args: Any, **kwargs: Any) -> Linear[TarFile]: ...
    @repeatable
    def close(self: Linear[TarFile]) -> None: ...
    @repeatable
    def __exit__(self: Linear[TarFile], *details: object) -> None: ...
