"""What can happen to a token: it is made, used, consumed, handed on or dropped."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator

from ...._core.markers import Marker
from ...._core.rules import Kind
from ..._adapter import nodes, reading
from ..._report.collector import made_linear
from ..._report.findings import Code, Note, Site
from .env import forgiven
from .flow import Flow, Reach
from .values import (
    CLOSED,
    DRAINED,
    FAILED,
    FREE,
    GONE,
    LIVE,
    OPEN,
    OWED,
    SETTLED,
    SPENT,
    UNTRACKED,
    Alias,
    Bundle,
    Closure,
    Items,
    Outcome,
    Size,
    State,
    Token,
    Value,
    next_serial,
    tokens,
)

RELEASED_BY_BLOCK = 'released by the "with" block that starts'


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
    return state if token.bare else require_live(flow, token, site, tolerated)


def require_live(flow: Flow, token: Token, site: Site, tolerated: int = 0) -> State:
    """The same for a bare value too, where the use is one that its end rules out."""
    state = flow.env.states.get(token, UNTRACKED)
    if state.flags & GONE & ~tolerated:
        if flow.alive:
            end = Note(state.site, state.how) if state.site else None
            certain, in_loop = not state.flags & LIVE, flow.repeats > 0
            flow.report.used_again(token, _blame(flow, token, site), end, certain, in_loop)
        forget(flow, token)
        return UNTRACKED
    if (
        flow.fence
        and state.flags
        and token.serial < flow.fence[0]
        and not token.is_loan
        and not token.bare
    ):
        note = Note(flow.fence[1], "no token from outside may be touched in this call")
        fault(flow, Code.UNRESTRICTED, token, site, "is used inside catchL(); lend it", note)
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
        elif isinstance(value, Alias):
            refuse_alias(flow, value, site, how)
        else:
            escape(flow, value, site)
        return
    if value.bare:
        settle(flow, value, site)
        return
    _see_to(flow, value)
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


def allow_after_ending(flow: Flow, token: Value) -> None:
    """Before a stub described its class, `c.close(); consume(c)` was the way to end a value."""
    if type(token) is Token and not token.bare and (how := flow.env.state(token).how):
        shape = flow.shapes.of(token.declared.type)
        endings = [f"consumed by {name}()" for name in shape.consuming]
        if shape.lenient and how in (*endings, RELEASED_BY_BLOCK):
            flow.env.put(token, SETTLED)


def _see_to(flow: Flow, token: Token) -> None:
    """Something has become of an item, and so perhaps of all those in its container."""
    if token.stands_for is not None:
        flow.report.waive(token.stands_for)


def refuse_alias(flow: Flow, alias: Alias, site: Site, how: str) -> None:
    if alias.lender in flow.lent and flow.alive:
        note = Note(flow.lent[alias.lender], f"{alias.lender.name} is lent here")
        name = reading.spell(site)
        subject = f'"{name}"' if name else "this"
        message = f"{subject} is only borrowed from {alias.lender.name}, so it cannot be {how}"
        flow.report.add(Code.BORROW, site, message, note)
        flow.report.waive(alias.lender)


def settle(flow: Flow, token: Token, site: Site | None = None) -> None:
    """Nothing more is owed for this token and its parts, but they can still be used once."""
    state = flow.env.state(token)
    _see_to(flow, token)
    if token.bare:
        token.bare.escaped = True
        if state.flags & SPENT and flow.shapes.of(token.declared.type).is_renewed:
            flow.env.put(token, SETTLED)  # a lock may be taken again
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
        allow_after_ending(flow, value)
        collection = value.is_group or flow.shapes.of(value.declared.type).kind is Kind.CONTAINER
        if use(flow, value, site, DRAINED if collection else 0).flags & CLOSED:
            flow.env.put(value, SETTLED)
        settle(flow, value, site)
        if collection:
            rearrange(flow, value)
    elif isinstance(value, Size):
        count(flow, value.container)
    elif isinstance(value, Outcome):
        settle(flow, value.token)
    elif isinstance(value, Items):
        escape(flow, value.container, site)
    elif isinstance(value, Closure):
        share(flow, value)
    elif isinstance(value, Bundle):
        # A container that was filled earlier may hold spent tokens, and nobody need touch them.
        for index, item in enumerate(value.items):
            if value.identity is None or not isinstance(site, nodes.RefExpr):
                escape(flow, item, item_site(site, index, len(value.items)))
        surrender(flow, value, wholly=False)


def count(flow: Flow, container: Token) -> None:
    """The code knows the length of a container, so the items that it takes may be all."""
    flow.reached[container.serial].add(Reach.COUNTED)


def rearrange(flow: Flow, container: Token) -> None:
    """Its items may have changed places, so those that were read are no longer followed."""
    flow.versions[container.serial] = next_serial()
    for item in container.known_parts():
        if item.is_view:
            forget(flow, item)


def dissolve(flow: Flow, value: Value) -> None:
    """Stop following the containers and records in a value, which other code may change."""
    if isinstance(value, Bundle):
        for item in value.items:
            dissolve(flow, item)
        if value.identity is not None:
            flow.env.rewrite(value, None)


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
    dissolve(flow, value)


def forget(flow: Flow, value: Value) -> None:
    """Say nothing more about a value on this path."""
    for token in tokens(value):
        flow.env.put(token, UNTRACKED)
        for part in token.known_parts():
            forget(flow, part)


def refuse(flow: Flow, token: Token, site: Site, place: str) -> None:
    """A token is `place`, where only an unrestricted value may be. A loan may go anywhere."""
    flags = use(flow, token, site, DRAINED if token.is_group else 0).flags
    if flags & (OWED if token.is_group else LIVE) and not token.is_loan and not token.bare:
        fault(flow, Code.UNRESTRICTED, token, site, f"is {place}", made_linear(token))
    else:
        settle(flow, token)


def displace(flow: Flow, old: Value, site: Site, overwritten: bool) -> None:
    """A variable has lost its value. Report the debts that no other name can meet."""
    for token in list(_debts(flow, old)):
        if not flow.alive or flow.env.holders(token):
            continue
        if overwritten and not token.bare:
            overwrite(flow, token, site)
        else:
            finish(flow, [token], site, "the name is let go here")
            forget(flow, token)


def overwrite(flow: Flow, token: Token, site: Site) -> None:
    if flow.env.state(token).flags & OWED:
        made = Note(token.origin, f"The old value of {token.name} comes from here")
        fault(flow, Code.OVERWRITE, token, site, "is overwritten before it is consumed", made)


def finish(flow: Flow, debts: Iterable[Token], site: Site, ending: str) -> None:
    """An owner ends normally, and these tokens should have been consumed by now."""
    if flow.alive:
        for token in debts:
            if token.bare and token.may_be_plain:  # the test that guards its end may say the same
                flow.report.doubt(token)
            state = flow.env.state(token)
            flow.report.leak(token, state.site if state.flags & GONE else None, site, ending)


def debts_of(flow: Flow, held: Iterable[Token]) -> list[Token]:
    """Those of some tokens and their parts that are owed."""
    return [each for token in held for each in _debts(flow, token)]


def _debts(flow: Flow, value: Value) -> Iterator[Token]:
    for token in tokens(value):
        if token in flow.env.owed:
            yield token
        for part in token.known_parts():
            yield from _debts(flow, part)


def is_local(flow: Flow, name: nodes.NameExpr) -> bool:
    return name.kind == flow.local_kind and name.name not in flow.outer


def forget_facts(flow: Flow, variable: Hashable) -> None:
    flow.versions[variable] = next_serial()
    for fact in flow.facts.get(variable, ()):
        flow.env.bind(fact, None)


def item_site(site: Site, index: int, count: int) -> Site:
    """The expression for one item of a value, if the value is spelt out at `site`."""
    if isinstance(site, (nodes.TupleExpr, nodes.ListExpr)) and len(site.items) == count:
        return site.items[index]
    if isinstance(site, nodes.CallExpr) and site.arg_kinds == [nodes.ARG_POS] * count:
        return site.args[index]
    return site


def captured_by(flow: Flow, closure: Closure) -> list[Token]:
    """The tokens that a closure holds, and that are still owed."""
    held = (flow.env.values.get(variable) for variable in closure.captured)
    found = dict.fromkeys(token for value in held for token in tokens(value))
    return [
        token for token in found if flow.env.state(token).flags & (OWED | OPEN) and not token.bare
    ]


def loans_in(flow: Flow, value: Value) -> Iterator[Token]:
    """The live loans that a value is, holds or has captured."""
    held = map(flow.env.values.get, value.captured) if isinstance(value, Closure) else [value]
    for token in (token for each in held for token in tokens(each)):
        if (
            token.declared.marker is Marker.BORROW
            and not token.bare
            and flow.env.state(token).flags & FREE
        ):
            yield token


def keep_loans(flow: Flow, value: Value, site: Site, place: str) -> None:
    """A value is stored `place`, which outlives the call that its loans were made for."""
    for loan in list(loans_in(flow, value)):
        if not loan.lenders:
            note = Note(loan.origin, f"{loan.name} is borrowed here, until the call returns")
            fault(flow, Code.BORROW, loan, site, f"is only a loan, but is kept {place}", note)
