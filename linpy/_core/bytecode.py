"""The few questions that only the bytecode can answer."""

from __future__ import annotations

import dis
import sys
from types import CodeType, FrameType

_OPS = dis.opmap
_CACHE = _OPS.get("CACHE")
_CALLS = {_OPS.get(name) for name in ("PRECALL", "CALL", "CALL_KW", "CALL_FUNCTION")}
_FORMATS = {
    _OPS.get(name) for name in "FORMAT_VALUE FORMAT_SIMPLE CONVERT_VALUE BINARY_MODULO".split()
}
_FIRST_IN_PLACE = 13  # BINARY_OP's arguments from `+=` on
_REMAINDER = 6
_USES_OF_SELF = {"RETURN_VALUE", "IS_OP", "LOAD_METHOD", "LOAD_SUPER_ATTR"}
_USES_OF_SELF |= {"LOAD_ATTR", "STORE_ATTR", "DELETE_ATTR"}


def is_looping(frame: FrameType) -> bool:
    """Whether the iterator that `frame` is asking for goes straight into a `for` loop."""
    code = frame.f_code.co_code
    at = frame.f_lasti
    while code[at] in _CALLS or code[at] == _CACHE:  # `for row in csv.reader(f)`
        at += 2
    return code[at] == _OPS["GET_ITER"]


def is_in_place(frame: FrameType) -> bool:
    """Whether `frame` is running an augmented assignment, such as `+=`."""
    op, arg = frame.f_code.co_code[frame.f_lasti : frame.f_lasti + 2]
    name = dis.opname[op]
    return name.startswith("INPLACE_") or (name == "BINARY_OP" and arg >= _FIRST_IN_PLACE)


def is_formatting(frame: FrameType) -> bool:
    """Whether `frame` is building a string with an f-string or `%`."""
    op, arg = frame.f_code.co_code[frame.f_lasti : frame.f_lasti + 2]
    return op in _FORMATS or (op == _OPS.get("BINARY_OP") and arg == _REMAINDER)


def is_probing(frame: FrameType) -> bool:
    """Whether `frame` may be running `hasattr`."""
    return "hasattr" in frame.f_code.co_names and frame.f_code.co_code[frame.f_lasti] in _CALLS


def _loads_method(instruction: dis.Instruction) -> bool:
    flagged = sys.version_info >= (3, 12) and bool((instruction.arg or 0) & 1)
    called = instruction.opname == "LOAD_METHOD" or (instruction.opname == "LOAD_ATTR" and flagged)
    return called and not instruction.argval.startswith("__")


def is_confined(code: CodeType, name: str) -> bool:
    """Whether the body only returns the variable or calls its methods, and so keeps no alias."""
    if name in code.co_cellvars:
        return False
    loaded = False
    for instruction in dis.get_instructions(code):
        if loaded and instruction.opname != "RETURN_VALUE" and not _loads_method(instruction):
            return False
        names = instruction.argval
        loaded = "LOAD_FAST" in instruction.opname and names == name
        if isinstance(names, tuple) and "FAST" in instruction.opname and name in names:
            return False
    return True


def only_calls_method(function: object) -> str:
    """`"close"` for `lambda x: x.close()`, and `""` for a function that does anything else."""
    code = getattr(function, "__code__", None)
    if not isinstance(code, CodeType) or code.co_argcount != 1 or len(code.co_names) != 1:
        return ""
    return code.co_names[0] if code.co_code in _METHOD_CALLS else ""


def _call_as_statement(x: object) -> None:
    x.__repr__()


_METHOD_CALLS = {(lambda x: x.__repr__()).__code__.co_code, _call_as_statement.__code__.co_code}


def calls_next(frame: FrameType) -> bool:
    """Whether `frame` is running `next(x)` of a variable, with no default."""
    before = [
        each
        for each in dis.get_instructions(frame.f_code)
        if each.offset <= frame.f_lasti and each.opcode not in _CALLS and each.opname != "PUSH_NULL"
    ]
    if len(before) < 2 or not before[-1].opname.startswith("LOAD"):
        return False
    callee = before[-2].argval
    return callee == "next" or (isinstance(callee, str) and frame.f_locals.get(callee) is next)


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
