"""The interface of a transport, as one end of a channel sees it."""

from __future__ import annotations

import asyncio
import os
import time
import weakref
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from ._errors import PeerError

_LONGEST = 2e6  # seconds; the system's waits overflow not far beyond


class Loss:
    """Why a channel is out of use."""

    __slots__ = ("cause", "text")

    def __init__(self, text: str, cause: BaseException | None = None) -> None:
        self.text = text
        self.cause = cause

    def error(self) -> PeerError:
        error = PeerError(self.text)
        error.__cause__ = self.cause
        return error


GIVEN_UP = Loss("this end was given up by its owner while it was in use")
FORKED = Loss("this endpoint stayed with the parent process; use spawn_process() or attach()")
DROPPED = Loss("the peer dropped its endpoint before the protocol was over")
CANCELLED = Loss("the peer cancelled the conversation")


def raised(error: BaseException | None) -> Loss:
    if error is None:
        return DROPPED
    try:
        text = str(error).partition("\n")[0]
    except Exception:  # the peer must be woken whatever the exception's own faults
        text = ""
    return Loss(f"the peer raised {type(error).__name__}{': ' * bool(text)}{text}", error)


class Link:
    """Carries messages in order. `put` and `take` raise `PeerError` once the peer has gone."""

    lost: Loss | None = None  # set when this end is finished with
    farewell: object = None  # the `args` of the error that ended it; the error would keep frames

    def __init__(self) -> None:
        _LINKS[id(self)] = self

    def put(self, value: Any) -> None:
        """Send a value. After any error but `PeerError`, nothing has been sent or spent."""
        raise NotImplementedError

    def take(self, timeout: float | None) -> Any:
        """The next value. After `TimeoutError`, nothing has been lost."""
        raise NotImplementedError

    def watching(self, wake: Callable[[], None]) -> AbstractContextManager[None]:
        """While this is entered, the running loop calls `wake` once `take` may have something."""
        raise NotImplementedError

    def hang_up(self, loss: Loss | None, finalizing: bool = False) -> None:
        """Finish with this end, once, and tell the peer of `loss` if it was not at the end."""
        if self.lost is None:
            self.lost = GIVEN_UP
            self._hang_up(loss, finalizing)

    def _hang_up(self, loss: Loss | None, finalizing: bool) -> None:
        raise NotImplementedError

    def caused(self, error: BaseException) -> bool:
        """Whether `error` only says that this link's peer has left, which is no news to report."""
        return isinstance(error, PeerError) and error.args is self.farewell

    def disown(self) -> None:
        """In a forked child: drop this copy, and leave the parent's conversation alone."""
        self.lost = FORKED

    async def atake(self, timeout: float | None) -> Any:
        loop = asyncio.get_running_loop()
        deadline = None if timeout is None else loop.time() + timeout
        while True:
            try:
                return self.take(0)
            except TimeoutError:
                if deadline is not None and loop.time() >= deadline:
                    raise
            woken = asyncio.Event()
            timer = None if deadline is None else loop.call_at(deadline, woken.set)
            try:
                with self.watching(woken.set):
                    await woken.wait()
            finally:
                if timer is not None:
                    timer.cancel()


def seconds(timeout: float | None) -> float | None:
    """A timeout as the system takes it. A deadline that has passed still gets one look."""
    if timeout is None:
        return None
    if not isinstance(timeout, int | float) or timeout != timeout:
        raise TypeError(f"timeout must be a number of seconds or None, not {timeout!r}")
    timeout = float(timeout)
    return None if timeout > _LONGEST else max(timeout, 0.0)


def deadline_in(timeout: float | None) -> float | None:
    return None if timeout is None else time.monotonic() + timeout


def until(deadline: float | None) -> float | None:
    return None if deadline is None else max(deadline - time.monotonic(), 0.0)


_LINKS: weakref.WeakValueDictionary[int, Link] = weakref.WeakValueDictionary()


def _disown_all() -> None:
    # A child that kept a socket open would hide its parent's death from the peer.
    for link in list(_LINKS.values()):
        if link.lost is None:
            link.disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)
