"""The coroutines that a token's methods hand to the user.

This module is never compiled: `inspect.iscoroutine` would not know Cython's own.
"""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import Any

from ..errors import LinearityError
from ..marks import hide_our_frames


async def nothing() -> None:
    pass


async def after(
    pending: Awaitable[Any],
    returned: Callable[[Any], Any],
    raised: Callable[[BaseException], object] | None = None,
) -> Any:
    """Await `pending`, and give what `returned` makes of its result."""
    try:
        result = await pending
    except BaseException as error:
        if raised is not None:
            raised(error)
        raise
    return returned(result)


def awaiting(name: str, value_of: Callable[[Any], Any]) -> Callable[..., Any]:
    """A borrowing method that is a coroutine function."""

    async def method(self: Any, /, *args: Any, **kwargs: Any) -> Any:
        try:
            value = value_of(self)
        except LinearityError as error:
            hide_our_frames(error)
            raise
        result = await getattr(value, name)(*args, **kwargs)
        return self if result is value else result

    return method
