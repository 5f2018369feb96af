"""Call expressions: finding out what is being called."""

from __future__ import annotations

from ...._core.rules import Kind
from ..._adapter import nodes, reading, types
from ..declarations.annotations import ANY
from ..declarations.signatures import of_callable
from ..declarations.stubs import Stub
from ..state import guesses, ledger, parts
from ..state.flow import Flow
from ..state.values import (
    SPENT,
    Closure,
    Form,
    Method,
    Partial,
    State,
    Token,
    Value,
    mutable,
)
from . import (
    attributes,
    calls,
    closures,
    collections,
    constructors,
    functions,
    libraries,
    methods,
    stubbed,
    summarised,
)
from .builtins import BUILTINS, COLLECTING
from .calls import Arguments
from .helpers import HELPERS

_EXITS = ("os._exit", "sys.exit")
_EMPTY = dict.fromkeys(("builtins.list", "builtins.set", "collections.deque"), Form.LIST)
_EMPTY["builtins.dict"] = Form.MAPPING


def visit_call(flow: Flow, call: nodes.CallExpr) -> Value:
    analyzed = call.analyzed
    if isinstance(analyzed, nodes.DictExpr):  # `dict(key=value)`
        return flow.visit(analyzed)
    if analyzed is not None and not isinstance(analyzed, nodes.OpExpr):  # `cast`, but not `divmod`
        inner = getattr(analyzed, "expr", None)
        return flow.visit(inner) if isinstance(inner, nodes.Expression) else None
    callee = call.callee
    if type(callee) is nodes.IndexExpr and isinstance(callee.analyzed, nodes.TypeApplication):
        callee = callee.base
    if call.args and type(call.args[0]) is nodes.GeneratorExpr and type(callee) is nodes.NameExpr:
        flow.exhausted = call.args[0] if callee.fullname in COLLECTING else None
    if getattr(callee, "fullname", "") in _EXITS:  # no handler of errors sees these
        calls.hand_over(flow, calls.evaluate_arguments(flow, call))
        flow.stop()
        return None
    if _releases(flow, call):
        value = None
    elif type(callee) is nodes.MemberExpr and callee.node is None:
        value = _member_call(flow, callee, call)
    elif isinstance(callee, nodes.RefExpr) and callee.node not in flow.env.values:
        value = _named_call(flow, callee, calls.evaluate_arguments(flow, call), call)
    elif type(callee) is nodes.SuperExpr:
        value = _super_call(flow, callee, call)
    else:
        function = flow.visit(callee)
        value = _value_call(flow, function, callee, calls.evaluate_arguments(flow, call), call)
    result = flow.types.get(call)
    declared_endless = type(result) is types.UninhabitedType and not result.ambiguous
    if declared_endless or (flow.infers and flow.watched is None and _gives_up(flow, callee)):
        flow.may_raise()
        flow.stop()
    return value


def _gives_up(flow: Flow, callee: nodes.Expression) -> bool:
    """Whether a function of this file can only raise or exit, though nothing declares that."""
    function, _ = guesses.definition(flow.file, callee)
    if function is None or reading.module_of(function) not in ("", flow.file.unit.tree.fullname):
        return False
    last = function.body.body[-1] if function.body.body else None
    call = last.expr if isinstance(last, nodes.ExpressionStmt) else None
    exits = isinstance(call, nodes.CallExpr) and getattr(call.callee, "fullname", "") in _EXITS
    deferred = function.is_trivial_body or function.is_generator or function.is_coroutine
    ends = exits or isinstance(last, nodes.RaiseStmt)
    return ends and not deferred and not reading.has_return(function)


def _releases(flow: Flow, call: nodes.CallExpr) -> bool:
    """Calling a value's release action by hand, as in `pool.putconn(c)`, is its release."""
    first = call.args[0] if call.args else None
    token = flow.env.values.get(first.node) if type(first) is nodes.NameExpr else None
    if type(token) is not Token or first is None or token.action is None:
        return False
    if token.action != reading.spell(call.callee):
        return False
    calls.hand_over(flow, calls.evaluate_arguments(flow, call)[1:])
    ledger.consume(flow, token, first, f"released by {token.action}()")
    flow.may_raise(likely=False)
    return True


