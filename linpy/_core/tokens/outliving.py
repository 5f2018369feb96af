"""Stubbed members that still work once their value has ended, as `closed` does.

in a stub          | while the token is live                   | once the value has ended
-------------------+-------------------------------------------+-------------------------
`self: Ur[T]`      | borrows                                   | works
`name: Ur[T]`      | borrows                                   | works
`self: Affine[T]`  | consumes if it returns, and if it may     | works
"""

from __future__ import annotations

import inspect
from collections.abc import Awaitable
from typing import Any

from .. import messages
from ..errors import boundary
from ..sites import Mark, here
from .cells import Cell, Token, is_loan
from .faults import end_of
from .kind import Method
from .states import GONE, finish, usable

# How the events begin after which nobody holds the value. After any other, it has moved.
_ENDINGS = ("consumed", "released", "given", "dropped")


def ended_value(token: Token) -> Any:
    """The bare value if it has ended, and `GONE` while this token or another stands for it."""
    end = None if is_loan(token) else end_of(token._linpy_)
    kept = token._linpy_.origin[2]
    return kept if end is not None and kept is not None and end[2].startswith(_ENDINGS) else GONE


def is_bypassed(cell: Cell) -> bool:
    """Whether the value's own consuming methods would skip its release action."""
    release = cell.release
    return not (release is None or cell.release_method or getattr(release, "closes", False))


def may_end(token: Token) -> bool:
    cell = usable(token)
    return not (is_loan(token) or cell.pins or is_bypassed(cell))


def outliving(name: str, while_live: Method) -> Method:
    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        value = ended_value(token)
        if value is GONE:
            return while_live(token, *args, **kwargs)
        return getattr(value, name)(*args, **kwargs)

    return boundary(method)


def finishing(name: str, borrowing: Method) -> Method:
    """A method that can safely be repeated, so that it need not take the token beforehand."""
    event = messages.CALLED.format(name)

    async def awaited(cell: Cell, pending: Awaitable[Any], mark: Mark) -> Any:
        result = await pending
        finish(cell, mark)
        return result

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        if not may_end(token):
            return borrowing(token, *args, **kwargs)
        cell, mark = usable(token), here(event)
        result = borrowing(token, *args, **kwargs)
        if inspect.iscoroutine(result):
            return awaited(cell, result, mark)
        finish(cell, mark)
        return result

    return method
