"""A round trip through a session channel, against the bare transport doing the same."""

from __future__ import annotations

import multiprocessing
import threading
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any

from linpy import Linear, linear
from linpy.session import (
    End,
    Endpoint,
    Left,
    Offer,
    Recv,
    Send,
    spawn_process,
    spawn_thread,
)

from ._harness import Row, race

TRIPS = 2000
ROUNDS = 15


class Echo(Recv[int, Send[int, "Echo"]]):
    """A round trip and nothing else. It has no end, so the client cancels it."""


class Choosy(Offer[Recv[int, Send[int, "Choosy"]], End]):
    """A choice before each round trip, which is a third message."""


@linear
def echo(client: Linear[Endpoint[Echo]]) -> None:
    while True:
        number, reply = client.recv()
        client = reply.send(number)


@linear
def choosy(client: Linear[Endpoint[Choosy]]) -> None:
    while True:
        choice = client.offer()
        if not isinstance(choice, Left):
            choice.endpoint.close()
            return
        number, reply = choice.endpoint.recv()
        client = reply.send(number)


def bare_echo(get: Callable[[], Any], put: Callable[[Any], None]) -> None:
    while (number := get()) is not None:
        put(number)


def pipe_echo(connection: Connection[Any, Any]) -> None:
    bare_echo(connection.recv, connection.send)


def compare(
    spawn: Any, where: str, peer: str, get: Callable[[], Any], put: Callable[[Any], None]
) -> Iterator[Row]:
    ends = {"echo": spawn(Echo, echo), "choosy": spawn(Choosy, choosy)}

    def plain() -> None:
        server = ends["echo"]
        for number in range(TRIPS):
            _, server = server.send(number).recv()
        ends["echo"] = server

    def with_choice() -> None:
        server = ends["choosy"]
        for number in range(TRIPS):
            _, server = server.left().send(number).recv()
        ends["choosy"] = server

    def bare() -> None:
        for number in range(TRIPS):
            put(number)
            get()

    try:
        ours, chosen, theirs = race(plain, with_choice, bare, operations=TRIPS, rounds=ROUNDS)
    finally:
        put(None)
    ends["echo"].cancel()
    ends["choosy"].right().close()
    yield Row(f"round trip between {where}", peer, ours, theirs, must=1.5)
    yield Row(f"a choice and a round trip between {where}", f"{peer}, no choice", chosen, theirs)


def rows() -> Iterator[Row]:
    requests: SimpleQueue[int | None] = SimpleQueue()
    replies: SimpleQueue[int] = SimpleQueue()
    thread = threading.Thread(target=bare_echo, args=(requests.get, replies.put))
    thread.start()
    yield from compare(spawn_thread, "threads", "two SimpleQueues", replies.get, requests.put)
    thread.join()

    near, far = multiprocessing.Pipe()
    with near, far:
        process = multiprocessing.get_context("spawn").Process(target=pipe_echo, args=(far,))
        process.start()
        far.close()
        yield from compare(spawn_process, "processes", "a bare Pipe", near.recv, near.send)
        process.join()
