"""The methods and attributes of values that are followed by inference."""

from __future__ import annotations

from ...._core.rules import CLOSING, EXITING
from ..._adapter import nodes, types
from ..._report.findings import Code, Note, Site
from ..declarations.shapes import Shape
from ..state import bare, guesses, ledger
from ..state.flow import Flow
from ..state.values import SPENT, Bare, Outcome, Promise, Token, Value, tokens
from . import calls, libraries, stubbed
from .calls import Arguments, callee_name


def call_method(
    flow: Flow,
    token: Token,
    site: nodes.Expression,
    name: str,
    arguments: Arguments,
    call: nodes.Expression,
) -> Value:
    shape = flow.shapes.of(token.declared.type)
    touch(flow, token, site, name)
    stub = shape.stubs.get(name)
    if name in shape.consuming and stub and not stub.member.result.marked:
        calls.hand_over(flow, arguments)
        return None
    if stub is None:
        result = libraries.call(flow, shape.info and shape.info.get_method(name), arguments, call)
    else:
        result = call_stubbed(flow, shape, name, arguments, call, token)
    if stub is None and call is not flow.discarded and _may_hold(flow, shape, call):
        ledger.settle(flow, token, site)
    if stub and stub.member.owes:
        bare.renew(flow, token)
        return Outcome(token)
    if stub is None and queues(shape):
        bare.renew(flow, token)
        return token
    return token if stub is None and _returns_itself(flow, shape, name) else result


def call_stubbed(
    flow: Flow, shape: Shape, name: str, arguments: Arguments, call: nodes.Expression, on: Value
) -> Value:
    """Call a stubbed method of a value that may or may not be followed."""
    result = stubbed.call(flow, shape.stubs[name], arguments, call, on)
    if not ends_with_its_maker(shape, name):
        return result
    if not isinstance(result, Promise) or (awaited := result.awaited) is None:
        stubbed.leave_to_maker(flow, result, on, name)
        return result

    def adopted() -> Value:
        stubbed.leave_to_maker(flow, made := awaited(), on, name)
        return made

    return result._replace(awaited=adopted)


def ends_with_its_maker(shape: Shape, name: str) -> bool:
    """Whether another method may end what this one gives. A pool's own end does not count."""
    pooled = any(each.returned_to for each in shape.stubs[name].member.variants)
    return not pooled and any(name in each.may_end_results for each in shape.stubbed.values())


def touch(flow: Flow, token: Token, site: nodes.Expression, name: str) -> None:
    """What a call of the method `name` does to the value itself."""
    assert token.bare is not None
    token.bare.members.add(name)
    shape = flow.shapes.of(token.declared.type)
    stub = shape.stubbed.get(name)
    for (kind, key), part in (token.parts or {}).items():
        if (kind is Bare and key == name) or (stub and kind in stub.may_end_results):
            for debt in tokens(part):
                bare.relieve(flow, debt, site)
    how = f"ended by {name}()"
    is_static = name in shape.stubs and shape.stubs[name].member.is_static
    if name in shape.consuming:
        _end(flow, token, site, shape, name)
    elif not shape.consuming and token.bare.is_parameter:
        if name in CLOSING or name in flow.shapes.stubs.sure_endings:
            bare.end(flow, token, site, how, repeatable=True)
        else:
            bare.use(flow, token, site)
    elif name in shape.may_end:
        bare.relieve(flow, token, site)
    elif not shape.outlives(name) and name not in CLOSING and not is_static:
        bare.use(flow, token, site)


def _end(flow: Flow, token: Token, site: nodes.Expression, shape: Shape, name: str) -> None:
    assert token.bare is not None
    stub = shape.stubbed.get(name)
    if name not in CLOSING:  # as `detach` does, it may let go of what it has taken over
        token.bare.wraps = ()
    if token.bare.returned_to:  # only its pool can end it, unless the stub is in doubt
        if stub and stub.outlives and name not in EXITING:
            bare.relieve(flow, token, site)
    elif stub and shape.is_renewed and not (stub.repeatable or stub.outlives):  # as a lock's
        bare.end(flow, token, site, f"ended by {name}()", repeatable=False)
    elif stub is None or shape.reusable or token.is_loan or (stub.outlives and flow.handling):
        bare.relieve(flow, token, site)
    else:
        bare.end(flow, token, site, f"ended by {name}()", stub.repeatable or stub.outlives)


