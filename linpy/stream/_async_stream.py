"""The asynchronous stream: its types and its words. The work is shared with `Stream`."""

# The moves beneath these signatures are the same for every type of item, and are typed Any.
# mypy: disable-error-code="no-any-return"

from __future__ import annotations

from collections.abc import (
    AsyncIterable,
    AsyncIterator,
    Awaitable,
    Callable,
    Coroutine,
    Iterable,
)
from typing import Any, TypeVar, overload

from linpy import Borrow, Linear
from linpy.unsafe import bare, linear, manual

from . import _builders as build
from . import _runs as read
from . import _steps
from ._base import BaseStream, T
from ._jobs import arun
from ._readers import BLOCK, Source
from ._writers import Target

A = TypeVar("A")
U = TypeVar("U")
Items = Iterable[U] | AsyncIterable[U]
Later = Coroutine[Any, Any, U]


class AsyncStream(BaseStream[T]):
    """A `Stream` for asyncio or trio. A function that it is given may be `async`.

    A sink consumes the stream when it is called, and does its work when it is awaited.
    """

    __module__ = "linpy.stream"
    __slots__ = ()
    __linpy_ends__ = ("to_list", "for_each", "fold", "aclose")
    _awaits = True

    @staticmethod
    @manual
    def lines(source: Linear[Source], encoding: str | None = None) -> Linear[AsyncStream[str]]:
        """As `Stream.lines`, also of a reader of asyncio or trio. A file is read in a thread."""
        return build.over_lines(AsyncStream, source, encoding)

    @staticmethod
    @manual
    def chunks(source: Linear[Source], size: int = BLOCK) -> Linear[AsyncStream[bytes]]:
        """As `Stream.chunks`, of all that `lines` can read."""
        return build.over_blocks(AsyncStream, source, size)

    @staticmethod
    @manual
    def from_iterable(items: Linear[Items[U]]) -> Linear[AsyncStream[U]]:
        """Consume an iterable of either kind, or a `Stream`. One that can be closed will be."""
        return build.over_iterable(AsyncStream, items)

    @overload
    @staticmethod
    def from_resource(resource: Linear[Items[U]]) -> Linear[AsyncStream[U]]: ...
    @overload
    @staticmethod
    def from_resource(
        resource: Linear[A], read: Callable[[Borrow[A]], Items[U] | Awaitable[Items[U]]]
    ) -> Linear[AsyncStream[U]]: ...
    @staticmethod
    @manual
    def from_resource(resource: Linear[Any], read: Any = None) -> Linear[AsyncStream[Any]]:
        """As `Stream.from_resource`. The release may be asynchronous."""
        return build.over_resource(AsyncStream, resource, read)

    @overload
    def map(
        self: Linear[AsyncStream[T]], function: Callable[[T], Awaitable[U]]
    ) -> Linear[AsyncStream[U]]: ...
    @overload
    def map(self: Linear[AsyncStream[T]], function: Callable[[T], U]) -> Linear[AsyncStream[U]]: ...
    @manual
    def map(self: Linear[AsyncStream[T]], function: Any) -> Linear[AsyncStream[Any]]:
        """As `Stream.map`. Each result is awaited before the next item is read."""
        return build.applied(self, "map", _steps.mapped, function)

    @manual
    def flat_map(
        self: Linear[AsyncStream[T]], function: Callable[[T], Items[U] | Awaitable[Items[U]]]
    ) -> Linear[AsyncStream[U]]:
        """As `Stream.flat_map`, for streams and iterables of either kind."""
        return build.flat_mapped(self, function)

    @manual
    def chunk(self: Linear[AsyncStream[T]], size: int) -> Linear[AsyncStream[list[T]]]:
        """As `Stream.chunk`."""
        return build.stepped(self, "chunk", _steps.chunked, build.check_count(size, "chunk", 1))

    @manual
    def scan(
        self: Linear[AsyncStream[T]], function: Callable[[A, T], A | Awaitable[A]], initial: A
    ) -> Linear[AsyncStream[A]]:
        """As `Stream.scan`."""
        return build.scanned(self, function, initial)

    @manual
    def zip(
        self: Linear[AsyncStream[T]], other: Linear[AsyncStream[U]]
    ) -> Linear[AsyncStream[tuple[T, U]]]:
        """As `Stream.zip`. It waits for the left item, and then for the right."""
        return build.joined(self, "zip", _steps.zipped, (other,))

    @manual
    def uncons(self: Linear[AsyncStream[T]]) -> Later[tuple[T, Linear[AsyncStream[T]]] | None]:
        """As `Stream.uncons`."""
        return arun(read.uncons(self))

    @manual
    def split_at(
        self: Linear[AsyncStream[T]], count: int
    ) -> Later[tuple[list[T], Linear[AsyncStream[T]]]]:
        """As `Stream.split_at`."""
        return arun(read.split_at(self, count))

    @manual
    def fold(
        self: Linear[AsyncStream[T]], function: Callable[[A, T], A | Awaitable[A]], initial: A
    ) -> Later[A]:
        """As `Stream.fold`."""
        return arun(read.fold(self, function, initial))

    @manual
    def fold_many(
        self: Linear[AsyncStream[T]], *folds: tuple[Callable[[Any, T], Any], Any]
    ) -> Later[tuple[Any, ...]]:
        """As `Stream.fold_many`."""
        return arun(read.fold_many(self, folds))

    @manual
    def for_each(self: Linear[AsyncStream[T]], function: Callable[[T], object]) -> Later[None]:
        """As `Stream.for_each`."""
        return arun(read.for_each(self, function))

    @manual
    def to_list(self: Linear[AsyncStream[T]]) -> Later[list[T]]:
        """As `Stream.to_list`."""
        return arun(read.to_list(self))

    @manual
    def write_lines(
        self: Linear[AsyncStream[str]], target: Borrow[Target], encoding: str = "utf-8"
    ) -> Later[int]:
        """As `Stream.write_lines`. An ordinary file is written in a thread."""
        return arun(read.write(self, "write_lines", target, encoding))

    @manual
    def write_chunks(self: Linear[AsyncStream[bytes]], target: Borrow[Target]) -> Later[int]:
        """As `Stream.write_chunks`. An ordinary file is written in a thread."""
        return arun(read.write(self, "write_chunks", target))

    @manual
    def __aiter__(self) -> AsyncIterator[T]:
        """Borrow the stream for a loop. Reaching the end consumes it."""
        bare(self)
        return read.AsyncLooping(self)

    @linear
    async def aclose(self: Linear[AsyncStream[T]]) -> None:
        """Consume the stream, and release whatever it still holds, despite cancellation."""
        await arun(bare(self)._pipe.ending("aclose"))

    @linear
    async def __abort__(self: Linear[AsyncStream[T]]) -> None:
        await arun(bare(self)._pipe.ending("aclose", failing=True))

    async def __aenter__(self) -> AsyncStream[T]:
        return self

    @linear
    async def __aexit__(
        self: Linear[AsyncStream[T]], kind: object, error: object, traceback: object
    ) -> None:
        await arun(bare(self)._pipe.disown().ending("aclose", failing=kind is not None))
