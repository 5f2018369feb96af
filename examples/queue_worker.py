"""Workers on a queue. Each delivery is acknowledged or refused, exactly once."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable

from linpy import DoubleUseError, LeakError, Linear, linear

ATTEMPTS = 3


class Broker:
    """Delivers each message until it is acknowledged, or has had all its attempts."""

    def __init__(self, bodies: list[str]) -> None:
        self.waiting: queue.SimpleQueue[tuple[str, int]] = queue.SimpleQueue()
        self.done: list[str] = []
        self.dead: list[str] = []
        for body in bodies:
            self.waiting.put((body, 1))

    @linear
    def receive(self) -> Linear[Delivery] | None:
        try:
            return Delivery(self, *self.waiting.get_nowait())
        except queue.Empty:
            return None


@linear
class Delivery:
    def __init__(self, broker: Broker, body: str, attempt: int) -> None:
        self.broker, self.body, self.attempt = broker, body, attempt

    def ack(self: Linear[Delivery]) -> None:
        self.broker.done.append(self.body)

    def nack(self: Linear[Delivery]) -> None:
        if self.attempt < ATTEMPTS:
            self.broker.waiting.put((self.body, self.attempt + 1))
        else:
            self.broker.dead.append(self.body)

    def __abort__(self: Linear[Delivery]) -> None:
        """Runs when a handler raises or forgets, so that no message is lost."""
        self.nack()


@linear
def handle(delivery: Linear[Delivery]) -> None:
    if delivery.body == "poison":
        raise ValueError("this message cannot be read")
    if delivery.body == "flaky" and delivery.attempt == 1:
        delivery.nack()
    else:
        delivery.ack()


@linear
def forgetful(delivery: Linear[Delivery]) -> None:  # type: ignore[linear-branch, unused-ignore]
    if delivery.body:
        delivery.ack()


@linear
def overeager(delivery: Linear[Delivery]) -> None:
    try:
        delivery.ack()
    finally:
        delivery.nack()  # type: ignore[linear-double-use, unused-ignore]


def work(broker: Broker, handler: Callable[[Linear[Delivery]], None]) -> None:
    while (delivery := broker.receive()) is not None:
        try:
            handler(delivery)
        except ValueError:
            pass  # the delivery has been refused already


def main() -> None:
    broker = Broker(["invoice", "flaky", "poison", "receipt"])
    workers = [threading.Thread(target=work, args=(broker, handle)) for _ in range(2)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    print("done:", sorted(broker.done), "dead:", broker.dead)

    for handler in (forgetful, overeager):
        broker = Broker([""])
        try:
            work(broker, handler)
        except (LeakError, DoubleUseError) as error:
            print(f"{error.problem}; done {len(broker.done)}, waiting {broker.waiting.qsize()}")


if __name__ == "__main__":
    main()
