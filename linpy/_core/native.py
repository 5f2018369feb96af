"""The Python twins of the C-API helpers in `native.pxd`, which compiled modules use instead."""

import sys
from _thread import get_ident
from collections.abc import Callable
from contextvars import ContextVar
from operator import attrgetter
from types import CodeType, FrameType
from typing import Any

COMPILED = False

# Compiled code has no frames, so there every depth gives the innermost Python frame.
frame: Callable[[int], FrameType] = sys._getframe
code: Callable[[FrameType], CodeType] = attrgetter("f_code")
offset: Callable[[FrameType], int] = attrgetter("f_lasti")
context_value: Callable[[ContextVar[Any]], Any] = ContextVar.get
thread: Callable[[], int] = get_ident
# Set an object's class, past whatever that class would do about it.
become: Callable[[object, type], None] = vars(object)["__class__"].__set__


def is_unshared(value: object) -> bool:
    """Whether one variable holds the only reference. Python cannot tell for certain."""
    return False


def lighten(cls: type) -> None:
    """Spare the instances of a subclass that adds no slots the general routine that frees them."""
