"""A pool for threads and asyncio tasks, whose leases must be released or discarded."""

from __future__ import annotations

import contextlib
import contextvars
import inspect
import operator
import threading
import weakref
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

from linpy import Borrow, Linear, consume, handoff
from linpy.unsafe import bare, is_token, loan, manual, shielded

from .._system.awaitables import refuse, refuse_awaitable
from .._system.forks import in_forked_child
from .._system.timeouts import Deadline
from ._handles import Handle, issue
from ._latch import Latch

if TYPE_CHECKING:
    import asyncio

T = TypeVar("T")

# A place in the pool that has no resource in it yet.
_VACANT: Any = object()
# A late use of these can do no harm, so they are not lent.
_PLAIN = frozenset({type(None), bool, int, float, complex, str, bytes})
_POOLS: weakref.WeakSet[Pool[Any]] = weakref.WeakSet()


@in_forked_child
def _empty_all() -> None:
    """Two processes must not talk over one connection, so the child opens its own."""
    for pool in _POOLS:
        pool._parents += pool._idle
        pool._begin_empty()


def _close_by_default(resource: Any) -> object:
    for name in ("close", "aclose"):
        if hasattr(resource, name):
            return getattr(resource, name)()
    consume(resource)
    return None


class _Turn(Latch):
    """A place in the queue. It is set with a resource or a vacancy, or bare if the pool closes."""

    __slots__ = ("given",)

    def __init__(self) -> None:
        super().__init__()
        self.given: list[Any] = []


class Pool(Generic[T]):
    """At most `size` resources, made by `open()` when needed and ended by `close(resource)`.

    The pool itself is not linear, so threads and tasks share it freely; they are served in the
    order in which they ask. `close` defaults to the resource's own `close` or `aclose`. If either
    function is asynchronous, use `alease` and `aclose`.
    """

    __module__ = "linpy.io"

    @overload
    def __init__(
        self,
        open: Callable[[], Awaitable[T]],
        close: Callable[[T], object] | None = None,
        *,
        size: int,
    ) -> None: ...
    @overload
    def __init__(
        self, open: Callable[[], T], close: Callable[[T], object] | None = None, *, size: int
    ) -> None: ...
    def __init__(
        self, open: Callable[[], Any], close: Callable[[T], object] | None = None, *, size: int
    ) -> None:
        if not callable(open) or not (close is None or callable(close)):
            raise TypeError("Pool() takes functions that open and close a resource")
        if operator.index(size) < 1:
            raise ValueError(f"size must be at least 1, not {size}")
        self._open, self._close = open, close or _close_by_default
        self._size = size
        self._closed = False
        self._parents: list[T] = []  # kept after a fork, as collecting them may close them
        self._begin_empty()
        _POOLS.add(self)

    def _begin_empty(self) -> None:
        self._vacancies = self._size
        self._idle: list[T] = []
        self._queue: deque[_Turn] = deque()
        # Reentrant, since collecting an abandoned generator can end a lease at any moment.
        self._lock = threading.RLock()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._closings: set[asyncio.Future[Any]] = set()

    def __repr__(self) -> str:
        state = "closed" if self._closed else f"{self.idle} idle"
        return f"<Pool of {self._size}: {state}, {self.leased} leased>"

    @property
    def idle(self) -> int:
        """How many resources are open and not leased."""
        return len(self._idle)

    @property
    def leased(self) -> int:
        """How many resources are leased, or are being opened or closed."""
        with self._lock:
            return self._size - self._vacancies - len(self._idle)

    def lease(self, timeout: float | None = None) -> Linear[Lease[T]]:
        """Wait for a resource, and return its lease. `TimeoutError` after `timeout` seconds."""
        deadline = Deadline(timeout)
        with self._queueing() as turn:
            if not turn.is_set:
                turn.wait(deadline.left())
            if turn.given and turn.given[0] is _VACANT:
                problem = "this pool opens asynchronously: use `await pool.alease()`"
                turn.given[0] = _stored(refuse_awaitable(self._open(), problem))
            return self._lease_for(turn, timeout)

    async def alease(self, timeout: float | None = None) -> Linear[Lease[T]]:
        """`lease`, for an asyncio task. A cancellation at any point costs the pool nothing."""
        import asyncio

        deadline = Deadline(timeout)
        self._loop = asyncio.get_running_loop()
        with self._queueing() as turn:
            if not turn.is_set:
                await turn.suspend(deadline.left())
            if turn.given and turn.given[0] is _VACANT:
                opened = self._open()
                turn.given[0] = _stored(await opened if inspect.isawaitable(opened) else opened)
            return self._lease_for(turn, timeout)

    def close(self) -> None:
        """Close the idle resources now, and each leased one when its lease ends.

        Whoever waits for a lease, or asks later, gets a `RuntimeError`.
        """
        with self._lock:
            self._closed = True
            idle, self._idle = self._idle, []
            while self._queue:
                self._queue.popleft().set()
        with contextlib.ExitStack() as each:  # one failure stops no other
            for resource in idle:
                each.callback(self._discard, resource)

    async def aclose(self) -> None:
        """`close`, and wait for asynchronous closes to finish, whatever cancels the task."""
        import asyncio

        self._loop = asyncio.get_running_loop()
        interruptions: list[BaseException] = []
        try:
            self.close()
        finally:
            while self._closings:
                await shielded(asyncio.wait(set(self._closings)), interruptions)
        if interruptions:
            raise interruptions[0]

    def __enter__(self) -> Pool[T]:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def __aenter__(self) -> Pool[T]:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    @contextlib.contextmanager
    def _queueing(self) -> Iterator[_Turn]:
        """Join the queue. Whatever the turn still holds at the end passes to the next in line."""
        turn = _Turn()
        try:
            with self._lock:
                if self._idle:
                    turn.given.append(self._idle.pop())
                elif self._vacancies and not self._closed:
                    self._vacancies -= 1
                    turn.given.append(_VACANT)
                turn.is_set = self._closed or bool(turn.given)
                if not turn.is_set:
                    self._queue.append(turn)
            yield turn
        finally:
            with self._lock:
                if not turn.is_set:
                    self._queue.remove(turn)
            if turn.given:
                self._put(turn.given.pop())

    def _lease_for(self, turn: _Turn, timeout: float | None) -> Linear[Lease[T]]:
        if self._closed:
            raise RuntimeError("the pool is closed")
        # A vacancy here has come after the timeout.
        if not turn.given or turn.given[0] is _VACANT:
            raise TimeoutError(f"all {self._size} of the pool's leases were out for {timeout} s")
        lease = Lease(self, turn.given[0])
        turn.given.clear()
        return issue(lease)

    def _put(self, resource: T) -> None:
        """Take back a resource, or the vacancy that one has left."""
        with self._lock:
            if self._queue:
                turn = self._queue.popleft()
                turn.given.append(resource)
                turn.set()
                return
            if resource is _VACANT:
                self._vacancies += 1
                return
            if not self._closed:
                self._idle.append(resource)
                return
        self._discard(resource)

    def _discard(self, resource: T) -> None:
        """Close a resource. Its place is free only then, so no more than `size` are ever open."""
        later = False
        try:
            closing = self._close(resource)
            if inspect.isawaitable(closing):
                self._close_later(closing)
                later = True
        finally:
            if not later:
                self._put(_VACANT)

    def _close_later(self, closing: Awaitable[object]) -> None:
        """Finish a close in a task of its own, out of reach of the holder's cancellation."""
        import asyncio

        loop = self._loop
        if loop is None or loop.is_closed():
            refuse(closing, "this pool closes asynchronously: use `alease` and `aclose` on a loop")

        def start() -> None:
            task = asyncio.ensure_future(closing, loop=loop)
            self._closings.add(task)
            task.add_done_callback(finished)

        def finished(task: asyncio.Future[Any]) -> None:
            self._closings.discard(task)
            self._put(_VACANT)
            if not task.cancelled():
                task.result()  # the loop's exception handler reports a failure

        # In a context of its own, as the holder's scope may end before the task does.
        if _is_running_here(loop):
            contextvars.Context().run(start)
        else:
            loop.call_soon_threadsafe(start, context=contextvars.Context())


