"""Wait until descriptors can be read or written, in a thread or in an asyncio task."""

from __future__ import annotations

import contextlib
import select
from collections.abc import Collection

_GLANCE = 0.005  # seconds between looks, on a loop that cannot watch a descriptor


def ready(readers: Collection[int], writers: Collection[int], timeout: float | None) -> set[int]:
    """Block until one is ready or has ended, and give all that are; none after `timeout`."""
    if not hasattr(select, "poll"):  # Windows, where `select` takes descriptors of any number
        return {each for found in select.select(readers, writers, [], timeout) for each in found}
    poll = select.poll()
    for each in readers:
        poll.register(each, select.POLLIN)
    for each in writers:
        poll.register(each, select.POLLOUT)
    return {each for each, _ in poll.poll(None if timeout is None else timeout * 1000)}


async def until_ready(
    readers: Collection[int], writers: Collection[int], timeout: float | None
) -> None:
    """`ready`, for a task that alone watches these descriptors. It may return early.

    uvloop leaves them non-blocking, and with them every duplicate.
    """
    import asyncio

    loop, woken = asyncio.get_running_loop(), asyncio.Event()
    with contextlib.ExitStack() as watches:
        try:
            for each in readers:
                loop.add_reader(each, woken.set)
                watches.callback(loop.remove_reader, each)
            for each in writers:
                loop.add_writer(each, woken.set)
                watches.callback(loop.remove_writer, each)
        except NotImplementedError:  # the default loop on Windows
            timeout = _GLANCE
        if timeout is not None:
            watches.callback(loop.call_later(timeout, woken.set).cancel)
        await woken.wait()
