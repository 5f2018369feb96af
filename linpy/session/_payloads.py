"""Payload types: their names, and whether a value has one."""

from __future__ import annotations

import collections
import re
import types
import typing
from collections import abc
from collections.abc import Callable, Generator, Iterable
from typing import Annotated, Any, Literal, get_args, get_origin

from typing_extensions import is_typeddict

from linpy.unsafe import bare, misuse

from ._errors import ProtocolError
from ._protocols import Scope

# The part of a value that does not fit, and where it is; or None.
Misfit = tuple[Any, str] | None
# A check that depends on others. It yields a value and its type, and is sent the answer.
Inquiry = Generator[tuple[Any, "Payload"], Misfit, Misfit]
Check = Callable[[Any], Misfit | Inquiry]
# Gives the check for an endpoint's protocol, if `origin` is the class of endpoints.
Special = Callable[[Any, tuple[Any, ...], Scope], Check | None]

_DEEPEST = 1000  # containers, one inside the next
_PROMOTED: dict[Any, tuple[type, ...]] = {float: (float, int), complex: (complex, float, int)}
_COLLECTIONS = (list, tuple, set, frozenset, collections.deque)
_STANDARD = ("builtins", "collections", "collections.abc")
# A class's module stands between these marks: two ends compare it, and people are not shown it.
_MODULE = re.compile("\0(.*?)\0")


class Payload:
    __slots__ = ("check", "exact", "name")

    def __init__(self, name: str, check: Check = lambda _: None, exact: type | None = None) -> None:
        self.name = name
        self.check = check
        self.exact = exact  # every value of just this class fits


def misfit_in(value: object, payload: Payload) -> Misfit:
    """Check a value with no recursion, so that its depth does not depend on the caller's stack."""
    inquiries: list[tuple[Inquiry, Any, Payload, int]] = []
    # By identity, with the value to keep it alive. One that contains itself fits until it does not.
    answers: dict[tuple[int, Payload], tuple[Misfit, object]] = {}
    depth = 0
    while True:
        known = answers.get((id(value), payload))
        found = payload.check(value) if known is None else known[0]
        if isinstance(found, types.GeneratorType):
            answers[id(value), payload] = None, value
            inquiries.append((found, value, payload, depth))
            found = None
        while inquiries:
            inquiry, whole, asked, depth = inquiries[-1]
            try:
                value, payload = inquiry.send(found)  # type: ignore[arg-type]
                break
            except StopIteration as stop:
                found = stop.value
                answers[id(whole), asked] = found, whole
                inquiries.pop()
        else:
            return found  # type: ignore[return-value]
        if (depth := depth + (value is not whole)) > _DEEPEST:
            problem = f"the payload is nested more than {_DEEPEST} deep"
            raise misuse(ProtocolError, problem, fix="nothing was sent; send it in parts")


def shown(name: str, modules: bool = False) -> str:
    return _MODULE.sub(r"\1." if modules else "", name)


def class_name(cls: Any) -> str:
    name = str(getattr(cls, "__qualname__", None) or getattr(cls, "__name__", cls))
    module = getattr(cls, "__module__", "builtins").replace("__mp_main__", "__main__")
    name = name.rpartition("<locals>.")[2]
    # Classes move between a package's private modules from one version to the next.
    return name if module == "builtins" else f"\0{module.partition('._')[0]}\0{name}"


def _testing(test: Callable[[Any], bool]) -> Check:
    return lambda value: None if test(value) else (value, "")


def _instance_check(cls: Any) -> Check:
    if is_typeddict(cls):
        keys = cls.__required_keys__
        # Under `from __future__ import annotations`, NotRequired keys are listed among them.
        keys = {key for key in keys if "NotRequired" not in repr(cls.__annotations__[key])}
        return _testing(lambda value: isinstance(value, dict) and keys <= bare(value).keys())
    try:
        isinstance(None, cls)
    except TypeError:  # Any, a type variable, or a Protocol that cannot be checked
        return lambda _: None
    if cls in (typing.IO, typing.TextIO, typing.BinaryIO):  # no real file derives from these
        return _testing(lambda value: hasattr(value, "read") or hasattr(value, "write"))
    classes = _PROMOTED.get(cls, cls)
    return _testing(lambda value: isinstance(value, classes))


def _first_misfit(parts: Iterable[tuple[Any, Any, Payload]], what: str) -> Inquiry:
    for place, part, payload in parts:
        if type(part) is not payload.exact and (found := (yield part, payload)) is not None:
            return found[0], f"{found[1]}{what.format(place)} of "
    return None


