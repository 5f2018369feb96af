"""Linear streams: a pipeline that owns its sources, and releases each when it is done with it."""

from ._async_stream import AsyncStream
from ._lines import UndecodableError
from ._stream import Stream

__all__ = ["AsyncStream", "Stream", "UndecodableError"]
