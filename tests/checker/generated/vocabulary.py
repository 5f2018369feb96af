"""What the generated programs are written in, beyond the vocabulary of the runtime's model."""

from __future__ import annotations

from collections.abc import Callable

from linpy import Borrow, Linear, linear
from linpy import borrow as borrow
from linpy import catchL as catchL
from linpy.prelude import map_ as map_
from tests.model.vocabulary import *  # noqa: F403
from tests.model.vocabulary import Res


class Client:
    """Nothing declares how it ends."""

    def ask(self) -> int:
        return 1

    def close(self) -> None:
        pass


@linear
def listed(a: Linear[Res], b: Linear[Res]) -> Linear[list[Res]]:
    return [a, b]


@linear
def named(a: Linear[Res], b: Linear[Res]) -> Linear[dict[str, Res]]:
    return {"a": a, "b": b}


@linear
def close_all(items: Linear[list[Res]]) -> None:
    for each in items:
        each.close()


@linear
def finish(x: Linear[Res]) -> None:
    x.close()


@linear
def glance(x: Borrow[Res]) -> None:
    pass


@linear
def feed(f: Callable[[Linear[Res]], None], x: Linear[Res]) -> None:
    f(x)


@linear
def call_once(f: Linear[Callable[[], None]]) -> None:
    f()


@linear
def share(anything: object) -> None:
    pass
