"""The hottest token methods, written out by hand.

Each serves only the commonest case, and leaves every other one, and every error, to the method
that it stands for. A call costs a tenth of their time, so they make none that they can avoid.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from sys import _getframe
from typing import Any

from .. import LinearityError
from .._kit import (
    FENCES,
    INERT,
    LANE,
    USER_FILES,
    Claim,
    bare,
    change_owner,
    hide_our_frames,
    is_suspect,
)

Method = Callable[..., Any]
_REFUSED = (AttributeError, IndexError, TypeError, OverflowError, ValueError)


def tune(cls: Any) -> None:
    """Give the tokens of `cls` the methods below."""
    for name in ("get", "__getitem__"):
        cls.__linpy_fast__[name] = functools.wraps(vars(cls)[name])(_reader(name))
    cls.__linpy_fast__["__setitem__"] = _assign
    tune_set(cls, frozenset({int}), is_suspect)


def tune_set(cls: Any, places: frozenset[type], may_be_linear: Callable[[Any], bool]) -> None:
    """Speed up `cls.set(place, value)`, which with no token is `_items[place] = value`."""
    tuned = _set(cls.set, places, may_be_linear)
    # The keyword for the place is the class's own.
    names = list(inspect.signature(cls.set).parameters)
    code = tuned.__code__
    tuned.__code__ = code.replace(co_varnames=(*names, *code.co_varnames[len(names) :]))
    cls.__linpy_fast__["set"] = functools.wraps(cls.set)(tuned)


def _reader(name: str) -> Method:
    def read(self: Any, index: Any) -> Any:
        if type(index) is int and not FENCES:
            try:
                return self._linpy_.cell.value._items[index]
            except _REFUSED:
                pass
        try:
            return getattr(bare(self), name)(index)
        except LinearityError as error:
            hide_our_frames(error)
            raise

    return read


def _assign(self: Any, index: Any, value: Any) -> None:
    if type(index) is int and type(value) in INERT and not FENCES:
        try:
            self._linpy_.cell.value._items[index] = value
            return
        except _REFUSED:
            pass
    try:
        bare(self)[index] = value
    except LinearityError as error:
        hide_our_frames(error)
        raise


def _set(general: Method, places: frozenset[type], may_be_linear: Callable[[Any], bool]) -> Method:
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
                or type(index) not in places
                or (type(value) not in INERT and may_be_linear(value))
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
