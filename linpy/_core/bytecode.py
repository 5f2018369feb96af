"""The few questions that only the bytecode can answer."""

from __future__ import annotations

import dis
import functools
from types import CodeType, FrameType, ModuleType
from typing import Any

_OPS = dis.opmap
_FORMATS = {
    _OPS.get(name) for name in "FORMAT_VALUE FORMAT_SIMPLE CONVERT_VALUE BINARY_MODULO".split()
}
_PADDING = {"PUSH_NULL", "PRECALL", "KW_NAMES", "EXTENDED_ARG"}
_FIRST_IN_PLACE = 13  # BINARY_OP's arguments from `+=` on
_REMAINDER = 6
_USES_OF_SELF = {"RETURN_VALUE", "IS_OP", "LOAD_METHOD", "LOAD_SUPER_ATTR"}
_USES_OF_SELF |= {"LOAD_ATTR", "STORE_ATTR", "DELETE_ATTR"}


def _running(frame: FrameType | None) -> bytes:
    """The current instruction and its argument."""
    return b"\0\0" if frame is None else frame.f_code.co_code[frame.f_lasti : frame.f_lasti + 2]


def is_in_place(frame: FrameType | None) -> bool:
    """Whether `frame` is running an augmented assignment, such as `+=`."""
    op, arg = _running(frame)
    name = dis.opname[op]
    return name.startswith("INPLACE_") or (name == "BINARY_OP" and arg >= _FIRST_IN_PLACE)


def is_formatting(frame: FrameType | None) -> bool:
    """Whether `frame` is building a string with an f-string or `%`."""
    op, arg = _running(frame)
    return op in _FORMATS or (op == _OPS.get("BINARY_OP") and arg == _REMAINDER)


@functools.lru_cache(maxsize=1024)
def expression_at(code: CodeType, offset: int) -> tuple[dis.Instruction, ...]:
    """The instructions of the expression that is being finished at `offset`, operands first."""
    steps = list(dis.get_instructions(code))
    end = sum(step.offset <= offset for step in steps)
    end += end > 0 and steps[end - 1].opname == "PRECALL"
    depth = 0
    for start in reversed(range(end)):
        depth += dis.stack_effect(steps[start].opcode, steps[start].arg, jump=False)
        if depth >= 1:
            return tuple(each for each in steps[start:end] if each.opname not in _PADDING)
    return ()


def callee(frame: FrameType | None) -> Any:
    """What `frame` is calling, if a variable or an attribute of a module names it; else None."""
    if frame is None:
        return None
    steps = expression_at(frame.f_code, frame.f_lasti)
    if not steps or not steps[-1].opname.startswith("CALL") or not is_variable(steps[0]):
        return None
    name = steps[0].argval
    scopes = (frame.f_globals, frame.f_builtins)
    if steps[0].opname != "LOAD_GLOBAL":
        scopes = (frame.f_locals, *scopes)  # type: ignore[assignment]
    found = next((scope[name] for scope in scopes if name in scope), None)
    for step in steps[1:]:
        if step.opname not in ("LOAD_ATTR", "LOAD_METHOD"):
            break
        found = vars(found).get(step.argval) if type(found) is ModuleType else None
    return found


def is_variable(step: dis.Instruction) -> bool:
    return step.opname.startswith(("LOAD_FAST", "LOAD_NAME", "LOAD_GLOBAL", "LOAD_DEREF"))


def calls_next(frame: FrameType | None) -> bool:
    """Whether `frame` is running `next(x)`, with no default."""
    if frame is None or callee(frame) is not next:
        return False
    return expression_at(frame.f_code, frame.f_lasti)[-1].arg == 1


def always_calls(code: CodeType) -> set[str]:
    """The methods of its first argument that a function calls before its first branch."""
    found, previous = set(), None
    for step in dis.get_instructions(code):
        if "_IF_" in step.opname or step.opname.startswith("RETURN_V"):
            break
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD") and previous in code.co_varnames[:1]:
            found.add(step.argval)
        previous = step.argval if is_variable(step) else None
    return found


def only_calls_method(function: object) -> str:
    """`"close"` for `lambda x: x.close()`, and `""` for a function that does anything else."""
    code = getattr(function, "__code__", None)
    if not isinstance(code, CodeType) or code.co_argcount != 1 or len(code.co_names) != 1:
        return ""
    return code.co_names[0] if code.co_code in _METHOD_CALLS else ""


def _call_as_statement(x: object) -> None:
    x.__repr__()


_METHOD_CALLS = {(lambda x: x.__repr__()).__code__.co_code, _call_as_statement.__code__.co_code}


def hands_on_self(code: CodeType) -> bool:
    """Whether a method gives its first argument to other code, rather than only using it."""
    steps: list[tuple[str, object]] = []
    for each in dis.get_instructions(code):
        if "FAST" in each.opname and isinstance(each.argval, tuple):  # two steps in one
            steps += [(each.opname[:5] + "FAST", each.argval[0]), ("LOAD_FAST", each.argval[1])]
        elif each.opname != "PUSH_NULL":
            steps.append((each.opname, each.argval))
    receiver = code.co_varnames[: min(code.co_argcount, 1)]
    return any(
        op.startswith(("LOAD_FAST", "LOAD_DEREF"))
        and name in receiver
        and after not in _USES_OF_SELF
        and before not in ("type", "id")
        for (_, before), (op, name), (after, _) in zip(
            [("", ""), *steps], steps, steps[1:], strict=False
        )
    )
