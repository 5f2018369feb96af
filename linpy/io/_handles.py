"""What every handle shares: `with` blocks, and a safe end for one that is given up."""

from __future__ import annotations

import functools
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from linpy import Linear
from linpy.unsafe import bare, end, linear, manual, own

from .._system import forks

_H = TypeVar("_H", bound="Handle")
_F = TypeVar("_F", bound=Callable[..., Any])


def refusing(check: Callable[..., object]) -> Callable[[_F], _F]:
    """Make a consuming method run `check` on its arguments first, so that it can refuse them."""

    def decorate(method: _F) -> _F:
        consuming = linear(method)

        @functools.wraps(method)
        def checked(*args: Any, **kwargs: Any) -> Any:
            check(*args, **kwargs)
            return consuming(*args, **kwargs)

        return manual(checked)  # type: ignore[return-value]

    return decorate


class Handle:
    """A resource that one of its own methods ends."""

    __slots__ = ("_generation",)

    def __init__(self) -> None:
        self._generation = forks.generation

    @property
    def _inherited(self) -> bool:
        """Whether this is a forked child's copy."""
        return self._generation != forks.generation

    def _finish(self) -> None:
        """End as a `with` block does when all has gone well."""
        self._give_up()

    def _give_up(self) -> None:
        """End without trusting the resource's state. A failed consuming method may come first."""
        raise NotImplementedError

    def _disown(self) -> None:
        """End a forked child's copy, in no way that the parent could notice."""

    def _leave(self, failed: bool) -> None:
        if self._inherited:
            self._disown()
            return
        try:
            if not failed:
                self._finish()
        except BaseException:
            failed = True
            raise
        finally:
            if failed:
                self._give_up()

    def __abort__(self: Linear[Handle]) -> None:
        bare(self)._leave(failed=True)

    def __enter__(self: _H) -> _H:
        return self

    @manual
    def __exit__(self: Linear[Handle], kind: type[BaseException] | None, *_: object) -> None:
        end(self, "__exit__")._leave(kind is not None)

    async def __aenter__(self: _H) -> _H:
        return self

    # No coroutine: it then cannot be cancelled.
    @manual
    def __aexit__(
        self: Linear[Handle], kind: type[BaseException] | None, *_: object
    ) -> Awaitable[None]:
        end(self, "__aexit__")._leave(kind is not None)
        return _Done()


def issue(handle: _H) -> Linear[_H]:
    """The token for a new handle. If a signal or a full stack prevents that, it is given up."""
    try:
        return own(handle)
    except BaseException:
        handle._give_up()
        raise


class _Done:
    def __await__(self) -> Any:
        return iter(())
