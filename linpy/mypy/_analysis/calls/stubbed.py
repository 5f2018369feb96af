"""Calls that a stub describes: of functions and constructors, and on values that are no tokens."""

from __future__ import annotations

from functools import partial

from ...._core import stubs
from ...._core.markers import Marker
from ...._core.rules import Kind
from ..._adapter import nodes, types
from ..declarations.annotations import UNKNOWN, Declared, read
from ..declarations.stubs import Stub
from ..state import bare, facts, guesses, ledger
from ..state.flow import Flow
from ..state.predicates import Member
from ..state.values import Argument, Promise, Token, Value, bundle, tokens
from . import calls
from .calls import Arguments


def choose(member: stubs.StubMember, arguments: Arguments) -> stubs.StubMember | None:
    """The overload that a call means, if its arguments tell."""
    if not member.overloads:
        return member
    if any(each.position is None and each.name is None for each in arguments):
        return None
    given = [(each.name, facts.constant(each.site, stubs.UNKNOWN)) for each in arguments]
    given = [(name, stubs.UNKNOWN if isinstance(it, Member) else it) for name, it in given]
    positional = [value for name, value in given if name is None]
    return member.choose(positional, {name: value for name, value in given if name})


def call(
    flow: Flow, stub: Stub, arguments: Arguments, site: nodes.Expression, receiver: Value = None
) -> Value:
    """Without inference, the result is followed only if it comes from a token."""
    member = choose(stub.member, arguments)
    if member is None:
        return calls.call_unknown(flow, arguments)
    taken = [each for argument in arguments for each in _pass(flow, member, argument)]
    flow.may_raise()
    how = f"given to {member.name}()"
    for token, where in taken:
        if not member.result.marked:
            bare.mark_ended(flow, token, where, how)
    followed = flow.infers or isinstance(receiver, Token)
    if not followed or not _is_own(flow, member, arguments, receiver):
        return None
    name = calls.callee_name(site) or member.name
    birth = _Birth(flow, Stub(member, stub.module), site, f"the result of {name}()")
    birth.wraps = tuple(token for token, _ in taken if bare.is_descriptor(token.declared))
    birth.keeps = [token for each in arguments for token in tokens(each.value) if token.bare]
    birth.lender = receiver if isinstance(receiver, Token) else None
    actual = read(flow.types.get(site))
    if member.is_async:
        return Promise(partial(birth.value, member.result, actual.awaited or UNKNOWN))
    return birth.value(member.result, actual)


def _is_own(flow: Flow, member: stubs.StubMember, arguments: Arguments, receiver: Value) -> bool:
    """Whether a result is a resource of its own, and not a layer over one that somebody holds."""
    if member.consumes:  # as `detach` does
        return (
            isinstance(receiver, Token)
            and bool(receiver.bare)
            and receiver.is_owed
            and not receiver.is_view
        )
    below = [each.site for each in arguments if each.position == 0 or each.name == "fileobj"]
    shapes = (flow.shapes.of(guesses.guess(flow.file, each)) for each in below)
    return bool(member.parameters) or not any(shape.stubbed.get("closed") for shape in shapes)


def _pass(
    flow: Flow, member: stubs.StubMember, argument: Argument
) -> list[tuple[Token, nodes.Expression]]:
    """Returns the bare value that the call takes, if it does."""
    token, site, position, name = argument
    fitting = (
        each
        for each in member.parameters
        if each.name == name or (position is not None and each.position == position)
    )
    parameter = next(fitting, None)
    if not isinstance(token, Token) or parameter is None or not _fits(flow, token, parameter):
        calls.hand_over(flow, [argument])
    elif token.bare:
        token.bare.taken = token.bare.taken or parameter.takes
        if not member.repeatable:
            bare.use(flow, token, site)
        if parameter.takes:
            bare.relieve(flow, token, site)
            return [(token, site)]
    elif parameter.takes and token.has_release and member.is_static:
        ledger.consume(flow, token, site, f"given to {member.name}()")
    else:
        ledger.escape(flow, token, site)
    return []


def _fits(flow: Flow, token: Token, parameter: stubs.StubParameter) -> bool:
    """`open` takes a descriptor over, but not a path."""
    if not parameter.type.is_descriptor or bare.is_descriptor(token.declared):
        return True
    unknown = flow.shapes.of(token.declared.type).kind is Kind.UNKNOWN
    return unknown and parameter.name == "fd"


class _Birth:
    """Makes the values in the result of one call."""

    def __init__(self, flow: Flow, stub: Stub, site: nodes.Expression, description: str) -> None:
        self.flow = flow
        self.stub = stub
        self.site = site
        self.description = description
        self.wraps: tuple[Token, ...] = ()
        self.keeps: list[Token] = []  # the arguments, which go wherever the result goes
        self.lender: Token | None = None

    def value(self, result: stubs.StubType, actual: Declared) -> Value:
        if result.awaited or result.entered:
            awaited = result.awaited and partial(self.value, result.awaited, UNKNOWN)
            entered = result.entered and partial(self._entered, result.entered)
            return Promise(awaited, entered)
        if result.marker is None and result.name == "tuple":
            items = actual.args if len(actual.args) == len(result.args) else None
            return bundle(list(map(self.value, result.args, items or [UNKNOWN] * len(result.args))))
        marked = [each for each in result.options if each.marker not in (None, Marker.UR)]
        found = self._type(marked[0] if marked else result, actual)
        if found is not None and self.flow.shapes.of(found).stubs:
            self.flow.file.guessed[self.site] = found
        if found is None or not marked:
            return bare.dormant(self.flow, found, self.site)
        optional = len(result.options) > 1
        return self._token(Declared(found, marked[0].marker, marked=True, optional=optional))

    def _entered(self, result: stubs.StubType) -> Value:
        found = self._type(result, UNKNOWN)
        if found is None:
            return None
        declared = Declared(found, Marker.BORROW, marked=True)
        return bare.make(self.flow, declared, self.site, self.description)

    def _type(self, result: stubs.StubType, actual: Declared) -> types.Instance | None:
        """mypy's type is the more exact one, where it has a stub at all."""
        if isinstance(actual.type, types.Instance) and self.flow.shapes.of(actual.type).stubs:
            return actual.type
        return self.flow.shapes.stubs.resolve(result.name, self.stub.module)

    def _token(self, declared: Declared) -> Token:
        flow, member = self.flow, self.stub.member
        token = bare.make(flow, declared, self.site, self.description, member.returned_to)
        assert token.bare is not None
        token.bare.wraps = self.wraps
        if not token.is_owed and not token.is_loan:
            token.parts = {(Token, each.serial): each for each in self.keeps}
        if token.is_loan and self.lender:
            token.lenders = self.lender.lenders or (self.lender,)
        if member.owes:
            bare.add_debt(flow, token, member.owes, calls.callee_name(self.site))
        return token


def leave_to_maker(flow: Flow, made: Value, maker: Value, name: str) -> None:
    """A transaction also ends when its connection commits, wherever that has gone."""
    for token in tokens(made):
        if isinstance(maker, Token) and maker.bare and not maker.bare.escaped:
            maker.parts = {**(maker.parts or {}), (name, token.serial): token}
            token.parent = maker
        else:
            ledger.settle(flow, token)
