"""Places in the user's code: cheap to note, and resolved to a line only for an error."""

from __future__ import annotations

import dis
import linecache
import os
import re
import sys
from types import CodeType, FrameType, TracebackType
from typing import NamedTuple

# A code object, an offset in it, and what happened there. It keeps no frame alive.
Mark = tuple[CodeType, int, str]

GENERATED = "<linpy "
_OURS = (os.path.dirname(os.path.dirname(__file__)) + os.sep, GENERATED)
_STANDARD = (os.path.dirname(os.__file__) + os.sep, "<frozen ")

# Files already known to be the user's, so that a hot path needs one look-up.
USER_FILES: set[str] = set()


class Site(NamedTuple):
    """A line of the user's code. `source` is empty where there is none, as in a REPL."""

    file: str
    line: int
    source: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


def user_frame() -> FrameType:
    """The innermost frame that is neither linpy's nor, if there is a choice, Python's own."""
    frame: FrameType | None
    frame = first = sys._getframe(1)
    standard = None
    while frame is not None:
        file = frame.f_code.co_filename
        if file in USER_FILES:
            return frame
        if not file.startswith(_OURS):
            if not file.startswith(_STANDARD) or "-packages" in file:
                USER_FILES.add(file)
                return frame
            if standard is None:
                standard = frame
        frame = frame.f_back
    return standard or first


def here(event: str, depth: int = 2) -> Mark:
    """Mark the user's current line. `depth` is a guess at how many frames up it is."""
    try:
        frame = sys._getframe(depth)
    except ValueError:
        frame = user_frame()
    code = frame.f_code
    if code.co_filename not in USER_FILES:
        frame = user_frame()
        code = frame.f_code
    return code, frame.f_lasti, event


def is_ours(code: CodeType) -> bool:
    return code.co_filename.startswith(_OURS)


def resolve(mark: Mark) -> Site:
    code, offset, event = mark
    if offset < 0 and event.startswith("returned"):
        offset = _only_return(code)
    lines = (line for start, end, line in code.co_lines() if start <= offset < end)
    line = next(lines, None) or code.co_firstlineno
    source = _line(code.co_filename, line).strip()
    if offset < 0:  # a whole function, whose first line may be a decorator
        for number in range(line, line + 20):
            text = _line(code.co_filename, number).strip()
            if text.startswith(("def ", "async def ")) and source.startswith("@"):
                line, source = number, text
                break
    return Site(_short(code.co_filename), line, source)


def _line(file: str, number: int) -> str:
    try:
        return linecache.getline(file, number)
    except ImportError:  # it imports as it goes, which fails as the program exits
        return ""


def _only_return(code: CodeType) -> int:
    """The offset of the one `return` of a computed value; -1 if there are several."""
    found = [each.offset for each in dis.get_instructions(code) if each.opname == "RETURN_VALUE"]
    return found[0] if len(found) == 1 else -1


def _short(path: str) -> str:
    try:
        return path.removeprefix(os.getcwd() + os.sep)
    except OSError:
        return path


def assigned_name(mark: Mark) -> str | None:
    """The variable that takes the result of the call at `mark`, read from the bytecode."""
    code, offset, _ = mark
    if offset < 0:
        return None
    for instruction in dis.get_instructions(code):
        # A call that the interpreter has specialised may still be at its PRECALL.
        if instruction.offset > offset and instruction.opname not in ("CALL", "EXTENDED_ARG"):
            if instruction.opname.startswith(
                ("STORE_FAST", "STORE_NAME", "STORE_GLOBAL", "STORE_D")
            ):
                name = instruction.argval
                name = str(name[0] if isinstance(name, tuple) else name)
                return name if name.isidentifier() else None  # pytest has names of its own
            break
    return None


def variable_holding(value: object) -> str | None:
    """What the user's current line calls `value`."""
    frame = user_frame()
    names = [
        name
        for scope in (frame.f_locals, frame.f_globals)
        for name, held in list(scope.items())
        if held is value and isinstance(name, str) and name.isidentifier()
    ]
    words = re.findall(r"\w+", _line(frame.f_code.co_filename, frame.f_lineno or 0))
    return next((word for word in reversed(words) if word in names), names[0] if names else None)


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
