"""A pipeline as a tree of stages, and the release of whatever a part of that tree holds."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

from linpy.unsafe import is_token, owned, raise_together

from .._system import forks
from .._system.awaitables import is_pending, refuse_awaitable
from ._items import PLAIN, drop, end, may_be_linear
from ._jobs import Job, to_the_end, wait

_INHERITED: list[Any] = []  # kept, as collecting them may release them


class Pipe:
    """One stage. By the time `items` is exhausted, it and its inputs have released everything."""

    __slots__ = (
        "awaits",
        "depth",
        "fusion",
        "generation",
        "inputs",
        "items",
        "keeper",
        "name",
        "resources",
        "spare",
    )

    items: Iterator[Any]

    def __init__(self, name: str, awaits: bool, *inputs: Pipe) -> None:
        self.name = name
        self.awaits = awaits
        self.generation = forks.generation
        self.inputs = list(inputs)
        self.depth = 0  # the Python frames that an item crosses to get here
        self.resources: list[Any] = []  # tokens, and plain values that can be closed
        self.spare: list[Any] = []  # items that it has taken and not passed on
        self.keeper: Any = None  # the token that holds what it takes in while it runs
        # If it is a fused loop: the stage that the loop reads, and its own kinds and functions.
        self.fusion: tuple[Pipe, tuple[str, ...], tuple[Any, ...]] | None = None

    def giving(self, items: Iterator[Any]) -> Pipe:
        """Give `items`, and then end. The chain adds no Python frame for an item to cross."""
        self.items = itertools.chain(items, self._afterwards())
        return self

    def _afterwards(self) -> Job[None]:
        yield from self.ending(self.name)

    def tree(self) -> Iterator[Pipe]:
        """This stage and those that feed it, newest first."""
        stack = [self]
        while stack:
            pipe = stack.pop()
            stack += pipe.inputs
            yield pipe

    def ending(self, step: str, failing: bool = False, *errors: BaseException) -> Job[None]:
        """Release or abort all that is left, once. `step` is what a refusal to drop an item names.

        If a release fails, this raises it together with `errors`, which are already in flight.
        """
        if failing:
            self.disown()
        left: list[tuple[Any, bool]] = []
        keepers = []
        for pipe in self.tree():
            keepers += [] if pipe.keeper is None else [(pipe.keeper, False)]
            left += _items_among(pipe.spare)
            left += [(resource, False) for resource in reversed(pipe.resources)]
            pipe.inputs, pipe.resources, pipe.spare, pipe.keeper = [], [], [], None
        return self._releasing(left + keepers[::-1], step, failing, list(errors))

    def disown(self) -> Pipe:
        """In a forked child, forget what the parent's stages hold. That is for it to release."""
        for pipe in self.tree():
            if pipe.generation != forks.generation:
                _INHERITED.extend(pipe.resources)
                pipe.resources, pipe.spare = [], []
        return self

    def dropping(self, item: Any, step: str) -> Job[None]:
        return self._releasing(_items_among([item]), step, False, [])

    def _releasing(
        self, left: list[tuple[Any, bool]], step: str, failing: bool, errors: list[BaseException]
    ) -> Job[None]:
        """No failure stops the rest, but from the first one on they are aborted."""
        known = len(errors)
        for each, is_item in left:
            try:
                if not is_token(each):
                    yield from self._closing(each)
                elif is_item and not failing:
                    yield from drop(each, self.awaits, step)
                else:
                    yield from end(each, self.awaits, failing)
            except GeneratorExit:
                raise
            except BaseException as failure:
                errors.append(failure)
                failing = True
        if len(errors) > known:
            raise_together(errors)

    def _closing(self, resource: Any) -> Job[None]:
        close = getattr(resource, "aclose", None) if self.awaits else None
        close = close or getattr(resource, "close", None)
        closing = close() if callable(close) else None
        if not self.awaits:
            refuse_awaitable(closing, "a Stream cannot wait for a close(); use an AsyncStream")
        elif inspect.isawaitable(closing):
            yield from wait(to_the_end(closing))

    def calling(self, function: Callable[..., Any], *args: Any) -> Job[Any]:
        """Call the user's function. If it fails, its arguments are released with the stream."""
        try:
            result = function(*args)
            if self.awaits and is_pending(result):
                result = yield from wait(result)
        except BaseException:
            self.spare += args
            raise
        return result


def _items_among(items: list[Any]) -> list[tuple[Any, bool]]:
    if PLAIN.issuperset(map(type, items)):
        return []
    return [(token, True) for item in items if may_be_linear(item) for token in owned(item)]


class Handle:
    """What a stream's token stands for. The tokens that its pipes hold are stowed in it."""

    __slots__ = ("_pipe",)

    _awaits: ClassVar[bool]
    _pipe: Pipe
