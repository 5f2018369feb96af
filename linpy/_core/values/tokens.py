"""From values to tokens and back: wrap, lend, put into another value, take out, and strip."""

from __future__ import annotations

from typing import Any, TypeVar

from .. import messages
from ..errors import DoubleUseError
from ..kernel.cells import (
    Cell,
    Claim,
    Holder,
    Kind,
    Loan,
    Parts,
    Token,
    TokenType,
    is_loan,
    is_token,
)
from ..kernel.faults import refuse
from ..kernel.owners import NOBODY, current_owner, link
from ..kernel.states import (
    consumable,
    finish,
    lend,
    lendable,
    live_cell,
    make,
    mint,
    move,
    owned_cell,
    set_free,
    sources_of,
    usable,
    use_up,
)
from ..marks import here
from ..shapes import ANY, Shape
from ..sites import Mark
from .walks import ENDLESS, SHALLOW, SMALL, layout_of, rewrite, tokens_in

_T = TypeVar("_T")
_NO_VARIABLES: frozenset[Any] = frozenset()


class Catalogue:
    """The kind of each class. Whatever makes a token is handed one."""

    __slots__ = ("known",)

    known: dict[type, Kind]

    def describe(self, cls: type) -> Kind | None:
        """The kind of a class that is not `known`; None for a constant."""
        raise NotImplementedError

    def as_declared(self, kind: Kind, form: str) -> None:
        """Fill in one of `kind.variants`: a plain argument is owed as its annotation says."""
        raise NotImplementedError


def kind_for(catalogue: Catalogue, value: Any) -> Kind | None:
    kind = catalogue.known.get(type(value))
    return kind if kind is not None or value is None else catalogue.describe(type(value))


def value_of(token: Any) -> Any:
    """The bare value of a token or loan, for one borrowing operation."""
    return usable(token).value


def bare(value: _T) -> _T:
    """The value behind a live token or loan, for one borrowing operation; or `value` itself."""
    return value_of(value) if is_token(value) else value


def parts_of(cell: Cell) -> Parts:
    if cell.parts is None:
        parts = Parts.__new__(Parts)
        parts.at = {}
        parts.known = {}
        parts.first = 0
        parts.exposed = False
        parts.ones = _NO_VARIABLES
        parts.declared = None
        cell.parts = cell.parts or parts  # another thread may have got there first
    return cell.parts


def track(
    catalogue: Catalogue, value: Any, shape: Shape, owner: Holder, mark: Mark, home: Holder | None
) -> Cell | None:
    """The cell for a plain value, which adopts the tokens inside it. A constant has none."""
    cell = cell_for(catalogue, value, shape, owner, mark, home)
    if cell is not None and cell.kind.whole:
        # A whole has been searched already, so in a part only the next level can hold anything new.
        adopt(cell, 1 if type(owner) is Cell and not _holds_others(owner) else SHALLOW)
    return cell


def cell_for(
    catalogue: Catalogue, value: Any, shape: Shape, owner: Holder, mark: Mark, home: Holder | None
) -> Cell | None:
    kind = kind_for(catalogue, value)
    if kind is None:
        return None
    if home is not None and shape.abstract:
        if shape.form not in kind.variants:
            catalogue.as_declared(kind, shape.form)
        kind = kind.variants[shape.form] or kind
    cell = make(value, kind, shape, owner, mark)
    cell.home = home
    cell.affine = shape.affine
    return cell


def _holds_others(whole: Cell) -> bool:
    parts = whole.parts
    return len(whole.live) > (0 if parts is None else len(parts.known)) + 1


def wrap(
    catalogue: Catalogue,
    value: Any,
    shape: Shape,
    owner: Holder,
    mark: Mark,
    home: Holder | None = None,
    name: Any = "",
) -> Any:
    """A token for a plain value; a constant is returned as it is."""
    cell = track(catalogue, value, shape, owner, mark, home)
    if cell is None:
        return value
    cell.name = name
    return mint(cell)


def adopt(cell: Cell, depth: int = SHALLOW) -> None:
    """Make `cell` answer for the tokens inside its value."""
    for value, shape in cell.kind.holdings(cell):
        for token, declared in tokens_in(value, shape, ENDLESS, depth):
            note_solution(cell, declared)
            part = owned_cell(token)
            if part is not None and not part.free:
                part.handed = False
                link(part, cell)


def note_solution(whole: Cell, declared: Shape) -> None:
    """A token in a field that is declared `Mult` makes its variables One, for good."""
    if declared.mult:
        parts = parts_of(whole)
        parts.ones = parts.ones | declared.term.variables


def lend_value(
    catalogue: Catalogue,
    value: Any,
    shape: Shape,
    sources: tuple[Claim, ...],
    mark: Mark,
    name: Any = "",
) -> Any:
    """A loan of a plain value, which nobody owes."""
    kind = kind_for(catalogue, value)
    if kind is None:
        return value
    cell = make(value, kind, shape, NOBODY, mark)
    cell.name = name
    cell.affine = True
    return lend(cell, sources, None)


