"""Where the user's code is, and how linpy keeps itself out of the user's tracebacks."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Callable
from types import CodeType, FrameType, TracebackType
from typing import Any, TypeVar

from . import native, sites
from .errors import LinearityError
from .sites import Mark

_F = TypeVar("_F", bound=Callable[..., Any])

_OURS = os.path.dirname(os.path.dirname(sites.__file__)) + os.sep
_STANDARD = (os.path.dirname(os.__file__) + os.sep, "<frozen ")
_NOWHERE = compile("", "<unknown>", "exec")

# Files already known to be the user's, or linpy's, so that a hot path needs one look-up.
_user_files: set[str] = set()
_our_files: set[str] = set()
_last: Mark = (_NOWHERE, 0, "")  # a loop meets one site again and again, and shares its mark


def here(event: str) -> Mark:
    """Mark the user's current line. It is quickest from a function that the user has called."""
    global _last
    frame = _frame(3)
    last, code = _last, None if frame is None else native.code(frame)
    if code is not last[0] and (code is None or code.co_filename not in _user_files):
        frame = user_frame()
        if frame is None:
            return _NOWHERE, 0, event
        code = native.code(frame)
    offset = native.offset(frame)  # type: ignore[arg-type]
    if code is not last[0] or event is not last[2] or offset != last[1]:
        last = code, offset, event
        if code is _last[0] or last[0].co_filename in _user_files:
            _last = last
    return last


def _frame(depth: int) -> FrameType | None:
    try:
        return native.frame(depth)
    except ValueError:
        return None


def calling_frame() -> FrameType | None:
    """The innermost frame that is not linpy's."""
    frame = _frame(1)
    while frame is not None and is_ours(native.code(frame)):
        frame = frame.f_back
    return frame


def user_frame() -> FrameType | None:
    """The innermost frame that is neither linpy's nor, if there is a choice, Python's own."""
    frame = first = calling_frame()
    while frame is not None:
        file = native.code(frame).co_filename
        if file in _user_files:
            return frame
        if not file.startswith(_OURS) and (not file.startswith(_STANDARD) or "-packages" in file):
            _user_files.add(file)
            return frame
        frame = frame.f_back
    return first


def is_ours(code: CodeType) -> bool:
    file = code.co_filename
    if file in _our_files:
        return True
    if file in _user_files or not file.startswith(_OURS):
        return False
    _our_files.add(file)
    return True


def called_by_library() -> bool:
    """Whether the caller is code of the standard library or of an installed package."""
    frame = calling_frame()
    if frame is None:
        return True
    file = frame.f_code.co_filename
    return file.startswith(_STANDARD) or f"-packages{os.sep}" in file


def hide_our_frames(error: BaseException) -> None:
    """Drop linpy's frames from a traceback. A bare `raise` must follow, as it adds none."""
    kept: list[TracebackType] = []
    entry = first = error.__traceback__
    while entry is not None:
        if not is_ours(entry.tb_frame.f_code):
            kept.append(entry)
        entry = entry.tb_next
    for earlier in reversed(kept):
        entry = TracebackType(entry, earlier.tb_frame, earlier.tb_lasti, earlier.tb_lineno)
    error.__traceback__ = entry
    if sys.version_info < (3, 11) and first is not None and is_ours(first.tb_frame.f_code):
        first.tb_next = entry  # there, `raise` puts the first entry back


def leave(error: BaseException) -> None:
    """`hide_our_frames` for a module that may be compiled, where `raise` would put them back."""
    hide_our_frames(error)
    if native.COMPILED:
        raise error


def boundary(function: _F) -> _F:
    """Make a linearity error that leaves `function` end in the user's code."""

    def entered(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except LinearityError as error:
            leave(error)
            raise

    return functools.update_wrapper(entered, function)  # type: ignore[return-value]
