"""A container that is reached through a token, and the two kinds of method that it has."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, TypeVar, cast

from .. import LinearityError
from .._kit import (
    FENCES,
    INERT,
    advance,
    bare,
    boundary,
    ending,
    forfeit,
    has_tokens,
    hide_our_frames,
    is_token,
    linear,
    own,
    precheck,
    unencumbered,
)

F = TypeVar("F", bound=Callable[..., Any])
H = TypeVar("H", bound="Handle")

# Set on a method that tokens are to call as it is.
_DIRECT = "__linpy_direct__"


def direct(method: F) -> F:
    """A borrowing method whose `self` is whatever it was called on: token, loan or bare value."""
    method = boundary(method)
    setattr(method, _DIRECT, True)
    return method


def consuming(
    check: Callable[..., object] | None = None,
    quick: bool = False,
    ends: bool = False,
    look: Callable[[Any], object] | None = None,
) -> Callable[[F], F]:
    """A `@linear` method. `check(bare self, *arguments)` runs first, so a refusal spends nothing.

    A token given for a parameter declared `int` is consumed, as it is by a list's index.
    `look` replaces each positional argument beforehand, so that it may be a loan from `self`.

    A `quick` method calls no user code and returns `self` or `(item, self)`. When no other token
    is involved, a linear call would have nothing to own, so its body runs on the bare value.
    So does that of a method that `ends` the value: it takes only `self`, and returns plain data.
    """

    hurries = quick or ends

    def decorate(body: F) -> F:
        name, code = body.__name__, body.__code__
        event = f"consumed by {name}()"
        parameters = code.co_varnames[1 : code.co_argcount]
        counts = range(len(parameters) - len(body.__defaults__ or ()), len(parameters) + 1)
        numbers = [each for each in parameters if body.__annotations__[each] == "int"]

        def check_bare(self: Any, /, *args: Any, **kwargs: Any) -> None:
            if check is not None:
                check(bare(self), *args, **kwargs)

        checked = linear(precheck(check_bare)(body))

        end = ending(body)

        def general(self: Any, /, *args: Any, **kwargs: Any) -> Any:
            if look is not None:
                args = tuple(map(look, args))
            given = dict(zip(parameters, args, strict=False), **kwargs) if numbers else {}
            tokens = {each: given[each] for each in numbers if is_token(given.get(each))}
            if not tokens or len(given) != len(args) + len(kwargs):
                return checked(self, *args, **kwargs)
            check_bare(self, **given | {each: bare(token) for each, token in tokens.items()})
            return checked(self, **given | {each: operator.index(tokens[each]) for each in tokens})

        @functools.wraps(body)
        def method(self: Any, /, *args: Any, **kwargs: Any) -> Any:
            try:
                value = (
                    unencumbered(self) if hurries and not kwargs and len(args) in counts else None
                )
                if value is None:
                    return general(self, *args, **kwargs)
                for each in args:
                    if type(each) not in INERT and has_tokens(each):
                        return general(self, *args)
                if check is not None:
                    check(value, *args)
                if ends:
                    return end(self)
                fresh = advance(self, event)
                try:
                    result = body(value, *args)
                except BaseException:
                    forfeit(self, fresh, name)
                    raise
                return fresh if result is value else (result[0], fresh)
            except LinearityError as error:
                hide_our_frames(error)
                raise

        vars(method).update({_DIRECT: True, "general": general})
        return cast(F, method)

    return decorate


class Handle:
    """A value that is only ever reached through a token, and keeps its contents in `_items`.

    It is no `@linear` class: a constructor reads its source as the caller's own loop would, so
    only `consuming` methods are linear calls.
    """

    __slots__ = ("_items",)

    if TYPE_CHECKING:  # a declared field would be searched for tokens, item by item
        _items: Any
        __linpy_fast__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        found = {name: each for name, each in vars(cls).items() if hasattr(each, _DIRECT)}
        inherited = {
            name: each
            for base in reversed(cls.__bases__)
            for name, each in getattr(base, "__linpy_fast__", {}).items()
            if name not in vars(cls)
        }
        cls.__linpy_fast__ = inherited | found

    def __reduce__(self) -> NoReturn:
        # A copy of the bare value would be a second way into the same items.
        raise TypeError(f"this {type(self).__name__} cannot be copied or pickled; freeze it first")

    @classmethod
    def _around(cls: type[H], items: Any) -> H:
        """A bare instance that takes `items` over."""
        made = object.__new__(cls)
        made._items = items
        return made

    @classmethod
    def _token(cls: type[H], items: Any) -> H:
        return own(cls._around(items))


class SizedHandle(Handle):
    __slots__ = ()

    def __len__(self) -> int:
        return len(self._items)


def _length(token: Any) -> int:
    try:
        if not FENCES:
            return len(token._linpy_.cell.value._items)
    except AttributeError:
        pass
    try:
        return len(bare(token))
    except LinearityError as error:
        hide_our_frames(error)
        raise


SizedHandle.__linpy_fast__["__len__"] = _length
