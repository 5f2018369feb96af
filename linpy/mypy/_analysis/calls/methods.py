"""Methods of tokens, by the kind of the value."""

from __future__ import annotations

from ...._core.rules import CLOSING, Effect, Kind, effect_of
from ...._core.stubs import StubMember
from ..._adapter import nodes, types
from ..declarations.annotations import OWNING, UNKNOWN
from ..declarations.shapes import Shape
from ..declarations.signatures import Signature, of_stub
from ..state import guesses, ledger, parts
from ..state.flow import Flow
from ..state.values import (
    CLOSED,
    FAILED,
    FREE,
    LIVE,
    OWED,
    SPENT,
    Alias,
    Argument,
    Bundle,
    Form,
    Outcome,
    State,
    Token,
    Value,
    tokens,
)
from . import calls, collections, resources, stubbed, summarised, transfer
from .calls import Arguments
from .libraries import LOGGING

_OF_DATA = frozenset({*dir(str), *dir(list), *dir(dict), *dir(set)} - {"get", "add"})
_BOOL = "builtins.bool"
COMPUTED = "used up by "  # how a scalar is consumed; a resource in disguise would not have been
# With `consumed_by` or a release action, these may consume an object whose class does not say so.
_ENDING = frozenset({"release", "shutdown", "commit", "rollback", "free"})
# These look a value up or log it, which works on a spent token too.
_IDENTIFYING = frozenset({"remove", "discard", "pop", "get", "unregister", "index", "count"})
_IDENTIFYING |= {"__getitem__", "__delitem__", *LOGGING}


def class_of(found: types.ProperType | None) -> nodes.TypeInfo | None:
    """The class in which the members of a value of this type are looked up."""
    if isinstance(found, types.TupleType):
        return found.partial_fallback.type
    if isinstance(found, types.TypeVarType):
        return class_of(types.get_proper_type(found.upper_bound))
    return found.type if isinstance(found, types.Instance) else None


def signature_of(
    flow: Flow, receiver: types.ProperType | None, name: str, call: nodes.Expression | None = None
) -> Signature | None:
    info = class_of(receiver)
    return flow.signatures.member(info, name, call) if info else None


def call_method(
    flow: Flow,
    receiver: Value,
    site: nodes.Expression,
    name: str,
    arguments: Arguments,
    call: nodes.Expression,
) -> Value:
    """Call the method `name` of the value of `site`."""
    if isinstance(receiver, Bundle) and receiver.form in (Form.LIST, Form.MAPPING):
        if name in _IDENTIFYING:
            arguments = _without_spent(flow, arguments)
        return collections.call_method(flow, receiver, site, name, arguments, call)
    if isinstance(receiver, Alias):
        shape = parts.shape_at(flow, receiver.lender, site)
        ends = name in shape.consuming and not shape.outlives(name)
        if ends or (name in CLOSING and not shape.consuming):
            ledger.refuse_alias(flow, receiver, site, f"consumed by {name}()")
    if isinstance(receiver, Token) and receiver.bare:
        if not receiver.bare.is_parameter or flow.shapes.of(receiver.declared.type).stubs:
            return resources.call_method(flow, receiver, site, name, arguments, call)
        resources.touch(flow, receiver, site, name)
        if name in _OF_DATA:  # it is no resource, so it need not be followed any further
            ledger.settle(flow, receiver)
        receiver = None
    if not isinstance(receiver, Token):
        return _plain_method(flow, receiver, site, name, arguments, call)
    shape = parts.shape_at(flow, receiver, site)
    if shape.kind is Kind.CONTAINER:
        if name in _IDENTIFYING:
            arguments = _without_spent(flow, arguments)
        return collections.call_method(flow, receiver, site, name, arguments, call)
    if shape.kind is Kind.SCALAR:
        answers = class_of(flow.type_of(call))
        if effect_of(Kind.SCALAR, name) is Effect.LOOK or (answers and answers.fullname == _BOOL):
            for each in (Argument(receiver, site), *arguments):
                parts.look(flow, each.value, each.site)
            return None
        compute(flow, receiver, site, f"{name}()")
        calls.call_unknown(flow, arguments)
        return None
    stub = shape.stubbed.get(name)
    if stub is None or not stub.is_method:
        signature = signature_of(flow, parts.narrowed(flow, receiver, site), name, call)
        if resources.queues(shape) and (call is not flow.discarded or flow.in_loop):
            flow.report.waive(receiver)  # only the runtime can tell whether it has work left
        return _object_method(flow, receiver, site, name, signature, arguments, call)
    chosen = stubbed.choose(stub, arguments)
    if chosen and _is_pool_call(chosen, arguments):
        if not shape.outlives(name):
            ledger.use(flow, receiver, site)
        return resources.call_stubbed(flow, shape, name, arguments, call, receiver)
    for argument in arguments if chosen and chosen.parameters else ():
        ledger.allow_after_ending(flow, argument.value)  # a pool takes back what was closed
    signature = chosen and of_stub(chosen, flow.types.get(call))
    result = _object_method(flow, receiver, site, name, signature, arguments, call)
    if resources.ends_with_its_maker(shape, name):
        ledger.surrender(flow, result, wholly=False)
    return Outcome(receiver) if stub.owes else result


