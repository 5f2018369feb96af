"""Values that are consumed by running them: callables, iterators and awaitables."""

from __future__ import annotations

from collections.abc import AsyncIterator, Generator, Iterator
from typing import Any

from .. import messages
from ..bytecode import calls_next
from ..errors import LinearityError, boundary
from ..markers import Marker
from ..shapes import Shape
from ..sites import here, hide_our_frames
from .cells import FREE, Cell, Token, is_loan, is_token
from .forwarding import asking_frame, checked_items
from .kind import Calls, Kind, Method
from .making import lend_value, wrap
from .owners import NOBODY, current_owner
from .profiles import Profile
from .records import title
from .states import allow_retry, consumable, sources_of, usable, use_up, value_of
from .walking import spread


def _call(token: Token, /, *args: Any, **kwargs: Any) -> Any:
    if is_loan(token) and not usable(token).live:
        return value_of(token)(*args, **kwargs)
    cell = consumable(token)
    function = use_up(token, cell, here(messages.INVOKED, 3))
    if cell.live:
        return Calls.run_closure(cell, function, args, kwargs)
    return function(*args, **kwargs)


class Callable(Kind):
    whole = True  # a closure holds tokens
    inert = False

    def has_parts(self, profile: Profile) -> bool:
        return False

    def method(self, name: str, profile: Profile) -> Method:
        return boundary(_call) if name == "__call__" else super().method(name, profile)

    def advice(self, cell: Cell) -> str:
        return "call it once, finish with it by `consume(x)`"


def _produced(token: Token, cell: Cell, item: Any, declared: Shape) -> Any:
    """An item or a result, as tokens where it is declared `Linear`."""
    if not declared.marked or cell.flags & FREE:
        return item

    def leaf(part: Any, shape: Shape, name: str) -> Any:
        if is_token(part) or shape.marker in (None, Marker.UR, Marker.MULT):
            return part
        if shape.marker is Marker.BORROW:
            return lend_value(part, shape, sources_of(token), here(""), name)
        return wrap(part, shape, current_owner(), here(""), name, cell.home)

    return spread(item, declared, f"an item of {title(cell)}", leaf)


def exhaust(token: Token, cell: Cell, closable: Token | None = None) -> None:
    """An iterator has ended. Closing it afterwards is ordinary, and stays possible.

    That `close` is called on `closable`, if the user holds another token than this one.
    """
    if not is_loan(token) and not cell.flags & FREE and not cell.pins and cell.end is None:
        value = use_up(token, cell, here(messages.ITERATED))
        claim = (token if closable is None else closable)._linpy_
        allow_retry(claim, cell, value, NOBODY, "__next__")


def _has_run_out(token: Token) -> bool:
    heir: Cell | None = getattr(token._linpy_, "retry", None)
    return heir is not None and heir.end is None and "__next__" in heir.failed


def _step(name: str) -> Method:
    def method(token: Token, /, *args: Any) -> Any:
        # `groupby` and `zip_longest` ask again at the end. Only a plain `next(x)` is a fault.
        if _has_run_out(token) and name == "__next__" and not calls_next(asking_frame()):
            raise StopIteration
        cell = usable(token)
        try:
            item = getattr(cell.value, name)(*args)
        except StopIteration:
            exhaust(token, cell)
            raise
        return _produced(token, cell, item, cell.shape.item())

    return boundary(method)


def _async_step(name: str) -> Method:
    async def step(token: Token, cell: Cell, pending: Any) -> Any:
        try:
            item = await pending
        except StopAsyncIteration:
            exhaust(token, cell)
            raise
        return _produced(token, cell, item, cell.shape.item())

    def method(token: Token, /, *args: Any) -> Any:
        cell = usable(token)
        return step(token, cell, getattr(cell.value, name)(*args))

    return boundary(method)


@boundary
def _iter(token: Token) -> Any:
    # Reading in chunks takes one slice more than there is, to learn that it has ended.
    if _has_run_out(token) and "islice" in asking_frame().f_code.co_names:
        return iter(())
    value = value_of(token)
    iterator = iter(value)
    return token if iterator is value else _to_the_end(token, iterator)


def _to_the_end(token: Token, iterator: Iterator[Any]) -> Iterator[Any]:
    try:
        cell = usable(token)
        for item in checked_items(token, iterator):
            yield _produced(token, cell, item, cell.shape.item())
        exhaust(token, cell)
    except LinearityError as error:
        hide_our_frames(error)
        raise


@boundary
def _aiter(token: Token) -> Any:
    value = value_of(token)
    iterator = aiter(value)
    return token if iterator is value else _to_the_async_end(token, iterator)


async def _to_the_async_end(token: Token, iterator: AsyncIterator[Any]) -> AsyncIterator[Any]:
    cell = usable(token)
    async for item in iterator:
        yield _produced(token, cell, item, cell.shape.item())
        usable(token)
    exhaust(token, cell)


_STEPS = {
    "__iter__": _iter,
    "__aiter__": _aiter,
    **{name: _step(name) for name in ("__next__", "send", "throw")},
    **{name: _async_step(name) for name in ("__anext__", "asend", "athrow")},
}


class Iterating(Kind):
    inert = False
    ways = ("close", "aclose")

    def method(self, name: str, profile: Profile) -> Method:
        return _STEPS.get(name) or super().method(name, profile)

    def advice(self, cell: Cell) -> str:
        return "read it to the end, close it"


@boundary
def _await(token: Token) -> Generator[Any, Any, Any]:
    cell = consumable(token)
    return _awaited(token, cell, use_up(token, cell, here(messages.AWAITED, 3)))


def _awaited(token: Token, cell: Cell, awaitable: Any) -> Generator[Any, Any, Any]:
    result = yield from awaitable.__await__()
    return _produced(token, cell, result, cell.shape.args[0]) if cell.shape.args else result


class Awaiting(Kind):
    inert = False
    ways = ("close",)

    def method(self, name: str, profile: Profile) -> Method:
        if name in ("send", "throw"):  # how a task runs a coroutine
            return _STEPS[name]
        return _await if name in ("__await__", "__iter__") else super().method(name, profile)

    def advice(self, cell: Cell) -> str:
        return "await it"


CALLABLE = Callable()
ITERATOR = Iterating()
AWAITABLE = Awaiting()
