"""The interface of a transport, as one end of a channel sees it."""

from __future__ import annotations

import weakref
from typing import Any

from .._system.forks import in_forked_child
from .._system.timeouts import Deadline
from ._errors import PeerError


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

    async def arrival(self, timeout: float | None) -> None:
        """Return once `take` may have something, or the time is up."""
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
        deadline = Deadline(timeout)
        while True:
            try:
                return self.take(0)
            except TimeoutError:
                if deadline.passed:
                    raise
            await self.arrival(deadline.left())


_LINKS: weakref.WeakValueDictionary[int, Link] = weakref.WeakValueDictionary()


@in_forked_child
def _disown_all() -> None:
    # A child that kept a socket open would hide its parent's death from the peer.
    for link in list(_LINKS.values()):
        if link.lost is None:
            link.disown()
