"""The Python twins of the C-API helpers in `native.pxd`, which compiled modules use instead."""

import sys
from _thread import get_ident
from collections.abc import Callable
from types import FrameType

COMPILED = False

# Compiled code has no frames, so there every depth gives the innermost Python frame.
frame: Callable[[int], FrameType] = sys._getframe
thread: Callable[[], int] = get_ident
# Set an object's class, past whatever that class would do about it.
become: Callable[[object, type], None] = vars(object)["__class__"].__set__
