"""An acquired number, which may be a file descriptor.

A file that takes one over consumes it. The number can still be read while it names that file, as
`os.fsync` needs, but not closed.
"""

from __future__ import annotations

import inspect
import os
from types import FrameType
from typing import Any

from .. import messages
from ..bytecode import callee, expression_at
from ..kernel.cells import Token
from ..kernel.faults import cell_of, end_of
from ..kernel.states import consumable, live_cell, usable, use_up
from ..marks import boundary, calling_frame, here
from ..stubs import StubMember
from ..values.actions import fingerprint

_CLOSE = inspect.unwrap(os.close)
_TAKEN_OVER = messages.TAKEN_OVER.partition("{")[0]
# The functions and classes that are known to take a descriptor over, by their identity.
TAKERS: dict[int, StubMember] = {}


def is_descriptor(token: Token) -> bool:
    cell = cell_of(token)
    return cell is not None and cell.release is not None and cell.release.fingerprint is not None


def take_over(token: Token, taker: str) -> int:
    cell = consumable(token)
    token._linpy_.follows = True  # it keeps the fingerprint within reach
    return use_up(token, cell, here(messages.TAKEN_OVER.format(taker)))  # type: ignore[no-any-return]


@boundary
def as_number(token: Token) -> int:
    """`__index__`, which is all that a token sees of a call that linpy has not wrapped.

    It may be a C class, or have been imported earlier, or looked up first, as in
    `os.close(acquire(fd, os.close))`.
    """
    if not is_descriptor(token):
        return usable(token).value  # type: ignore[no-any-return]
    frame = calling_frame()
    called: Any = callee(frame)
    called = called if isinstance(called, type) else inspect.unwrap(called)
    if called is _CLOSE:
        return use_up(token, consumable(token), here(messages.CALLED.format("close")))  # type: ignore[no-any-return]
    if frame is not None and id(called) in TAKERS and not _may_decline(TAKERS[id(called)], frame):
        return take_over(token, called.__name__)
    return number(token)


@boundary
def number(token: Token) -> int:
    """`fileno`, for C code that accepts only a real `int` or a file."""
    cell, end = cell_of(token), None if live_cell(token) else end_of(token._linpy_)
    if cell is not None and cell.release is not None and end and end[2].startswith(_TAKEN_OVER):
        if fingerprint(cell.value) == cell.release.fingerprint:
            return cell.value  # type: ignore[no-any-return]
    return usable(token).value  # type: ignore[no-any-return]


def _may_decline(taker: StubMember, frame: FrameType) -> bool:
    """Whether the call gives an argument such as `closefd`, which is then taken to be false."""
    steps = expression_at(frame.f_code, frame.f_lasti)
    keywords = {name for each in frame.f_code.co_consts if type(each) is tuple for name in each}
    return any(
        condition.name in keywords
        or (condition.position is not None and (steps[-1].arg or 0) > condition.position)
        for condition in taker.variants[0].conditions
    )
