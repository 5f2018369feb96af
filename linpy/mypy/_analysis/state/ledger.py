"""What can happen to a token: it is made, used, consumed, handed on or dropped."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator

from ...._core.markers import Marker
from ..._adapter import nodes
from ..._report.collector import made_linear
from ..._report.findings import Code, Note, Site
from .env import forgiven
from .flow import Flow
from .values import (
    DRAINED,
    FAILED,
    FREE,
    GONE,
    LIVE,
    OPEN,
    OWED,
    SPENT,
    UNTRACKED,
    Bundle,
    Closure,
    Size,
    State,
    Token,
    Value,
    tokens,
)


def _blame(flow: Flow, token: Token, site: Site) -> Site:
    """What a closure does to its caller's token is reported at the call."""
    activation = flow.activation
    return activation.call if activation.call and token.serial < activation.since else site


def fault(flow: Flow, code: Code, token: Token, site: Site, problem: str, *notes: Note) -> None:
    if flow.alive:
        flow.report.fault(code, token, _blame(flow, token, site), problem, *notes)
    forget(flow, token)


def use(flow: Flow, token: Token, site: Site, tolerated: int = 0) -> State:
    """Require a token to be live. Returns its state, which is empty after a finding."""
    state = flow.env.states.get(token, UNTRACKED)
    if state.flags & GONE & ~tolerated:
        if flow.alive:
            end = Note(state.site, state.how) if state.site else None
            certain, in_loop = not state.flags & LIVE, flow.repeats > 0
            flow.report.used_again(token, _blame(flow, token, site), end, certain, in_loop)
        forget(flow, token)
        return UNTRACKED
    if token.lenders and state.flags:
        ends = [flow.env.state(lender) for lender in token.lenders]
        if all(end.flags & SPENT for end in ends) and ends[0].site:
            note = Note(ends[0].site, f"{token.lenders[0].name} was {ends[0].how} here")
            problem = f"is a loan from {token.lenders[0].name}, and is used after that was consumed"
            fault(flow, Code.BORROW, token, site, problem, note)
            return UNTRACKED
    return state


def consume(
    flow: Flow, value: Value, site: Site, how: str, method: str = "", flags: int = SPENT
) -> None:
    """Consume a value with all its parts. `how` completes "it was ... here"."""
    if type(value) is not Token:
        if isinstance(value, Bundle):
            for index, item in enumerate(value.items):
                consume(flow, item, item_site(site, index, len(value.items)), how)
        else:
            escape(flow, value, site)
        return
    closing = method in ("close", "aclose") and not value.is_group
    state = use(flow, value, site, DRAINED if closing else 0)
    if not state.flags:
        return
    if value.is_loan:
        note = Note(value.origin, f"{value.name} is borrowed here")
        fault(flow, Code.BORROW, value, site, f"is only a loan, so it cannot be {how}", note)
    elif value in flow.lent:
        note = Note(flow.lent[value], f"{value.name} is lent here")
        fault(flow, Code.BORROW, value, site, f"cannot be {how} while it is lent", note)
    elif state.flags == FAILED and state.how == method:
        failed = State(SPENT, state.site, f"consumed by the {method}() that failed")
        flow.env.put(value, failed)
        use(flow, value, site)
    else:
        site = _blame(flow, value, site)
        for part in value.known_parts():
            if part.is_loan:
                continue
            consume(flow, part, site, how)
        flow.env.put(value, State(flags, site, how))
        flow.report.met.setdefault(value.serial, site)


def settle(flow: Flow, token: Token, site: Site | None = None) -> None:
    """Nothing more is owed for this token and its parts, but they can still be used once."""
    state = flow.env.state(token)
    if state.flags & (OWED | OPEN):
        flow.env.put(token, forgiven(state))
        if site is not None:
            flow.report.met.setdefault(token.serial, site)
    for part in token.known_parts():
        settle(flow, part, site)


def escape(flow: Flow, value: Value, site: Site) -> None:
    """Hand a value to code that may or may not consume it."""
    if value is None:
        return
    if isinstance(value, Token):
        use(flow, value, site, DRAINED if value.is_group else 0)
        settle(flow, value, site)
    elif isinstance(value, Size):
        settle(flow, value.container)
    elif isinstance(value, Closure):
        share(flow, value)
    elif isinstance(value, Bundle):
        for index, item in enumerate(value.items):
            escape(flow, item, item_site(site, index, len(value.items)))