def _misfit_entry(value: dict[Any, Any], items: list[Payload]) -> Inquiry:
    found = yield from _first_misfit(((None, key, items[0]) for key in value), "a key")
    if found or len(items) < 2:
        return found
    values = ((key, each, items[1]) for key, each in value.items())
    return (yield from _first_misfit(values, "the value for {!r}"))


def _contents_check(origin: Any, items: list[Payload], fixed: bool) -> Check:
    def check(whole: Any) -> Misfit | Inquiry:
        value = bare(whole)
        if fixed:
            if len(value) != len(items):
                return whole, ""
            return _first_misfit(zip(range(len(items)), value, items, strict=True), "position {}")
        if isinstance(value, dict):
            return _misfit_entry(value, items)
        if isinstance(value, _COLLECTIONS) and not {items[0].exact}.issuperset(map(type, value)):
            return _first_misfit(((at, v, items[0]) for at, v in enumerate(value)), "item {}")
        return None

    holds = origin.__module__ in _STANDARD and issubclass(origin, abc.Iterable)
    return check if holds and (items or fixed) else lambda _: None


class Payloads:
    """Reads the payload types of one protocol."""

    def __init__(self, special: Special) -> None:
        self._special = special
        self._open: dict[str, Payload] = {}  # the aliases being read, which may be recursive

    def read(self, form: Any, scope: Scope) -> Payload:
        try:
            unfolded = scope.unfold(form)
        except NameError:  # imported for type checkers only, so anything may fit
            return Payload(getattr(form, "text", None) or getattr(form, "__forward_arg__", form))
        if unfolded is not None:
            return self._named(*unfolded)
        origin, arguments = get_origin(form), get_args(form)
        if form is None or form is type(None):
            return Payload("None", _testing(lambda value: value is None), type(None))
        if isinstance(form, typing.NewType):
            return self.read(form.__supertype__, scope)
        if origin is Annotated:
            return self.read(arguments[0], scope)
        if origin is Literal:
            return _literal(arguments)
        if origin is typing.Union or origin is types.UnionType:
            return _union([self.read(each, scope) for each in arguments])
        if not isinstance(origin, type):
            exact = form if isinstance(form, type) and not is_typeddict(form) else None
            return Payload(class_name(form), _instance_check(form), exact)
        return self._generic(form, origin, scope)

    def _named(self, form: Any, scope: Scope, name: str) -> Payload:
        if not name:
            return self.read(form, scope)
        key = repr((name, scope.key()))
        if key in self._open:
            return self._open[key]
        self._open[key] = Payload(name, lambda value: found.check(value))
        try:
            found: Payload = self.read(form, scope)
        finally:
            del self._open[key]
        return found

    def _generic(self, form: Any, origin: type, scope: Scope) -> Payload:
        # Before Python 3.11, `tuple[()]` has the argument `()`.
        arguments = tuple(each for each in get_args(form) if each != ())
        names = [self._argument(each, scope) for each in arguments]
        name = class_name(origin) + (f"[{', '.join(each.name for each in names)}]" if names else "")
        items = [each for each in names if each.name != "..."]
        fixed = origin is tuple and items == names and hasattr(form, "__args__")
        outer = _instance_check(origin)
        inner = self._special(origin, arguments, scope) or _contents_check(origin, items, fixed)
        return Payload(name, lambda value: outer(value) or inner(value))

    def _argument(self, form: Any, scope: Scope) -> Payload:
        if isinstance(form, list):  # a Callable's parameters
            return Payload(f"[{', '.join(self.read(each, scope).name for each in form)}]")
        return Payload("...") if form is ... else self.read(form, scope)


def _literal(values: tuple[Any, ...]) -> Payload:
    def fits(value: Any) -> bool:
        value = bare(value)
        return any(type(value) is type(each) and value == each for each in values)

    return Payload(f"Literal[{', '.join(sorted(map(repr, values)))}]", _testing(fits))


def _union(members: list[Payload]) -> Payload:
    # Sorted, because two ends may spell one union in different orders.
    names = sorted({each.name for each in members}, key=lambda name: (name == "None", shown(name)))
    exact = {each.exact for each in members}

    def any_fits(value: Any) -> Inquiry:
        for each in members:
            if (yield value, each) is None:
                return None
        return value, ""

    def check(value: Any) -> Inquiry | None:
        return None if type(value) in exact else any_fits(value)

    return Payload(" | ".join(names), check, members[0].exact)