def _is_pool_call(member: StubMember, arguments: Arguments) -> bool:
    """What a pool lends, or a block gives, is followed by the looser rules of inference."""
    if member.returned_to or member.result.awaited or member.result.entered:
        return True
    held = [token for each in arguments for token in tokens(each.value)]
    return bool(member.parameters and held) and all(token.bare for token in held)


def _object_method(
    flow: Flow,
    receiver: Token,
    site: nodes.Expression,
    name: str,
    signature: Signature | None,
    arguments: Arguments,
    call: nodes.Expression,
) -> Value:
    shape = parts.shape_at(flow, receiver, site)
    if name not in CLOSING and (flags := flow.env.state(receiver).flags) & CLOSED:
        flow.env.put(receiver, State(flags & ~CLOSED))
    if shape.outlives(name):
        if shape.reusable and name in CLOSING and name in shape.consuming:
            _close(flow, receiver, site, name)
        elif name in shape.consuming:
            finish_repeatably(flow, receiver, site, f"consumed by {name}()")
        elif name in shape.may_end:
            ledger.settle(flow, receiver, site)
        return calls.apply(flow, signature, arguments, call)
    effect = effect_of(shape.kind, name, shape.consuming)
    if name in shape.consuming or (effect is Effect.CONSUME and not receiver.is_loan):
        if receiver.bypassed and not (signature and signature.result.marked):
            problem = f"ended by {name}(), which would bypass its release action; call release()"
            ledger.refuse(flow, receiver, site, problem)
        return _consuming_method(flow, receiver, site, name, signature, arguments, call)
    ledger.use(flow, receiver, site)
    if effect is Effect.CLOSE and name in CLOSING:
        _close(flow, receiver, site, name)
        return calls.apply(flow, signature, arguments, call)
    if _may_consume(flow, receiver, shape, name, signature, call):
        ledger.settle(flow, receiver, site)
    return calls.apply(flow, signature, arguments, call, lender=receiver)


def _plain_method(
    flow: Flow,
    receiver: Value,
    site: nodes.Expression,
    name: str,
    arguments: Arguments,
    call: nodes.Expression,
) -> Value:
    ledger.escape(flow, receiver, site)
    info = class_of(flow.type_of(site))
    signature = None
    if info is not None and not flow.file.unit.is_typeshed(info.module_name):
        signature = flow.signatures.member(info, name, call)
    if signature and signature.receiver and signature.receiver.marker in OWNING:
        node = site.node if isinstance(site, nodes.RefExpr) else None
        return calls.apply(
            flow, signature, arguments, call, before=lambda place: place.unknown.append(node)
        )
    if name in _IDENTIFYING and not (signature and signature.marked):
        arguments = _without_spent(flow, arguments)
    if flow.infers and not (signature and (signature.marked or signature.strict)):
        shape = flow.shapes.of(guesses.guess(flow.file, site))
        if name in shape.stubs:
            return resources.call_stubbed(flow, shape, name, arguments, call, None)
        if isinstance(call, nodes.CallExpr):
            return summarised.call(flow, call.callee, arguments, call)
    return calls.apply(flow, signature, arguments, call)


