"""Which stubs there are, and what they say about real modules, classes and values."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from .files import bundled_folder, find_stubs
from .model import SCALARS, Ownership, StubClass, StubError, StubMember, StubModule
from .reader import read_module

_CACHE_LIMIT = 2048  # classes made at run time, such as mocks, must not pile up
_PLAIN_SIGNS = frozenset({"Literal", "None", "NoReturn", "Union", *SCALARS})
# The first release had stubs for these. Programs written for it end any other class with `move`, or
# with `close` and then `consume`, and those programs must go on working.
_STRICT = frozenset(
    "asyncio asyncio.subprocess concurrent.futures gzip io mmap socket sqlite3 ssl subprocess"
    " tarfile tempfile typing zipfile".split()
)
_read_bundled = functools.cache(read_module)


class Target(NamedTuple):
    """A stubbed member that the installed version has: `getattr(holder, member.name)`."""

    holder: Any  # a module or a class
    member: StubMember


@functools.cache
def _bundled() -> dict[str, str]:
    return find_stubs(bundled_folder())


class Registry:
    """The stubs that ship with linpy, each read when it is first asked for, then those added."""

    def __init__(self) -> None:
        self.added: list[StubModule] = []
        self._classes: dict[type, Ownership] = {}

    def add(self, path: str | os.PathLike[str]) -> None:
        """Read and check every stub first, so that one broken file adds nothing."""
        stubs = [read_module(*pair) for pair in find_stubs(path).items()]
        for stub in stubs:
            _check(stub)
        self.added.extend(stubs)
        self._classes.clear()

    def names(self) -> list[str]:
        """The modules that have a stub. Nothing is read or imported."""
        return list(dict.fromkeys([*_bundled(), *(stub.name for stub in self.added)]))

    def for_module(self, name: str) -> list[StubModule]:
        """A module's stubs. Of two that speak of one member, the later counts."""
        path = _bundled().get(name)
        shipped = [_read_bundled(name, path)] if path else []
        return shipped + [stub for stub in self.added if stub.name == name]

    def targets(self, name: str, has_run: bool = False) -> list[Target]:
        """The functions and methods that the stubs name in a module which has been imported.

        `has_run` is for an import hook, which knows that sooner than the module's spec does.
        """
        found: dict[tuple[int, str], Target] = {}
        for stub in self.for_module(name):
            if stub in self.added:
                _check(stub, has_run)
            found.update(((id(it.holder), it.member.name), it) for it in _targets(stub))
        return list(found.values())

    def for_class(self, cls: type) -> Ownership:
        """What is said of `cls`. The nearest class wins, and then the latest stub."""
        known = self._classes.get(cls)
        if known is None:
            if len(self._classes) >= _CACHE_LIMIT:
                self._classes.clear()
            stubs = [stub for _, stub in sorted(self._describing(cls), key=lambda pair: pair[0])]
            ending = [it for it in stubs if any(each.consumes for each in it.members.values())]
            known = self._classes[cls] = Ownership(
                _present(cls, [stub.members for stub in stubs]),
                _present(cls, [stub.functions for stub in stubs]),
                reusable=any(stub.reusable for stub in stubs),
                lenient=bool(ending) and all(map(is_lenient, ending)),
            )
        return known

    def _describing(self, cls: type) -> Iterator[tuple[int, StubClass]]:
        """The stubs of `cls` and its bases, each with its distance from `object`."""
        packages = {_package(str(base.__module__)) for base in cls.__mro__}
        shipped = [
            _read_bundled(name, path)
            for name, path in _bundled().items()
            if _package(name) in packages and name in sys.modules
        ]
        for module in shipped + self.added:
            for stub in module.classes:
                real = real_class(stub)
                if real is not None and _is_subclass(cls, real):
                    if module in self.added:  # it may have been imported since
                        _check_class(stub)
                    yield len(real.__mro__), stub

    def has_ended(self, value: object) -> bool:
        """Whether a bare value shows its end: by all its `Ended` members, or an `Exhausted`."""
        signs = self.for_class(type(value)).signs
        joint = [sign for sign in signs if not sign.is_proof]
        if joint and all(self._shows(value, sign) for sign in joint):
            return True
        return any(self._shows(value, sign) for sign in signs if sign.is_proof)

    def _shows(self, value: object, sign: StubMember) -> bool:
        assert sign.ended is not None
        try:
            seen = getattr(value, sign.name)
            seen = seen() if sign.is_method else seen
        except Exception:
            return any(option.name == "NoReturn" for option in sign.ended.options)
        return any(
            option.admits(seen) if option.name in _PLAIN_SIGNS else self.has_ended(seen)
            for option in sign.ended.options
        )

    def pools(self, cls: type) -> list[Target]:
        """The methods through which a pool takes back values of `cls`, or `cls` takes back its own.

        Of our own stubs only the same family is read: `psycopg_pool` for `psycopg`.
        """
        bases = cls.__mro__[:-1]
        kinds = {base.__name__ for base in bases}
        family = tuple(_package(str(base.__module__)) + "_" for base in bases)
        names = [name for name in _bundled() if f"{_package(name)}_".startswith(family)]
        stubs = [stub for name in names if name in sys.modules for stub in self.for_module(name)]
        return [
            Target(holder, pool.members[name])
            for stub in stubs + self.added
            for pool in stub.classes
            if (holder := real_class(pool)) is not None
            for name in {it for each in pool.members.values() for it in _ways_back(each)}
            if hasattr(holder, name) and (holder in bases or _taken(pool.members[name]) & kinds)
        ]

    def takers(self, action: object) -> list[Target]:
        """The other functions that take over what the function `action` would release.

        For `os.close` these are `os.fdopen`, `open` and so on, in the modules imported so far.
        """
        action = _unwrapped(action)
        names = [name for name in self.names() if name in sys.modules]
        kinds = {
            kind
            for name in names
            if _holds(sys.modules[name], action)
            for target in self.targets(name)
            if target.member.is_static and _is(target, action)
            for kind in _taken(target.member)
        }
        return [
            target
            for name in (names if kinds else ())
            for target in self.targets(name)
            if target.member.is_static and _taken(target.member) & kinds and not _is(target, action)
        ]


