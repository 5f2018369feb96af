"""Gather the facts of a fault into an error."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

from .. import messages
from ..errors import BorrowError, DoubleUseError, Leak, LeakError, LinearityError
from ..shapes import Form
from ..sites import Mark, assigned_name, here, resolve, variable_holding
from .cells import Cell, Claim, Loan, Token, is_token, latest, live_cell
from .profiles import profile_of

_E = TypeVar("_E", bound=LinearityError)


def type_name(cls: Any) -> str:
    return str(cls._linpy_profile_.cls.__name__)


def fault(error: type[_E], key: str, subject: Any, end: Mark | None = None, **words: str) -> _E:
    """The error `key` of the catalogue, about a token, a cell or a plain value."""
    made = None
    if is_token(subject):
        made, label, _ = subject._linpy_.origin
        cell = live_cell(subject)
        known = name_of(cell) if cell else label or assigned_name(made)
        name = variable_holding(subject) or known or ""
        kind = type_name(type(subject))
    elif type(subject) is Cell:
        made, name, kind = subject.origin[0], name_of(subject), type_name(subject.cls)
    else:
        name, kind = "", type(subject).__name__
    if key == "lent":
        lent = subject if type(subject) is Cell else live_cell(subject)
        end = next(filter(None, (lent and lent.pins) or ()), None)
    event = end[2] if end else ""
    words.setdefault("it", messages.describe(name, kind))
    words.update(event=event, after=messages.after(event))
    problem, fix = messages.FAULTS[key]
    return error(
        problem.format_map(words),
        name=name,
        type_name=kind,
        made=made and resolve(made),
        consumed=end and resolve(end),
        how=event,
        used=resolve(here("")),
        fix=fix.format_map(words),
    )


def end_of(claim: Claim) -> Mark | None:
    """What ended a claim; None while it is live."""
    cell: Cell | None = getattr(claim, "cell", None)
    if cell is not None:
        return cell.end
    # The winner of a race may not have written its mark yet.
    return getattr(claim, "end", None) or _racing(claim)


def _racing(claim: Claim | Cell) -> Mark:
    return (*claim.origin[0][:2], "consumed by another thread")


def used_up(token: Token) -> LinearityError:
    """The error for using a token that is no longer live."""
    claim: Claim | Loan = token._linpy_
    if isinstance(claim, Claim):
        return fault(DoubleUseError, "spent", token, end_of(claim) or _racing(claim))
    sources = [*reversed(claim.sources), *([claim.part] if claim.part else [])]
    end = next(filter(None, map(end_of, sources)), claim.lent.end)
    returned = end is not None and end[2].startswith("lent")
    return fault(BorrowError, "loan-over" if returned else "lender-gone", token, end)


def name_of(cell: Cell) -> str:
    made, label, _ = cell.origin
    returned = None if cell.received is cell.named_at else cell.received
    return (returned and assigned_name(returned)) or cell.name or label or assigned_name(made) or ""


def ways_of(cell: Cell) -> str:
    """How a resource can be ended, as advice."""
    if cell.release is not None and not cell.release_method:
        return messages.ways_out([], True)
    ways = [name for name in cell.cls._linpy_ways_ if not name.startswith("_")]
    if "close" in ways and not cell.cls._linpy_profile_.declares:
        ways = [name for name in ways if name != "detach"]
    hint = getattr(cell.cls._linpy_profile_.cls, "__linpy_ends__", None)
    return messages.ways_out(hint or ways, False)


def leak_of(cell: Cell) -> Leak:
    cell = latest(cell)
    made = resolve(cell.origin[0])
    received = cell.received and resolve(cell.received)
    fix = f"{cell.kind.advice(cell)}, or pass it on"
    declared, given = cell.shape.origin, cell.cls._linpy_profile_.cls
    typestate = cell.shape.form is Form.CLASS and declared and profile_of(declared).declared_ways
    if cell.home is not None and typestate and declared not in given.__mro__:
        fix = messages.WRONG_TYPE.format(declared.__name__, given.__name__)
    return Leak(
        name_of(cell), type_name(cell.cls), made, None if received == made else received, fix
    )


def leak_error(owner: str, cells: Sequence[Cell], fix: str = "") -> LeakError:
    leaks = tuple(map(leak_of, cells))
    names = [messages.describe(leak.name, leak.type_name) for leak in leaks]
    name, kind, made, _, _ = leaks[0]
    problem = messages.leaked(owner, names)
    return LeakError(problem, name=name, type_name=kind, made=made, leaks=leaks, fix=fix)


def _lost_race(cell: Cell) -> DoubleUseError:
    return fault(DoubleUseError, "spent", cell, cell.end or _racing(cell))


Cell.lost_race = _lost_race
