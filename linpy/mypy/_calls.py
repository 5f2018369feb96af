"""Calls: which signature applies, what happens to the arguments, and what comes back."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from mypy import nodes, types

from .._core.markers import Marker
from .._core.multiplicity import MANY, ONE, Term
from . import _closures as closures
from . import _ledger as ledger
from . import _parts as parts
from . import _transfer as transfer
from ._annotations import GENERIC, LENDS, MARKED, OWNING, Declared, read
from ._flow import Flow
from ._signatures import Signature
from ._values import Bundle, Closure, Source, Token, Value, tokens


class Argument(NamedTuple):
    value: Value
    site: nodes.Expression
    position: int | None = None
    name: str | None = None


Arguments = Sequence[Argument]
_Matched = list[tuple[Argument, Declared]]


def evaluate_arguments(flow: Flow, call: nodes.CallExpr) -> list[Argument]:
    arguments = []
    position: int | None = 0
    for site, kind, name in zip(call.args, call.arg_kinds, call.arg_names, strict=True):
        value = flow.visit(site)
        if kind is nodes.ARG_POS and position is not None:
            arguments.append(Argument(value, site, position))
            position += 1
        elif kind is nodes.ARG_STAR:
            items = parts.positions(flow, value, site)
            if items is None:
                items, position = [value], None
            for item in items:
                arguments.append(Argument(item, site, position))
                position = None if position is None else position + 1
        else:
            arguments.append(Argument(value, site, None, name))
    return arguments


def hand_over(flow: Flow, arguments: Arguments) -> None:
    """Pass arguments to code that has promised nothing about them."""
    for value, site, _, _ in arguments:
        if value is not None:
            if isinstance(value, Closure):
                closures.try_out(flow, value)
            ledger.escape(flow, value, site)


def call_unknown(flow: Flow, arguments: Arguments) -> Value:
    hand_over(flow, arguments)
    flow.may_raise()
    return None


def apply(
    flow: Flow,
    signature: Signature | None,
    arguments: Arguments,
    call: nodes.Expression,
    fixed: Mapping[Hashable, Term] | None = None,
    lender: Token | None = None,
    before: Callable[[transfer.Place], None] | None = None,
) -> Value:
    """Call a function. `before` moves a method's receiver, and `lender` is one that is not."""
    if signature is None or not (signature.marked or signature.strict or before):
        call_unknown(flow, arguments)
        return None
    name = signature.name.strip('"')
    matched = _match(flow, signature, arguments)
    solution = _solve(flow, matched) if signature.polymorphic and signature.generic else fixed or {}
    unrestricted = f"passed to an unrestricted parameter of {name}()"
    place = transfer.Place(f"moved into {name}()", unrestricted, signature.strict)
    place.callback, place.solution = not signature.generic, solution
    faults = len(flow.report.faulted)
    generic = (
        signature.generic and signature.result.traits & GENERIC and not signature.result.marker
    )
    flows = _flows(flow, signature, matched) if generic else {}
    refusal = flow.fork() if signature.library and flow.catcher else None
    _pass(flow, matched, place)
    if before:
        before(place)
    if place.lent:
        transfer.lend(flow, place)
    if len(flow.report.faulted) > faults:  # a refused call spends nothing
        for token in place.taken:
            ledger.forget(flow, token)
    if refusal is None:
        flow.may_raise()
    else:  # the call was refused, and the tokens are usable, or it failed, and they are not
        accepted = flow.stop()
        flow.resume(refusal)
        for token in place.taken:
            ledger.settle(flow, token)
        flow.may_raise()
        flow.resume(accepted)
    if not (signature.result.traits & MARKED or flows):
        return None
    lenders = [token for token, _ in place.lent] + ([lender] if lender else [])
    return _result(flow, signature, call, place, lenders, flows)


def _match(flow: Flow, signature: Signature, arguments: Arguments) -> _Matched:
    matched = []
    for argument in arguments:
        declared = signature.parameter(argument.position, argument.name)
        if declared is None:
            hand_over(flow, [argument])
        elif argument.value is not None or declared.result is not None:
            matched.append((argument, declared))
        elif declared.marker is not None and signature.generic:
            matched.append((argument, declared))  # plain, which matters for what comes out
    return matched


def _pass(flow: Flow, matched: _Matched, place: transfer.Place) -> None:
    for (value, site, _, _), declared in matched:
        if declared.result is not None:
            solution = place.solution
            if not transfer.require_linear(flow, value, declared, site, solution):
                for argument, _ in matched:  # a refused call spends nothing
                    ledger.forget(flow, argument.value)
                return
    for (value, site, _, _), declared in matched:
        if isinstance(value, Closure):
            closures.try_out(flow, value, declared, _for_values(place.solution, declared))
        if value is not None:
            transfer.give(flow, value, declared, site, place)


def _solve(flow: Flow, matched: _Matched) -> dict[Hashable, Term]:
    """Choose the multiplicity variables of one call.

    A token bounds its parameter's variables from above, and a function bounds them from below.
    The upper bound wins, so that a conflict is blamed on the function.
    """
    upper: dict[Hashable, Term] = {}
    lower: dict[Hashable, Term] = {}
    for (value, site, _, _), declared in matched:
        if declared.result is not None:
            function = transfer.signature_at(flow, value, site)
            for position, wanted in enumerate(declared.args):
                used = transfer.usage(function, position) if function else None
                for name in wanted.term.variables:
                    lower[name] = lower.get(name, ONE).times(used or ONE)
        if declared.marked:
            names = [name for each in _data(declared) for name in each.term.variables]
            for token in tokens(value) if names else ():
                if transfer.is_live(flow, token):
                    for name in names:
                        known = upper.get(name, token.declared.term).variables
                        upper[name] = Term(known & token.declared.term.variables)
    return _Solution({**lower, **upper}, frozenset(upper))


