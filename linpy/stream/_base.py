"""The methods whose types are the same for both kinds of stream."""

# The moves beneath these signatures are the same for every type of item, and are typed Any.
# mypy: disable-error-code="no-any-return"

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, NoReturn, TypeVar

from linpy import Linear
from linpy.unsafe import manual

from . import _builders as build
from . import _steps
from ._pipes import Handle

T = TypeVar("T", covariant=True)
S = TypeVar("S", bound="BaseStream[Any]")


class BaseStream(Handle, Generic[T]):
    __slots__ = ()
    __linpy_exhaustible__ = True  # tells the checker that a loop to the end consumes it

    def __init__(self, *args: NoReturn) -> None:
        name = type(self).__name__
        raise TypeError(f"make a stream with {name}.from_iterable(), {name}.lines() or their kin")

    def __repr__(self) -> str:
        names, pipe = [self._pipe.name], self._pipe
        while pipe.inputs:
            pipe = pipe.inputs[0]
            # A few methods are made of several stages.
            names += [pipe.name] * (pipe.name != names[-1] or pipe.name not in _COMPOUND)
        return f"<{type(self).__name__} {' | '.join(reversed(names))}>"

    @manual
    def filter(self: Linear[S], keep: Callable[[T], object]) -> Linear[S]:
        """Consume the stream, for one of the items that pass. `keep` only borrows each."""
        return build.applied(self, "filter", _steps.filtered, keep)

    @manual
    def take(self: Linear[S], count: int) -> Linear[S]:
        """Consume the stream, for one that ends after `count` items and releases its sources."""
        return build.stepped(self, "take", _steps.taken, build.check_count(count, "take"))

    @manual
    def take_while(self: Linear[S], keep: Callable[[T], object]) -> Linear[S]:
        """Consume the stream, for one that ends at the first item to fail, and drops that one."""
        return build.applied(self, "take_while", _steps.taken_while, keep)

    @manual
    def drop(self: Linear[S], count: int) -> Linear[S]:
        """Consume the stream, for one without its first `count` items."""
        return build.stepped(self, "drop", _steps.dropped, build.check_count(count, "drop"))

    @manual
    def chain(self: Linear[S], *others: Linear[S]) -> Linear[S]:
        """Consume the streams, for one that reads and releases each before it begins the next."""
        return build.chained(self, others)

    @manual
    def interleave(self: Linear[S], *others: Linear[S]) -> Linear[S]:
        """Consume the streams, for one that takes an item of each in turn until all have ended."""
        return build.joined(self, "interleave", _steps.interleaved, others)

    @manual
    def merge(
        self: Linear[S],
        *others: Linear[S],
        key: Callable[[T], Any] | None = None,
        reverse: bool = False,
    ) -> Linear[S]:
        """Consume sorted streams, for one sorted stream. Of equal items, the leftmost is first."""
        return build.merged(self, others, key, reverse)


_COMPOUND = ("lines", "from_resource", "flat_map")
