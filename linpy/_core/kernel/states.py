"""Every change of a token's state.

    state      | how it is told                  | a use   | consuming
    -----------+---------------------------------+---------+---------------
    live       | claim.turn == cell.turn         | works   | works
    lent       | live, and cell.pins             | works   | BorrowError
    spent      | the turn has gone on            | DoubleUseError
    finished   | cell.end                        | DoubleUseError
    loan       | all its sources are live        | works   | BorrowError
    ended loan | one of them is not              | BorrowError
    free       | cell.free                       | works   | changes nothing

A move is `reserve`, then `hand`; between the two, `restore` takes it back. Consuming is `reserve`,
then `finish`. Three statements decide every race, in `reserve`, `pin` and `finish`. Each reads
and writes with no call or jump in between, so the interpreter cannot switch threads inside it.
"""

from __future__ import annotations

from typing import Any

from .. import messages, native, settings
from ..errors import BorrowError, DoubleUseError, LinearityError, ScopeError
from ..shapes import Shape
from ..sites import Mark
from .cells import Cell, Claim, Holder, Kind, Loan, Part, Token, TokenType, lineage, whole_of
from .faults import fault, refuse, report, used_up
from .owners import NOBODY, PROCESS, current_lane, link, tick, unlink

# How many enclosing values a check looks at. Walking a linked list makes the chain as long as
# the list; a fault further out still raises, when the part is next used.
NEAR = 8

_shared = PROCESS
_nobody = NOBODY
_warns = settings.WARN


def make(value: Any, kind: Kind, shape: Shape, owner: Holder, mark: Mark) -> Cell:
    cell = Cell.__new__(Cell)
    cell.end = mark  # until it has an owner, in case the stack runs out first
    cell.value = value
    cell.kind = kind
    cell.shape = shape
    cell.made = mark
    cell.name = ""
    cell.failed = ()
    cell.live = cell.home = cell.parts = cell.release = cell.received = None  # type: ignore[assignment]
    cell.turn = cell.pins = cell.paused = 0
    cell.just_closed = None
    cell.settled = cell.affine = cell.abandoned = cell.opened = cell.indexed = False
    cell.handed = cell.free = cell.closed = cell.assigned = False
    cell.open = True
    cell.serial = tick()
    cell.since = owner.since or cell.serial
    cell.owner = _nobody
    link(cell, owner)
    cell.end = None
    return cell


def mint(cell: Cell) -> Any:
    """A new token for `cell`. The caller has spent the previous one."""
    claim = Claim.__new__(Claim)
    claim.cell = cell
    claim.turn = cell.turn
    claim.follows = _warns
    claim.mark = claim.made = None
    token = Token.__new__(Token)  # it does not forward assignment until it has its class
    token._linpy_ = claim
    native.become(token, cell.kind.cls)
    return token


def lend(cell: Cell, sources: tuple[Claim, ...], part: Claim | None) -> Any:
    loan = Loan.__new__(Loan)
    loan.cell = loan.mark = loan.made = None
    loan.follows = False
    loan.lent = cell
    loan.sources = sources
    loan.part = part
    token = Token.__new__(Token)
    token._linpy_ = loan
    native.become(token, cell.kind.cls)
    return token


def is_live(claim: Claim) -> bool:
    cell = claim.cell
    return cell is not None and claim.turn == cell.turn and cell.end is None


def live_cell(token: Token) -> Cell | None:
    """The cell of a live token or loan."""
    claim = token._linpy_
    cell = claim.cell
    if cell is not None:
        return cell if claim.turn == cell.turn and cell.end is None else None
    return _lent_cell(claim) if type(claim) is Loan else None


def owned_cell(value: Any) -> Cell | None:
    """The cell of a live token that is no loan. For anything else, None."""
    if type(type(value)) is not TokenType:
        return None
    token = value
    claim = token._linpy_
    return claim.cell if is_live(claim) else None


def _lent_cell(loan: Loan) -> Cell | None:
    for source in loan.sources:
        if not is_live(source):
            return None
    return loan.lent if loan.part is None or is_live(loan.part) else None


def lendable(token: Token) -> Cell:
    """The cell of a token or loan that must be live."""
    cell = live_cell(token)
    return _go_on(token, used_up(token)) if cell is None else cell


def usable(token: Token) -> Cell:
    """The cell of a live token or loan that the running code may touch."""
    claim = token._linpy_
    cell = claim.cell
    if cell is None or claim.turn != cell.turn or cell.end is not None:
        return lendable(token)
    if _shared.fences:
        _check_fence(token, cell)
    return cell