def _member_call(flow: Flow, callee: nodes.MemberExpr, call: nodes.CallExpr) -> Value:
    site, name = callee.expr, callee.name
    owner = _class(flow, site)
    if owner is not None:
        return _class_call(flow, owner, callee, call)
    receiver = flow.visit(site)
    if isinstance(receiver, Token) and _is_field(flow, receiver, callee):
        function = attributes.attribute(flow, receiver, callee)
        return _value_call(flow, function, callee, calls.evaluate_arguments(flow, call), call)
    arguments = calls.evaluate_arguments(flow, call)
    if isinstance(site, nodes.StrExpr) and name == "format":  # which is what an f-string is
        for argument in arguments:
            BUILTINS["builtins.repr" if "!r" in site.value else "builtins.format"](
                flow, call, argument, ()
            )
        return None
    if isinstance(site, nodes.NameExpr) and site.kind == nodes.GDEF and name in ("append", "add"):
        if flow.local_kind == nodes.LDEF and receiver is None and arguments:
            ledger.keep_loans(flow, arguments[0].value, arguments[0].site, f'in "{site.name}"')
    return methods.call_method(flow, receiver, site, name, arguments, call)


def _class(flow: Flow, node: nodes.Expression) -> nodes.TypeInfo | None:
    """The class that an expression names, as `File`, `Box[int]` and `cls` do."""
    if type(node) is nodes.IndexExpr and isinstance(node.analyzed, nodes.TypeApplication):
        node = node.base
    found = node.node if isinstance(node, nodes.RefExpr) else None
    if type(found) is nodes.Var and found.is_cls:
        declared = types.get_proper_type(found.type)
        if isinstance(declared, types.TypeType):
            return methods.class_of(declared.item)
    elif type(found) is nodes.TypeAlias:
        return methods.class_of(types.get_proper_type(found.target))
    return found if type(found) is nodes.TypeInfo else None


def _super_call(flow: Flow, callee: nodes.SuperExpr, call: nodes.CallExpr) -> Value:
    arguments = calls.evaluate_arguments(flow, call)
    ledger.forget(flow, flow.env.values.get(flow.activation.receiver))  # the base may see to it
    bases = callee.info.mro[1:] if callee.info and not callee.call.args else ()
    owner = next((base for base in bases if callee.name in base.names), None)
    signature = flow.signatures.member(owner, callee.name, call) if owner else None
    return calls.apply(flow, signature, arguments, call)


def _is_field(flow: Flow, receiver: Token, member: nodes.MemberExpr) -> bool:
    shape = parts.shape_at(flow, receiver, member.expr)
    if shape.info is None or receiver.bare or not (receiver.parts or shape.kind is Kind.RECORD):
        return False
    symbol = shape.info.get(member.name)
    return symbol is not None and isinstance(symbol.node, nodes.Var)


def _class_call(
    flow: Flow, owner: nodes.TypeInfo, callee: nodes.MemberExpr, call: nodes.CallExpr
) -> Value:
    """`Class.method(...)`: a class method, a static one, or one with its receiver spelt out."""
    arguments = calls.evaluate_arguments(flow, call)
    stub = flow.shapes.of_class(owner).stubs.get(callee.name)
    if stub and stub.member.is_static:
        return stubbed.call(flow, stub, arguments, call)
    symbol = owner.get(callee.name)
    node = symbol.node if symbol else None
    function = node.func if isinstance(node, nodes.Decorator) else node
    bound = isinstance(function, nodes.FuncBase) and function.is_class
    signature = flow.signatures.of(node, bound, call)
    if flow.infers and not (signature and (signature.marked or signature.strict)):
        return summarised.call(flow, callee, arguments, call)
    if signature and isinstance(function, nodes.FuncBase) and not (bound or function.is_static):
        if signature.parameters and not signature.parameters[0].marked:
            if not arguments or arguments[0].position != 0:
                return calls.call_unknown(flow, arguments)
            calls.hand_over(flow, arguments[:1])
            signature = signature.bound()
            arguments = [
                each._replace(position=each.position and each.position - 1)
                for each in arguments[1:]
            ]
    return calls.apply(flow, signature, arguments, call)


