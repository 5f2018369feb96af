from collections.abc import Iterator
from typing import Any, Literal

from linpy import Ur
from linpy.stubs import Ended, Exhausted, may_end, reusable

# A response lets go of its socket at the end of its body, and its headers outlast it.
@reusable
class HTTPResponse:
    closed: Ur[bool]
    length: Exhausted[Literal[0]]
    def isclosed(self) -> Ended[Literal[True]]: ...
    @may_end
    def read(self, *args: Any, **kwargs: Any) -> Any: ...
    read1 = readinto = readline = readlines = read
    @may_end
    def __iter__(self) -> Iterator[bytes]: ...
