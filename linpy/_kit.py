"""What linpy's own libraries need beyond the public API. They import nothing else from the core.

A library class may also set:

- `__linpy_droppable__ = True`: `consume` and an unwinding owner just end its parts;
- `__linpy_ends__ = ("freeze", ...)`: the methods that a leak's advice names;
- `__linpy_fast__ = {name: function}`: hand-tuned token methods, for a measured hot path.
"""

from __future__ import annotations

from collections.abc import Callable
from sys import _getframe
from typing import Any, TypeVar

from ._core.calls.plans import PRECHECK
from ._core.errors import LeakError, boundary
from ._core.helpers.declaring import always_linear as linear
from ._core.helpers.owning import always_own as own
from ._core.shapes import ANY
from ._core.sites import USER_FILES, here
from ._core.tokens import custody
from ._core.tokens.cells import Claim, TokenType, is_token, live_cell, set_claim
from ._core.tokens.debts import unpaid
from ._core.tokens.faults import fault
from ._core.tokens.owners import FENCES, LANE, current_owner, link
from ._core.tokens.shielding import shielded
from ._core.tokens.states import move_to, usable, value_of
from ._core.tokens.teardown import Teardown, raise_keeping_context
from ._core.tokens.walking import rewrite, tokens_in

__all__ = [
    "FENCES",
    "TokenType",
    "abort",
    "advance",
    "bare",
    "boundary",
    "check_droppable",
    "is_token",
    "lend",
    "linear",
    "own",
    "precheck",
    "shielded",
    "stow",
    "transfer",
    "unstow",
]

_F = TypeVar("_F", bound=Callable[..., Any])
_T = TypeVar("_T")


def precheck(check: Callable[..., object]) -> Callable[[_F], _F]:
    """Run `check` on a linear function's arguments first, so that a refusal spends nothing."""

    def attach(function: _F) -> _F:
        setattr(function, PRECHECK, check)
        return function

    return attach


def bare(value: _T) -> _T:
    """The value behind a live token or loan, for one borrowing operation."""
    return value_of(value) if is_token(value) else value  # type: ignore[arg-type]


def stow(holder: Any, item: _T) -> _T:
    """Move the tokens of `item` into the token or loan `holder`, and return what to store."""
    return custody.take_in(usable(holder), item)  # type: ignore[no-any-return]


def unstow(item: _T) -> _T:
    """Move the tokens of a stored item out, to the running code."""
    return custody.take_out(item)  # type: ignore[no-any-return]


def lend(holder: Any, item: _T) -> _T:
    """A stored token as a loan that ends with the token `holder`; a plain item as it is."""
    if type(item) is tuple or is_token(item):
        return rewrite(item, ANY, lambda token, _: custody.lend_part(holder, token))  # type: ignore[no-any-return]
    return item


def transfer(source: Any, target: Any) -> None:
    """Make `target` answer for everything that was stowed in `source`."""
    heir = usable(target)
    for cell in list(usable(source).live):
        link(cell, heir)


def check_droppable(item: object) -> None:
    """Raise `LeakError` if losing a stored item would lose a token that is still owed."""
    for token, _ in tokens_in(item, ANY):
        cell = live_cell(token)
        if cell is not None and next(unpaid(cell), None) is not None:
            raise fault(LeakError, "overwritten", token)


def abort(value: object) -> None:
    """End the live tokens of `value` as an exception would: through `abort` where there is one."""
    cells = [cell for token, _ in tokens_in(value, ANY) if (cell := live_cell(token))]
    teardown = Teardown(cells, here("given up to an exception"), failing=True)
    teardown.run()
    failure = teardown.conclude()
    if failure is not None:
        raise_keeping_context(failure)


def advance(token: Any, event: str) -> Any:
    """Spend a token and return the next one for the same value, as `return self` would.

    For a `__linpy_fast__` method, called directly by it. `event` reads like "consumed by set()".
    """
    claim = token._linpy_
    try:
        cell = claim.cell
        frame = _getframe(2)
        code = frame.f_code
        if cell.flags or cell.end or FENCES or code.co_filename not in USER_FILES:
            raise AttributeError
        del claim.cell
    except (AttributeError, ValueError):
        pass
    else:
        if not cell.flags:
            claim.end = cell.received = (code, frame.f_lasti, event)
            if cell.owner is not LANE.get().top:
                link(cell, current_owner())
            fresh = Claim()
            fresh.cell = cell
            fresh.origin = claim.origin
            token = cell.cls()
            set_claim(token, fresh)
            return token
        claim.cell = cell  # another thread has just lent it
    return move_to(token, current_owner(), here(event))