def _without_spent(flow: Flow, arguments: Arguments) -> Arguments:
    return [
        each._replace(value=None) if parts.is_spent_resource(flow, each.value) else each
        for each in arguments
    ]


def _close(flow: Flow, token: Token, site: nodes.Expression, name: str) -> None:
    """Nothing declares this `close`, so the value stays usable. Only another is a fault."""
    state = flow.env.state(token)
    if state.flags & CLOSED and state.site and not token.is_loan:
        flow.env.put(token, State(SPENT | state.flags & OWED, state.site, state.how))
        ledger.use(flow, token, site)
    elif state.flags:
        ledger.settle(flow, token, site)
        if not flow.catcher:  # one that fails may be tried again
            flow.env.put(token, State(FREE | CLOSED, site, f"closed by {name}()"))


def finish_repeatably(flow: Flow, token: Token, site: nodes.Expression, how: str) -> None:
    """A method with an `Affine` self, such as `wait`, ends its value if it may, or borrows."""
    state = flow.env.state(token)
    if token.has_release is False and state.flags & LIVE and not flow.catcher:
        flow.env.put(token, State(SPENT, site, how))
        flow.report.met.setdefault(token.serial, site)
    else:
        ledger.settle(flow, token, site)


def _consuming_method(
    flow: Flow,
    receiver: Token,
    site: nodes.Expression,
    name: str,
    signature: Signature | None,
    arguments: Arguments,
    call: nodes.Expression,
) -> Value:
    after: list[State] = []

    def take(place: transfer.Place) -> None:
        ledger.consume(flow, receiver, site, f"consumed by {name}()", name)
        place.taken.append(receiver)
        state = flow.env.state(receiver)
        if flow.catcher and state.flags and not (signature and signature.library):
            after.append(state)
            flow.env.put(receiver, State(FAILED, site, name))

    signature = signature or Signature(name, (), (), (), UNKNOWN)
    if signature.library:
        arguments = [each for each in arguments if not _is_own_operand(signature, each, receiver)]
    result = calls.apply(flow, signature, arguments, call, before=take)
    for state in after:
        flow.env.put(receiver, state)
    return result


def _is_own_operand(signature: Signature, argument: Argument, receiver: Token) -> bool:
    """As in `a * a` or `a - a.view()`: linpy's arrays read such an operand, then take it."""
    value = argument.value
    if not isinstance(value, Token) or receiver not in (value, *value.lenders):
        return False
    declared = signature.parameter(argument.position, argument.name)
    return declared is not None and declared.optional and isinstance(declared.type, types.UnionType)


def _may_consume(
    flow: Flow,
    receiver: Token,
    shape: Shape,
    name: str,
    signature: Signature | None,
    call: nodes.Expression,
) -> bool:
    """Whether a method that is not declared to consume its receiver may still settle it."""
    if shape.kind in (Kind.UNKNOWN, Kind.RECORD, Kind.TUPLE, Kind.AWAITABLE) or receiver.parts:
        return True
    if name in shape.may_end:
        return True
    if not shape.consuming and receiver.consumed_by is None and name in _ENDING:
        return True
    if shape.kind is Kind.ITERATOR:
        return True  # `send` or `__next__` may exhaust it
    symbol = shape.info.get(name) if shape.info else None
    if shape.info is None or symbol is None:
        return shape.info is not None and name not in shape.stubbed  # called through `Any`
    if call is flow.discarded:
        return False
    if signature is None:
        return not isinstance(symbol.node, (nodes.OverloadedFuncDef, nodes.Var))
    # A method that returns its receiver returns the token.
    result = signature.result.awaited or signature.result
    if result.marked:
        return False
    if isinstance(result.type, types.TypeVarType):
        return result.type.id.is_self() or result.type.id.raw_id < 0
    return isinstance(result.type, types.Instance) and result.type.type in shape.info.mro


def compute(flow: Flow, token: Token, site: nodes.Expression, operation: str) -> None:
    """Use a scalar up. A loan of one stays as it is."""
    if token.is_loan:
        ledger.use(flow, token, site)
    else:
        ledger.consume(flow, token, site, COMPUTED + operation)
