"""An acquired number, which may be a file descriptor."""

from __future__ import annotations

import inspect
import os

from .. import messages
from ..bytecode import callee
from ..kernel.cells import Token
from ..kernel.states import consumable, usable, use_up
from ..marks import boundary, calling_frame, here

_CLOSE = inspect.unwrap(os.close)


@boundary
def as_number(token: Token) -> int:
    """`__index__`, which is all that a token sees of an `os.close` that linpy has not wrapped.

    It may have been imported earlier, or looked up first, as in `os.close(acquire(fd, os.close))`.
    """
    cell = usable(token)
    if cell.release is not None and cell.release.fingerprint is not None:
        frame = calling_frame()
        if frame is not None and "close" in frame.f_code.co_names and callee(frame) is _CLOSE:
            use_up(token, consumable(token), here(messages.CALLED.format("close")))
    return cell.value  # type: ignore[no-any-return]