def is_lenient(stub: StubClass) -> bool:
    return stub.module not in _STRICT and stub.path == _bundled().get(stub.module)


def real_class(stub: StubClass) -> type | None:
    """The class that a stub describes, if its module has been imported."""
    real: object = sys.modules.get(stub.module)
    for name in stub.name.split("."):
        real = getattr(real, name, None)
    return real if isinstance(real, type) else None


def _targets(stub: StubModule) -> Iterator[Target]:
    holders: list[tuple[object, Mapping[str, StubMember]]]
    holders = [(sys.modules.get(stub.name), stub.functions)]
    holders += [(real_class(each), {**each.functions, **each.members}) for each in stub.classes]
    for holder, members in holders:
        if holder is not None:
            yield from (Target(holder, it) for name, it in members.items() if hasattr(holder, name))


def _present(cls: type, layers: list[Mapping[str, StubMember]]) -> dict[str, StubMember]:
    """Without the methods that this version lacks. An attribute may exist on instances only."""
    return {
        name: member
        for layer in layers
        for name, member in layer.items()
        if not member.is_method or hasattr(cls, name) or hasattr(cls, "__getattr__")
    }


def _check(stub: StubModule, has_run: bool = False) -> None:
    """Refuse a name that the real module lacks: its marks would silently count for nothing."""
    module = sys.modules.get(stub.name)
    # A module that is still running may yet define it.
    loading = getattr(getattr(module, "__spec__", None), "_initializing", False)
    is_complete = module is not None and (has_run or not loading) and stub.name != "__main__"
    for each in stub.classes:
        if real_class(each) is not None:
            _check_class(each)
        elif is_complete and not each.conditional:
            if any(it.says_something for it in (*each.members.values(), *each.functions.values())):
                raise StubError(f"{each.path}:{each.line}: {stub.name} has no class `{each.name}`")
    if is_complete:
        _check_names(module, stub.functions, stub.path, f"{stub.name} has no function")


def _check_class(stub: StubClass) -> None:
    real = real_class(stub)
    if not hasattr(real, "__getattr__"):
        problem = f"{stub.module}.{stub.name} has no method"
        _check_names(real, {**stub.functions, **stub.members}, stub.path, problem)


def _check_names(real: object, members: Mapping[str, StubMember], path: str, problem: str) -> None:
    for name, member in members.items():
        if member.is_method and member.says_something and not member.conditional:
            owed = [owed for each in member.variants for owed in each.owes]
            for missing in (each for each in [name, *owed] if not hasattr(real, each)):
                raise StubError(f"{path}:{member.line}: {problem} `{missing}`")


def _package(module: str) -> str:
    """`io` for `_io`: a C module's classes are described under their public name."""
    return module.partition(".")[0].lstrip("_")


def _is_subclass(cls: type, base: type) -> bool:
    try:
        return base in cls.__mro__ or issubclass(cls, base)
    except TypeError:  # a protocol that cannot be checked
        return False


def _unwrapped(function: Any) -> Any:
    """The runtime or the watcher may have wrapped it already."""
    while (inner := getattr(function, "__wrapped__", None)) is not None:
        function = inner
    return function


def _holds(module: object, function: object) -> bool:
    name = getattr(function, "__name__", "")
    return _unwrapped(vars(module).get(name)) is function


def _is(target: Target, function: object) -> bool:
    return _unwrapped(getattr(target.holder, target.member.name)) is function


def _ways_back(member: StubMember) -> set[str]:
    return {name for each in member.variants for name in each.returned_to}


def _taken(member: StubMember) -> set[str]:
    return {it.type.name for each in member.variants for it in each.parameters if it.takes}


REGISTRY = Registry()
