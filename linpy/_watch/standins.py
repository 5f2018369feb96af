"""Callables that take a function's place, and pass for it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Container
from types import FunctionType, MethodType
from typing import Any, TypeVar

_F = TypeVar("_F", bound=Callable[..., Any])

# `warnings` and `logging` pass over frames whose file is named like this. So a library's warning
# still points at the user's line, and the filters for the user's module still apply to it.
# To the runtime, "frozen" says that the frame is not the user's.
UNSEEN = "<frozen linpy watcher, hidden as importlib._bootstrap is>"
_GENERATOR, _COROUTINE, _ASYNC_GENERATOR = 0x20, 0x80, 0x200  # flags of a code object
_SUSPENDS = _GENERATOR | _COROUTINE | _ASYNC_GENERATOR


def unseen(function: _F) -> _F:
    """Mark a function whose frame stands between the user's and a library's."""
    assert isinstance(function, FunctionType)
    function.__code__ = function.__code__.replace(co_filename=UNSEEN)
    return function


def leave_traceback(error: BaseException) -> None:
    """Drop the frame that has just caught `error`. A bare `raise` must follow, as it adds none."""
    if error.__traceback__ is not None:
        BaseException.with_traceback(error, error.__traceback__.tb_next)


def _forwarded(name: str) -> Any:
    return property(lambda self: getattr(self.__wrapped__, name))


class Standin:
    # Calls go to `wrapper`; attributes, equality, `isinstance` and binding are the original's.
    # As `__call__` is a slot, a call has no frame but the wrapper's.
    __slots__ = ("__call__", "__weakref__", "__wrapped__")
    __call__: Callable[..., Any]
    __wrapped__: Any
    __class__ = _forwarded("__class__")
    __doc__ = _forwarded("__doc__")
    __module__ = _forwarded("__module__")

    def __init__(self, original: object, wrapper: Callable[..., Any]) -> None:
        object.__setattr__(self, "__wrapped__", original)
        object.__setattr__(self, "__call__", wrapper)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__wrapped__, name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self.__wrapped__, name, value)

    def __eq__(self, other: object) -> bool:
        return self is other or bool(self.__wrapped__ == other)

    def __hash__(self) -> int:
        return hash(self.__wrapped__)

    def __repr__(self) -> str:
        return repr(self.__wrapped__)

    def __deepcopy__(self, memo: object) -> Standin:
        return self

    def __reduce_ex__(self, protocol: object) -> Any:
        """By name, as a function is pickled, but not insisting that the name leads to `self`."""
        from pkgutil import resolve_name

        if isinstance(self.__wrapped__, MethodType):
            return self.__wrapped__.__reduce__()
        module = getattr(self.__wrapped__, "__objclass__", self).__module__
        return resolve_name, (f"{module}:{self.__qualname__}",)


class Method(Standin):
    __slots__ = ()
    __doc__ = _forwarded("__doc__")
    __module__ = _forwarded("__module__")

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return self if instance is None else MethodType(self, instance)


def standin(original: object, wrapper: Callable[..., Any]) -> Standin:
    """A built-in function or a bound method, put in a class, takes no `self`; nor does this."""
    binds = hasattr(type(original), "__get__") and not isinstance(original, MethodType)
    return (Method if binds else Standin)(original, wrapper)


def method(original: object, wrapper: Callable[..., Any]) -> Any:
    """For a class's own use, where a plain function can pass for another and is called sooner."""
    if type(original) is FunctionType and not original.__code__.co_flags & _SUSPENDS:
        return functools.update_wrapper(wrapper, original)
    return standin(original, wrapper)


def is_async(function: object) -> bool:
    return bool(getattr(getattr(function, "__code__", None), "co_flags", 0) & _COROUTINE)


def lookout(
    original: Any,
    wrapper: Callable[..., Any],
    get: Callable[[Standin, Any, type | None], Any],
) -> Standin:
    """A method that is bound by `get`, which can hand out the original and so add no frame."""
    members = {name: vars(Method)[name] for name in ("__slots__", "__doc__", "__module__")}
    made: Standin = type("Lookout", (Standin,), {**members, "__get__": get})(original, wrapper)
    return made


def only_for(ids: Container[object], original: Any, wrapper: Callable[..., Any]) -> Standin:
    """A method that is wrapped only for the instances whose id is among `ids`."""
    bind = original.__get__

    def get(self: Standin, instance: object, owner: type | None = None) -> Any:
        return MethodType(self, instance) if id(instance) in ids else bind(instance, owner)

    return lookout(original, wrapper, get)
