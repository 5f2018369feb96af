"""Channels within one process, between threads, tasks or both."""

from __future__ import annotations

import _thread
import asyncio
import contextlib
import queue
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from linpy import Linear
from linpy.unsafe import abort, owned, stow, unstow

from ._endpoint import Endpoint
from ._links import GIVEN_UP, Link, Loss
from ._machine import CLOSE, SEND, reachable, start_of
from ._protocols import Dual
from ._tasks import running_loop

if TYPE_CHECKING:
    from typing_extensions import TypeForm

P = TypeVar("P")

_PLAIN = frozenset({type(None), bool, int, float, complex, str, bytes})


class _Parcel:
    """A message that holds tokens, which nobody owns on the way."""

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value


class _Mailbox:
    __slots__ = ("messages", "refusal", "waker")

    def __init__(self) -> None:
        # Its `put` is the one way to wake a thread that is safe in a finalizer.
        self.messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.waker: Callable[[], None] | None = None
        self.refusal: Loss | None = None  # why nobody reads it any more

    def post(self, message: Any) -> None:
        self.messages.put(message)
        if (waker := self.waker) is not None:
            waker()

    def drain(self) -> list[Any]:
        """Empty it, and give what was linear. A reader that still waits is woken."""
        linear = []
        with contextlib.suppress(queue.Empty):
            while True:
                message = self.messages.get_nowait()
                if type(message) is _Parcel:
                    linear.append(message.value)
        self.post(GIVEN_UP)
        return linear


def _abort_each(values: list[Any]) -> None:
    with contextlib.ExitStack() as stack:
        for value in values:
            stack.callback(abort, value)


def _get_within(messages: queue.SimpleQueue[Any], timeout: float) -> Any:
    # Before Python 3.13, `get` waits for ever if its time runs out while it takes the free lock of
    # an empty queue. A look that does not wait takes that lock first.
    try:
        return messages.get_nowait()
    except queue.Empty:
        pass
    try:
        return messages.get(timeout > 0, timeout)
    except queue.Empty:
        raise TimeoutError from None


class Local(Link):
    def __init__(self, inbox: _Mailbox, outbox: _Mailbox) -> None:
        super().__init__()
        self._inbox = inbox
        self._outbox = outbox

    def put(self, value: Any) -> None:
        outbox = self._outbox
        if (loss := self.lost or outbox.refusal) is not None:
            raise loss.error()
        if type(value) not in _PLAIN:
            value = stow(None, value, "send")
            if owned(value):
                outbox.post(_Parcel(value))
                if outbox.refusal is not None:  # the peer went just now, and may have missed it
                    _abort_each(outbox.drain())
                return
        outbox.messages.put(value)
        if (waker := outbox.waker) is not None:
            waker()

    def take(self, timeout: float | None) -> Any:
        if self.lost is not None:
            raise self.lost.error()
        messages = self._inbox.messages
        message = messages.get() if timeout is None else _get_within(messages, timeout)
        if type(message) is _Parcel:
            return unstow(message.value)
        if type(message) is Loss:
            raise message.error()
        return message

    async def arrival(self, timeout: float | None) -> None:
        loop, woken = asyncio.get_running_loop(), asyncio.Event()

        def waker() -> None:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                (loop.call_soon if running_loop() is loop else loop.call_soon_threadsafe)(woken.set)

        timer = None if timeout is None else loop.call_later(timeout, woken.set)
        self._inbox.waker = waker
        try:
            if self._inbox.messages.empty():
                await woken.wait()
        finally:
            self._inbox.waker = None
            if timer is not None:
                timer.cancel()

    def _hang_up(self, loss: Loss | None, finalizing: bool) -> None:
        if loss is not None:
            self._inbox.refusal = loss
            self._outbox.post(loss)
            undelivered = self._inbox.drain()
            if not finalizing:
                _abort_each(undelivered)


def pair() -> tuple[Link, Link]:
    one, other = _Mailbox(), _Mailbox()
    return Local(one, other), Local(other, one)


def channel(protocol: TypeForm[P]) -> tuple[Linear[Endpoint[P]], Linear[Endpoint[Dual[P]]]]:
    """The two ends of a new channel: one follows `protocol`, and the other its dual."""
    start = start_of(protocol)
    one, other = pair()
    return Endpoint(one, start), Endpoint(other, start.dual)


class _Outlet(Link):
    def __init__(self, target: queue.Queue[Any] | queue.SimpleQueue[Any]) -> None:
        super().__init__()
        self._target = target

    def put(self, value: Any) -> None:
        if self.lost is not None:
            raise self.lost.error()
        self._target.put(stow(None, value, "send"))

    def _hang_up(self, loss: Loss | None, finalizing: bool) -> None:
        if loss is None:
            return
        if isinstance(self._target, queue.SimpleQueue):
            self._target.put(loss.error())
            return
        if not finalizing:
            with contextlib.suppress(queue.Full):
                return self._target.put_nowait(loss.error())
        # A finalizer must not take the queue's lock, and an unwinding owner must not wait for room.
        with contextlib.suppress(RuntimeError):  # the interpreter is exiting
            _thread.start_new_thread(self._target.put, (loss.error(),))


def onto_queue(
    protocol: TypeForm[P], target: queue.Queue[Any] | queue.SimpleQueue[Any]
) -> Linear[Endpoint[P]]:
    """An endpoint that puts what it sends on an ordinary queue, which it only borrows.

    `protocol` must only send. If the endpoint is given up early, a `PeerError` is put instead.
    """
    start = start_of(protocol)
    if not isinstance(target, queue.Queue | queue.SimpleQueue):
        raise TypeError(f"onto_queue() takes a queue.Queue or a queue.SimpleQueue, not {target!r}")
    for state in reachable(start):
        if state.kind not in (SEND, CLOSE):
            raise TypeError(f"a queue can only be sent to, but the protocol has a `{state.kind}`")
    return Endpoint(_Outlet(target), start)
