"""Moving a value into a declared place: a parameter, a result or an annotated variable."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from ...._core.markers import Marker
from ...._core.multiplicity import MANY, ONE, Term
from ...._core.rules import Kind
from ..._adapter import nodes, types
from ..._report.findings import Code, Note, Site
from ..declarations.annotations import OWNING, UNKNOWN, Declared, substitute
from ..declarations.signatures import Signature
from ..state import ledger, parts
from ..state.flow import Flow
from ..state.values import LIVE, OWED, Bundle, Function, Token, Value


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
    if isinstance(value, Token):
        _give_token(flow, value, declared, site, place)
    elif isinstance(value, Bundle):
        count = len(value.items)
        for index, item in enumerate(value.items):
            inner = _item(declared, index, count, value, place)
            if inner is None:
                ledger.escape(flow, item, site)
            elif item is not None:
                give(flow, item, inner, ledger.item_site(site, index, count), place)
    elif not place.result:
        ledger.escape(flow, value, site)


def _item(
    declared: Declared, index: int, count: int, value: Bundle, place: Place
) -> Declared | None:
    """The place for one item of a plain tuple, record or display."""
    if declared.is_tuple and len(declared.args) == count:
        inner = declared.args[index]
    elif declared.args and not value.fields and not declared.is_tuple:
        inner = declared.args[-1]
    elif declared.marked and declared.marker is None:
        return None
    else:
        inner = UNKNOWN
    if inner.marked:
        return inner
    if declared.marker is not None:
        return Declared(inner.type, declared.marker, declared.term, inner.args, marked=True)
    if place.result:
        item = value.items[index]
        return None if value.fields and isinstance(item, Token) and item.is_loan else inner
    return inner if declared.marked else None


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
        if place.strict and place.callback and not token.is_group:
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
    for token, site in place.lent:
        if place.result and not token.is_loan:
            ledger.escape(flow, token, site)
        else:
            parts.look(flow, token, site)


def signature_at(flow: Flow, value: Value, site: Site) -> Function | None:
    """The ownership signature of the callable that the expression `site` stands for."""
    if isinstance(value, Function):
        return value
    signature = None
    if isinstance(site, nodes.RefExpr) and site.node is not None:
        signature = flow.signatures.of(site.node)
    elif isinstance(site, nodes.MemberExpr):
        receiver = flow.type_of(site.expr)
        if isinstance(receiver, types.Instance):
            signature = flow.signatures.member(receiver.type, site.name)
    return Function(signature, {}) if signature else None


def usage(function: Function, position: int) -> Term | None:
    """How often a callable may use one of its arguments. None if it has promised nothing."""
    signature: Signature = function.signature
    declared = signature.parameter(position, None)
    if declared is None:
        return None
    if declared.marker is Marker.MULT:
        if signature.generic:
            return ONE
        return substitute(declared.term, function.solution)
    if declared.marker is Marker.UR or (not declared.marked and signature.strict):
        return MANY
    return ONE if declared.marker is Marker.LINEAR else None


def require_linear(
    flow: Flow, value: Value, declared: Declared, site: Site, solution: Mapping[Hashable, Term]
) -> bool:
    """Check a function that is given for a `Callable[[Linear[A]], B]`. False after a finding."""
    if isinstance(site, nodes.RefExpr) and any(each.marked for each in declared.args):
        flow.file.held.add(site.node)
    function = signature_at(flow, value, site) if declared.result is not None else None
    for position, wanted in enumerate(declared.args if function else ()):
        if function is None or wanted.marker not in (Marker.LINEAR, Marker.MULT):
            continue
        actual = usage(function, position)
        limit = substitute(wanted.term, solution)
        if actual is not None and not actual.at_most(limit) and flow.alive:
            name = function.signature.name.strip('"')
            message = f'"{name}" may use its argument many times, but a linear function is needed'
            flow.report.add(Code.FUNCTION, site, message)
            return False
    return True


def is_live(flow: Flow, token: Token) -> bool:
    return bool(flow.env.state(token).flags & LIVE) and not token.is_loan
