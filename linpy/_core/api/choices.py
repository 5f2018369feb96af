"""`With`: two thunks, of which exactly one runs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from .. import messages
from ..calls.classes import decorate_class
from ..calls.decorators import CATALOGUE
from ..kernel.cells import Token, root_of
from ..kernel.owners import current_owner
from ..kernel.states import mint, owned_cell
from ..markers import Linear
from ..marks import here
from ..shapes import ANY
from ..values.searches import search
from ..values.tokens import seal, strip
from ..values.walks import rewrite

A = TypeVar("A")
B = TypeVar("B")


def _holding(left: Callable[[], Any], right: Callable[[], Any]) -> Any:
    """A call-once chooser that holds the running owner's tokens in either thunk."""

    def choose(side: int) -> Any:
        return (left, right)[side]()

    owner = current_owner()
    found = (owned_cell(token) for token, _ in search(choose, 1024))
    held = {cell: None for cell in found if cell and not (cell.free or cell.handed)}
    outermost = [cell for cell in held if root_of(cell) is cell or root_of(cell) not in held]
    return mint(seal(CATALOGUE, choose, outermost, owner, here("")))


@decorate_class
class With(Generic[A, B]):
    """Two thunks that share the same tokens. Exactly one of `left()` and `right()` runs."""

    __module__ = "linpy"
    _choose: Linear[Callable[[int], Any]]

    def __init__(self, left: Callable[[], A], right: Callable[[], B]) -> None:
        if not (callable(left) and callable(right)):
            raise TypeError("With() takes two functions, such as `lambda: f.close()`")
        self._choose = _holding(left, right)

    # A thunk may itself be a call-once token, even the same one twice, so neither is checked.
    __init__.__annotations__.clear()

    def left(self: Linear[With[A, B]]) -> A:
        """Consume the pair, and run the left thunk, which must consume the shared tokens."""
        return rewrite(self._choose(0), ANY, _plain_again)  # type: ignore[no-any-return]

    def right(self: Linear[With[A, B]]) -> B:
        """Consume the pair, and run the right thunk, which must consume the shared tokens."""
        return rewrite(self._choose(1), ANY, _plain_again)  # type: ignore[no-any-return]


def _plain_again(token: Token, _: object) -> Any:
    """A plain argument of the call that made the pair goes out plain, once that has returned."""
    cell = owned_cell(token)
    if cell is None or cell.home is None or cell.home.open:
        return token
    return strip(token, cell, current_owner(), here(messages.RETURNED.format("With")))
