"""Values that are followed by inference: how they are born, used and ended."""

from __future__ import annotations

from ...._core.markers import Marker
from ...._core.rules import CLOSING, EXITING
from ..._adapter import types
from ..._report.findings import Site
from ..declarations.annotations import Declared
from ..declarations.shapes import Shape
from . import ledger
from .env import forgiven
from .flow import Flow
from .values import LIVE, OWED, OWING, SETTLED, SPENT, Bare, State, Token


def make(
    flow: Flow, declared: Declared, site: Site, description: str, returned_to: tuple[str, ...] = ()
) -> Token:
    shape = flow.shapes.of(declared.type)
    token = Token(declared, site, description, 0)
    token.bare = Bare(returned_to, remedy=_remedy(shape, declared, returned_to))
    # One that its calls make owed, as commands do a pipeline, owes nothing before the first.
    flow.env.put(token, OWING if token.is_owed and not shape.is_renewed else SETTLED)
    if flow.must_fail:  # the call that would have made it is there to raise
        flow.report.waive(token)
    return token


def dormant(flow: Flow, found: types.Instance | None, site: Site) -> Token | None:
    """A result that owes nothing yet, but may after a call of its own, as a lock does."""
    if found is None or not flow.shapes.of(found).is_renewed:
        return None
    return make(flow, Declared(found, Marker.LINEAR, marked=True), site, f"the {found.type.name}")


def _remedy(shape: Shape, declared: Declared, returned_to: tuple[str, ...]) -> str:
    if returned_to:
        return f"give it back to its pool with {returned_to[0]}(), on every path"
    if is_descriptor(declared):
        return "give it to os.close() or os.fdopen(), on every path"
    owed = [name for each in shape.stubbed.values() for name in each.owes]
    ways = owed or sorted(shape.consuming & CLOSING) or sorted(shape.consuming - EXITING)
    calls = " or ".join(f"{way}()" for way in dict.fromkeys(ways))
    block = ', or use it in a "with" block' if shape.consuming & EXITING and not owed else ""
    return f"call {calls or 'its ending'} on every path{block}"


def is_descriptor(declared: Declared) -> bool:
    found = declared.type
    return isinstance(found, types.Instance) and found.type.fullname == "builtins.int"


def is_on_loan(token: Token) -> bool:
    """Only whoever has its pool can end such a value."""
    return token.bare is not None and bool(token.bare.returned_to)


def parameter(flow: Flow, declared: Declared, site: Site, name: str) -> Token:
    """It owes nothing here. Its state at the end tells what the function does with it."""
    token = Token(declared.marked_as(Marker.LINEAR), site, f'"{name}"', 0)
    token.bare, token.is_view = Bare(is_parameter=True, remedy="end it"), True
    flow.env.put(token, OWING)
    return token


def add_debt(flow: Flow, token: Token, methods: tuple[str, ...], maker: str) -> None:
    """Besides its ending, one of some methods must be called."""
    debt = Token(token.declared, token.origin, f"what {maker}() creates", 0)
    debt.bare, debt.parent = Bare(remedy=f"call {methods[0]}() too, on every path"), token
    token.parts = {**(token.parts or {}), **{(Bare, name): debt for name in methods}}
    flow.env.put(debt, SETTLED if flow.must_fail else OWING)


def use(flow: Flow, token: Token, site: Site) -> None:
    """Use a value in a way that does not work once it has ended."""
    if not flow.expects_error and not _is_unknown(flow, token):
        ledger.require_live(flow, token, site)


def _is_unknown(flow: Flow, token: Token) -> bool:
    """A parameter whose class is not known may have survived what looked like its end."""
    assert token.bare is not None
    guessed = token.bare.is_parameter and not token.bare.taken
    return guessed and not flow.shapes.of(token.declared.type).consuming


def relieve(flow: Flow, token: Token, site: Site) -> None:
    """Nothing more is owed for the value itself, which stays usable."""
    state = flow.env.state(token)
    if state.flags & OWED:
        flow.env.put(token, forgiven(state))
    flow.report.met.setdefault(token.serial, site)


def end(flow: Flow, token: Token, site: Site, how: str, repeatable: bool) -> None:
    """End a value. If the call fails, it may be ended again."""
    assert token.bare is not None
    if not repeatable:
        use(flow, token, site)
    if not flow.env.state(token).flags:
        flow.may_raise()
        return
    relieve(flow, token, site)
    flow.may_raise(likely=not repeatable)
    mark_ended(flow, token, site, how)


def mark_ended(flow: Flow, token: Token, site: Site, how: str) -> None:
    assert token.bare is not None
    if flow.env.state(token).flags & LIVE:
        flow.env.put(token, State(SPENT, site, how))
        for inner in token.bare.wraps:
            mark_ended(flow, inner, site, f"closed together with {token.name}")


def renew(flow: Flow, token: Token) -> None:
    """A call has made a value owed. Whoever else has the value may see to that."""
    assert token.bare is not None
    if flow.env.state(token).flags:
        flow.env.put(token, SETTLED if token.bare.escaped else OWING)
    if flow.in_loop:  # a test that the loop has run may guard the ending
        flow.report.doubt(token)


def is_kept_by_a_global(flow: Flow, token: Token) -> bool:
    """The end of the program sees to such a value, unless something is lost by that."""
    if token.bare is None or token.bare.returned_to or not flow.env.holders(token):
        return False
    shape = flow.shapes.of(token.declared.type)
    endings = [shape.stubbed[name] for name in shape.consuming & shape.stubbed.keys()]
    work = bool(endings) and not any(each.repeatable for each in endings)
    return not (work or shape.is_renewed)
