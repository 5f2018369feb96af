"""Explain the error of C code, or of a `type()` check, that has met a token."""

from __future__ import annotations

import contextlib
import dis
from collections.abc import Iterator
from types import TracebackType
from typing import Any

from .. import messages
from ..bytecode import expression_at, is_variable
from ..errors import LinearityError
from ..kernel.faults import kind_of
from ..kernel.states import live_cell
from ..marks import is_ours
from .walks import SMALL, tokens_in

_WANTS_A_BUFFER = ("buffer", "bytes-like")
_OURS = "linpy token"


def explain(error: BaseException) -> None:
    """Add a note that names the variable and the fix, if a token's type may be the cause."""
    with contextlib.suppress(Exception):  # a frozen exception, say: the clean-up must still follow
        _explain(error)


def _explain(error: BaseException) -> None:
    said = error.args[0] if error.args and type(error.args[0]) is str else ""
    if isinstance(error, LinearityError) or not (isinstance(error, TypeError) or "Linear[" in said):
        return
    if any(_OURS in note for note in getattr(error, "__notes__", ())):
        return
    for entry in reversed(list(_entries(error))):
        for name, token in _operands(entry):
            if _is_blamed(token, said):
                return _note(error, name, kind_of(token).type.__name__)
    if "Linear[" in said:
        _note(error, "", said.partition("Linear[")[2].partition("]")[0])


def _entries(error: BaseException) -> Iterator[TracebackType]:
    """The user's frames, or failing those a library's, so that the variable is a familiar one."""
    entry, found = error.__traceback__, []
    while entry is not None:
        if not is_ours(entry.tb_frame.f_code):
            found.append(entry)
        entry = entry.tb_next
    module = found[0].tb_frame.f_globals if found else None
    yield from (each for each in found if each.tb_frame.f_globals is not module)
    yield from (each for each in found if each.tb_frame.f_globals is module)


def _operands(entry: TracebackType) -> Iterator[tuple[str, Any]]:
    """The variables of the failing expression that are or hold live tokens."""
    frame = entry.tb_frame
    if dis.opname[frame.f_code.co_code[entry.tb_lasti]] in ("RAISE_VARARGS", "RERAISE"):
        return
    scopes = (frame.f_locals, frame.f_globals)
    for step in filter(is_variable, expression_at(frame.f_code, entry.tb_lasti)):
        for name in step.argval if isinstance(step.argval, tuple) else (step.argval,):
            value = next((scope[name] for scope in scopes if name in scope), None)
            for token, _ in tokens_in(value, widest=SMALL):
                if live_cell(token) is not None:
                    yield name, token


def _is_blamed(token: Any, said: str) -> bool:
    kind = kind_of(token)
    if "Linear[" in said:
        return type(token).__name__ in said
    if "() " in said and "argument" in said and kind.type.__name__ + "." in said:
        return False  # one of its own methods has been called wrongly
    has_buffer = kind.type.__name__ in ("bytes", "bytearray", "memoryview", "mmap", "array", "str")
    return kind.type.__name__ in said or (has_buffer and any(it in said for it in _WANTS_A_BUFFER))


def _note(error: BaseException, name: str, type_name: str) -> None:
    note = messages.EXACT_TYPE.format(it=messages.describe(name, type_name), name=name or "x")
    if hasattr(error, "add_note"):
        error.add_note(note)
    else:  # Python 3.10 prints no notes
        error.__notes__ = [note]
        error.args = (f"{error.args[0]}\n{note}", *error.args[1:]) if error.args else (note,)
