"""The types that protocols are written in, and the names inside them."""

from __future__ import annotations

import importlib
import inspect
import sys
import typing
from types import CodeType, FrameType
from typing import Any, ForwardRef, Generic, NamedTuple, TypeVar, get_args, get_origin

import typing_extensions

T = TypeVar("T")
# Covariant, so that a class which names a step stands for that step.
P_co = TypeVar("P_co", covariant=True)
Q_co = TypeVar("Q_co", covariant=True)

_ALIASES = tuple(getattr(each, "TypeAliasType", ()) for each in (typing, typing_extensions))
_DEEPEST = 32


class Quoted:
    """A quoted name in a protocol. Unlike a `ForwardRef`, it knows where it was written."""

    def __init__(self, text: str, names: dict[str, Any], function: CodeType | None = None) -> None:
        self.text = text
        self.module = names.get("__name__", "")
        self._globals = names
        self._function = function
        self._found: list[Any] = []

    def evaluate(self, known: dict[str, Any]) -> Any:
        if not self._found:
            # The function's frame is looked for now, as holding it would keep its tokens alive.
            frame: FrameType | None = sys._getframe() if self._function else None
            while frame is not None and frame.f_code is not self._function:
                frame = frame.f_back
            local = {} if frame is None else frame.f_locals
            self._found.append(eval(self.text, self._globals, {**local, **known}))
        return self._found[0]

    def __call__(self) -> None:
        """Python 3.10 takes only callables as type arguments."""

    def __repr__(self) -> str:
        return repr(self.text)

    def __reduce__(self) -> tuple[Any, ...]:
        return _quoted_in, (self.text, self.module)


def _quoted_in(text: str, module: str) -> Quoted:
    return Quoted(text, vars(importlib.import_module(module)))


class Step:
    """The base of all protocols."""

    def __class_getitem__(cls, arguments: Any) -> Any:
        frame = sys._getframe(1)
        function = frame.f_code if frame.f_code.co_flags & inspect.CO_OPTIMIZED else None
        arguments = tuple(
            Quoted(each, frame.f_globals, function) if isinstance(each, str) else each
            for each in (arguments if isinstance(arguments, tuple) else (arguments,))
        )
        if not issubclass(cls, Generic):
            raise TypeError(f"{cls.__name__} takes no arguments")
        return super().__class_getitem__(arguments)  # type: ignore[misc]


class Send(Step, Generic[T, P_co]):
    """`Send[T, P]`: send a `T`, and go on as `P`."""

    __module__ = "linpy.session"


class Recv(Step, Generic[T, P_co]):
    """`Recv[T, P]`: receive a `T`, and go on as `P`."""

    __module__ = "linpy.session"


class Choose(Step, Generic[P_co, Q_co]):
    """`Choose[P, Q]`: this end picks `P` with `left()` or `Q` with `right()`."""

    __module__ = "linpy.session"


class Offer(Step, Generic[P_co, Q_co]):
    """`Offer[P, Q]`: the other end picks, and `offer()` tells which."""

    __module__ = "linpy.session"


class End(Step):
    """The conversation is over, and `close()` is all that is left."""

    __module__ = "linpy.session"


class Dual(Step, Generic[P_co]):
    """`Dual[P]`: `P` as its other end sees it."""

    __module__ = "linpy.session"


class Scope(NamedTuple):
    """What the type variables and quoted names in a part of a protocol mean."""

    bound: tuple[tuple[Any, Any, Scope], ...] = ()
    module: str = ""
    classes: frozenset[type] = frozenset()  # the named protocols that lead here
    depth: int = 0

    def key(self) -> tuple[Any, ...]:
        return tuple((variable, form, scope.key()) for variable, form, scope in self.bound)

    def entering(self, named: Any, arguments: tuple[Any, ...]) -> Scope:
        """The scope of the body of a class or a `type` alias."""
        variables = getattr(named, "__type_params__", ()) or getattr(named, "__parameters__", ())
        bound = tuple(
            (variable, *self._meaning(form))
            for variable, form in zip(variables, arguments, strict=False)
        )
        depth = max((scope.depth + 1 for _, _, scope in bound), default=0)
        if depth > _DEEPEST:
            raise TypeError(f"{named.__name__} recurs with ever larger arguments, so it has no end")
        classes = self.classes | {named} if isinstance(named, type) else self.classes
        return Scope(bound, named.__module__, classes, depth)

    def _meaning(self, form: Any) -> tuple[Any, Scope]:
        for variable, meant, scope in self.bound:
            if variable is form:
                return meant, scope
        return form, self if _is_open(form) else Scope((), self.module, self.classes)

    def unfold(self, form: Any) -> tuple[Any, Scope, str] | None:
        """What a name stands for, with its scope and its spelling; None if `form` is no name."""
        if isinstance(form, TypeVar):
            meant, scope = self._meaning(form)
            return None if meant is form else (meant, scope, "")
        if isinstance(form, str | ForwardRef):
            text = form if isinstance(form, str) else form.__forward_arg__
            form = Quoted(text, getattr(sys.modules.get(self.module), "__dict__", {}))
        if isinstance(form, Quoted):
            known = {each.__name__: each for each in self.classes if "<" in each.__qualname__}
            known.update((variable.__name__, variable) for variable, _, _ in self.bound)
            return form.evaluate(known), self._replace(module=form.module), form.text
        origin: Any = get_origin(form) or form
        if isinstance(origin, _ALIASES):
            return origin.__value__, self.entering(origin, get_args(form)), origin.__name__
        return None


def _is_open(form: Any) -> bool:
    """Whether what `form` means may depend on type variables."""
    return isinstance(form, TypeVar | Quoted | ForwardRef | str) or any(
        map(_is_open, get_args(form))
    )