def _is_running_here(loop: asyncio.AbstractEventLoop) -> bool:
    import asyncio

    with contextlib.suppress(RuntimeError):
        return asyncio.get_running_loop() is loop
    return False


def _stored(resource: T) -> T:
    """A resource that is a token outlives the call that opened it: the pool answers for it."""
    return handoff(resource) if is_token(resource) else resource


class Lease(Handle, Generic[T]):
    """The sole use of one of a pool's resources. It must be released or discarded."""

    __module__ = "linpy.io"
    __slots__ = ("_held", "_pool")

    def __init__(self, pool: Pool[T], resource: T) -> None:
        super().__init__()
        self._pool = pool
        self._held = [resource]  # emptied by the first ending, even one that fails

    def __repr__(self) -> str:
        return f"<Lease of {', '.join(map(repr, self._held))}>"

    @property
    @manual
    def value(self) -> Borrow[T]:
        """The resource, as a loan that ends with this token."""
        resource = bare(self)._held[0]
        return resource if type(resource) in _PLAIN else loan(self, resource)

    def release(self: Linear[Lease[T]]) -> None:
        """Consume the lease, and give the resource back to be used again."""
        self._finish()

    def discard(self: Linear[Lease[T]]) -> None:
        """Consume the lease, and close the resource. The pool opens another when it needs one."""
        self._give_up()

    def _finish(self) -> None:
        self._hand_to(self._pool._put)

    def _give_up(self) -> None:
        self._hand_to(self._pool._discard)

    def _disown(self) -> None:
        self._hand_to(self._pool._parents.append)

    def _hand_to(self, taker: Callable[[T], None]) -> None:
        if self._held:
            (self._pool._parents.append if self._inherited else taker)(self._held.pop())
