"""Who still holds a value whose death cannot be seen, or that its pool keeps alive."""

from __future__ import annotations

import ast
import contextlib
import gc
import linecache
import sys
from collections.abc import Callable, Iterable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from .sites import UserCode, stack
from .standins import UNSEEN

# The modules whose classes hold what they are given, and no numbers of their own.
_CONTAINERS = {"builtins", "collections", "contextlib", "functools", "types", "_thread"}


def key_of(value: object) -> object:
    """How the ledger knows a value: a number or a string by what it is, the rest by identity."""
    kind = type(value)
    if kind is int:
        return ~value  # type: ignore[operator]  # negative, so it is no object's id
    return value if kind is str or kind is bytes else id(value)


class Holders:
    """What can be reached from `roots`, the user's running functions and the user's globals."""

    def __init__(self, user: UserCode, roots: Iterable[object]) -> None:
        self._user = user
        self._modules = [each for each in list(sys.modules.values()) if type(each) is ModuleType]
        self._roots = list(roots)
        for top in sys._current_frames().values():
            for frame in filter(user.runs, stack(top)):
                if frame.f_locals is not frame.f_globals:
                    self._roots += frame.f_locals.values()

    def objects(self, apart_from: Iterable[int], *, through_globals: bool) -> set[object]:
        """The keys of all that is held other than through the objects with those ids."""
        roots = [*self._roots, *(self._globals() if through_globals else ())]
        return self._walk(roots, set(apart_from), lambda cls: True)

    def scalars(self) -> set[object]:
        """The same for numbers and strings. A library's objects are full of unrelated ones."""
        return self._walk(
            [*self._roots, *self._globals()],
            set(),
            lambda cls: cls.__module__ in _CONTAINERS or self._is_users(cls),
        )

    def _walk(self, todo: list[Any], seen: set[int], enters: Callable[[type], bool]) -> set[object]:
        seen.update(id(vars(module)) for module in self._modules)
        keys = set()
        while todo:
            value = todo.pop()
            if id(value) not in seen:
                seen.add(id(value))
                keys.add(key_of(value))
                cls = type(value)
                if issubclass(cls, type):
                    todo += _public(vars(value)).values() if self._is_users(value) else ()
                elif cls is FunctionType and value.__code__.co_filename == UNSEEN:
                    continue  # it leads to the ledger
                elif not issubclass(cls, ModuleType | CodeType) and enters(cls):
                    todo += gc.get_referents(value)
        return keys

    def _is_users(self, cls: type) -> bool:
        module = sys.modules.get(str(cls.__module__))
        return module is not None and self._user.has(vars(module).get("__file__"), cls.__module__)

    def _globals(self) -> Iterator[object]:
        for module in self._modules:
            names = vars(module)
            if self._user.has(names.get("__file__"), names.get("__name__")):
                written = list(_literals(str(names.get("__file__"))))
                for name, value in _public(names).items():
                    if not any(name == it and _is_among(value, given) for it, given in written):
                        yield value


def _public(names: Any) -> dict[str, object]:
    return {name: value for name, value in list(names.items()) if not str(name).startswith("__")}


def _literals(file: str) -> Iterator[tuple[str, Iterable[object]]]:
    """Names, with what the source itself gives them. `RETRIES = 3` does not hold descriptor 3."""
    try:
        tree = ast.parse("".join(linecache.getlines(file)))
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        with contextlib.suppress(TypeError, ValueError):  # it is no literal
            match node:
                case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                    yield name, [value and ast.literal_eval(value)]
                case ast.For(ast.Name(name), ast.Call(ast.Name("range"), limits)):
                    yield name, range(*map(ast.literal_eval, limits))
                case ast.For(ast.Name(name), items):
                    yield name, list(ast.literal_eval(items))


def _is_among(value: object, literals: Iterable[object]) -> bool:
    if isinstance(literals, range):
        return type(value) is int and value in literals
    try:
        return any(type(each) is type(value) and each == value for each in literals)
    except Exception:  # an item that was put in since has an `__eq__` of its own
        return False
