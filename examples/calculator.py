"""A calculator that runs in another process, behind a protocol that both ends must follow."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable
from typing import Literal

from linpy import Linear, linear
from linpy.session import (
    Choose,
    Dual,
    End,
    Endpoint,
    Left,
    Offer,
    ProtocolError,
    Recv,
    Right,
    Send,
    describe,
    spawn_process,
)

Operator = Literal["+", "-", "*", "/"]
OPERATIONS: dict[Operator, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}


# The protocol, as the service sees it. The client's end is its dual.
class Service(Send[int, "Ready"]):
    """Tell the client our process id."""


class Ready(Offer[Recv[tuple[float, Operator, float], "Answer"], End]):
    """Take a question, or stop."""


class Answer(Choose[Send[float, Ready], Send[str, Ready]]):
    """Give a result, or the reason why there is none."""


@linear
def serve(client: Linear[Endpoint[Service]]) -> None:
    ready = client.send(os.getpid())
    while True:
        match ready.offer():
            case Left(asking):
                (a, sign, b), answer = asking.recv()
                if sign == "/" and b == 0:
                    ready = answer.right().send("division by zero")
                else:
                    result = OPERATIONS[sign](a, b)
                    ready = answer.left().send(result)
            case Right(done):
                done.close()
                return


@linear
def ask(
    service: Linear[Endpoint[Dual[Ready]]], a: float, sign: Operator, b: float
) -> tuple[float | str, Linear[Endpoint[Dual[Ready]]]]:
    match service.left().send((a, sign, b)).offer(timeout=30):
        case Left(result):
            return result.recv()
        case Right(reason):
            return reason.recv()


def main() -> None:
    print(describe(Service))
    pid, service = spawn_process(Service, serve).recv()
    print("served by another process:", pid != os.getpid())
    questions: list[tuple[float, Operator, float]] = [(2, "+", 3), (7, "/", 2), (1, "/", 0)]
    for a, sign, b in questions:
        answer, service = ask(service, a, sign, b)
        print(f"{a} {sign} {b}: {answer}")
    try:
        service.close()  # type: ignore[misc]  # mypy sees the mistake too
    except ProtocolError as error:
        print("refused:", error.problem)
        service.right().close()


if __name__ == "__main__":
    main()
