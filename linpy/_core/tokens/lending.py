"""A stubbed method that only returns a loan, such as `execute`, whose cursor is seldom used."""

from __future__ import annotations

import dis
from sys import _getframe
from types import CodeType, FrameType
from typing import Any

from ..errors import LinearityError
from ..shapes import Shape
from ..sites import here, hide_our_frames
from .cells import Token, is_token
from .kind import Method
from .making import lend_value
from .owners import FENCES
from .states import sources_of, value_of

_SITES = 1024  # for one method, so that code compiled in a loop cannot pile up


def _drops_result(code: CodeType, offset: int, name: str) -> bool:
    """Whether the call at `offset` is the whole of a statement `x.name(...)`."""
    steps = list(dis.get_instructions(code))
    at = sum(step.offset <= offset for step in steps) - 1
    at += steps[at].opname == "PRECALL"
    if not steps[at].opname.startswith("CALL") or steps[at + 1].opname != "POP_TOP":
        return False
    depth = 1  # of the stack, counted back to where it held nothing but `x`
    for step in reversed(steps[: at + 1]):
        if step.is_jump_target and depth > 1:
            return False
        effect = dis.stack_effect(step.opcode, step.arg)
        depth -= effect
        if depth <= 1:
            is_method = step.opname in ("LOAD_METHOD", "LOAD_ATTR") and effect == 1
            return is_method and step.argval == name
    return False


def lending(name: str, shape: Shape, event: str) -> Method:
    """Where the caller drops the result, nobody could see a loan, so none is made."""
    # Each call site's answer, with its code, so that the id stays taken.
    sites: dict[tuple[int, int], tuple[bool, CodeType]] = {}
    dropping: dict[int, CodeType] = {}  # by offset alone, the latest site that drops

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        try:
            value = token._linpy_.cell.value
            frame = _getframe(1)
        except (AttributeError, ValueError):
            pass
        else:
            if not FENCES and (dropping.get(frame.f_lasti) is frame.f_code or drops(frame)):
                getattr(value, name)(*args, **kwargs) if kwargs else getattr(value, name)(*args)
                return None
        try:
            return lent(token, args, kwargs)
        except LinearityError as error:
            hide_our_frames(error)
            raise

    def drops(frame: FrameType) -> bool:
        code, offset = frame.f_code, frame.f_lasti
        site = sites.get((id(code), offset))
        if site is None:
            if len(sites) >= _SITES:
                sites.clear()
                dropping.clear()
            site = sites[id(code), offset] = _drops_result(code, offset, name), code
        if site[0]:
            dropping[offset] = code
        return site[0]

    def lent(token: Token, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        value, sources = value_of(token), sources_of(token)
        result = getattr(value, name)(*args, **kwargs)
        if result is value or is_token(result):
            return token if result is value else result
        return lend_value(result, shape, sources, here(event, 3))

    return method
