"""The wrapper of a linear function, generated from its signature."""

from __future__ import annotations

import builtins
import functools
import sys
from collections import ChainMap
from collections.abc import Callable, Iterator
from inspect import Parameter
from types import CodeType, FunctionType
from typing import Any

from ..bytecode import is_confined
from ..errors import LinearityError
from ..markers import Marker
from ..shapes import Form, Shape
from ..sites import GENERATED, here, hide_our_frames
from ..tokens.cells import Claim, Token, TokenType
from ..tokens.owners import LANE, link, owner_on
from ..tokens.walking import INERT
from . import templates
from .arguments import is_suspect
from .plans import PASS, Mode, Param, Plan, Role, role_of
from .running import begin, invoke, resume
from .shortcuts import close_loan, open_loan

_PREFIX = "_lp_"  # what the templates' `$` becomes

_MOST_MOVES = 6  # each nests a `try`, and Python allows twenty
_STARS: dict[object, str] = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**"}

_SHARED = {
    "BaseException": BaseException,
    "Claim": Claim,
    "INERT": INERT,
    "LinearityError": LinearityError,
    "Missing": (AttributeError, ValueError),
    "Token": Token,
    "TokenType": TokenType,
    "begin": begin,
    "caller": None,
    "close_loan": close_loan,
    "get_lane": LANE.get,
    "getframe": sys._getframe,
    "here": here,
    "hide": hide_our_frames,
    "invoke": invoke,
    "is_suspect": is_suspect,
    "len": len,
    "link": link,
    "open_loan": open_loan,
    "owner_on": owner_on,
    "resume": resume,
    "tuple": tuple,
    "type": type,
}
_NAMESPACE = {_PREFIX + name: value for name, value in _SHARED.items()}


def indent(text: str, margin: str) -> str:
    """`textwrap.indent`, whose import would be a fortieth of ours."""
    return "".join(margin + line for line in text.splitlines(keepends=True))


@functools.lru_cache(maxsize=512)
def _compile(parameters: str, body: str) -> CodeType:
    source = templates.WRAPPER.format(parameters=parameters, body=indent(body, " " * 8))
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
    template = templates.GENERAL if plan.mode is Mode.CALL else templates.SUSPENDING
    real: dict[str, str] = {}
    if _is_exact(plan):
        spelling = _Spelling(plan)
        parameters = spelling.parameters
        body = template.format(args=spelling.args, kwargs=spelling.kwargs)
        if _can_hurry(plan):
            body = _fast_path(plan, spelling) + body
        real = {ours.replace("$", _PREFIX): name for name, ours in spelling.names.items()}
        wrapper.__defaults__ = function.__defaults__
        wrapper.__kwdefaults__ = function.__kwdefaults__
    else:
        if plan.signature is not None and not hasattr(function, "__wrapped__"):
            plan.precheck = plan.precheck or plan.signature.bind  # a wrong call spends nothing
        parameters, body = "*$args, **$kwargs", template.format(args="$args", kwargs="$kwargs")
    code = _compile(parameters, body)
    wrapper.__code__ = code.replace(
        co_name=plan.name,
        co_filename=f"{GENERATED}{plan.name}>",
        co_varnames=tuple(real.get(name, name) for name in code.co_varnames),
    )
    return wrapper


def _is_exact(plan: Plan) -> bool:
    """Whether the signature is the function's own, not one that another decorator reports."""
    function = plan.function
    if type(function) is not FunctionType or plan.signature is None:
        return False
    borrowed = hasattr(function, "__wrapped__") or hasattr(function, "__signature__")
    return not borrowed and not any(name.startswith(_PREFIX) for name in plan.signature.parameters)


