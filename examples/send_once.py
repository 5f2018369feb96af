"""An ordinary queue narrowed to two send-once endpoints, so that each worker answers once.

The collector can then read exactly two items: no worker can answer twice, and for one that does
not answer, the queue gets a `PeerError` instead.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from queue import Queue

from linpy import Linear, linear
from linpy.session import End, Endpoint, PeerError, Send, onto_queue

Once = Send[int, End]
Worker = Callable[[Linear[Endpoint[Once]], range], None]


@linear
def honest(reply: Linear[Endpoint[Once]], numbers: range) -> None:
    reply.send(sum(numbers)).close()


@linear
def eager(reply: Linear[Endpoint[Once]], numbers: range) -> None:
    reply.send(sum(numbers)).close()
    reply.send(0).close()  # type: ignore[linear-double-use, unused-ignore]


@linear
def forgetful(reply: Linear[Endpoint[Once]], numbers: range) -> None:  # type: ignore[linear-leak, unused-ignore]
    sum(numbers)


def add_up(first: Worker, second: Worker) -> None:
    answers: Queue[int | PeerError] = Queue()
    with ThreadPoolExecutor(2) as pool:
        jobs = [
            pool.submit(first, onto_queue(Once, answers), range(50)),
            pool.submit(second, onto_queue(Once, answers), range(50, 101)),
        ]
        both = [answers.get(), answers.get()]
    print(f"{first.__name__} and {second.__name__}:")
    print("  answers:", ", ".join(sorted(map(str, both))))
    print("  left in the queue:", answers.qsize())
    for job in jobs:
        if (error := job.exception()) is not None:
            print(f"  {type(error).__name__}: {str(error).splitlines()[0]}")


def main() -> None:
    add_up(honest, honest)
    add_up(honest, eager)
    add_up(honest, forgetful)


if __name__ == "__main__":
    main()