def _check_fence(token: Token, cell: Cell) -> None:
    if cell.since < current_lane().fence:
        for each in lineage(cell, 0):
            if each.pins or each.handed or each.free:
                return
        refuse(ScopeError, "fenced", token)


def consumable(token: Token, whole: bool = True) -> Cell:
    """The cell of a token that may be consumed now. Nothing has changed if this raises."""
    claim = token._linpy_
    cell = claim.cell
    if cell is None or claim.turn != cell.turn or cell.end is not None or _shared.fences:
        cell = usable(token)
        if type(token._linpy_) is Loan:
            refuse(BorrowError, "loan-consumed", token)
            return _take_over(token, cell)
    if cell.pins or (type(cell.owner) is Cell and _is_in_lent_whole(cell)):
        refuse(BorrowError, "lent", token)
    if whole and cell.parts is not None and cell.parts.exposed:
        check_whole(cell, token)
    return cell


def _is_in_lent_whole(cell: Cell) -> bool:
    for _ in range(1, NEAR):
        whole = whole_of(cell)
        if whole is None:
            break
        if whole.pins and whole.parts is not None and whole.parts.exposed:
            return True
        cell = whole
    return False


def check_whole(cell: Cell, token: Token) -> None:
    if not cell.failed:
        for each in _exposed(cell):
            each.kind.check_whole(each, token)


def _exposed(cell: Cell) -> list[Cell]:
    """`cell` and its parts, at any depth, as far as their own parts may be in other hands."""
    found = [cell] if cell.parts is not None and cell.parts.exposed else []
    for whole in found:
        assert whole.parts is not None
        for part in list(whole.parts.known):
            if part.owner is whole and part.parts is not None and part.parts.exposed:
                found.append(part)
    return found


def reserve(token: Token, cell: Cell) -> None:
    """Take a consumable token's turn. Of two threads, one returns and the other raises."""
    claim = token._linpy_
    if not cell.free:
        cell.turn += (won := (claim.turn == cell.turn) & (cell.pins == 0))
        if not won:
            if is_live(claim):
                refuse(BorrowError, "lent", token)
            else:
                report(used_up(token), token)
            cell.turn += 1


def restore(token: Token, cell: Cell) -> None:
    """Make a token live again. Nobody may have been given a later one."""
    claim = token._linpy_
    claim.cell = cell
    claim.turn = cell.turn
    claim.made = claim.kept = None


def spend(token: Token, cell: Cell, mark: Mark) -> None:
    """Note in a reserved token what became of it."""
    if not cell.free:
        claim = token._linpy_
        claim.mark = mark
        claim.name = cell.name
        claim.kept = cell.value if cell.kind.keeps else None
        claim.made = cell.made
        if not claim.follows:
            claim.cell = None
        if cell.parts is not None and cell.parts.exposed and cell.live:
            _shed(cell)


def _shed(cell: Cell) -> None:
    """Parts that were read and then overwritten stay behind, owed on their own."""
    for whole in _exposed(cell):
        assert whole.parts is not None
        for each, part in list(whole.parts.known.items()):
            if not part.places:
                del whole.parts.known[each]
                if each.owner is whole and each.end is None:
                    link(each, cell.owner)


def hand(token: Token, cell: Cell, owner: Holder, mark: Mark, is_sole: bool = False) -> Any:
    """Spend a reserved token, and give its cell to `owner` under a fresh one.

    If ours `is_sole` reference to it, nobody could see it spent, and it serves as the fresh one.
    """
    spend(token, cell, mark)
    if cell.parts is not None and cell.parts.exposed:
        _renew_parts(cell, (mark[0], mark[1], messages.CARRIED))
    if cell.handed:
        cell.since = tick()
    cell.settled = cell.affine = cell.abandoned = cell.handed = False
    link(cell, owner)
    if is_sole:
        restore(token, cell)
    return token if is_sole else mint(cell)


def _renew_parts(cell: Cell, mark: Mark) -> None:
    """Spend the part tokens that the last owner has seen, innermost first."""
    for whole in reversed(_exposed(cell)):
        parts = whole.parts
        assert parts is not None
        parts.exposed = False
        for place, part in list(parts.at.items()):
            if not _renew(whole, place, part, mark):
                del parts.at[place]
                parts.known.pop(part.cell, None)  # type: ignore[arg-type]


