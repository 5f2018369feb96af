"""Methods that end a value whose class knows nothing of linpy: for certain, or by a guess."""

from __future__ import annotations

import functools
from collections.abc import Callable, Coroutine
from typing import Any

from .. import messages, rules
from ..errors import DoubleUseError, LinearityError, MultiplicityError
from ..kernel.cells import Cell, Holder, Token, is_loan
from ..kernel.faults import cell_of, end_of, kept_value, kind_of, refuse
from ..kernel.owners import current_owner
from ..kernel.states import allow_retry, consumable, live_cell, mint, retry, revive, usable, use_up
from ..marks import boundary, called_by_library, here, leave
from ..settings import WARN
from ..sites import Mark
from ..values.actions import is_async, is_bypassed
from ..values.debts import sweep
from .coroutines import after, nothing
from .objects import Method, says_closed

# How the events begin after which nobody holds the value. After any other, it has moved.
_ENDINGS = ("consumed", "released", "given", "dropped")


def check_no_bypass(token: Token, cell: Cell, method: str) -> None:
    if cell.release is not None and not cell.free and is_bypassed(cell):
        refuse(MultiplicityError, "bypass", token, method=method)


def has_ended(token: Token) -> bool:
    """Whether the value has ended, rather than being with this token or another."""
    end = None if is_loan(token) else end_of(token._linpy_)
    return end is not None and end[2].startswith(_ENDINGS)


def is_repeated_by_library(token: Token) -> bool:
    """Whether a library is ending what has been released already. Many do, to be safe."""
    if live_cell(token) is not None or is_loan(token):
        return False
    return (has_ended(token) or says_closed(kept_value(token))) and called_by_library()


def has_run(cell: Cell, method: str) -> bool:
    """Under `LINPY_CHECKS=warn`, whether a call would run a release action a second time."""
    return cell.free and cell.closed and cell.release is not None and cell.release.method == method


def _has_owner_run(token: Token, method: str) -> bool:
    """Under `LINPY_CHECKS=warn`, whether an owner's clean-up has called `method` already."""
    cell = cell_of(token)
    if cell is None or cell.end is None:
        return False
    if kind_of(token).profile.declares:  # type: ignore[attr-defined]
        return method in cell.failed  # where `Object.end` has noted it
    return cell.end[2] in (messages.UNWOUND, messages.DROPPED)


def no_result(token: Token, name: str) -> Any:
    """What a method that does not run gives its caller, who may await it."""
    return nothing() if is_async(getattr(kind_of(token).type, name, None)) else None


def forgiving(name: str, close: Method) -> Method:
    """A consuming `close`, which a library may repeat."""

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        if is_repeated_by_library(token):
            return no_result(token, name)
        if WARN and _has_owner_run(token, name):
            usable(token)  # to log it
            return no_result(token, name)
        return close(token, *args, **kwargs)

    return boundary(method)


class Signature:
    """What a stub adds to a method. By itself, nothing."""

    def arguments(self, args: tuple[Any, ...], kwargs: dict[str, Any], mark: Mark) -> Any:
        """The positional arguments as the method is to get them. `kwargs` is changed in place."""
        return args

    def result(self, token: Token, cell: Cell, result: Any, mark: Mark) -> Any:
        return result


def consuming(name: str, signature: Signature | None) -> Method:
    event = messages.CALLED.format(name)

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        try:
            retry(token, name)
            cell = consumable(token, False)
            if has_run(cell, name):
                return no_result(token, name)
            check_no_bypass(token, cell, name)
            mark = here(event)
            if signature is not None:
                args = signature.arguments(args, kwargs, mark)
            owner = cell.owner
            value = use_up(token, cell, mark)
            try:
                result = getattr(value, name)(*args, **kwargs)
            except BaseException:
                _failed(token, cell, owner, name)
                raise
            if result is None:
                return None
            if isinstance(result, Coroutine):
                returned = functools.partial(_returned, token, cell, signature, mark)
                return after(result, returned, functools.partial(_failed, token, cell, owner, name))
            return _returned(token, cell, signature, mark, result)
        except LinearityError as error:
            leave(error)
            raise

    return method


def _failed(token: Token, cell: Cell, owner: Holder, name: str, *_: object) -> None:
    if not cell.free:
        allow_retry(token, cell, owner, name)


def _returned(
    token: Token, cell: Cell, signature: Signature | None, mark: Mark, result: Any
) -> Any:
    if cell.free:
        return result
    if result is cell.value:
        revive(cell, current_owner())
        return mint(cell)
    return result if signature is None else signature.result(token, cell, result, mark)


def guess_closed(cell: Cell) -> None:
    """Nothing more is owed of the value, wherever it moves. It stays usable."""
    cell.closed = True
    cell.kind.close(cell)  # type: ignore[attr-defined]
    sweep(cell)


def _closed_at(cell: Cell, mark: Mark, result: Any) -> Any:
    """An asynchronous `close` counts once it has been awaited to its end."""
    cell.just_closed = mark
    return result


def guessing(name: str, forward: Method) -> Callable[..., Any]:
    """A `close` that nobody has described, or a method that is sure to call it."""
    event = messages.CALLED.format(name)
    is_close = name in rules.CLOSING

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        if is_close and is_repeated_by_library(token):
            return no_result(token, name)
        cell = usable(token)
        # With arguments, it may close something else each time.
        is_final = is_close and not (args or kwargs or cell.free)
        if is_final and cell.just_closed is not None and not called_by_library():
            refuse(DoubleUseError, "spent", token, cell.just_closed)
        try:
            result = forward(token, *args, **kwargs)
        finally:
            guess_closed(cell)
        if is_final:
            cell.just_closed = here(event)
            if isinstance(result, Coroutine):
                return after(result, functools.partial(_closed_at, cell, cell.just_closed))
        return result

    return boundary(method)
