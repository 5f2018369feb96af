"""Moving a value into a declared place: a parameter, a result or an annotated variable."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from ...._core.markers import Marker
from ...._core.multiplicity import Term
from ...._core.rules import Kind
from ..._adapter import types
from ..._report.findings import Code, Note, Site
from ..declarations.annotations import OWNING, UNKNOWN, Declared, substitute
from ..state import bundles, ledger, parts
from ..state.flow import Flow
from ..state.values import DRAINED, LIVE, OWED, Alias, Bundle, Form, Items, Token, Value


@dataclass(slots=True)
class Place:
    """Where values are going, and the tokens that have gone there."""

    how: str  # completes "it was ... here"
    unrestricted: str  # completes "it is ..."
    strict: bool = False  # an unmarked place refuses a token
    result: bool = False  # an unmarked place takes a token
    callback: bool = False  # what is called may be undecorated, and then it may borrow a token
    solution: Mapping[Hashable, Term] = field(default_factory=dict)
    unknown: list[object] = field(default_factory=list)  # names that may have held tokens
    taken: list[Token] = field(default_factory=list)
    lent: list[tuple[Token, Site]] = field(default_factory=list)


def give(flow: Flow, value: Value, declared: Declared, site: Site, place: Place) -> None:
    if isinstance(value, Token) and value.bare:
        if declared.marker is not Marker.BORROW:
            ledger.escape(flow, value, site)
    elif isinstance(value, Token):
        _give_token(flow, value, declared, site, place)
    elif isinstance(value, Bundle):
        count = len(value.items)
        for index, item in enumerate(value.items):
            inner = _item(declared, index, count, value, place)
            if inner is None:
                ledger.escape(flow, item, site)
            elif item is not None:
                give(flow, item, inner, ledger.item_site(site, index, count), place)
        if declared.marked or place.strict:
            bundles.shuffle(flow, value)
        elif not place.result:
            ledger.dissolve(flow, value)
    elif isinstance(value, Alias):
        if declared.marker in (Marker.LINEAR, Marker.AFFINE) and not place.result:
            ledger.refuse_alias(flow, value, site, place.how)
    elif isinstance(value, Items) and _moves_items(flow, value.container, declared, place):
        ledger.consume(
            flow, value.container, site, f"emptied of items that were {place.how}", "", DRAINED
        )
    elif not place.result or isinstance(value, Items):
        ledger.escape(flow, value, site)


def _moves_items(flow: Flow, container: Token, declared: Declared, place: Place) -> bool:
    moves = declared.marker in (Marker.LINEAR, Marker.AFFINE) or (
        place.result and not declared.marked
    )
    live = flow.env.state(container).flags in (OWED, DRAINED)
    return moves and live and parts.item_of(flow, container).marker is Marker.LINEAR


def _item(
    declared: Declared, index: int, count: int, value: Bundle, place: Place
) -> Declared | None:
    """The place for one item of a plain tuple, record or display."""
    if declared.is_tuple and len(declared.args) == count:
        inner = declared.args[index]
    elif (
        declared.args and not declared.is_tuple and (value.form is Form.MAPPING or not value.fields)
    ):
        inner = declared.args[-1]
    elif declared.marked and declared.marker is None:
        return None
    else:
        inner = UNKNOWN
    if inner.marked and declared.marker is not Marker.BORROW:
        return inner
    if declared.marker is not None:
        return Declared(inner.type, declared.marker, declared.term, inner.args, marked=True)
    if place.result:
        item = value.items[index]
        return (
            None
            if value.form is Form.RECORD and isinstance(item, Token) and item.is_loan
            else inner
        )
    return inner if declared.marked or (place.strict and not place.callback) else None


def _give_token(flow: Flow, token: Token, declared: Declared, site: Site, place: Place) -> None:
    marker = declared.marker
    mixed = declared.optional and isinstance(declared.type, types.UnionType) and not place.result
    if marker is Marker.BORROW or (mixed and token.is_loan):
        place.lent.append((token, site))
    elif marker is Marker.UR:
        ledger.refuse(flow, token, site, f"{place.how} as Ur, which is unrestricted")
    elif marker is None and declared.marked:
        _give_parts(flow, token, declared, site, place)
    elif marker is None and not place.result:
        if place.strict and place.callback and token.is_group:
            ledger.escape(flow, token, site)
        elif place.strict and place.callback:
            if ledger.use(flow, token, site).flags & OWED:
                flow.report.lost_in(token, site, place.unrestricted)
        elif place.strict:
            ledger.refuse(flow, token, site, place.unrestricted)
        else:
            ledger.escape(flow, token, site)
    elif token.is_loan and place.result and flow.env.state(token).flags:
        note = Note(token.origin, f"{token.name} is borrowed here")
        problem = f"is only a loan, so it can be {place.how} only as Borrow"
        ledger.fault(flow, Code.BORROW, token, site, problem, note)
    elif marker is Marker.MULT and not _allows(token, substitute(declared.term, place.solution)):
        ledger.refuse(flow, token, site, f"{place.how}, which may use it many times")
    elif marker is Marker.AFFINE and _needs_consuming(flow, token) and not place.result:
        ledger.refuse(
            flow, token, site, f"{place.how}, which may drop it, and has no release action"
        )
    else:
        ledger.consume(flow, token, site, place.how)
        place.taken.append(token)


def _give_parts(flow: Flow, token: Token, declared: Declared, site: Site, place: Place) -> None:
    """A token goes where only the parts of a value are marked."""
    owning = [each.marker in OWNING for each in declared.args]
    if owning and owning[-1] and not declared.is_tuple and not token.is_loan:
        ledger.consume(flow, token, site, place.how)
        place.taken.append(token)
    else:
        ledger.escape(flow, token, site)


def _allows(token: Token, term: Term) -> bool:
    if token.is_loan:
        return not term.variables and not term.many
    return term.at_most(token.declared.term)


def _needs_consuming(flow: Flow, token: Token) -> bool:
    whole = parts.shape_at(flow, token).kind in (Kind.SCALAR, Kind.OBJECT)
    return token.has_release is False and token.is_owed and whole


def lend(flow: Flow, place: Place) -> None:
    """Loans are checked last, so that a call cannot both take and borrow a token."""
    fence, flow.fence = flow.fence, None  # `catchL` lets a loan in
    for token, site in place.lent:
        if place.result and not token.is_loan:
            ledger.escape(flow, token, site)
        else:
            parts.look(flow, token, site)
    flow.fence = fence


def is_live(flow: Flow, token: Token) -> bool:
    return bool(flow.env.state(token).flags & LIVE) and not token.is_loan and not token.bare
