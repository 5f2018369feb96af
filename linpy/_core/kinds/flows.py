"""Values that are consumed by running them: callables, iterators and awaitables."""

from __future__ import annotations

from collections.abc import AsyncIterator, Generator, Iterator
from typing import Any

from .. import messages, rules
from ..bytecode import callee, calls_next
from ..errors import LinearityError
from ..kernel.cells import Cell, Token, is_loan, is_token
from ..kernel.owners import NOBODY, current_owner
from ..kernel.states import allow_retry, consumable, may_retry, sources_of, usable, use_up
from ..marks import boundary, calling_frame, here, leave
from ..shapes import Shape
from ..values.profiles import Profile
from ..values.tokens import lend_value, value_of, wrap
from ..values.walks import spread
from .coroutines import after
from .objects import Method, Object, checked_items
from .records import settling


class _Flow(Object):
    __slots__ = ()

    def __init__(self, catalogue: Any, profile: Profile, ways: tuple[str, ...] | None) -> None:
        Object.__init__(self, catalogue, profile, ways)
        self.inert = False


def _call(token: Token, /, *args: Any, **kwargs: Any) -> Any:
    if is_loan(token) and not usable(token).live:
        return value_of(token)(*args, **kwargs)
    cell = consumable(token)
    function = use_up(token, cell, here(messages.INVOKED))
    if cell.live:
        return cell.kind.catalogue.run_closure(cell, function, args, kwargs)
    return function(*args, **kwargs)


class Function(_Flow):
    __slots__ = ()

    def method(self, name: str) -> Method:
        return boundary(_call) if name == "__call__" else Object.method(self, name)

    def ways_out(self, cell: Cell) -> str:
        return f"call it once, {messages.FINISH}"


def _produced(token: Token, cell: Cell, item: Any, declared: Shape) -> Any:
    """An item or a result, as tokens where it is declared `Linear`."""
    return _as_declared(token, cell, item, declared) if declared.marked and not cell.free else item


def _as_declared(token: Token, cell: Cell, item: Any, declared: Shape) -> Any:
    catalogue = cell.kind.catalogue

    def leaf(part: Any, shape: Shape, name: Any) -> Any:
        if is_token(part) or shape.marker is None or shape.varies or shape.unrestricted:
            return part
        if shape.lent:
            return lend_value(catalogue, part, shape, sources_of(token), here(""), name)
        return wrap(catalogue, part, shape, current_owner(), here(""), cell.home, name)

    return spread(item, declared, (cell.name, cell.kind.type, None), leaf)


def exhaust(token: Token, cell: Cell, closable: Token | None = None) -> None:
    """An iterator has ended. Closing it afterwards is ordinary, and stays possible.

    That `close` is called on `closable`, if the user holds another token than this one.
    """
    if not is_loan(token) and not cell.free and not cell.pins and cell.end is None:
        use_up(token, cell, here(messages.ITERATED))
        allow_retry(token if closable is None else closable, cell, NOBODY, "__next__")


def _has_run_out(token: Token) -> bool:
    return may_retry(token) and "__next__" in token._linpy_.cell.failed  # type: ignore[union-attr]


def _step(name: str) -> Method:
    def method(token: Token, /, *args: Any) -> Any:
        try:
            # `groupby` and `zip_longest` ask again at the end. Only a plain `next(x)` is a fault.
            if _has_run_out(token) and name == "__next__" and not calls_next(calling_frame()):
                raise StopIteration
            cell = usable(token)
            try:
                item = getattr(cell.value, name)(*args)
            except StopIteration:
                exhaust(token, cell)
                raise
            return _produced(token, cell, item, cell.shape.item(0))
        except LinearityError as error:
            leave(error)
            raise

    return method


def _async_step(name: str) -> Method:
    def method(token: Token, /, *args: Any) -> Any:
        cell = usable(token)
        return after(
            getattr(cell.value, name)(*args),
            lambda item: _produced(token, cell, item, cell.shape.item(0)),
            lambda error: exhaust(token, cell) if isinstance(error, StopAsyncIteration) else None,
        )

    return boundary(method)


@boundary
def _iter(token: Token) -> Any:
    # Reading in chunks takes one slice more than there is, to learn that it has ended.
    if _has_run_out(token) and getattr(callee(calling_frame()), "__name__", "") == "islice":
        return iter(())
    value = value_of(token)
    iterator = iter(value)
    return token if iterator is value else _to_the_end(token, iterator)


def _to_the_end(token: Token, iterator: Iterator[Any]) -> Iterator[Any]:
    try:
        cell = usable(token)
        for item in checked_items(token, iterator):
            yield _produced(token, cell, item, cell.shape.item(0))
        exhaust(token, cell)
    except LinearityError as error:
        leave(error)
        raise


@boundary
def _aiter(token: Token) -> Any:
    value = value_of(token)
    iterator = value.__aiter__()
    return token if iterator is value else _to_the_async_end(token, iterator)


async def _to_the_async_end(token: Token, iterator: AsyncIterator[Any]) -> AsyncIterator[Any]:
    cell = usable(token)
    async for item in iterator:
        yield _produced(token, cell, item, cell.shape.item(0))
        usable(token)
    exhaust(token, cell)


class Stream(_Flow):
    """An iterator, or whatever a parameter declares as an iterable."""

    __slots__ = ()

    def __init__(self, catalogue: Any, profile: Profile, ways: tuple[str, ...] | None) -> None:
        _Flow.__init__(self, catalogue, profile, ways)
        self.ways = tuple(dict.fromkeys([*self.ways, *filter(profile.has, ("close", "aclose"))]))

    def method(self, name: str) -> Method:
        if name in rules.STEPPING:
            return _async_step(name) if name.lstrip("_").startswith("a") else _step(name)
        return {"__iter__": _iter, "__aiter__": _aiter}.get(name) or Object.method(self, name)

    def ways_out(self, cell: Cell) -> str:
        return "read it to the end, close it"


@boundary
def _await(token: Token) -> Generator[Any, Any, Any]:
    cell = consumable(token)
    return _awaited(token, cell, use_up(token, cell, here(messages.AWAITED)))


def _awaited(token: Token, cell: Cell, awaitable: Any) -> Generator[Any, Any, Any]:
    result = yield from awaitable.__await__()
    return _produced(token, cell, result, cell.shape.args[0]) if cell.shape.args else result


class Pending(_Flow):
    """An awaitable."""

    __slots__ = ()

    def __init__(self, catalogue: Any, profile: Profile, ways: tuple[str, ...] | None) -> None:
        _Flow.__init__(self, catalogue, profile, ways)
        self.ways = tuple(dict.fromkeys([*self.ways, *filter(profile.has, ("close",))]))

    def method(self, name: str) -> Method:
        if name in ("send", "throw"):  # how a task runs a coroutine
            return _step(name)
        return _await if name in ("__await__", "__iter__") else Object.method(self, name)

    def ways_out(self, cell: Cell) -> str:
        return "await it"


class ForeignCollection(Object):
    """A plain `Mapping` or `Sequence` of a type that we cannot follow: reading it settles it."""

    __slots__ = ()

    def method(self, name: str) -> Method:
        return settling(Object.method(self, name))

    def owes(self, cell: Cell) -> bool:
        return not cell.settled
