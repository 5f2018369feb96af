"""Every change of a token's state: use, spend, move, finish, lend."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

from .. import messages
from ..errors import BorrowError, DoubleUseError, ScopeError
from ..sites import Mark
from .cells import (
    ABANDONED,
    ENDED,
    FREE,
    HANDED,
    LOANED,
    OPENED,
    PART,
    SETTLED,
    WHOLE,
    Cell,
    Claim,
    Holder,
    Loan,
    Token,
    live_cell,
    mint,
    next_serial,
    set_claim,
    set_once,
)
from .faults import fault, used_up
from .owners import FENCES, LANE, NOBODY, enter_in, link

# What `finish` gives to the loser of a race.
GONE: Any = object()
# How many enclosing values a check looks at. Walking a linked list makes the chain as long as
# the list; a fault further out still raises, when the part is next used.
NEAR = 8


def lendable(token: Token) -> Cell:
    """The cell of a live token or loan."""
    try:
        cell = token._linpy_.cell
        cell.value  # noqa: B018
    except AttributeError:
        pass
    else:
        return cell
    raise used_up(token)


def usable(token: Token) -> Cell:
    """The cell of a live token or loan that the running code may touch."""
    cell = lendable(token)
    if FENCES:
        check_fence(token, cell)
    return cell


def value_of(token: Token) -> Any:
    """The bare value, for one borrowing operation."""
    try:
        cell = token._linpy_.cell
        value = cell.value
    except AttributeError:
        pass
    else:
        if FENCES:
            check_fence(token, cell)
        return value
    raise used_up(token)


def check_fence(token: Token, cell: Cell) -> None:
    if cell.since < LANE.get().fence and type(token._linpy_) is Claim:
        if not any(each.pins or each.flags & (HANDED | FREE) for each in lineage(cell)):
            raise fault(ScopeError, "fenced", token)


def lineage(cell: Cell) -> Iterator[Cell]:
    """`cell`, then the values that hold it, outwards."""
    holder: Holder = cell
    while type(holder) is Cell:
        yield holder
        holder = holder.owner


def consumable(token: Token, whole: bool = True) -> Cell:
    """The cell of a token that may be consumed now. Nothing has changed if this raises."""
    cell = usable(token)
    if type(token._linpy_) is not Claim:
        raise fault(BorrowError, "loan-consumed", token)
    if cell.pins or (cell.flags & PART and is_in_lent_record(cell)):
        raise fault(BorrowError, "lent", token)
    if whole and cell.flags & WHOLE and not cell.failed:
        for each in _exposed(cell):
            each.kind.check_whole(each, token)
    return cell


def is_in_lent_record(cell: Cell) -> bool:
    return any(each.pins and each.exposed for each in itertools.islice(lineage(cell), 1, NEAR))


def _exposed(cell: Cell) -> Iterator[Cell]:
    """`cell` and those of its parts, at any depth, whose own parts may be in other hands."""
    stack = [cell]
    while stack:
        cell = stack.pop()
        yield cell
        if cell.exposed:
            stack += [part for part in list(cell.live) if part.flags & WHOLE]


def spend(token: Token, cell: Cell, mark: Mark) -> None:
    """End a token's claim. Of two threads, one returns and the other raises."""
    if cell.flags & FREE:
        return
    claim = token._linpy_
    try:
        del claim.cell
    except AttributeError:
        pass
    else:
        if cell.flags & LOANED:
            # A lender pins and then looks at the claim, so one of us sees the other.
            if cell.pins:
                claim.cell = cell
                raise fault(BorrowError, "lent", token)
            close_gate(cell)
        claim.end = mark
        return
    raise used_up(token)


def rebind(cell: Cell, owner: Holder, mark: Mark, flags: int = 0) -> Any:
    """Give a cell whose token was just spent to `owner`, under a fresh token."""
    if cell.flags:
        if cell.flags & HANDED:
            cell.since = next_serial()
        if cell.exposed:
            _renew_parts(cell, (mark[0], mark[1], messages.CARRIED))
        flags |= cell.flags & (WHOLE | OPENED | FREE)
    cell.flags = flags
    link(cell, owner)
    return mint(cell)


def _renew_parts(cell: Cell, mark: Mark) -> None:
    """Spend the part tokens that the last owner has seen."""
    for whole in list(_exposed(cell)):
        if whole.exposed:
            whole.exposed = False
            for key, (old, _) in list(whole.parts.items()):
                part = live_cell(old)
                if part is not None and part.owner is whole:
                    spend(old, part, mark)
                    part.flags &= ~SETTLED
                    whole.kind.renew(whole, key, mint(part))


