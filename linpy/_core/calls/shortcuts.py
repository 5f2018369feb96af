"""The common cases of `arguments` and `results`, without their searches.

Each function first looks, changing nothing, and declines whatever is unusual or wrong. So every
error comes from the general path, and the tests hold the two to the same outcomes.
"""

from __future__ import annotations

from typing import Any

from ..errors import LinearityError
from ..markers import Marker
from ..messages import RETURNED
from ..shapes import Form, Shape, is_scalar
from ..sites import Mark
from ..tokens.cells import (
    ENDED,
    FREE,
    LOANED,
    OPENED,
    PART,
    SETTLED,
    WHOLE,
    Cell,
    Claim,
    TokenType,
    name_as,
)
from ..tokens.making import lend_value, wrap
from ..tokens.owners import FENCES, NOBODY, current_owner, link
from ..tokens.states import (
    GONE,
    end_term,
    finish,
    is_in_lent_record,
    lend,
    new_term,
    rebind,
    set_free,
    sources_of,
    spend,
    unpin,
)
from ..tokens.walking import CLOSURES, INERT, SMALL, has_parts, is_trusted, tokens_in
from .frames import Frame
from .plans import Role

_LINEAR = Marker.LINEAR
_PASS, _MOVE, _LEND = Role.PASS, Role.LINEAR, Role.BORROW
_UNUSUAL = ~(WHOLE | SETTLED | LOANED | PART | OPENED)


def _movable(token: Any) -> Cell | None:
    """The cell of a token that can be moved with no more ado."""
    claim = token._linpy_
    cell: Cell | None = getattr(claim, "cell", None)
    if cell is None or cell.end is not None or type(claim) is not Claim:
        return None
    flags = cell.flags
    if flags:
        if flags & _UNUSUAL or cell.exposed or cell.taken or cell.pins:
            return None
        if flags & PART and is_in_lent_record(cell):
            return None
    return cell


def admit(frame: Frame, args: tuple[Any, ...], kwargs: dict[str, Any]) -> list[Any] | None:
    """The arguments as the body gets them, if at most one of them is a token."""
    plan = frame.plan
    roles = plan.roles
    if roles is None or FENCES or len(args) > len(roles):
        return None
    for key, value in kwargs.items():
        if type(value) not in INERT or plan.named.get(key, plan.extra).shape.marked:
            return None
    token: Any = None
    cell = None
    for value, (role, shape, _) in zip(args, roles):  # noqa: B905
        cls = type(value)
        if type(cls) is TokenType:
            cell = None if token is not None else _movable(value)
            if cell is None or (role is not _MOVE and role is not _LEND):
                return None
            token, lent = value, role is _LEND
        elif cls not in INERT and role is not _PASS and has_parts(cls) and tokens_in(value, shape):
            return None
    owner, mark, values = frame.owner, frame.mark, list(args)
    consumes = bool(args) and plan.has_receiver and roles[0][0] is _MOVE
    if consumes and (token is None or token is not args[0]):
        return None
    if cell is not None and token is not None:
        if consumes and cell.release is not None and not cell.release_method:
            return None
        try:
            if lent:
                frame.pin(token)
            else:
                spend(token, cell, mark)
        except LinearityError:
            return None
    for at, value in enumerate(args):
        role, shape, name = roles[at]
        if role is _MOVE:
            if cell is None or value is not token:
                if plan.wraps_plain:
                    values[at] = wrap(value, shape, owner, mark, name, owner)
                continue
            if consumes:
                frame.receiver, frame.since = (token._linpy_, cell, cell.owner), cell.since
            values[at] = rebind(cell, owner, mark, OPENED if consumes else 0)
            frame.taken = (cell,)
            name_as(values[at]._linpy_, cell, name, mark)
            if shape.args:
                cell.shape = shape
        elif role is _LEND and not is_scalar(type(value)):
            term = frame.term = frame.term or new_term()
            if cell is None or value is not token:
                values[at] = lend_value(value, shape, (term,), mark, name)
            else:
                frame.sources = (token._linpy_,)
                values[at] = lend(cell, (token._linpy_, term))
    if plan.has_receiver and args and not consumes:
        frame.subject = args[0]
    return values


