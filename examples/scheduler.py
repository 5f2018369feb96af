"""Keep open sockets in a priority queue, serve them in turns, and close each when it is done.

They close in an order that no nesting of `with` blocks could give, and still none is forgotten.

    python examples/scheduler.py
"""

from __future__ import annotations

import socket
from collections.abc import Iterable

from linpy import Linear, acquire, consume, linear, run_rio
from linpy.collections import PriorityQueue

TURN = 8  # the bytes that a connection may send before the others get a turn

# Each client's name, the ticks that it waits between turns, and what it sends.
CLIENTS = [
    ("backup", 5, b"a large and patient upload"),
    ("chat", 1, b"hello, is anyone there?"),
    ("ping", 3, b"ping"),
]

# A queue entry is due at a tick, and knows its client's name and pace.
Due = tuple[int, str, int]
Queue = PriorityQueue[Due, socket.socket]


@linear
def connect(message: bytes) -> Linear[socket.socket]:
    """Our end of a connection whose client has sent `message` and hung up."""
    ours, theirs = socket.socketpair()
    connection = acquire(ours, socket.socket.close)
    with theirs:
        theirs.sendall(message)
    return connection


@linear
def serve(queue: Linear[Queue]) -> None:
    while queue:
        tick, name, pace = queue.peek_priority()
        connection, queue = queue.pop()
        if data := connection.recv(TURN):
            print(f"{tick:2} {name}: {data.decode()!r}")
            queue = queue.push((tick + pace, name, pace), connection)
        else:
            print(f"{tick:2} {name} is closed")
            connection.close()  # without this line: LeakError, and the socket is closed anyway
    consume(queue)


def main(clients: Iterable[tuple[str, int, bytes]] = CLIENTS) -> None:
    with run_rio():
        queue: Queue = PriorityQueue()
        for name, pace, message in clients:
            queue = queue.push((0, name, pace), connect(message))
        serve(queue)


if __name__ == "__main__":
    main()
