"""Entering and leaving function bodies, and closures, which are walked where they are called."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

from ...._core.markers import Marker
from ...._core.multiplicity import Term
from ..._adapter import nodes, reading
from ..._report.findings import Code, Note, Site, Span
from ..declarations.annotations import UNKNOWN, Declared, read, substitute
from ..state import bare, ledger, parts
from ..state.env import Env
from ..state.flow import Activation, Flow
from ..state.values import OWED, SPENT, Bundle, Closure, Source, Token, Value, next_serial, tokens
from . import functions, transfer

_MAX_NESTING = 3
_RESULT = "result"  # the key under which a result waits while cleanups run


def capture(flow: Flow, function: nodes.FuncItem) -> Closure:
    closure = flow.file.memo.get(function)
    if not isinstance(closure, Closure):
        own = {argument.variable for argument in function.arguments}
        names = [name for name in reading.references(function) if name.node not in own]
        seen = [name.node for name in names if name.kind == flow.local_kind and name.node]
        defaults = [each for each in function.arguments if each.initializer]
        closure = flow.file.memo[function] = Closure(function, (*dict.fromkeys(seen), *defaults))
    return closure


def visit_lambda(flow: Flow, node: nodes.LambdaExpr) -> Value:
    _defaults(flow, node)
    flow.file.nested[node] = None
    return capture(flow, node)


def visit_definition(
    flow: Flow, node: nodes.FuncDef | nodes.Decorator | nodes.OverloadedFuncDef | nodes.ClassDef
) -> None:
    flow.file.nested[node] = None
    function = node.func if isinstance(node, nodes.Decorator) else node
    if isinstance(function, nodes.FuncDef):
        _defaults(flow, function)
    if flow.local_kind != nodes.LDEF:
        return
    if isinstance(node, nodes.FuncDef) and not node.is_generator and not node.is_coroutine:
        closure = capture(flow, node)
        if node.original_def is None:
            flow.env.bind(node, closure)
        else:  # which of the two definitions a call means is not followed
            ledger.escape(flow, flow.env.values.get(node.original_def), node)
            flow.env.bind(node.original_def, None)
            ledger.share(flow, closure)
    elif isinstance(function, nodes.FuncDef):
        ledger.share(flow, capture(flow, function))
    else:
        for name in reading.references(node):
            flow.shared[name.node] = True
            ledger.forget(flow, flow.env.values.get(name.node))


def _defaults(flow: Flow, function: nodes.FuncItem) -> None:
    for argument in function.arguments:
        if argument.initializer is not None:
            value = flow.visit(argument.initializer)
            if isinstance(value, Token) and flow.local_kind == nodes.LDEF and not flow.in_loop:
                flow.env.bind(argument, value)
            else:
                ledger.escape(flow, value, argument.initializer)


def end_of(node: Site) -> Site:
    """The last line of a compound statement. mypy leaves out the column of such a site."""
    return Span(node.end_line or node.line, -1, None, -1)


def name_site(argument: nodes.Argument) -> Site:
    width = len(argument.variable.name.encode())
    return Span(argument.line, argument.column, argument.line, argument.column + width)


def bind_parameter(flow: Flow, argument: nodes.Argument, value: Value) -> None:
    if isinstance(value, Token) and value.variable is None:
        value.variable = argument.variable.name
    ledger.forget_facts(flow, argument.variable)
    flow.env.bind(argument.variable, value)


def visit_return(flow: Flow, node: nodes.ReturnStmt) -> None:
    flow.returned = None if flow.inlining or flow.frames else node.expr
    leave(flow, flow.visit(node.expr), node.expr or node, node, "the function returns here")


def leave(flow: Flow, value: Value, site: Site, end: Site, ending: str) -> None:
    """Return from the current function."""
    activation = flow.activation
    key = (_RESULT, len(flow.inlining))
    if flow.frames or activation.returns is not None:
        flow.env.bind(key, value)
        flow.unwind(end, to_loop=False)
        value = flow.env.values.get(key)
    if activation.returns is not None:
        activation.returns.append(flow.stop())
        return
    if activation.on_exit and flow.alive:
        activation.on_exit(value, site)
    if isinstance(value, Token) and value.bare and value.bare.is_parameter:
        value = None  # the observer has seen where it goes
    if activation.linear:
        give_result(flow, value, activation.result, site, "returned")
    else:
        ledger.escape(flow, value, site)
    if flow.infers and isinstance(site, nodes.Expression):
        _pass_on_debts(flow, site)
    if flow.env.owed:
        is_module = flow.local_kind == nodes.GDEF
        kept = [it for it in flow.env.owed if is_module and bare.is_kept_by_a_global(flow, it)]
        ledger.finish(flow, [each for each in flow.env.owed if each not in kept], end, ending)
    flow.stop()


def _pass_on_debts(flow: Flow, result: nodes.Expression) -> None:
    """With the name of a block of shared memory, say, the caller can meet its second debt."""
    for debt in [each for each in flow.env.owed if each.bare and each.parent and not each.homes]:
        names = {name.node for name in reading.references(result)}
        if not names.isdisjoint(flow.env.holders(debt)):
            ledger.settle(flow, debt)


def give_result(flow: Flow, value: Value, declared: Declared, site: Site, how: str) -> None:
    if declared.result is not None:
        functions.require_fit(flow, value, declared, site, {})
    if isinstance(value, Closure):
        for loan in list(ledger.loans_in(flow, value)) if declared.marker is None else ():
            note = Note(loan.origin, f"{loan.name} is borrowed here")
            problem = f"is only a loan, so the closure that is {how} cannot keep it"
            ledger.fault(flow, Code.BORROW, loan, site, problem, note)
        try_out(flow, value, declared, {}, moves_result=True)
        for token in (
            ledger.captured_by(flow, value) if declared.marker is not Marker.BORROW else ()
        ):
            ledger.consume(flow, token, site, f"moved into the closure that is {how}")
            flow.report.met.pop(token.serial, None)
        ledger.share(flow, value)
    elif isinstance(value, Bundle) and any(isinstance(each, Closure) for each in value.items):
        count = len(value.items)
        places = declared.args if declared.is_tuple and len(declared.args) == count else None
        for index, item in enumerate(value.items):
            inner = places[index] if places else UNKNOWN
            give_result(flow, item, inner, ledger.item_site(site, index, count), how)
    elif value is not None:
        place = transfer.Place(how, "", result=True)
        transfer.give(flow, value, declared, site, place)
        transfer.lend(flow, place)


def can_inline(flow: Flow, closure: Closure) -> bool:
    function = closure.function
    plain = not function.is_generator and function not in flow.inlining
    return plain and len(flow.inlining) < _MAX_NESTING


def inline(
    flow: Flow, closure: Closure, values: Sequence[Value], call: Site | None = None
) -> Value:
    """Walk a closure's body as part of the current function, and return its result."""
    function = closure.function
    saved = flow.activation, flow.frames, flow.outer
    returns: list[Env | None] = []
    outer = flow.activation
    blame = (outer.call, outer.since) if outer.call else (call, next_serial())
    flow.activation = Activation(UNKNOWN, outer.linear, UNKNOWN, returns, *blame)
    flow.frames, flow.outer = [], set(flow.outer)
    flow.inlining.append(function)
    key = (_RESULT, len(flow.inlining))
    for index, argument in enumerate(function.arguments):
        bind_parameter(
            flow, argument, values[index] if index < len(values) else flow.env.values.get(argument)
        )
    flow.run(function.body)
    leave(flow, None, function, function, "")
    flow.inlining.pop()
    flow.activation, flow.frames, flow.outer = saved
    flow.resume(*returns, None)
    result = flow.env.values.get(key)
    if isinstance(result, Closure):  # it may have captured the parameters
        if call is None:
            return result
        ledger.share(flow, result)
        result = None
    for variable in (key, *(argument.variable for argument in function.arguments)):
        flow.env.bind(variable, None)
    return result