def deliver(frame: Frame, result: Any) -> Any:
    """What the caller gets, for a single value or a flat tuple. `GONE` for anything else."""
    plan, owner, shape = frame.plan, frame.owner, frame.result
    live = owner.live
    if plan.constructs:
        return GONE if live or frame.term is not None else result
    if not live and type(result) in INERT and not shape.marked:
        return result
    if plan.polymorphic or FENCES:
        return GONE
    flat = type(result) is tuple and shape.marker is None and len(result) <= SMALL
    items = list(result) if flat else [result]
    going: dict[Cell, tuple[int, Shape]] = {}
    making = []
    opaque = False
    for at, item in enumerate(items):
        cls = type(item)
        declared = shape.item(at) if flat else shape
        marker = declared.marker
        if (marker is not None and marker is not _LINEAR) or (declared.args and _is_odd(declared)):
            return GONE
        if type(cls) is TokenType:
            cell = _movable(item)
            if cell is None or cell in going or item is frame.subject:
                return GONE
            if cell.home is owner and (marker is not None or cell.live):
                return GONE
            going[cell] = at, declared
            continue
        if cls not in INERT:
            if cls in CLOSURES or (has_parts(cls) and not is_trusted(item, declared)):
                return GONE
            opaque = True
        if marker is not None:
            making.append((at, declared))
    left = [cell for cell in live if cell not in going]
    for cell in left:
        if cell.flags & _UNUSUAL or cell.kind.owes(cell) or (opaque and cell.home is owner):
            return GONE
        if cell.flags & WHOLE and (cell.kind.has_unread(cell) or cell.live.keys() - going.keys()):
            return GONE
    if len(going) > 1 and any(cell.owner in going for cell in going):
        return GONE
    receiver, mark = current_owner(), plan.returned or plan.leaving(RETURNED)
    for cell, (at, declared) in going.items():
        spend(items[at], cell, mark)
        if cell.home is owner:
            items[at] = finish(cell, mark)
            continue
        cell.name, cell.named_at, cell.received = "", None, frame.mark
        if declared.args and declared.marker is not None:
            cell.declared = declared
        if cell.shape is not cell.declared:
            cell.shape = cell.declared
        items[at] = rebind(cell, receiver, mark)
    for at, declared in making:
        token = items[at] = wrap(items[at], declared, receiver, frame.mark)
        if frame.since and type(type(token)) is TokenType:
            token._linpy_.cell.since = frame.since
    for cell in left:
        if cell.flags & OPENED:
            finish(cell, frame.mark)
        elif cell.home is owner:
            set_free(cell)
        else:
            link(cell, NOBODY)
    if not flat:
        return items[0]
    return tuple(items) if going or making else result


def _is_odd(shape: Shape) -> bool:
    return shape.form is Form.UNION or any(arg.marked for arg in shape.args)


# A loan that the fast path has made, the cell that it pins, its term, and what it came from.
OpenLoan = tuple[Any, Cell, Claim, tuple[Claim, ...]]


def open_loan(token: Any) -> OpenLoan:
    """Lend a token or a loan for one call. An `AttributeError` asks for the general path."""
    claim = token._linpy_
    cell = claim.cell
    pins = cell.pins
    if pins is None or cell.flags & (FREE | ENDED):
        raise AttributeError
    pins.append(None)
    cell.flags |= LOANED
    if not hasattr(claim, "cell"):  # as in `pin`
        pins.remove(None)
        raise AttributeError
    term = new_term()
    sources = (claim,) if type(claim) is Claim else sources_of(token)
    return lend(cell, (*sources, term)), cell, term, sources


def close_loan(loan: OpenLoan, mark: Mark) -> None:
    _, cell, term, _ = loan
    end_term(term, mark)
    unpin(cell, None)
