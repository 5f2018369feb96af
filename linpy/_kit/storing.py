"""What a container may store as plain data, and what it may let go of."""

from __future__ import annotations

from typing import Any, TypeVar

from .._core.calls.arguments import is_suspect, linear_tokens
from .._core.errors import LinearityError, MultiplicityError
from .._core.helpers.ending import consume
from .._core.helpers.unwrapping import unsafe_unwrap
from .._core.shapes import ANY, is_scalar
from .._core.sites import here, resolve
from .._core.tokens.cells import is_loan, is_token
from .._core.tokens.faults import fault
from .._core.tokens.states import usable, value_of
from .._core.tokens.walking import INERT, rewrite, tokens_in
from .holding import owned

_T = TypeVar("_T")


def unrestricted(value: _T, place: str) -> _T:
    """What to store in a `place` that may copy or drop it. A token is refused.

    A borrowed scalar is stored bare, as it must outlive its loan.
    """
    if type(value) in INERT or not is_suspect(value):
        return value
    for token in linear_tokens(value, ANY):
        usable(token)
        raise fault(MultiplicityError, "unrestricted", token, place=place)
    return _outliving(value)  # type: ignore[no-any-return]


def _outliving(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_outliving, value))
    if is_token(value) and (not is_loan(value) or is_scalar(value.__class__)):
        return value_of(value)
    return value


def is_guest(value: Any) -> bool:
    """Whether every token of `value` only stands for some caller's plain data."""
    tokens = [token for token, _ in tokens_in(value, ANY)]
    cells = [usable(token) for token in tokens]
    for cell in cells:
        if cell.home is None or cell.kind.must_release:
            return False
        cells += cell.live
    return not any(map(is_loan, tokens))


def unguest(item: _T) -> _T:
    """Consume the guests in `item`, and return it with their bare values.

    Stored as tokens, they would later reach a caller who passed plain data.
    """

    def plain(token: Any, _: object) -> Any:
        return unsafe_unwrap(token) if is_guest(token) else token

    return item if type(item) in INERT else rewrite(item, ANY, plain)


def as_declared(token: _T) -> _T:
    """Let a container's items be linear or not as its maker had them, whatever a parameter says.

    Under `Linear[Iterable[T]]` even numbers would come out as tokens.
    """
    cell = usable(token)  # type: ignore[arg-type]
    cell.shape = cell.declared
    return token


def drop(item: object) -> None:
    """End the tokens of a stored item that `check_droppable` has passed."""
    for token in owned(item):
        consume(token)


def misuse(error: type[LinearityError], problem: str, fix: str) -> LinearityError:
    """An error about a rule of a library's own, placed at the user's current line."""
    return error(problem, used=resolve(here("")), fix=fix)
