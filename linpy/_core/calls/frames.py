"""What one running call has taken and borrowed."""

from __future__ import annotations

from typing import Any

from ..shapes import Shape
from ..sites import Mark
from ..tokens.cells import Cell, Claim, Holder, Token
from ..tokens.items import items_of
from ..tokens.owners import Lane, Owner
from ..tokens.states import end_term, pin, unpin
from .fitting import Solution
from .plans import Plan


class Frame:
    solution = Solution()
    subject: Any = None  # `self`, in a method that does not consume it
    since = 0

    # A consuming method's `self`: the caller's claim, the cell, and who owned it before.
    receiver: tuple[Claim, Cell, Holder] | None = None
    taken: tuple[Cell, ...] = ()  # the caller's tokens, except those that were handed off

    term: Claim | None = None  # the life of the loans that it was given
    pinned: tuple[Cell, ...] = ()
    lent_at: Mark | None = None
    sources: tuple[Claim, ...] = ()  # what a Borrow result depends on

    # For `list[Linear[T]]`: the caller's container, the body's copy, and its first contents.
    copies: tuple[tuple[Any, Any, list[Any]], ...] = ()

    lane: Lane
    outer: Owner | Mark
    outer_since: int
    result: Shape

    def __init__(self, plan: Plan, owner: Owner, mark: Mark) -> None:
        self.plan = plan
        self.owner = owner
        self.mark = mark
        self.result = plan.result

    def pin(self, token: Token) -> None:
        self.lent_at = (self.mark[0], self.mark[1], self.plan.loan_over)
        self.pinned += (pin(token, self.lent_at),)

    def unpin(self) -> None:
        pinned, self.pinned = self.pinned, ()
        for cell in pinned:
            unpin(cell, self.lent_at)

    def hand_back(self) -> None:
        """End the loans, and show the caller what the body did to its containers."""
        if self.term is not None:
            term, self.term = self.term, None
            end_term(term, (self.mark[0], self.mark[1], self.plan.loan_over))
            self.unpin()
        copies, self.copies = self.copies, ()
        for original, copy, first in copies:
            _write_back(original, copy, first)


def _write_back(original: Any, copy: Any, first: list[Any]) -> None:
    now = list(items_of(copy))
    if list(map(id, now)) == list(map(id, first)):
        return
    was = {id(new): old for new, old in zip(first, items_of(original), strict=False)}
    items = [was.get(id(item), item) for item in now]
    original.clear()
    if isinstance(original, dict):
        original.update(zip(copy, items, strict=True))
    else:
        original.extend(items)