def _named_call(
    flow: Flow, callee: nodes.RefExpr, arguments: Arguments, call: nodes.CallExpr
) -> Value:
    helper = flow.signatures.helpers.get(callee.fullname)
    rule = HELPERS.get(helper) if helper else BUILTINS.get(callee.fullname)
    if rule is not None and arguments:
        first, *rest = arguments
        if first.position == 0 or (
            first.name and (not rest or helper in ("acquire", "aacquire", "With"))
        ):
            return rule(flow, call, first, rest)
        return calls.call_unknown(flow, arguments)
    if not arguments and callee.fullname in _EMPTY and collections.may_hold_tokens(flow, call):
        return mutable(_EMPTY[callee.fullname], ())._replace(
            exact=callee.fullname != "builtins.set"
        )
    node, info = callee.node, _class(flow, callee)
    if flow.infers or any(each.value for each in arguments):
        if stub := _stub(flow, callee, info):
            return stubbed.call(flow, stub, arguments, call)
    if info is not None:
        return constructors.construct(flow, info, arguments, call)
    if isinstance(node, nodes.Var):
        return _value_call(flow, None, callee, arguments, call)
    if flow.file.unit.is_typeshed(callee.fullname.rpartition(".")[0]):
        return libraries.call(flow, node, arguments, call)
    signature = flow.signatures.of(node, False, call)
    if flow.infers and not (signature and (signature.marked or signature.strict)):
        return summarised.call(flow, callee, arguments, call)
    value = calls.apply(flow, signature, arguments, call)
    if helper == "open_file" and isinstance(value, Token):
        value.has_release = True
    return value


def _stub(flow: Flow, callee: nodes.RefExpr, info: nodes.TypeInfo | None) -> Stub | None:
    if info is None:
        return flow.shapes.stubs.functions.get(callee.fullname)
    # A subclass may be made in another way, or see to its own end.
    own = info in flow.shapes.stubs.classes
    return flow.shapes.of_class(info).stubs.get("__new__") if own else None


def _value_call(
    flow: Flow, value: Value, site: nodes.Expression, arguments: Arguments, call: nodes.CallExpr
) -> Value:
    if isinstance(value, Closure):
        return _closure_call(flow, value, arguments, call)
    if isinstance(value, Partial):
        return _partial_call(flow, value, site, arguments, call)
    if isinstance(value, Method):
        here = nodes.TempNode(ANY, context=site)
        return methods.call_method(flow, value.receiver, here, value.name, arguments, call)
    if isinstance(value, Token):
        if parts.shape_at(flow, value, site).kind is not Kind.CALLABLE:
            return methods.call_method(flow, value, site, "__call__", arguments, call)
        if value.is_loan:
            ledger.use(flow, value, site)
        else:
            ledger.consume(flow, value, site, methods.COMPUTED + "the call")
        signature = of_callable(value.declared, value.name)
        return calls.apply(flow, signature, arguments, call)
    function = functions.signature_at(flow, value, site)
    if function and function.calls and function.calls.bare:
        if flow.env.state(function.calls).flags & SPENT:
            function.calls.bare.members.add("__call__")
        flow.env.put(function.calls, State(SPENT))
    if function is not None and not (flow.infers and not function.signature.marked):
        return calls.apply(flow, function.signature, arguments, call, function.solution)
    return methods.call_method(flow, value, site, "__call__", arguments, call)


def _partial_call(
    flow: Flow, partial: Partial, site: nodes.Expression, arguments: Arguments, call: nodes.CallExpr
) -> Value:
    here = nodes.TempNode(ANY, context=site)
    skipped = sum(each.name is None for each in partial.arguments)
    given = [each._replace(site=here) for each in partial.arguments]
    for each in arguments:
        given.append(
            each if each.position is None else each._replace(position=each.position + skipped)
        )
    return calls.apply(flow, flow.signatures.of(partial.callee.node), given, call)


def _closure_call(
    flow: Flow, closure: Closure, arguments: Arguments, call: nodes.CallExpr
) -> Value:
    parameters = closure.function.arguments
    simple = all(
        each.position is not None
        and each.position < len(parameters)
        and parameters[each.position].kind.is_positional()
        for each in arguments
    )
    signature = flow.signatures.of(closure.function)
    values = [argument.value for argument in arguments]
    if not (signature and signature.marked):
        if flow.infers and not any(map(flow.env.values.get, closure.captured)):
            if isinstance(closure.function, nodes.FuncDef):
                return summarised.call(flow, call.callee, arguments, call)
        if not any(values) and not any(map(flow.env.values.get, closure.captured)):
            return calls.call_unknown(flow, ())
        if simple and closures.can_inline(flow, closure):
            return closures.inline(flow, closure, values, call)
    ledger.share(flow, closure)
    return calls.apply(flow, signature, arguments, call)
