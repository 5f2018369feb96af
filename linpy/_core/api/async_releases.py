"""`arelease` and `aabort`. They are not compiled, so that `inspect` knows their coroutines."""

from __future__ import annotations

from .. import messages
from ..errors import LinearityError
from ..markers import Linear
from ..marks import here, hide_our_frames
from ..values.teardown import Teardown
from .holdings import aborting
from .releases import begin_ending

_RELEASED = messages.CALLED.format("arelease")


async def arelease(value: Linear[object]) -> None:
    """`release`, for an action that may be asynchronous. It finishes despite cancellation."""
    try:
        mark = here(_RELEASED)
        rest = begin_ending(value, mark, True)
        if isinstance(rest, Teardown):
            await rest.arun()
        elif rest is not None:
            await Teardown((), mark, False).arun(rest)
    except LinearityError as error:
        hide_our_frames(error)
        raise


async def aabort(value: object) -> None:
    """`abort`, for releases that may be asynchronous. It finishes despite cancellation."""
    await aborting(value).arun()
