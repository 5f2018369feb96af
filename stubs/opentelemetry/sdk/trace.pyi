from typing import Any

from linpy import Linear, Ur

class Tracer:
    def start_span(self, name: str, *args: Any, **kwargs: Any) -> Linear[Span]: ...

class Span:
    def end(self: Linear[Span], end_time: int | None = None) -> None: ...
    def __exit__(self: Linear[Span], *details: object) -> None: ...
    # What it recorded is there to be read afterwards.
    name: Ur[Any]
    attributes = context = events = kind = links = parent = resource = status = name
    start_time = end_time = instrumentation_scope = name
    dropped_attributes = dropped_events = dropped_links = name
    def to_json(self: Ur[Span], indent: int | None = 4) -> str: ...