def move_to(token: Token, owner: Holder, mark: Mark, flags: int = 0) -> Any:
    cell = consumable(token)
    spend(token, cell, mark)
    return rebind(cell, owner, mark, flags)


def finish(cell: Cell, mark: Mark) -> Any:
    """End the tracking of a value and return it, or `GONE` if that has happened already."""
    try:
        value = cell.value
        if cell.flags & FREE:
            return value
        del cell.value
    except AttributeError:
        return GONE
    cell.end = mark
    cell.flags |= ENDED
    if cell.owner.live:
        cell.owner.live.pop(cell, None)
    if cell.table is not None:
        cell.table.entries.pop(cell, None)
    if cell.gate:
        close_gate(cell)
    return value


def use_up(token: Token, cell: Cell, mark: Mark) -> Any:
    """Spend a consumable token, finish its cell, and return the bare value."""
    spend(token, cell, mark)
    value = finish(cell, mark)
    if value is GONE:
        raise fault(DoubleUseError, "spent", token, cell.end)
    return value


def set_free(cell: Cell) -> None:
    """Let a plain caller's value go on behind its token, with nothing owed or refused."""
    link(cell, NOBODY)
    cell.flags |= FREE


def succeed(cell: Cell, value: Any, owner: Holder, flags: int = 0) -> Cell:
    """Track a finished cell's value again. No token of the old cell comes back to life."""
    new = cell.successor = Cell()
    vars(new).update(vars(cell), successor=None, live={})
    new.value, new.owner, new.end = value, NOBODY, None
    new.kind, new.cls, new.origin = cell.kind, cell.cls, cell.origin
    new.serial, new.since, new.home, new.received = (
        cell.serial,
        cell.since,
        cell.home,
        cell.received,
    )
    new.release, new.table = cell.release, cell.table
    new.release_method, new.asynchronous = cell.release_method, cell.asynchronous
    new.flags = flags | cell.flags & (WHOLE | HANDED)
    link(new, owner)
    for part in list(cell.live):
        link(part, new)
    if cell.table is not None and cell.table.open:
        enter_in(new, cell.table)
    return new


def allow_retry(claim: Claim, cell: Cell, value: Any, owner: Holder, method: str) -> None:
    """After a consuming method has raised, keep its finished cell for a different one."""
    new = succeed(cell, value, owner, ABANDONED)
    new.failed = cell.failed | {method}
    claim.retry = new


def retry(token: Token, method: str) -> None:
    """Bring a token back for `method`, if a different consuming method has just failed on it."""
    claim = token._linpy_
    cell: Cell | None = getattr(claim, "retry", None)
    if cell is not None and cell.end is None and method not in cell.failed:
        try:
            del claim.retry
        except AttributeError:
            return
        claim.cell = cell


def pin(token: Token, mark: Mark) -> Cell:
    """Forbid consuming a token until `unpin`."""
    cell = lendable(token)
    if cell.pins is None:
        set_once(cell, "pins", [])
    assert cell.pins is not None
    cell.pins.append(mark)
    cell.flags |= LOANED
    if live_cell(token) is None:
        unpin(cell, mark)
        raise used_up(token)
    return cell


def unpin(cell: Cell, mark: Mark | None) -> None:
    assert cell.pins
    cell.pins.remove(mark)


def sources_of(token: Token) -> tuple[Claim, ...]:
    """The claims that a loan taken from this token depends on."""
    claim: Claim | Loan = token._linpy_
    if isinstance(claim, Loan):
        return claim.sources if claim.part is None else (*claim.sources, claim.part)
    claim.cell.flags |= LOANED
    return (claim,)


def lend(cell: Cell, sources: tuple[Claim, ...], part: Claim | None = None) -> Any:
    token = cell.cls()
    set_claim(token, Loan(cell, cell.origin, sources, part))
    return token


def close_gate(cell: Cell) -> None:
    if cell.gate:
        cell.gate.clear()


_ALWAYS = Cell()
_ALWAYS.value = _ALWAYS.end = None
_ALWAYS.flags = FREE


def new_term() -> Claim:
    """A claim on nothing, that stands for a span of time."""
    term = Claim()
    term.cell = _ALWAYS
    return term


def end_term(term: Claim, mark: Mark) -> None:
    term.end = mark
    del term.cell