class _Solution(dict[Hashable, Term]):
    """The variables that a call's arguments constrain."""

    def __init__(self, solved: dict[Hashable, Term], forced: frozenset[Hashable]) -> None:
        super().__init__(solved)
        self.forced = forced  # by a token


def _variables(declared: Declared) -> list[Hashable]:
    return [name for each in declared.walk() for name in each.term.variables]


def _for_values(solution: Mapping[Hashable, Term], declared: Declared) -> Mapping[Hashable, Term]:
    """Plain in, plain out: only a token among the arguments makes a `Mult` value linear."""
    if not isinstance(solution, _Solution):
        return solution
    forced = solution.forced
    return {name: solution[name] if name in forced else MANY for name in _variables(declared)}


def _flows(flow: Flow, signature: Signature, matched: _Matched) -> dict[str, Token]:
    """The type variables for which every value that goes in is a token.

    A generic function cannot make values of such a type, so those that come out are tokens too.
    """
    found: dict[str, list[Value]] = {}
    for argument, declared in matched:
        for name, value in _bindings(flow, argument.value, declared, False):
            found.setdefault(name, []).append(value)
    others = [each for each in signature.parameters if not any(each is d for _, d in matched)]
    for declared in (*others, *([signature.receiver] if signature.receiver else ())):
        for name, _ in _bindings(flow, None, declared, False):
            found.pop(name, None)
    return {
        name: values[0]
        for name, values in found.items()
        if isinstance(values[0], Token)
        and all(isinstance(each, Token) and transfer.is_live(flow, each) for each in values)
    }


def _bindings(
    flow: Flow, value: Value, declared: Declared, owning: bool
) -> Iterator[tuple[str, Value]]:
    owning = declared.marker in OWNING if declared.marker else owning
    if isinstance(declared.type, types.TypeVarType):
        # A class's own type variable may also stand for values that the instance holds.
        certain = owning and declared.type.id.raw_id < 0 and not declared.optional
        yield declared.type.name, value if certain else None
        return
    items: Sequence[Value] = [None] * len(declared.args)
    if declared.is_tuple and isinstance(value, Bundle) and len(value.items) == len(items):
        items = value.items
    elif declared.is_tuple and isinstance(value, Token) and len(value.declared.args) == len(items):
        items = [None if each.marker is Marker.UR else value for each in value.declared.args]
    elif declared.result is not None:  # a callable can only supply the values that it returns
        yield from _bindings(flow, None, declared.result, False)
        for each in declared.args:  # and may keep those that it is given
            yield from _bindings(flow, None, each, False)
        return
    for item, inner in zip(items, declared.args, strict=True):
        yield from _bindings(flow, item, inner, owning)


def _flowing(declared: Declared, flows: Mapping[str, Token]) -> Declared:
    """A result's annotation, with markers on the places that tokens flow out through."""
    if declared.marker is not None:
        return declared
    inner = declared.result or declared
    if isinstance(inner.type, types.TypeVarType) and inner.type.name in flows and not inner.marker:
        model = flows[inner.type.name].declared
        return declared.marked_as(model.marker, model.term)
    if declared.is_tuple or declared.awaited:
        args = tuple([_flowing(arg, flows) for arg in declared.args])
        return replace(declared, args=args, marked=any(arg.marked for arg in args))
    return declared


def _result(
    flow: Flow,
    signature: Signature,
    call: nodes.Expression,
    place: transfer.Place,
    lenders: list[Token],
    flows: Mapping[str, Token],
) -> Value:
    declared = _flowing(signature.result, flows) if flows else signature.result
    if not declared.marked and declared.result is None:
        return None
    actual = flow.type_of(call)
    if actual is not None and actual != declared.type:
        declared = parts.overlay(declared, read(actual))
    solution = place.solution
    if declared.result is None:
        solution = _for_values(solution, declared)
    elif isinstance(solution, _Solution):  # a function's variables stay open to One
        solution = {name: solution.get(name, ONE) for name in _variables(declared)}
    if not lenders and declared.traits & LENDS and declared.result is None:
        return None  # a loan of a plain value
    name = signature.name.strip('"')
    depth = min([flow.depth, *[token.depth for token in place.taken]])
    roots = tuple([root for token in lenders for root in token.lenders or (token,)])
    source = Source(f"the result of {name}()", depth, tuple(place.taken), roots, solution)
    value = parts.make(flow, declared, call, source)
    for model in flows.values():
        _inherit(flow, value, model, len(flows) == 1)
    return value


def _data(declared: Declared) -> Iterator[Declared]:
    return declared.walk() if declared.result is None else iter((declared,))


def _inherit(flow: Flow, value: Value, model: Token, alone: bool) -> None:
    """A token that flows through a generic function keeps its ways of being consumed."""
    if model.consumed_by is None:
        return
    for token in tokens(value):
        if alone and token.declared.result is None:
            token.consumed_by, token.has_release = model.consumed_by, model.has_release
        else:
            ledger.forget(flow, token)


def new_token(
    flow: Flow, call: nodes.Expression, description: str, taken: Sequence[Token]
) -> Value:
    """A linear token for the result of `call`, of the type that mypy found for it."""
    declared = read(flow.types.get(call)).marked_as(Marker.LINEAR)
    depth = min([flow.depth, *[token.depth for token in taken]])
    return parts.make(flow, declared, call, Source(description, depth, tuple(taken)))
