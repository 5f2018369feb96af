"""The Python twins of the C-API helpers in `native.pxd`, which compiled modules use instead."""

import sys
from _thread import get_ident
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from operator import attrgetter, setitem
from types import CodeType, FrameType
from typing import Any

COMPILED = False

# Compiled code has no frames, so there every depth gives the innermost Python frame.
frame: Callable[[int], FrameType] = sys._getframe
code: Callable[[FrameType], CodeType] = attrgetter("f_code")
offset: Callable[[FrameType], int] = attrgetter("f_lasti")
context_value: Callable[[ContextVar[Any]], Any] = ContextVar.get
thread: Callable[[], int] = get_ident
# A call's arguments, as a copy that `put` can change. Compiled, it is a tuple, to be passed as is.
arguments: Callable[[Iterable[Any]], list[Any]] = list
put: Callable[[list[Any], int, Any], None] = setitem
empty: Callable[[list[Any]], None] = list.clear  # compiled, it keeps the memory
# Set an object's class, past whatever that class would do about it.
become: Callable[[object, type], None] = vars(object)["__class__"].__set__


def references(value: object) -> int:
    """How many there are to `value`, weak ones too. Python cannot tell for certain."""
    return sys.maxsize


def item_references(items: Sequence[object], at: int) -> int:
    """The same for an item of an exact tuple or list."""
    return sys.maxsize


def lighten(cls: type) -> None:
    """Spare the instances of a subclass that adds no slots the general routine that frees them."""