def lend_part(whole: Token, part: Any, shape: Shape = ANY, name: Any = "") -> Any:
    """A loan of a part, token or plain, that lasts as long as the token `whole`."""
    if type(type(part)) is not TokenType:
        cell = lendable(whole)
        return lend_value(cell.kind.catalogue, part, shape, _lenders(whole), cell.made, name)
    inner = lendable(part)
    return part if is_loan(part) else lend(inner, _lenders(whole), sources_of(part)[0])


def _lenders(whole: Token) -> tuple[Claim, ...]:
    if type(whole._linpy_) is not Loan:
        return (whole._linpy_,)
    loan = whole._linpy_
    return loan.sources


def check_movable(value: Any) -> None:
    """Refuse unless every token of `value` could move now."""
    if type(type(value)) is TokenType:
        consumable(value)
    elif layout_of(type(value)).holds:
        cells: set[Cell] = set()
        for token, _ in tokens_in(value):
            cell = consumable(token)
            if cell in cells and not cell.free:
                refuse(DoubleUseError, "twice", token)
            cells.add(cell)


def take_in(whole: Cell, item: Any) -> Any:
    """Move the tokens of `item` into `whole`, and return what to store."""
    if type(type(item)) is TokenType:
        return _stored(whole, item, here(messages.STORED))
    return _take_all_in(whole, item) if tokens_in(item) else item


def _take_all_in(whole: Cell, item: Any) -> Any:
    check_movable(item)
    mark = here(messages.STORED)
    return rewrite(item, ANY, lambda token, _: _stored(whole, token, mark))


def _stored(whole: Cell, token: Token, mark: Mark) -> Any:
    """A plain argument is stored plain, so that its caller never finds a token in its own list."""
    cell = consumable(token)
    ours = cell.home is not None and (cell.home is whole.home or cell.home is current_owner())
    return strip(token, cell, whole, mark) if ours or cell.free else move(token, whole, mark)


def move_all(value: Any, owner: Holder, mark: Mark) -> Any:
    """Move the tokens near the surface of `value` to `owner`."""
    return rewrite(value, ANY, lambda token, _: move(token, owner, mark))


def strip(token: Token, cell: Cell, heir: Holder, mark: Mark) -> Any:
    """Consume a token and return its bare value. Tokens inside that value pass to `heir`."""
    value = use_up(token, cell, mark)
    if cell.live:
        wholes = [cell]
        for whole in wholes:
            for view in views_of(whole):
                finish(view, mark)
                wholes.append(view)
            for inner in list(whole.live or ()):
                link(inner, heir)
    return value


def views_of(whole: Cell) -> list[Cell]:
    """The cells of the parts that the bare value still holds plain."""
    views: list[Cell] = []
    if whole.parts is not None:
        for cell, part in list(whole.parts.known.items()):
            if part.held is not part.token and cell.owner is whole:
                views.append(cell)
    return views


def free_guest(cell: Cell, heir: Holder) -> None:
    """Stop tracking a plain argument and its plain parts. Real tokens in it pass to `heir`."""
    parts = list(cell.live) if cell.live else None
    set_free(cell)
    for part in parts or ():
        if part.home is cell.home:
            parts += part.live or ()  # type: ignore[operator]
            set_free(part)
        else:
            link(part, heir)


def common_home(cells: list[Cell]) -> Holder | None:
    """A value made of nothing but one call's plain arguments leaves that call plain, too."""
    home = cells[0].home if cells else None
    for cell in cells:
        if cell.home is not home:
            return None
    return home


def linear_tokens(value: Any, shape: Shape, takes: bool = False) -> list[Token]:
    """The tokens that a place would get. Large containers are not searched.

    Unless the place `takes` them, items that were looked up are only lent to it.
    """
    if type(type(value)) is TokenType:
        return [] if _passes(value, False, takes) else [value]
    found = tokens_in(value, shape, SMALL)
    return found and [token for token, _ in found if not _passes(token, True, takes)]  # type: ignore[return-value]


def _passes(token: Token, nested: bool, takes: bool) -> bool:
    cell = live_cell(token)
    if cell is None or is_loan(token):
        return nested or is_loan(token)
    lent = cell.indexed and not takes and type(cell.owner) is Cell
    return lent or cell.free or (nested and cell.handed)


def seal(catalogue: Catalogue, function: Any, held: list[Cell], owner: Holder, mark: Mark) -> Cell:
    """The cell of a function that holds tokens, and so may be called once."""
    kind = kind_for(catalogue, function)
    assert kind is not None
    cell = make(function, kind, ANY, owner, mark)
    gather(cell, held)
    return cell


def gather(whole: Cell, parts: list[Cell]) -> None:
    """Make a new cell answer for `parts`. It is as old as they are, and a guest if they all are."""
    for part in parts:
        whole.since = min(whole.since, part.since)
        link(part, whole)
    whole.home = None if whole.kind.must_release else common_home(parts)
