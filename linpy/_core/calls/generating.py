"""The wrapper of a linear function, generated from its signature.

All of linpy's generated source is here. Only checked parameter names go into it.

The fast path serves tokens with no flags, and does the least that it can get away with. It makes
no owner: the lane's `top` is just the call's mark until something in the body asks for one, and the
arguments stay on their old owner's books. Whenever the outcome is not the plain one, `resume`
builds the call that the general path would have had.
"""

from __future__ import annotations

import builtins
import functools
import inspect
import sys
from _thread import get_ident
from collections import ChainMap
from collections.abc import Callable, Iterator
from textwrap import indent
from types import CodeType, FunctionType
from typing import Any

from ..bytecode import is_confined
from ..errors import LinearityError
from ..markers import Marker
from ..shapes import Form, Shape
from ..sites import GENERATED, USER_FILES, here, hide_our_frames
from ..tokens.cells import Claim, TokenType, set_claim
from ..tokens.owners import LANE, link, owner_on
from ..tokens.walking import INERT
from .arguments import is_suspect
from .plans import PASS, Mode, Plan
from .running import begin, invoke, resume

# Every name of ours starts with `$`, which becomes a prefix that no parameter has.
_PREFIX = "_lp_"

_WRAPPER = """\
def wrapper({parameters}):
    try:
{body}
    except $LinearityError as $error:
        $hide($error)
        raise
"""

_SUSPENDING = "return $invoke($begin($plan, {args}, {kwargs}), $function)\n"

_GENERAL = """\
$call = $begin($plan, {args}, {kwargs})
$call.enter()
try:
    $result = $function(*$call.args, **$call.kwargs)
except $BaseException as $error:
    $call.leave()
    $call.fail($error)
    raise
$call.leave()
return $call.end($result)
"""

_FAST = """\
$lane = $get_lane()
if $lane.fast == $get_ident(){guards}:
    $took = 0
    try:
        $frame = $getframe(1)
{read}
        if not ({flags}):
{claim}
            $took = -1
    except $Missing:
        pass
    if $took < 0 and not ({flags}):
        $code = $frame.f_code
        $mark = ($code, $frame.f_lasti, $moved) if $code.co_filename in $users else $here($moved)
{move}
        $outer = $lane.top
        $lane.top = $mark
        try:
            $result = $function({arguments})
        except $BaseException as $error:
            $top = $lane.top
            $lane.top = $outer
            $resume($plan, $top, $mark, ({claims})).fail($error)
            raise
        $top = $lane.top
        $lane.top = $outer
{finish}
        return $resume($plan, $top, $mark, ({claims})).end($result)
{undo}
"""

_READ = "$old{i} = {name}._linpy_\n$cell{i} = $old{i}.cell\n$cell{i}.value\n"
_CLAIM = "del $old{i}.cell\n$took = {i} + 1\n"
_UNDO = "if $took < 0 or $took > {i}:\n    $old{i}.cell = $cell{i}\n"
_MINT = """\
$claim{i} = $Claim()
$claim{i}.cell = $cell{i}
$claim{i}.origin = $old{i}.origin
{name} = $type({name})()
$set_claim({name}, $claim{i})
"""

# The one linear argument comes back, and the body has left nothing else behind.
_RETURNED = """\
if {found} and not $cell0.flags and ($top is $mark or not $top.live):
    try:
        $claim0.cell.value
{renew}
    except $Missing:
        pass
    else:
        if $cell0.owner is not $outer:
            $link($cell0, $owner_on($lane))
        $cell0.received = $mark
        return {value}
"""
_RENEW = "del $claim0.cell\n$claim0.end = $returned\n" + _MINT

# Everything was consumed, and the result is plain.
_CONSUMED = "if {plain} and ($top is $mark or not $top.live){finished}:\n    return $result\n"

_SHARED = {
    "BaseException": BaseException,
    "Claim": Claim,
    "INERT": INERT,
    "LinearityError": LinearityError,
    "Missing": (AttributeError, ValueError),
    "TokenType": TokenType,
    "begin": begin,
    "get_ident": get_ident,
    "get_lane": LANE.get,
    "getframe": sys._getframe,
    "here": here,
    "hide": hide_our_frames,
    "invoke": invoke,
    "is_suspect": is_suspect,
    "len": len,
    "link": link,
    "owner_on": owner_on,
    "resume": resume,
    "set_claim": set_claim,
    "tuple": tuple,
    "type": type,
    "users": USER_FILES,
}
_NAMESPACE = {_PREFIX + name: value for name, value in _SHARED.items()}


@functools.lru_cache(maxsize=512)
def _compile(parameters: str, body: str) -> CodeType:
    source = _WRAPPER.format(parameters=parameters, body=indent(body, " " * 8))
    module = compile(source.replace("$", _PREFIX), GENERATED + "wrapper>", "exec")
    return next(each for each in module.co_consts if isinstance(each, CodeType))


def wrapper_for(plan: Plan) -> FunctionType:
    """A function that compiles its own code when it is first called."""
    namespace: dict[str, Any] = {**_NAMESPACE, _PREFIX + "plan": plan}
    first = _compile("*$args, **$kwargs", "return $specialise()(*$args, **$kwargs)")
    wrapper = FunctionType(first, namespace)
    namespace[_PREFIX + "specialise"] = lambda: _specialise(plan, wrapper)
    # Some frameworks evaluate string annotations in the wrapper's globals, not the original's.
    namespace["__builtins__"] = ChainMap(getattr(plan.function, "__globals__", {}), vars(builtins))
    return wrapper