def share(flow: Flow, closure: Closure) -> None:
    """A closure may now run at any time, on whatever its variables hold by then."""
    assigns = any(isinstance(each, nodes.NonlocalDecl) for each in closure.function.body.body)
    for variable in closure.captured:
        seen = flow.shared.get(variable)
        flow.shared[variable] = assigns or bool(seen)
        held = flow.env.values.get(variable)
        if not isinstance(held, Closure):
            surrender(flow, held, assigns)
        elif seen is None:
            share(flow, held)


def surrender(flow: Flow, value: Value, wholly: bool) -> None:
    for token in tokens(value):
        if wholly:
            forget(flow, token)
        else:
            settle(flow, token)


def forget(flow: Flow, value: Value) -> None:
    """Say nothing more about a value on this path."""
    for token in tokens(value):
        flow.env.put(token, UNTRACKED)
        for part in token.known_parts():
            forget(flow, part)


def refuse(flow: Flow, token: Token, site: Site, place: str) -> None:
    """A token is `place`, where only an unrestricted value may be. A loan may go anywhere."""
    if use(flow, token, site).flags & LIVE and not token.is_loan and not token.is_group:
        fault(flow, Code.UNRESTRICTED, token, site, f"is {place}", made_linear(token))
    else:
        settle(flow, token)


def displace(flow: Flow, old: Value, site: Site, overwritten: bool) -> None:
    """A variable has lost its value. Report the debts that no other name can meet."""
    for token in list(_debts(flow, old)):
        if not flow.alive or flow.env.holders(token):
            continue
        if overwritten:
            overwrite(flow, token, site)
        else:
            finish(flow, [token], site, "the name is let go here")
            forget(flow, token)


def overwrite(flow: Flow, token: Token, site: Site) -> None:
    if token in flow.env.owed:
        made = Note(token.origin, f"The old value of {token.name} comes from here")
        fault(flow, Code.OVERWRITE, token, site, "is overwritten before it is consumed", made)


def finish(flow: Flow, debts: Iterable[Token], site: Site, ending: str) -> None:
    """An owner ends normally, and these tokens should have been consumed by now."""
    if flow.alive:
        for token in debts:
            state = flow.env.state(token)
            flow.report.leak(token, state.site if state.flags & GONE else None, site, ending)


def _debts(flow: Flow, value: Value) -> Iterator[Token]:
    for token in tokens(value):
        if token in flow.env.owed:
            yield token
        for part in token.known_parts():
            yield from _debts(flow, part)


def is_local(flow: Flow, name: nodes.NameExpr) -> bool:
    return name.kind == flow.local_kind and name.name not in flow.outer


def forget_facts(flow: Flow, variable: Hashable) -> None:
    for fact in flow.facts.get(variable, ()):
        flow.env.bind(fact, None)


def item_site(site: Site, index: int, count: int) -> Site:
    """The expression for one item of a value, if the value is spelt out at `site`."""
    if isinstance(site, (nodes.TupleExpr, nodes.ListExpr)) and len(site.items) == count:
        return site.items[index]
    if isinstance(site, nodes.CallExpr) and site.arg_kinds == [nodes.ARG_POS] * count:
        return site.args[index]
    return site


def loans_in(flow: Flow, value: Value) -> Iterator[Token]:
    """The live loans that a value is, holds or has captured."""
    held = map(flow.env.values.get, value.captured) if isinstance(value, Closure) else [value]
    for token in (token for each in held for token in tokens(each)):
        if token.declared.marker is Marker.BORROW and flow.env.state(token).flags & FREE:
            yield token


def keep_loans(flow: Flow, value: Value, site: Site, place: str) -> None:
    """A value is stored `place`, which outlives the call that its loans were made for."""
    for loan in list(loans_in(flow, value)):
        if not loan.lenders:
            note = Note(loan.origin, f"{loan.name} is borrowed here, until the call returns")
            fault(flow, Code.BORROW, loan, site, f"is only a loan, but is kept {place}", note)
