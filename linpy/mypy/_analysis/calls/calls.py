"""Calls: which signature applies, what happens to the arguments, and what comes back."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace

from ...._core.markers import Marker
from ...._core.multiplicity import Term
from ..._adapter import nodes
from ..declarations.annotations import GENERIC, LENDS, MARKED, OWNING, Declared, read
from ..declarations.signatures import Signature
from ..state import ledger, parts
from ..state.flow import Flow
from ..state.values import Argument, Closure, Source, Token, Value
from . import closures, functions, generics, gifts, transfer

Arguments = Sequence[Argument]
Rule = Callable[[Flow, nodes.CallExpr, Argument, Arguments], Value]
"""What a call does, given its first argument and the others."""


def evaluate_arguments(flow: Flow, call: nodes.CallExpr) -> list[Argument]:
    arguments = []
    position: int | None = 0
    kinds = call.arg_kinds
    for index, site in enumerate(call.args):
        value, kind = flow.visit(site), kinds[index]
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
            arguments.append(Argument(value, site, None, call.arg_names[index]))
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
        return call_unknown(flow, arguments)
    name = signature.name.strip('"').removesuffix("()")
    matched = _match(flow, signature, arguments) if arguments else []
    traits = signature.result.traits
    solution = (
        generics.solve(flow, matched)
        if signature.polymorphic and signature.generic
        else fixed or {}
    )
    unrestricted = f"passed to an unrestricted parameter of {name}()"
    place = transfer.Place(f"moved into {name}()", unrestricted, signature.strict)
    place.callback, place.solution = not signature.generic, solution
    faults = len(flow.report.faulted)
    generic = matched and signature.generic and traits & GENERIC and not signature.result.marker
    flows = generics.flows_of(flow, signature, matched) if generic else {}
    refusal = flow.fork() if signature.library and flow.catcher else None
    makers = _pass(flow, signature, matched, place) if matched else []
    if makers and generic:
        names = generics.produced(signature, makers, gifts.given_tokens(matched))
        result = generics.producing(signature.result, names)
        signature = replace(signature, result=result)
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
    if before and signature.library and traits & GENERIC and place.taken:
        result = generics.held(flow, signature, place.taken[-1], flow.types.get(call))
        if result is not signature.result:
            signature = replace(signature, result=result)
    if signature.strict and not flows and not place.unknown and not gifts.has_plain(matched):
        through = {at for at, it in enumerate(signature.parameters) if it in makers}
        if record := gifts.record(flow, signature, call, place.taken):
            return record
        signature = replace(signature, result=gifts.marked(flow, signature, through))
    if not (signature.result.traits & MARKED or flows):
        return None
    lenders = [token for token, _ in place.lent] + ([lender] if lender else [])
    return _result(flow, signature, call, place, lenders, flows)


def _match(flow: Flow, signature: Signature, arguments: Arguments) -> generics.Matched:
    matched = []
    for argument in arguments:
        declared = signature.parameter(argument.position, argument.name)
        if declared is None:
            hand_over(flow, [argument])
        elif declared.result is None and declared.traits & MARKED and not declared.marked:
            functions.require_all_fit(flow, declared, argument.site)
            hand_over(flow, [argument])
        elif argument.value is not None or declared.result is not None:
            matched.append((argument, declared))
        elif declared.marker is not None and signature.generic:
            matched.append((argument, declared))  # plain, which matters for what comes out
    return matched


def _pass(
    flow: Flow, signature: Signature, matched: generics.Matched, place: transfer.Place
) -> list[Declared]:
    """Returns the parameters that were given a function which is known to return a token."""
    makers = []
    for (value, site, _, _), declared in matched:
        if declared.result is not None:
            solution = place.solution
            if not functions.require_fit(flow, value, declared, site, solution):
                for argument, _ in matched:  # a refused call spends nothing
                    ledger.forget(flow, argument.value)
                return []
            function = functions.signature_at(flow, value, site)
            if function is None:
                continue
            gives = function.signature.result
            if function.signature.strict and not gifts.has_plain(matched):
                if any(isinstance(argument.value, Token) for argument, _ in matched):
                    gives = gifts.marked(flow, function.signature, set())
            if gives.marker is Marker.LINEAR:
                makers.append(declared)
    for (value, site, _, _), declared in matched:
        if isinstance(value, Closure):
            solution = generics.for_values(place.solution, declared)
            runs = _runs(flow, signature, declared)
            if closures.try_out(flow, value, declared, solution, runs=runs):
                makers.append(declared)
        if value is not None:
            transfer.give(flow, value, declared, site, place)
        elif declared.marker in OWNING and isinstance(site, nodes.RefExpr):
            place.unknown.append(site.node)
    return makers


def _runs(flow: Flow, signature: Signature, declared: Declared) -> int:
    """How often a call is known to run a function that it is given: 1, 2 for more, or else 0."""
    if declared.marker is Marker.LINEAR:  # unless it comes back, to be called later
        return int(flow.shapes.is_plain(signature.result) and signature.result.awaited is None)
    definition = signature.definition
    if declared.marker is not None or definition is None or not signature.strict:
        return 0
    if definition.fullname.startswith("linpy.prelude."):  # these mark what they call only once
        return 2
    summary = None if signature.library else flow.file.summary_of(definition)
    names = [
        name
        for name, it in zip(signature.names, signature.parameters, strict=True)
        if it is declared
    ]
    return 2 if summary and all(name in summary.repeated for name in names) else 0


def _result(
    flow: Flow,
    signature: Signature,
    call: nodes.Expression,
    place: transfer.Place,
    lenders: list[Token],
    flows: Mapping[str, Token],
) -> Value:
    declared = generics.flowing(signature.result, flows) if flows else signature.result
    if not declared.marked and declared.result is None:
        return None
    actual = flow.type_of(call)
    if actual is not None and actual != declared.type:
        declared = parts.overlay(declared, read(actual))
    solution = generics.for_result(place.solution, declared) if signature.polymorphic else {}
    if not lenders and declared.traits & LENDS and declared.result is None:
        return None  # a loan of a plain value
    name = signature.name.strip('"').removesuffix("()")
    # What comes out of an older token may pass through the `run_rio` blocks around the call.
    depth = 0 if place.unknown else min([flow.depth, *[token.depth for token in place.taken]])
    guarded = not flow.entered.isdisjoint(place.unknown)
    roots = tuple([root for token in lenders for root in token.lenders or (token,)])
    source = Source(f"the result of {name}()", depth, tuple(place.taken), roots, solution, guarded)
    value = parts.make(flow, declared, call, source)
    for model in flows.values():
        generics.inherit(flow, value, model, len(flows) == 1)
    return value


def new_token(
    flow: Flow, call: nodes.Expression, description: str, taken: Sequence[Token]
) -> Value:
    """A linear token for the result of `call`, of the type that mypy found for it."""
    declared = read(flow.types.get(call)).marked_as(Marker.LINEAR)
    depth = min([flow.depth, *[token.depth for token in taken]])
    return parts.make(flow, declared, call, Source(description, depth, tuple(taken)))


def rule(table: dict[str, Rule], prefix: str, names: str) -> Callable[[Rule], Rule]:
    """Enter a rule in a table. `prefix` goes before each name that has no module."""

    def enter(function: Rule) -> Rule:
        table.update((name if "." in name else prefix + name, function) for name in names.split())
        return function

    return enter


def callee_name(node: nodes.Expression) -> str:
    """The last name in what a call calls. Empty for anything else."""
    callee = node.callee if isinstance(node, nodes.CallExpr) else None
    return callee.name if isinstance(callee, (nodes.NameExpr, nodes.MemberExpr)) else ""
