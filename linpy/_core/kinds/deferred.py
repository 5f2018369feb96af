"""A stubbed method's result whose value is yet to come, by `await` or in a `with` block."""

from __future__ import annotations

import functools
from collections.abc import Callable, Generator
from typing import Any

from .. import messages
from ..kernel.cells import Claim
from ..kernel.states import end_term, new_term
from ..marks import here
from ..values.profiles import CACHE_LIMIT


class _Deferred:
    """Stands for the result in every other respect."""

    __slots__ = ("_awaited", "_entered", "_result", "_terms")

    def __init__(
        self, result: Any, awaited: Callable[[Any], Any], entered: Callable[[Any, Claim], Any]
    ) -> None:
        self._result = result
        self._awaited = awaited
        self._entered = entered
        self._terms: list[Claim] = []

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self._result)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._result, name)

    def __repr__(self) -> str:
        return repr(self._result)

    def _begin(self, value: Any) -> Any:
        self._terms.append(term := new_term())
        return self._entered(value, term)

    def _end(self) -> None:
        if self._terms:
            end_term(self._terms.pop(), here(messages.BLOCK_OVER))


class _Protocols(_Deferred):
    """Each of these is given only to the stand-ins of results that have it."""

    def __await__(self) -> Generator[Any, Any, Any]:
        return self._awaited((yield from self._result.__await__()))

    def __enter__(self) -> Any:
        return self._begin(self._result.__enter__())

    def __exit__(self, *details: Any) -> Any:
        self._end()
        return self._result.__exit__(*details)

    async def __aenter__(self) -> Any:
        return self._begin(await self._result.__aenter__())

    def __aexit__(self, *details: Any) -> Any:
        self._end()
        return self._result.__aexit__(*details)

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        return self._result(*args, **kwargs)  # a context manager may be a decorator too


@functools.lru_cache(CACHE_LIMIT)
def _class_for(cls: type) -> type:
    """One for each class, as asyncio remembers by type what it has found to be a coroutine."""
    names = ("__await__", "__enter__", "__exit__", "__aenter__", "__aexit__", "__call__")
    members = {name: vars(_Protocols)[name] for name in names if name in dir(cls)}
    return type(cls.__name__, (_Deferred,), {**members, "__slots__": ()})


def defer(result: Any, awaited: Callable[[Any], Any], entered: Callable[[Any, Claim], Any]) -> Any:
    """`awaited` shapes what `await` gives, and `entered` what `with` gives for a term."""
    return _class_for(type(result))(result, awaited, entered)  # type: ignore[arg-type]
