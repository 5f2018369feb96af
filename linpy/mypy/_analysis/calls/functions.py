"""Functions as values: their signatures, and whether one fits where it is given."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

from ...._core.markers import Marker
from ...._core.multiplicity import MANY, ONE, Term
from ..._adapter import nodes, types
from ..._report.findings import Code, Site
from ..declarations.annotations import OWNING, POLYMORPHIC, UNKNOWN, Declared, substitute
from ..declarations.signatures import Signature, of_callable
from ..state.flow import Flow
from ..state.values import Function, Token, Value


def signature_at(flow: Flow, value: Value, site: Site) -> Function | None:
    """The ownership signature of the callable that the expression `site` stands for."""
    if isinstance(value, Function):
        return value
    signature = None
    if isinstance(value, Token):
        signature = of_callable(value.declared, value.name)
    elif isinstance(site, nodes.RefExpr) and site.node is not None:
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
    if declared.marker is Marker.BORROW:
        return MANY
    return ONE if declared.marker is Marker.LINEAR else None


def require_fit(
    flow: Flow, value: Value, declared: Declared, site: Site, solution: Mapping[Hashable, Term]
) -> bool:
    """Check a function that is given for a `Callable[[Linear[A]], B]`. False after a finding."""
    if declared.result is None:
        return True
    if isinstance(site, nodes.RefExpr) and any(each.marked for each in declared.args):
        flow.file.held.add(site.node)
    function = signature_at(flow, value, site)
    problem = _misfit(function, declared, solution) if function and flow.alive else None
    if function and problem:
        name = function.signature.name.strip('"')
        flow.report.add(Code.FUNCTION, site, f'"{name}" {problem}')
    return not problem


def require_all_fit(flow: Flow, declared: Declared, site: Site) -> None:
    """The same for the functions that a display holds."""
    if isinstance(site, (nodes.TupleExpr, nodes.ListExpr)) and declared.args:
        for index, item in enumerate(site.items):
            inner = declared.args[min(index, len(declared.args) - 1)]
            require_fit(flow, None, inner, item, {})


def _misfit(function: Function, wanted: Declared, solution: Mapping[Hashable, Term]) -> str | None:
    signature = function.signature
    for position, given in enumerate(wanted.args):
        taken = signature.parameter(position, None) or UNKNOWN
        used = usage(function, position)
        if given.marker in OWNING and used and not used.at_most(substitute(given.term, solution)):
            how = "only borrows its argument" if taken.marker is Marker.BORROW else ""
            return f"{how or 'may use its argument many times'}, but a linear function is needed"
        if given.marker is Marker.BORROW and taken.marker in (Marker.LINEAR, Marker.AFFINE):
            return "consumes its argument, but would only be lent it"
        if _misfit_of_type(given, taken, solution):
            return "needs a linear function, but may be given one that is not"
    result = wanted.result or UNKNOWN
    if signature.result.marker is Marker.LINEAR and result.marker is Marker.UR:
        return "returns a linear value, but an unrestricted one is needed"
    problem = _misfit_of_type(signature.result, result, solution)
    return problem and f"returns a function that {problem}"


def _misfit_of_type(
    actual: Declared, wanted: Declared, solution: Mapping[Hashable, Term]
) -> str | None:
    """Only what is declared is compared. A variable is solved later, so it fits anything."""
    signature = of_callable(actual, "", strict=True) if wanted.result else None
    if signature is None or signature.polymorphic or wanted.traits & POLYMORPHIC:
        return None
    return _misfit(Function(signature, {}), wanted, solution)
