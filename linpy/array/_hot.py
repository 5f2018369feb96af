"""An array's hottest token methods, written out by hand.

Each serves only the commonest case, and leaves every other one, and every error, to the method
that it stands for. A call costs a tenth of their time, so they make none that they can avoid.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from sys import _getframe
from typing import Any

from .._core.errors import LinearityError
from .._kit import (
    FENCES,
    INERT,
    LANE,
    USER_FILES,
    Claim,
    bare,
    change_owner,
    has_tokens,
    hide_our_frames,
)

Method = Callable[..., Any]
_REFUSED = (AttributeError, IndexError, TypeError, OverflowError, ValueError)


def tune(cls: Any) -> None:
    """Give the tokens of `cls` the methods below."""
    makers = {"set": _set, "get": _get, "__getitem__": _get, "__setitem__": _assign}
    for name, make in makers.items():
        general = vars(cls)[name]
        tuned = make(general if name == "set" else _borrowing(general))
        cls.__linpy_fast__[name] = functools.wraps(general)(tuned)


def _borrowing(method: Method) -> Method:
    return lambda token, *args: method(bare(token), *args)


def _get(general: Method) -> Method:
    def get(self: Any, index: Any) -> Any:
        if type(index) is int and not FENCES:
            try:
                return self._linpy_.cell.value._items[index]
            except _REFUSED:
                pass
        try:
            return general(self, index)
        except LinearityError as error:
            hide_our_frames(error)
            raise

    return get


def _assign(general: Method) -> Method:
    def assign(self: Any, index: Any, value: Any) -> None:
        if type(index) is int and type(value) in INERT and not FENCES:
            try:
                self._linpy_.cell.value._items[index] = value
                return
            except _REFUSED:
                pass
        try:
            general(self, index, value)
        except LinearityError as error:
            hide_our_frames(error)
            raise

    return assign


def _set(general: Method) -> Method:
    """`_kit.advance`, with the write between its two halves, where a refusal can be undone."""
    lane = LANE.get

    def set(self: Any, index: Any, value: Any) -> Any:
        claim = self._linpy_
        try:
            cell = claim.cell
            items = cell.value._items
            frame = _getframe(1)
            code = frame.f_code
            if (
                cell.flags
                or FENCES
                or cell.release
                or type(index) is not int
                or (type(value) not in INERT and has_tokens(value))
                or code.co_filename not in USER_FILES
            ):
                raise AttributeError
            del claim.cell
        except _REFUSED:
            pass
        else:
            try:
                if cell.flags:  # another thread has just lent it
                    raise AttributeError
                items[index] = value
            except BaseException as error:
                claim.cell = cell
                if not isinstance(error, _REFUSED):
                    raise
            else:
                claim.end = cell.received = (code, frame.f_lasti, "consumed by set()")
                cell.name = ""
                if cell.owner is not lane().top:
                    change_owner(cell)
                token = type(self)()
                token._linpy_ = fresh = Claim()
                fresh.cell = cell
                fresh.origin = claim.origin
                return token
        try:
            return general(self, index, value)
        except LinearityError as error:
            hide_our_frames(error)
            raise

    return set
