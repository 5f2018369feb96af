"""The synchronous stream: its types and its words. The work is shared with `AsyncStream`."""

# The moves beneath these signatures are the same for every type of item, and are typed Any.
# mypy: disable-error-code="no-any-return"

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar, overload

from linpy import Borrow, Linear
from linpy.unsafe import bare, linear, manual

from . import _builders as build
from . import _runs as read
from . import _steps
from ._base import BaseStream, T
from ._jobs import run
from ._readers import BLOCK, Source
from ._writers import Target

A = TypeVar("A")
B = TypeVar("B")
C = TypeVar("C")
U = TypeVar("U")


class Stream(BaseStream[T]):
    """Items to be read once, from sources that the stream owns. Finish it or close it."""

    __module__ = "linpy.stream"
    __slots__ = ()
    __linpy_ends__ = ("to_list", "for_each", "fold", "close")
    _awaits = False

    @staticmethod
    @manual
    def lines(source: Linear[Source], encoding: str | None = None) -> Linear[Stream[str]]:
        """The lines of a path, or of a file or socket that it consumes, without their endings.

        A byte-order mark decides the encoding. With no mark it is `encoding`, or else UTF-8.
        """
        return build.over_lines(Stream, source, encoding)

    @staticmethod
    @manual
    def chunks(source: Linear[Source], size: int = BLOCK) -> Linear[Stream[bytes]]:
        """Up to `size` bytes at a time, from a path, or from a file or socket that it consumes."""
        return build.over_blocks(Stream, source, size)

    @staticmethod
    @manual
    def from_iterable(items: Linear[Iterable[U]]) -> Linear[Stream[U]]:
        """Consume an iterable, with any tokens in it. One that can be closed will be."""
        return build.over_iterable(Stream, items)

    @overload
    @staticmethod
    def from_resource(resource: Linear[Iterable[U]]) -> Linear[Stream[U]]: ...
    @overload
    @staticmethod
    def from_resource(
        resource: Linear[A], read: Callable[[Borrow[A]], Iterable[U]]
    ) -> Linear[Stream[U]]: ...
    @staticmethod
    @manual
    def from_resource(resource: Linear[Any], read: Any = None) -> Linear[Stream[Any]]:
        """Consume a resource, for the items of `read(resource)`. `read` only borrows it."""
        return build.over_resource(Stream, resource, read)

    @manual
    def map(self: Linear[Stream[T]], function: Callable[[T], U]) -> Linear[Stream[U]]:
        """Consume the stream, for one of `function`'s results. It is given each item to keep."""
        return build.applied(self, "map", _steps.mapped, function)

    @manual
    def flat_map(
        self: Linear[Stream[T]], function: Callable[[T], Iterable[U]]
    ) -> Linear[Stream[U]]:
        """Consume the stream, for the items of each stream or iterable that `function` returns."""
        return build.flat_mapped(self, function)

    @manual
    def chunk(self: Linear[Stream[T]], size: int) -> Linear[Stream[list[T]]]:
        """Consume the stream, for one of lists of `size` items. The last may be shorter."""
        return build.stepped(self, "chunk", _steps.chunked, build.check_count(size, "chunk", 1))

    @manual
    def scan(
        self: Linear[Stream[T]], function: Callable[[A, T], A], initial: A
    ) -> Linear[Stream[A]]:
        """Consume the stream, for one of `initial` and each later state of a fold."""
        return build.scanned(self, function, initial)

    @manual
    def zip(self: Linear[Stream[T]], other: Linear[Stream[U]]) -> Linear[Stream[tuple[T, U]]]:
        """Consume both, for a stream of pairs. When either ends, the other is released."""
        return build.joined(self, "zip", _steps.zipped, (other,))

    @manual
    def uncons(self: Linear[Stream[T]]) -> tuple[T, Linear[Stream[T]]] | None:
        """Consume the stream, for its first item and the rest. None says that it has ended."""
        return run(read.uncons(self))

    @manual
    def split_at(self: Linear[Stream[T]], count: int) -> tuple[list[T], Linear[Stream[T]]]:
        """Consume the stream, for up to `count` items and the rest."""
        return run(read.split_at(self, count))

    @manual
    def fold(self: Linear[Stream[T]], function: Callable[[A, T], A], initial: A) -> A:
        """Consume the stream, and return the last state. The state may be linear."""
        return run(read.fold(self, function, initial))

    @overload
    def fold_many(
        self: Linear[Stream[T]],
        first: tuple[Callable[[A, T], A], A],
        second: tuple[Callable[[B, T], B], B],
        /,
    ) -> tuple[A, B]: ...
    @overload
    def fold_many(
        self: Linear[Stream[T]],
        first: tuple[Callable[[A, T], A], A],
        second: tuple[Callable[[B, T], B], B],
        third: tuple[Callable[[C, T], C], C],
        /,
    ) -> tuple[A, B, C]: ...
    @overload
    def fold_many(
        self: Linear[Stream[T]], *folds: tuple[Callable[[Any, T], Any], Any]
    ) -> tuple[Any, ...]: ...
    @manual
    def fold_many(self: Linear[Stream[T]], *folds: Any) -> tuple[Any, ...]:
        """Consume the stream in one pass, and return a state for each `(function, initial)`."""
        return run(read.fold_many(self, folds))

    @manual
    def for_each(self: Linear[Stream[T]], function: Callable[[T], object]) -> None:
        """Consume the stream, giving each item to `function`."""
        run(read.for_each(self, function))

    @manual
    def to_list(self: Linear[Stream[T]]) -> list[T]:
        """Consume the stream, and return its items."""
        return run(read.to_list(self))

    @manual
    def write_lines(
        self: Linear[Stream[str]], target: Borrow[Target], encoding: str = "utf-8"
    ) -> int:
        """Consume the stream into a path, or a borrowed text file or socket. Count the lines."""
        return run(read.write(self, "write_lines", target, encoding))

    @manual
    def write_chunks(self: Linear[Stream[bytes]], target: Borrow[Target]) -> int:
        """Consume the stream into a path, or a borrowed binary file or socket. Count the chunks."""
        return run(read.write(self, "write_chunks", target))

    @manual
    def __iter__(self) -> Iterator[T]:
        """Borrow the stream for a loop. Reaching the end consumes it."""
        bare(self)
        return read.looping(self)

    @linear
    def close(self: Linear[Stream[T]]) -> None:
        """Consume the stream, and release whatever it still holds."""
        run(bare(self)._pipe.ending("close"))

    @linear
    def __abort__(self: Linear[Stream[T]]) -> None:
        run(bare(self)._pipe.ending("close", failing=True))

    def __enter__(self) -> Stream[T]:
        return self

    @linear
    def __exit__(self: Linear[Stream[T]], kind: object, error: object, traceback: object) -> None:
        run(bare(self)._pipe.disown().ending("close", failing=kind is not None))
