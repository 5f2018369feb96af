"""Replacing attributes of modules and classes, and putting them back."""

from __future__ import annotations

import contextlib
import ctypes
from _thread import RLock
from collections.abc import Callable, Iterator
from typing import Any

from .standins import leave_traceback, unseen

_ABSENT = object()
_IMMUTABLE = 1 << 8  # Py_TPFLAGS_IMMUTABLETYPE
_FLAGS_WORD = 21  # where `tp_flags` is in a type, in pointers


def is_compiled(cls: type) -> bool:
    """Whether a class is written in C, so that Python does not let us assign to it."""
    return bool(cls.__flags__ & _IMMUTABLE)


def definer(cls: type, name: str) -> type | None:
    """The class from which `cls` has an attribute."""
    return next((base for base in cls.__mro__ if name in vars(base)), None)


class Patches:
    def __init__(self) -> None:
        self.lock = RLock()  # a class is wrapped by whichever thread first gets one of its values
        self._made: list[tuple[object, str, object, object]] = []
        self._roles: dict[tuple[object, str, str], bool] = {}
        self.functions: dict[int, object] = {}  # stand-ins, by the id of a module's function

    def wrap(self, holder: Any, name: str, role: str, make: Callable[[Any], object]) -> bool:
        """Replace a function by `make(function)`, once for each role. False if that cannot be."""
        key = (holder, name, role)
        with self.lock:
            if key not in self._roles:
                self._roles[key] = False
                self._roles[key] = self._replace(holder, name, make)
            return self._roles[key]

    def _replace(self, holder: object, name: str, make: Callable[[Any], Any]) -> bool:
        found: Any = _function(holder, name)
        if isinstance(found, classmethod | staticmethod):
            return self.put(holder, name, type(found)(make(found.__func__)))
        if not callable(found) or isinstance(found, type):
            return False
        if str(type(found).__module__).startswith("linpy._core."):
            # Inside the runtime's wrapper, so that ours is given bare values and not tokens.
            return self.put(found, "__wrapped__", make(found.__wrapped__))
        new = make(found) if isinstance(holder, type) else self._shared(found, make)
        return self.put(holder, name, new)

    def _shared(self, function: object, make: Callable[[Any], object]) -> object:
        """A function has one stand-in under all its names: `io.open is open` stays true."""
        if id(function) not in self.functions:
            new = make(function)
            self.functions[id(function)] = self.functions[id(new)] = new
        return self.functions[id(function)]

    def put(self, holder: object, name: str, new: object) -> bool:
        old = vars(holder).get(name, _ABSENT)
        try:
            _assign(holder, name, new)
        except (AttributeError, TypeError):
            return False
        self._made.append((holder, name, old, new))
        return True

    def undo(self) -> None:
        """What somebody has wrapped again since stays where it is, as theirs calls it."""
        while self._made:
            holder, name, old, new = self._made.pop()
            if vars(holder).get(name) is new:
                _assign(holder, name, old)


def _function(holder: Any, name: str) -> object:
    """An attribute as it stands in its module or class, with no descriptor run."""
    if not isinstance(holder, type):
        return getattr(holder, name, None)
    base = definer(holder, name)
    if base is holder:
        return vars(holder)[name]
    if base is None or base is object:
        return _next_in_line(holder, name)
    return vars(base)[name]


def _next_in_line(cls: Any, name: str) -> Callable[..., None]:
    """For an `__init__` or `__del__` that `cls` lacks: a subclass's other bases may have one."""

    @unseen
    def call(self: object, /, *args: object, **kwargs: object) -> None:
        order = type(self).__mro__
        if any(name in vars(base) for base in order[order.index(cls) + 1 : -1]):
            try:
                getattr(super(cls, self), name)(*args, **kwargs)
            except BaseException as error:
                leave_traceback(error)
                raise

    call.__name__ = name
    return call


def _assign(holder: object, name: str, value: object) -> None:
    # A metaclass's own `__setattr__` is not to hear of this.
    kind: Any = type if isinstance(holder, type) else object
    with _unlocked(holder):
        if value is _ABSENT:
            kind.__delattr__(holder, name)
        else:
            kind.__setattr__(holder, name, value)


@contextlib.contextmanager
def _unlocked(holder: object) -> Iterator[None]:
    """Let a C class be assigned to. Python's own `setattr` then sees to its slots and caches."""
    if not isinstance(holder, type) or not is_compiled(holder):
        yield
        return
    flags = ctypes.c_ulong.from_address(id(holder) + _FLAGS_WORD * ctypes.sizeof(ctypes.c_void_p))
    if flags.value != holder.__flags__:
        raise TypeError("this build of Python lays its classes out differently")
    flags.value &= ~_IMMUTABLE
    try:
        yield
    finally:
        flags.value |= _IMMUTABLE
