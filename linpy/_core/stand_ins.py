"""What lets a callable object pass for the function that it wraps."""

from __future__ import annotations

import functools
import inspect
from typing import Any


class StandIn:
    """A mixin. `inspect` knows a function by its class, and a coroutine function by its code."""

    __slots__ = ()

    def __init_subclass__(cls) -> None:
        # Else the empty dict that Python adds when a tool asks the class would hide the real one.
        cls.__annotations__ = property(  # type: ignore[assignment]
            lambda self: self.__wrapped__.__annotations__,
            lambda self, new: setattr(self.__wrapped__, "__annotations__", new),
        )

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self.__wrapped__.__class__  # type: ignore[no-any-return]

    @property
    def __code__(self) -> Any:
        return self.__wrapped__.__code__

    @__code__.setter
    def __code__(self, new: Any) -> None:
        self.__wrapped__.__code__ = new  # as `types.coroutine` does

    def _pass_for(self, function: Any) -> None:
        copied = ("__module__", "__name__", "__qualname__", "__doc__")
        merged = ("__dict__",) if inspect.isroutine(function) else ()
        functools.update_wrapper(self, function, copied, merged)  # type: ignore[arg-type]

    def __getattr__(self, name: str) -> Any:
        if name == "__wrapped__":
            raise AttributeError(name)
        return getattr(self.__wrapped__, name)

    def __repr__(self) -> str:
        return repr(self.__wrapped__)

    def __dir__(self) -> list[str]:
        return sorted({*dir(self.__wrapped__), *vars(self)})

    def __reduce_ex__(self, protocol: object) -> Any:
        return self.__wrapped__.__qualname__

    def __copy__(self) -> Any:
        return self

    def __deepcopy__(self, memo: object) -> Any:
        return self
