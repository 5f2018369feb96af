from contextlib import AbstractContextManager
from typing import Any, Literal, overload

from linpy import Borrow, Linear, Ur

class Tracer:
    def start_span(self, name: str, *args: Any, **kwargs: Any) -> Linear[Span]: ...
    @overload
    def start_as_current_span(
        self, *args: Any, end_on_exit: Literal[True] = True, **kwargs: Any
    ) -> AbstractContextManager[Borrow[Span]]: ...
    @overload
    def start_as_current_span(self, *args: Any, **kwargs: Any) -> AbstractContextManager[Span]: ...

class Span:
    def end(self: Linear[Span], end_time: int | None = None) -> None: ...
    def __exit__(self: Linear[Span], *details: object) -> None: ...
    # What it recorded is there to be read afterwards.
    name: Ur[Any]
    attributes = context = events = kind = links = parent = resource = status = name
    start_time = end_time = instrumentation_scope = name
    dropped_attributes = dropped_events = dropped_links = name
    def to_json(self: Ur[Span], indent: int | None = 4) -> str: ...
