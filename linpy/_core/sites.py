"""Places in the user's code: cheap to note, and resolved to a line only for an error."""

from __future__ import annotations

import dis
import linecache
import os
import re
from types import CodeType, FrameType
from typing import NamedTuple

# A code object, an offset in it, and what happened there. It keeps no frame alive.
Mark = tuple[CodeType, int, str]
_AWAITING = ("GET_AWAITABLE", "SEND", "YIELD_", "RESUME", "JUMP_BACKWARD_NO_INTERRUPT", "END_SEND")


class Site(NamedTuple):
    """A line of the user's code. `source` is empty where there is none, as in a REPL."""

    file: str
    line: int
    source: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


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
        if instruction.offset > offset and not _is_part_of_call(instruction):
            if instruction.opname.startswith(
                ("STORE_FAST", "STORE_NAME", "STORE_GLOBAL", "STORE_D")
            ):
                name = instruction.argval
                name = str(name[0] if isinstance(name, tuple) else name)
                return name if name.isidentifier() else None  # pytest has names of its own
            break
    return None


def _is_part_of_call(instruction: dis.Instruction) -> bool:
    """Or of awaiting it. A call that the interpreter has specialised may be at its PRECALL."""
    name = instruction.opname
    is_none = name == "LOAD_CONST" and instruction.argval is None  # what an `await` sends first
    return is_none or name in ("CALL", "EXTENDED_ARG") or name.startswith(_AWAITING)


def variable_holding(value: object, frame: FrameType | None) -> str | None:
    """What the current line of `frame` calls `value`."""
    if frame is None:
        return None
    names = [
        name
        for scope in (frame.f_locals, frame.f_globals)
        for name, held in list(scope.items())
        if held is value and isinstance(name, str) and name.isidentifier()
    ]
    words = re.findall(r"\w+", _line(frame.f_code.co_filename, frame.f_lineno or 0))
    return next((word for word in reversed(words) if word in names), names[0] if names else None)