def queues(shape: Shape) -> bool:
    """Whether the call that makes it owed is one that its other methods make, as in a pipeline.

    An ending that may be repeated shows that: a lock has nothing to do at a second `release`.
    """
    owed = [shape.stubbed.get(name) for each in shape.stubbed.values() for name in each.owes]
    return bool(owed) and all(each and each.consumes and each.outlives for each in owed)


def _may_hold(flow: Flow, shape: Shape, call: nodes.Expression) -> bool:
    """Whether a method's result may be the value again, or a block in which a caller ends it."""
    if _returns_itself(flow, shape, callee_name(call)):
        return False
    declared = _declared_result(shape, callee_name(call))
    info = flow.shapes.of(guesses.guess(flow.file, call) or declared).info
    if info is None:
        return False
    return info is shape.info or (call is flow.returned and any(map(info.get, EXITING)))


def _declared_result(shape: Shape, name: str) -> types.Type | None:
    """For a call in a function that mypy has not read. The first overload stands for all."""
    method = shape.info.get_method(name) if shape.info else None
    declared = method and types.get_proper_type(method.type)
    first = declared.items[0] if isinstance(declared, types.Overloaded) else declared
    return first.ret_type if isinstance(first, types.CallableType) else None


def _returns_itself(flow: Flow, shape: Shape, name: str) -> bool:
    signature = flow.signatures.member(shape.info, name) if shape.info else None
    result = (signature.result.awaited or signature.result).type if signature else None
    return isinstance(result, types.TypeVarType) and result.id.is_self()


def attribute(flow: Flow, token: Token, member: nodes.MemberExpr) -> Value:
    """Reading an attribute is no fault after the end. A bound method may do anything later."""
    assert token.bare is not None
    name, shape = member.name, flow.shapes.of(token.declared.type)
    stub = shape.stubbed.get(name)
    if stub and not stub.is_method:
        if stub.consumes or stub.may_end:
            bare.relieve(flow, token, member)
        token.bare.members.add(name)
    elif is_method(shape, name):
        ledger.settle(flow, token, member)
    else:
        token.bare.members.add(f".{name}")
    return None


def is_method(shape: Shape, name: str) -> bool:
    stub = shape.stubbed.get(name)
    return (
        stub.is_method
        if stub
        else name in CLOSING or bool(shape.info and shape.info.get_method(name))
    )


def is_sign(flow: Flow, token: Value, name: str) -> bool:
    """Whether a member tells if the value has ended."""
    stub = flow.shapes.of(token.declared.type).stubbed.get(name) if type(token) is Token else None
    return stub is not None and (stub.ended is not None or (stub.may_end and stub.outlives))


def refuse_second_exit(flow: Flow, token: Token, block: Site) -> None:
    """The end of a block must not find a value ended, if that does harm, as it does to a span."""
    stubs, state = flow.shapes.of(token.declared.type).stubbed, flow.env.state(token)
    harmful = any(not stubs[name].repeatable for name in EXITING & stubs.keys())
    if harmful and state.flags & SPENT and state.site and flow.alive:
        message = f'{token.name} is ended here, and again by its "with" block'
        note = Note(block, "the block starts here")
        flow.report.add(Code.DOUBLE_USE, state.site, message, note, advice="leave it to the block")


def enter(flow: Flow, token: Token, site: nodes.Expression, leave: str) -> tuple[Value, bool]:
    """The value of a `with` item, and whether the end of the block is the end of `token`."""
    assert token.bare is not None
    shape = flow.shapes.of(token.declared.type)
    token.bare.members.add(leave)
    stub = shape.stubbed.get(leave)
    ends = leave in shape.consuming and not token.bare.returned_to
    if not shape.reusable and not (ends and stub and stub.outlives):
        bare.use(flow, token, site)
    if ends or not (stub or token.bare.returned_to):  # an exit that no stub lists may end it
        bare.relieve(flow, token, site)
    name = leave.replace("exit", "enter")
    signature = flow.signatures.member(shape.info, name) if shape.info else None
    result = (signature.result.awaited or signature.result).type if signature else None
    other = isinstance(result, types.Instance) and shape.info and result.type not in shape.info.mro
    other = other or (isinstance(result, types.TypeVarType) and result.id.raw_id > 0)
    if ends and shape.is_renewed:  # the block sees to whatever is owed by then
        ledger.settle(flow, token)
    shared = token.is_loan or (token.bare.is_parameter and stub is not None and stub.outlives)
    return None if other else token, ends and not shape.reusable and not shared
