"""Gather the facts of a fault into an error, and raise or log it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

from .. import messages, settings
from ..errors import BorrowError, DoubleUseError, Leak, LeakError, LinearityError
from ..marks import here, user_frame
from ..sites import Mark, Site, assigned_name, resolve, variable_holding
from ..watchers import leak_reported
from .cells import Cell, Claim, Kind, Loan, Token, is_token

_E = TypeVar("_E", bound=LinearityError)
_STEPS = 4  # of a long path to a part, only the last few are spelt out
_logged: set[tuple[type, Site | None]] = set()


def kind_of(token: Any) -> Kind:
    return type(token)._linpy_kind_  # type: ignore[no-any-return]


def cell_of(token: Token) -> Cell | None:
    """The cell that a token or loan still points at, live or not."""
    claim = token._linpy_
    return claim.lent if isinstance(claim, Loan) else claim.cell


def kept_value(token: Token, default: Any = None) -> Any:
    """The bare value, if the token's kind keeps it within reach."""
    cell, claim = cell_of(token), token._linpy_
    if not kind_of(token).keeps:
        return default
    return cell.value if cell is not None else default if claim.made is None else claim.kept


def fault(error: type[_E], key: str, subject: Any, end: Mark | None = None, **words: str) -> _E:
    """The error `key` of the catalogue, about a token, a cell or a plain value."""
    made = None
    if is_token(subject):
        cell, claim = cell_of(subject), subject._linpy_
        if claim.made is not None:
            made = claim.made
            name = spelt(claim.name) or assigned_name(made) or ""
        else:
            made, name = (None, "") if cell is None else (cell.made, name_of(cell))
        name = variable_holding(subject, user_frame()) or name
        kind = kind_of(subject).type.__name__
        end = claim.mark if key == "lent" else end
    elif type(subject) is Cell:
        made, name, kind = subject.made, name_of(subject), subject.kind.type.__name__
    else:
        name, kind = "", type(subject).__name__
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


def refuse(
    error: type[LinearityError], key: str, subject: Any, end: Mark | None = None, **words: str
) -> None:
    """`report` a `fault`. If this returns, the caller goes on as Python would without linpy."""
    report(fault(error, key, subject, end, **words), subject)


def report(error: LinearityError, subject: Any) -> None:
    """Raise `error`, unless `LINPY_CHECKS=warn` lets the program go on."""
    if not is_lenient(subject):
        raise error
    log(error)


def is_lenient(subject: Any) -> bool:
    if not settings.WARN:
        return False
    if is_token(subject):
        return not kind_of(subject).strict
    return type(subject) is not Cell or not subject.kind.strict


def log(error: LinearityError) -> None:
    """Once for each site."""
    import logging

    sites: set[tuple[type, Site | None]]
    sites = {(type(error), leak.made) for leak in error.leaks} or {(type(error), error.used)}
    if not sites <= _logged:
        _logged.update(sites)
        logging.getLogger("linpy").warning("%s: %s", type(error).__name__, error)


def end_of(claim: Claim) -> Mark | None:
    """What ended a claim; None while it is live."""
    cell = claim.cell
    if claim.made is not None:
        return claim.mark
    if cell is None or cell.end is not None:
        return None if cell is None else cell.end
    # The winner of a race may not have written its mark yet.
    return None if claim.turn == cell.turn else (*cell.made[:2], messages.RACED)


def used_up(token: Token) -> LinearityError:
    """The error for using a token that is no longer live."""
    claim = token._linpy_
    if not isinstance(claim, Loan):
        return fault(DoubleUseError, "spent", token, end_of(claim))
    sources = [*reversed(claim.sources), *([claim.part] if claim.part else [])]
    end = next(filter(None, map(end_of, sources)), claim.lent.end)
    returned = end is not None and end[2].startswith("lent")
    return fault(BorrowError, "loan-over" if returned else "lender-gone", token, end)


def spelt(name: Any) -> str:
    """A part's name is `(the whole's name, the whole's class, the place)` until it is needed."""
    steps: list[str] = []
    whole: type = object
    while not isinstance(name, str):
        name, whole, place = name
        if len(steps) < _STEPS:
            steps.append(place_name(whole, place))
        elif len(steps) == _STEPS:
            steps.append("a part")
    if not steps:
        return name
    title = f"argument `{name}`" if name.isidentifier() else name or f"the {whole.__name__}"
    return " of ".join([*steps, title])


def place_name(whole: type, place: Any) -> str:
    """A field, a position, or with None for its place, any item."""
    if isinstance(place, int) and hasattr(whole, "_fields"):
        place = whole._fields[place]
    if place is None:
        return "an item"
    return f"field `{place}`" if isinstance(place, str) else f"position {place}"


def name_of(cell: Cell) -> str:
    returned = assigned_name(cell.received) if cell.assigned and cell.received else None
    return returned or spelt(cell.name) or assigned_name(cell.made) or ""


def leak_of(cell: Cell) -> Leak:
    made = resolve(cell.made)
    received = cell.received and resolve(cell.received)
    kind = cell.kind
    return Leak(
        name_of(cell),
        kind.type.__name__,
        made,
        None if received == made else received,
        kind.advice(cell),
    )


def leak_error(owner: str, cells: Sequence[Cell], fix: str = "") -> LeakError:
    leaks = tuple(map(leak_of, cells))
    for cell in cells:
        leak_reported(cell.value)
    names = [messages.describe(leak.name, leak.type_name) for leak in leaks]
    name, kind, made, _, _ = leaks[0]
    problem = messages.leaked(owner, names)
    return LeakError(problem, name=name, type_name=kind, made=made, leaks=leaks, fix=fix)
