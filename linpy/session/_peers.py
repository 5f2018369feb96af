"""Start a peer that owns its endpoint, so that however it stops, the other end hears of it."""

from __future__ import annotations

import asyncio
import atexit
import contextlib
import functools
import inspect
import multiprocessing
import socket
import threading
from collections.abc import Awaitable, Callable
from multiprocessing.process import BaseProcess
from typing import TYPE_CHECKING, Any, TypeVar

from linpy import Linear, handoff
from linpy.unsafe import linear

from .._system.forks import in_forked_child
from .._system.timeouts import Deadline
from ._endpoint import Endpoint
from ._errors import PeerError
from ._links import DROPPED, Link
from ._local import pair
from ._machine import start_of
from ._network import greeted
from ._protocols import Dual

if TYPE_CHECKING:
    from typing_extensions import TypeForm

P = TypeVar("P")

# Each thread and process that may still run, with the starter's end of its channel.
_PEERS: dict[threading.Thread | BaseProcess, Link] = {}
_TASKS: set[asyncio.Task[None]] = set()  # a loop holds its tasks only weakly


def _dismiss_all() -> None:
    """At exit, a peer that waits for us would wait for ever. One that works may finish."""
    peers = _PEERS.copy()
    for link in peers.values():
        link.hang_up(DROPPED)
    for peer in peers:
        if peer.is_alive():
            peer.join()


def _watch(peer: threading.Thread | BaseProcess, link: Link) -> None:
    _PEERS[peer] = link
    # Last in is first to run, and this must run before `multiprocessing` joins its children.
    atexit.unregister(_dismiss_all)
    atexit.register(_dismiss_all)


in_forked_child(_PEERS.clear)


def _check_peer(starter: str, serve: object, awaited: bool) -> None:
    if not callable(serve):
        raise TypeError(f"{starter}() takes a function of an endpoint, not {serve!r}")
    if inspect.iscoroutinefunction(serve) and not awaited:
        raise TypeError(f"{starter}() takes a plain function; use spawn_task() for {serve!r}")


@linear
def peer(endpoint: Linear[Endpoint[Any]], serve: Any) -> None:
    serve(endpoint)


@linear
async def async_peer(endpoint: Linear[Endpoint[Any]], serve: Any) -> None:
    await serve(endpoint)


def _run(endpoint: Endpoint[Any], link: Link, serve: Any) -> None:
    try:
        peer(endpoint, serve)
    except PeerError as error:
        if not link.caused(error):
            raise


def spawn_thread(
    protocol: TypeForm[P], serve: Callable[[Linear[Endpoint[P]]], object]
) -> Linear[Endpoint[Dual[P]]]:
    """Run `serve` in a new thread, on an endpoint that follows `protocol`. Returns the other."""
    start = start_of(protocol)
    _check_peer("spawn_thread", serve, awaited=False)
    ours, theirs = pair()
    endpoint: Endpoint[P] = handoff(Endpoint(theirs, start))

    def run() -> None:
        try:
            _run(endpoint, theirs, serve)
        finally:
            _PEERS.pop(thread, None)

    # A daemon, so that exit gets as far as `_dismiss_all`, which then waits for it.
    thread = threading.Thread(target=run, name=getattr(serve, "__name__", None), daemon=True)
    _watch(thread, ours)
    thread.start()
    return Endpoint(ours, start.dual)


def spawn_task(
    protocol: TypeForm[P], serve: Callable[[Linear[Endpoint[P]]], Awaitable[object]]
) -> Linear[Endpoint[Dual[P]]]:
    """Run `serve` in a new task, on an endpoint that follows `protocol`. Returns the other."""
    start = start_of(protocol)
    _check_peer("spawn_task", serve, awaited=True)
    loop = asyncio.get_running_loop()
    ours, theirs = pair()
    task = loop.create_task(async_peer(handoff(Endpoint(theirs, start)), serve))
    _TASKS.add(task)
    task.add_done_callback(functools.partial(_report, theirs))
    return Endpoint(ours, start.dual)


def _report(link: Link, task: asyncio.Task[None]) -> None:
    _TASKS.discard(task)
    error = None if task.cancelled() else task.exception()
    if error is not None and not link.caused(error):
        message = "the peer started by spawn_task() failed"
        task.get_loop().call_exception_handler({"message": message, "exception": error})


def _in_child(protocol: Any, connected: socket.socket, serve: Any) -> None:
    start = start_of(protocol)
    wire = greeted(connected, start, Deadline(None))
    _run(Endpoint(wire, start), wire, serve)


def spawn_process(
    protocol: TypeForm[P], serve: Callable[[Linear[Endpoint[P]]], object]
) -> Linear[Endpoint[Dual[P]]]:
    """Run `serve` in a new interpreter, on an endpoint that follows `protocol`. Returns the other.

    `protocol`, `serve` and all messages are pickled.
    """
    start = start_of(protocol).dual
    _check_peer("spawn_process", serve, awaited=False)
    ours, theirs = socket.socketpair()
    with contextlib.ExitStack() as unless_started, theirs:
        unless_started.enter_context(ours)
        context = multiprocessing.get_context("spawn")
        process = context.Process(target=_in_child, args=(protocol, theirs, serve))
        process.start()
        unless_started.pop_all()
    try:
        wire = greeted(ours, start, Deadline(None))
    except PeerError:
        process.join()
        raise PeerError(
            f"the new process ended with code {process.exitcode} before it could serve; "
            "the protocol and the function must be importable, and a script needs "
            "`if __name__ == '__main__':`"
        ) from None
    for each in _PEERS.copy():
        if isinstance(each, BaseProcess) and not each.is_alive():
            _PEERS.pop(each, None)
    _watch(process, wire)
    return Endpoint(wire, start)
