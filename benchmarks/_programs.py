"""The functions that `shapes` times. It loads this file once for linpy and once for beartype."""

from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:  # at run time, `shapes` provides these
    from linpy import Affine, Borrow, Linear, Mult, consume
    from linpy import linear as checked

P = TypeVar("P")


class Socket:
    def poll(self) -> int:
        return 0


class Client:
    def close(self) -> None:
        pass


@checked
class Cursor:
    def step(self: "Linear[Cursor]") -> "Linear[Cursor]":
        return self


@checked
class Message:
    def __init__(self, tag: int) -> None:
        self.tag = tag

    def ack(self: "Linear[Message]") -> None:
        pass


@checked
@dataclass
class Route:
    socket: Linear[Socket]
    hops: int


@checked
def forward(x: Linear[Socket]) -> Linear[Socket]:
    return x


@checked
def tuned(x: Linear[Socket], level: int = 0) -> Linear[Socket]:
    return x


@checked
def unmarked(x: Linear[Socket]) -> Socket:
    return x


@checked
def looked_at(x: Borrow[Socket]) -> int:
    return 0


@checked
def counted(x: Linear[Socket]) -> tuple[int, Linear[Socket]]:
    return 0, x


@checked
def crossed(x: Linear[Socket], y: Linear[Socket]) -> tuple[Linear[Socket], Linear[Socket]]:
    return y, x


@checked
def relayed(x: Linear[Socket]) -> Linear[Socket]:
    return tuned(forward(x))


@checked
def arrived(route: Linear[Route]) -> Linear[Socket]:
    return route.socket


@checked
async def awaited(x: Linear[Socket]) -> Linear[Socket]:
    return x


@checked
def mixed(x: Linear[Socket], y: Borrow[Socket], port: int, tags: list[str]) -> Linear[Socket]:
    return x


@checked
def polled(x: Borrow[Socket]) -> Iterator[int]:
    yield x.poll()
    yield x.poll()


@checked
async def polled_later(x: Borrow[Socket]) -> AsyncIterator[int]:
    yield x.poll()


@checked
def applied(f: Callable[[Mult[P, Socket]], Socket], x: Mult[P, Socket]) -> Socket:
    return f(x)


@checked
def dropped(x: Affine[Socket]) -> None:
    pass


@checked
def successor(n: Linear[int]) -> int:
    return n + 1


@checked
def made() -> Linear[Socket]:
    return Socket()


@checked
def finished(x: Linear[Socket]) -> None:
    consume(x)


@checked
def closed(client: Linear[Client]) -> None:
    client.close()


@checked
def total(numbers: Linear[list[int]]) -> int:
    return sum(numbers)


@checked
def listed(xs: Linear[list[Socket]]) -> Linear[list[Socket]]:
    return xs


@checked
def reordered(xs: Linear[list[Socket]]) -> list[Socket]:
    return [xs[1], xs[0]]


@checked
def swapped(pair: Linear[tuple[Socket, Socket]]) -> tuple[Socket, Socket]:
    first, second = pair
    return second, first


@checked
def delayed(x: Linear[Socket]) -> Callable[[], Socket]:
    return lambda: x


async def drained(items: AsyncIterator[int]) -> None:
    async for _ in items:
        pass


def driven(coroutine: Coroutine[Any, Any, Any]) -> Any:
    try:
        coroutine.send(None)
    except StopIteration as stop:
        return stop.value