class _Spelling:
    """A signature as source. Positional names are ours, so that like functions share their code."""

    def __init__(self, plan: Plan) -> None:
        assert plan.signature is not None
        self.names: dict[str, str] = {}
        parameters, args, kwargs, arguments = [], [], [], []
        kinds = [each.kind for each in plan.signature.parameters.values()]
        for at, (name, kind) in enumerate(zip(plan.signature.parameters, kinds, strict=True)):
            ours = self.names[name] = name if kind is Parameter.KEYWORD_ONLY else f"$p{at}"
            if kind is Parameter.KEYWORD_ONLY:
                starred = at and kinds[at - 1] in (kind, Parameter.VAR_POSITIONAL)
                parameters.append(name if starred else f"*, {name}")
                kwargs.append(f"{name!r}: {name}")
                arguments.append(f"{name}={name}")
                continue
            text = _STARS.get(kind, "") + ours
            last = kind is Parameter.POSITIONAL_ONLY and kind not in kinds[at + 1 :]
            parameters.append(text + ", /" * last)
            if kind is Parameter.VAR_KEYWORD:
                kwargs.append(text)
            else:
                args.append(text)
            arguments.append(text)
        self.parameters = ", ".join(parameters)
        self.args = f"({''.join(each + ', ' for each in args)})"
        self.kwargs = f"{{{', '.join(kwargs)}}}"
        self.arguments = ", ".join(arguments)


def _can_hurry(plan: Plan) -> bool:
    """Whether it moves only plain `Linear[Name]` arguments, or borrows one and no more."""
    if plan.mode is not Mode.CALL or plan.polymorphic or plan.constructs or plan.precheck:
        return False
    if plan.rest.name or plan.extra.name:
        return False
    if plan.has_receiver and (plan.positional[0].shape is not PASS or plan.result.marked):
        return False
    marked = [shape for _, shape in plan.params() if shape.marked]
    if [role_of(shape) for shape in marked] == [Role.BORROW]:
        return not plan.result.marked
    simple = all(shape.marker is Marker.LINEAR and not shape.args for shape in marked)
    return simple and len(marked) <= _MOST_MOVES


def _guard(name: str, shape: Shape) -> str:
    if shape.marked:
        return f" and $type($type({name})) is $TokenType"
    if shape is PASS or (shape.plain and shape.form is not Form.TUPLE):
        return f" and $type($type({name})) is not $TokenType"
    return f" and ($type({name}) in $INERT or not $is_suspect({name}))"


def _fast_path(plan: Plan, spelling: _Spelling) -> str:
    moved = [each for each in plan.params() if each.shape.marker is Marker.LINEAR]
    lent = [spelling.names[name] for name, shape in plan.params() if shape.marker is Marker.BORROW]
    plan.fast_names = [each.name for each in moved]
    names = [spelling.names[each.name] for each in moved]
    claim = "".join(templates.LEND.format(name=name) for name in lent)
    for i, name in reversed(list(enumerate(names))):
        undo = claim and templates.OR_UNDO.format(i=i, rest=indent(claim, "    "))
        claim = templates.CLAIM.format(
            i=i, name=name, then=templates.CHECK_AGAIN.format(i=i) + undo
        )
    bind = [templates.MOVE.format(i=i, name=name) for i, name in enumerate(names)]
    bind += [templates.LENT.format(name=name) for name in lent]
    taken = "".join(f"($claim{i}, $cell{i}), " for i in range(len(names)))
    return templates.FAST.format(
        guards="".join(_guard(spelling.names[name], shape) for name, shape in plan.params()),
        claim=indent(claim, " " * 8),
        bind=indent("".join(bind), " " * 8),
        arguments=spelling.arguments,
        taken=f"({taken})" + ", $loan" * len(lent),
        endings=indent("".join(_endings(plan, moved, names, bool(lent))), " " * 8),
    )


def _endings(plan: Plan, moved: list[Param], names: list[str], lends: bool) -> Iterator[str]:
    result = plan.result
    if len(names) == 1 and plan.code is not None:
        renew = indent(templates.RENEW.format(i=0, name=names[0]), " " * 8)
        if result.form is Form.TUPLE:
            for found, value in _in_a_tuple(result, names[0]):
                yield templates.RETURNED.format(found=found, value=value, renew=renew)
        elif _takes_a_token(result):
            # If the body can have kept no alias of its token, nobody could tell a new one from it.
            if is_confined(plan.code, moved[0].name):
                renew = " " * 8 + "$claim0.cell"
            found = f"$result is {names[0]}"
            yield templates.RETURNED.format(found=found, value=names[0], renew=renew)
    if not result.marked:
        tracked = names or lends
        yield templates.PLAIN.format(
            plain=templates.SCALAR if tracked else templates.NO_TOKEN,
            finished="".join(
                f" and $cell{i}.end and not $cell{i}.successor" for i in range(len(names))
            ),
            close=templates.CLOSE_LOAN if lends else "",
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
