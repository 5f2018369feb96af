"""A stubbed method that only returns a loan, such as `execute`, whose cursor is seldom used."""

from __future__ import annotations

from sys import _getframe
from typing import Any

from ..errors import LinearityError
from ..shapes import Shape
from ..sites import USER_FILES, here, hide_our_frames
from .cells import AFFINE, LOANED, Claim, Loan, Token, TokenType, set_claim
from .kind import Method
from .making import Classes, new_cell
from .owners import FENCES
from .states import sources_of, value_of

_new = object.__new__


class _Unmade(Loan):
    """A loan whose cell is made when it is first needed."""

    __slots__ = ("recipe",)

    recipe: tuple[Any, ...]

    def __getattr__(self, name: str) -> Any:
        if name != "lent" and name != "origin":
            raise AttributeError(name)
        value, cls, shape, code, offset, event = self.recipe
        cell = new_cell(value, cls, shape, (code, offset, event))
        cell.flags |= AFFINE
        self.lent, self.origin = cell, cell.origin
        return getattr(self, name)


def lending(name: str, shape: Shape, event: str) -> Method:
    last: tuple[type | None, TokenType | None] = (None, None)  # a result's type, and its token's

    def method(token: Token, /, *args: Any, **kwargs: Any) -> Any:
        nonlocal last
        claim = token._linpy_
        sources: tuple[Claim, ...] | None = None
        if type(claim) is Claim and not FENCES:
            try:
                cell = claim.cell
                value = cell.value
            except AttributeError:
                pass
            else:
                cell.flags |= LOANED
                sources = (claim,)
        if sources is None:
            try:
                value, sources = value_of(token), sources_of(token)
            except LinearityError as error:
                hide_our_frames(error)
                raise
        result = getattr(value, name)(*args, **kwargs) if kwargs else getattr(value, name)(*args)
        if result is value:
            return token
        known, cls = last
        if type(result) is not known:
            cls = None if type(type(result)) is TokenType else Classes.for_value(result, None)
            last = type(result), cls
        if cls is None:
            return result
        loan = _new(_Unmade)
        loan.sources = sources
        loan.part = None
        try:
            frame = _getframe(1)
        except ValueError:
            frame = _getframe()
        code = frame.f_code
        if code.co_filename in USER_FILES:
            loan.recipe = (result, cls, shape, code, frame.f_lasti, event)
        else:
            loan.recipe = (result, cls, shape, *here(event))
        lent = cls()
        set_claim(lent, loan)
        return lent

    return method