def _renew(whole: Cell, place: Any, part: Part, mark: Mark) -> bool:
    """Whether the part is worth remembering. If not, the next read makes it anew."""
    old = part.token
    cell = live_cell(old)
    if cell is None or cell.owner is not whole:
        return True
    reserve(old, cell)
    spend(old, cell, mark)
    cell.settled = False
    if part.held is old:
        whole.kind.store(whole, place, old, mint(cell))
        return False
    if cell.live or cell.closed:
        part.token = mint(cell)
        return True
    finish(cell, mark)
    return False


def move(token: Token, owner: Holder, mark: Mark) -> Any:
    cell = consumable(token)
    reserve(token, cell)
    return hand(token, cell, owner, mark)


def finish(cell: Cell, mark: Mark) -> bool:
    """End the tracking of a value, whoever has its token. False if that has happened already."""
    if not cell.free:
        earlier, cell.end = cell.end, mark
        if earlier is not None:
            cell.end = earlier
            return False
        cell.turn += 1
        unlink(cell)
        cell.owner = _nobody
    return True


def use_up(token: Token, cell: Cell, mark: Mark) -> Any:
    """Spend a consumable token, finish its cell, and return the bare value."""
    reserve(token, cell)
    spend(token, cell, mark)
    if not finish(cell, mark):
        raise fault(DoubleUseError, "spent", token, cell.end)
    return cell.value


def revive(cell: Cell, owner: Holder) -> None:
    """Track a finished cell's value again. None of its old tokens comes back to life."""
    cell.end = None
    cell.settled = cell.affine = cell.abandoned = cell.opened = False
    link(cell, owner)


def allow_retry(token: Token, cell: Cell, owner: Holder, method: str) -> None:
    """After a consuming method has raised, keep its finished cell for a different one."""
    revive(cell, owner)
    cell.abandoned = True
    cell.failed += (method,)
    token._linpy_.cell = cell
    token._linpy_.turn = cell.turn - 1


def may_retry(token: Token) -> bool:
    claim = token._linpy_
    cell = claim.cell
    if cell is None or not cell.failed or cell.end is not None:
        return False
    return cell.abandoned and claim.turn == cell.turn - 1


def retry(token: Token, method: str) -> None:
    """Bring a token back for `method`, if a different consuming method has just failed on it."""
    cell = token._linpy_.cell
    if cell is not None and cell.failed and method not in cell.failed and may_retry(token):
        restore(token, cell)


def set_free(cell: Cell) -> None:
    """Let a value go on behind its token, with nothing owed or refused."""
    link(cell, _nobody)
    cell.free = True
    cell.parts = None


def pin(token: Token, mark: Mark, pauses: bool) -> Cell:
    """Forbid consuming a token until `unpin`. A borrower that `pauses` is a generator."""
    cell = lendable(token)
    claim = token._linpy_
    if type(claim) is Loan:
        cell.pins += 1
    else:
        cell.pins += (won := claim.turn == cell.turn)
        if not won:
            _go_on(token, used_up(token))
            return pin(token, mark, pauses)
        if cell.pins == 1:
            claim.mark = mark
    cell.paused += pauses
    return cell


def unpin(cell: Cell, pauses: bool) -> None:
    cell.paused -= pauses
    cell.pins -= 1


def sources_of(token: Token) -> tuple[Claim, ...]:
    """The claims that a loan taken from this token depends on."""
    if type(token._linpy_) is not Loan:
        return (token._linpy_,)
    loan = token._linpy_
    return loan.sources if loan.part is None else (*loan.sources, loan.part)


_always = Cell.__new__(Cell)
_always.end, _always.home, _always.turn, _always.affine = None, None, 0, True
_always.free = True


def new_term() -> Claim:
    """A claim on nothing, that stands for a span of time."""
    term = Claim.__new__(Claim)
    term.cell = _always
    term.turn = 0
    term.made = None
    return term


def end_term(term: Claim, mark: Mark) -> None:
    term.mark = term.made = mark
    term.cell = None


def _go_on(token: Token, error: LinearityError) -> Cell:
    """Raise `error`, or under `LINPY_CHECKS=warn` log it and make the token work again."""
    report(error, token)
    claim = token._linpy_
    cell = claim.lent if isinstance(claim, Loan) else claim.cell
    assert cell is not None
    return _take_over(token, cell)


def _take_over(token: Token, cell: Cell) -> Cell:
    """Point a token at `cell`. A finished one is set free, and remembers that it is `closed`."""
    if cell.end is not None:
        cell.end = None
        cell.closed = True
        cell.free = True
    _set_claim(token, mint(cell)._linpy_)
    return cell


_set_claim = vars(Token)["_linpy_"].__set__
