"""Following a coroutine to its end."""

from __future__ import annotations

from collections.abc import Callable, Coroutine
from typing import Any

from .standins import leave_traceback, unseen


def _nothing(*_: object) -> None:
    pass


class _Unstarted:
    """If the outer coroutine never runs, it alone is to be warned about, or closed in silence."""

    def __init__(self, coroutine: Coroutine[Any, Any, Any]) -> None:
        self.coroutine = coroutine

    def __del__(self) -> None:
        if is_coroutine(self.coroutine):
            self.coroutine.close()


def follow(
    coroutine: Coroutine[Any, Any, Any],
    *,
    started: Callable[[], object] = _nothing,
    returned: Callable[[Any], object] = _nothing,
    raised: Callable[[BaseException], object] = _nothing,
) -> Coroutine[Any, Any, Any]:
    """A coroutine that passes for `coroutine`, and tells how it goes."""
    outer = _run(_Unstarted(coroutine), started, returned, raised)
    for name in ("__name__", "__qualname__"):
        setattr(outer, name, getattr(coroutine, name, getattr(outer, name)))
    return outer


def is_coroutine(value: object) -> bool:
    """Python's own or Cython's, but not a library's object that only acts as one."""
    return type(value).__name__ == "coroutine"


@unseen
async def _run(
    inner: _Unstarted,
    started: Callable[[], object],
    returned: Callable[[Any], object],
    raised: Callable[[BaseException], object],
) -> Any:
    started()
    try:
        result = await inner.coroutine
    except BaseException as error:
        raised(error)
        leave_traceback(error)
        raise
    returned(result)
    return result