def try_out(
    flow: Flow,
    closure: Closure,
    declared: Declared = UNKNOWN,
    solution: Mapping[Hashable, Term] | None = None,
    moves_result: bool = False,
    runs: int = 0,
) -> bool:
    """Check one call of a closure that is handed on, with the arguments that it is promised.

    With `runs` as 1 that call is known to happen, and with 2 a second one may. Returns whether
    the closure is known to return a token.
    """
    function = closure.function
    promised = [each for each in declared.args if each.marked] if declared.result else []
    has_tokens = any(flow.env.values.get(variable) for variable in closure.captured)
    if not (promised or has_tokens) or not flow.alive or not can_inline(flow, closure):
        return False
    if not isinstance(function, nodes.LambdaExpr) and not (promised or moves_result or runs):
        return False  # it may be meant for later, when its variables hold other values
    before, catcher = flow.fork(), flow.catcher
    flow.catcher = None
    since = next_serial()
    # A closure that is returned holds its tokens, and its one call owes them.
    owns = moves_result and declared.marker is not Marker.BORROW
    held = ledger.captured_by(flow, closure) if owns else []
    values = []
    for argument, each in zip(function.arguments, declared.args if promised else (), strict=False):
        source = Source(f'"{argument.variable.name}"', flow.depth, solution=solution or {})
        actual = parts.overlay(each, read(argument.variable.type)) if each.marked else UNKNOWN
        star = argument.kind.is_star()
        values.append(None if star else parts.make(flow, actual, name_site(argument), source))
    result = inline(flow, closure, values)
    # A parameter may have come in plain, unless a token has fixed its multiplicity.
    terms = [each.term for each in promised]
    fixed = all(term.variables and not substitute(term, solution or {}).many for term in terms)
    gives = isinstance(result, Token) and not result.bare and flow.env.state(result).flags == OWED
    gives = gives and (fixed or isinstance(getattr(result, "origin", None), nodes.CallExpr))
    last = function.body.body[-1]
    site = last.expr if isinstance(last, nodes.ReturnStmt) and last.expr else function
    if any(token.is_loan for token in tokens(result)) or not (promised or moves_result):
        ledger.escape(flow, result, site)
    else:
        give_result(flow, result, declared.result or UNKNOWN, site, "returned")
    debts = [token for token in flow.env.owed if token.serial > since and promised]
    debts += ledger.debts_of(flow, held)
    ledger.finish(flow, debts, end_of(function), "the function ends here")
    if runs > 1:
        try_out(flow, closure, declared, solution, runs=1)
    flow.catcher = catcher
    if runs != 1 or not flow.alive:
        flow.resume(before)
    return gives


