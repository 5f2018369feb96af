"""Generic calls: solving multiplicity variables, and telling where tokens come out."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

from ...._core.markers import Marker
from ...._core.multiplicity import MANY, ONE, Term
from ..._adapter import types
from ..declarations.annotations import OWNING, Declared, read
from ..declarations.signatures import Signature
from ..state import ledger, parts
from ..state.flow import Flow
from ..state.values import Argument, Bundle, Token, Value, tokens
from . import functions, transfer

Matched = list[tuple[Argument, Declared]]


def solve(flow: Flow, matched: Matched) -> dict[Hashable, Term]:
    """Choose the multiplicity variables of one call.

    A token bounds its parameter's variables from above, and a function bounds them from below.
    The upper bound wins, so that a conflict is blamed on the function.
    """
    upper: dict[Hashable, Term] = {}
    lower: dict[Hashable, Term] = {}
    for (value, site, _, _), declared in matched:
        if declared.result is not None:
            function = functions.signature_at(flow, value, site)
            for position, wanted in enumerate(declared.args):
                used = functions.usage(function, position) if function else None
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


def for_values(solution: Mapping[Hashable, Term], declared: Declared) -> Mapping[Hashable, Term]:
    """Plain in, plain out: only a token among the arguments makes a `Mult` value linear."""
    if not isinstance(solution, _Solution):
        return solution
    forced = solution.forced
    return {name: solution[name] if name in forced else MANY for name in _variables(declared)}


def flows_of(flow: Flow, signature: Signature, matched: Matched) -> dict[str, Token]:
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


def flowing(declared: Declared, flows: Mapping[str, Token]) -> Declared:
    """A result's annotation, with markers on the places that tokens flow out through."""
    if declared.marker is not None:
        return declared
    inner = declared.result or declared
    if isinstance(inner.type, types.TypeVarType) and inner.type.name in flows and not inner.marker:
        model = flows[inner.type.name].declared
        return declared.marked_as(model.marker, model.term)
    if declared.is_tuple or declared.awaited:
        args = tuple([flowing(arg, flows) for arg in declared.args])
        return replace(declared, args=args, marked=any(arg.marked for arg in args))
    return declared


def _data(declared: Declared) -> Iterator[Declared]:
    return declared.walk() if declared.result is None else iter((declared,))


def inherit(flow: Flow, value: Value, model: Token, alone: bool) -> None:
    """A token that flows through a generic function keeps its ways of being consumed."""
    if model.consumed_by is None:
        return
    for token in tokens(value):
        if alone and token.declared.result is None:
            token.consumed_by, token.has_release = model.consumed_by, model.has_release
        else:
            ledger.forget(flow, token)


def for_result(solution: Mapping[Hashable, Term], declared: Declared) -> Mapping[Hashable, Term]:
    if declared.result is None or not isinstance(solution, _Solution):
        return for_values(solution, declared)
    # The variables of a function that is returned stay open to One.
    return {name: solution.get(name, ONE) for name in _variables(declared)}


def produced(signature: Signature, makers: list[Declared], given: list[Declared]) -> set[str]:
    """The type variables whose values come only from tokens, and callbacks that give tokens."""
    results = [each.result.type for each in makers if each.result and not each.result.marker]
    names = {
        each.name for each in results if isinstance(each, types.TypeVarType) and each.id.raw_id < 0
    }
    for declared in (*signature.parameters, *filter(None, [signature.receiver])):
        whole = declared in given and isinstance(declared.type, types.TypeVarType)
        if declared not in makers and not whole:
            for each in (declared.result or declared).walk():
                names.discard(getattr(each.type, "name", ""))
    return names


def producing(declared: Declared, names: set[str]) -> Declared:
    """A result's annotation, with markers where the callbacks' tokens come out."""
    if declared.result is not None:
        return replace(declared, result=producing(declared.result, names))
    if isinstance(declared.type, types.TypeVarType) and declared.type.name in names:
        return declared if declared.marker else declared.marked_as(Marker.LINEAR)
    if declared.marker is None and (declared.is_tuple or parts.is_group(declared)):
        args = tuple([producing(arg, names) for arg in declared.args])
        return replace(declared, args=args, marked=any(arg.marked for arg in args))
    return declared


def held(flow: Flow, signature: Signature, holder: Token, found: types.Type | None) -> Declared:
    """The result of a consuming method of linpy's, with markers on the tokens that it gives up.

    An item is a token if the holder's type says so, as `Vector[Linear[File]]` does, or if every
    instance of its class is one.
    """
    result, names = signature.result, set()
    if signature.receiver and any(each.marked for each in holder.declared.args):
        for variable, item in zip(signature.receiver.args, holder.declared.args, strict=False):
            if isinstance(variable.type, types.TypeVarType) and item.marker is Marker.LINEAR:
                names.add(variable.type.name)

    def mark(declared: Declared, actual: Declared) -> Declared:
        if isinstance(declared.type, types.TypeVarType):
            owed = declared.type.name in names or flow.shapes.is_born_linear(actual.type)
            return declared.marked_as(Marker.LINEAR) if owed and not declared.marker else declared
        passes_on = names and declared.marker  # the holder that comes back has such items too
        if len(declared.args) == len(actual.args):
            if declared.is_tuple or declared.awaited or passes_on:
                args = tuple(map(mark, declared.args, actual.args))
                if args != declared.args:
                    return replace(declared, args=args, marked=True)
        return declared

    return result if result.marker and not names else mark(result, read(found))
