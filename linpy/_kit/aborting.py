"""End tokens as an exception would: through `abort`, where there is one."""

from __future__ import annotations

from collections.abc import Sequence

from .._core import messages
from .._core.shapes import ANY
from .._core.sites import here
from .._core.tokens.cells import live_cell
from .._core.tokens.teardown import Teardown
from .._core.tokens.walking import tokens_in


def _teardown(value: object) -> Teardown:
    cells = [cell for token, _ in tokens_in(value, ANY) if (cell := live_cell(token))]
    return Teardown(cells, here(messages.UNWOUND), failing=True)


def raise_together(errors: Sequence[BaseException]) -> None:
    """Raise the first of `errors`, or an interrupt among them, with the rest in its context."""
    teardown = _teardown(None)
    teardown.failures += errors
    teardown.raise_failure()


def abort(value: object) -> None:
    """End the live tokens of `value`."""
    teardown = _teardown(value)
    teardown.run()
    teardown.raise_failure()


async def aabort(value: object) -> None:
    """`abort`, for releases that may be asynchronous. It finishes despite cancellation."""
    teardown = _teardown(value)
    await teardown.arun()
    teardown.raise_failure()