def run_fenced(flow: Flow, function: Value, site: nodes.Expression, call: Site) -> bool:
    """Check a function that `catchL` runs as an owner. Returns whether it gives a token."""
    if not isinstance(function, Closure) or not can_inline(flow, function):
        ledger.escape(flow, function, site)
        known = functions.signature_at(flow, function, site)
        return known is not None and known.signature.result.marker is Marker.LINEAR
    saved = flow.fork(), flow.catcher, flow.fence
    since = next_serial()
    flow.catcher, flow.fence = None, (since, call)
    result = inline(flow, function, ())
    gives = isinstance(result, Token) and not result.bare and result in flow.env.owed
    ledger.escape(flow, result, site)
    debts = [token for token in flow.env.owed if token.serial > since]
    ledger.finish(flow, debts, end_of(function.function), "the function ends here")
    before, flow.catcher, flow.fence = saved
    flow.resume(before)
    return gives


def require_alike(flow: Flow, thunks: Sequence[Value], site: Site) -> None:
    """Exactly one of some thunks will run, so what one of them consumes, all must."""
    choices = [each for each in thunks if isinstance(each, Closure) and can_inline(flow, each)]
    before, catcher = flow.fork(), flow.catcher
    if before is None or len(choices) < len(thunks):
        return
    flow.catcher, ends = None, []
    for thunk in choices:
        flow.resume(before.fork())
        ledger.escape(flow, inline(flow, thunk, ()), thunk.function)
        ends.append(flow.stop())
    flow.resume(*ends, None)
    uneven = [token for token in flow.env.owed if flow.env.state(token).flags & SPENT]
    ledger.finish(flow, [each for each in uneven if each in before.owed], site, "one choice ends")
    flow.catcher = catcher
    flow.resume(before)