def _specialise(plan: Plan, wrapper: FunctionType) -> Callable[..., Any]:
    function = plan.compile().function
    names = {"function": function, "moved": plan.moved, "returned": plan.returned}
    wrapper.__globals__.update({_PREFIX + name: value for name, value in names.items()})
    template = _GENERAL if plan.mode is Mode.CALL else _SUSPENDING
    if _is_exact(plan):
        parameters, args, kwargs, arguments = _spelling(plan)
        body = template.format(args=args, kwargs=kwargs)
        if _can_hurry(plan):
            body = _fast_path(plan, arguments) + body
        wrapper.__defaults__ = function.__defaults__
        wrapper.__kwdefaults__ = function.__kwdefaults__
    else:
        parameters, body = "*$args, **$kwargs", template.format(args="$args", kwargs="$kwargs")
    code = _compile(parameters, body)
    wrapper.__code__ = code.replace(co_name=plan.name, co_filename=f"{GENERATED}{plan.name}>")
    return wrapper


def _is_exact(plan: Plan) -> bool:
    """Whether the signature is the function's own, not one that another decorator reports."""
    function = plan.function
    if type(function) is not FunctionType or plan.signature is None:
        return False
    borrowed = hasattr(function, "__wrapped__") or hasattr(function, "__signature__")
    return not borrowed and not any(name.startswith(_PREFIX) for name in plan.signature.parameters)


def _spelling(plan: Plan) -> tuple[str, str, str, str]:
    """The parameter list; the arguments as a tuple and a dict; and the arguments of a call."""
    assert plan.signature is not None
    bare = [
        each.replace(annotation=each.empty, default=each.empty)
        for each in plan.signature.parameters.values()
    ]
    args: list[str] = []
    kwargs: list[str] = []
    arguments = []
    for each in bare:
        if each.kind is each.KEYWORD_ONLY:
            kwargs.append(f"{each.name!r}: {each.name}")
            arguments.append(f"{each.name}={each.name}")
        else:
            (kwargs if each.kind is each.VAR_KEYWORD else args).append(str(each))
            arguments.append(str(each))
    return (
        str(inspect.Signature(bare))[1:-1],
        f"({''.join(each + ', ' for each in args)})",
        f"{{{', '.join(kwargs)}}}",
        ", ".join(arguments),
    )


def _can_hurry(plan: Plan) -> bool:
    if plan.mode is not Mode.CALL or plan.polymorphic or plan.constructs or plan.precheck:
        return False
    if plan.rest.name or plan.extra.name:
        return False
    if plan.has_receiver and (plan.positional[0].shape is not PASS or plan.result.marked):
        return False
    return all(
        not param.shape.marked or (param.shape.marker is Marker.LINEAR and not param.shape.args)
        for param in plan.params()
    )


def _fast_path(plan: Plan, arguments: str) -> str:
    linear = plan.fast_names = [param.name for param in plan.params() if param.shape.marked]
    guards = ""
    for name, shape in plan.params():
        if shape.marked:
            guards += f" and $type($type({name})) is $TokenType"
        elif shape is PASS or (shape.plain and shape.form is not Form.TUPLE):
            guards += f" and $type($type({name})) is not $TokenType"
        else:
            guards += f" and ($type({name}) in $INERT or not $is_suspect({name}))"

    def each(template: str, depth: int) -> str:
        text = "".join(template.format(i=i, name=name) for i, name in enumerate(linear))
        return indent(text, "    " * depth)

    return _FAST.format(
        guards=guards,
        read=each(_READ, 2),
        flags=" or ".join(f"$cell{i}.flags" for i in range(len(linear))) or "False",
        claim=each(_CLAIM, 3),
        move=each("$old{i}.end = $mark\n" + _MINT, 2),
        arguments=arguments,
        claims=each("($claim{i}, $cell{i}), ", 0),
        finish=indent(_fast_endings(plan, linear, each), " " * 8),
        undo=each(_UNDO, 1),
    )


def _takes_a_token(shape: Shape) -> bool:
    return shape.marker in (None, Marker.LINEAR) and not shape.args


def _in_a_tuple(result: Shape, name: str) -> Iterator[tuple[str, str]]:
    """For `return line, f`: a test that the token is there among scalars, and the new tuple."""
    items = [f"$result[{at}]" for at in range(len(result.args))]
    marked = [at for at, shape in enumerate(result.args) if shape.marked]
    if result.marker is None and len(marked) < 2:
        for at in marked or [at for at, shape in enumerate(result.args) if not shape.plain]:
            if _takes_a_token(result.args[at]):
                before, after = items[:at], items[at + 1 :]
                tests = [f"$type($result) is $tuple and $len($result) == {len(items)}"]
                tests += [
                    f"{items[at]} is {name}",
                    *(f"$type({x}) in $INERT" for x in before + after),
                ]
                yield " and ".join(tests), ", ".join([*before, name, *after]) + ","


def _fast_endings(plan: Plan, linear: list[str], each: Callable[[str, int], str]) -> str:
    result, endings = plan.result, ""
    if len(linear) == 1 and plan.code is not None:
        name = linear[0]
        renew = indent(_RENEW.format(i=0, name=name), " " * 8)
        if result.form is Form.TUPLE:
            for found, value in _in_a_tuple(result, name):
                endings += _RETURNED.format(found=found, value=value, renew=renew)
        elif _takes_a_token(result):
            # If the body can have kept no alias of its token, nobody could tell a new one from it.
            renew = "" if is_confined(plan.code, name) else renew
            endings += _RETURNED.format(found=f"$result is {name}", value=name, renew=renew)
    if not result.marked:
        plain = "$type($result) in $INERT" if linear else "$type($type($result)) is not $TokenType"
        finished = each(" and $cell{i}.end and not $cell{i}.successor", 0)
        endings += _CONSUMED.format(plain=plain, finished=finished)
    return endings
