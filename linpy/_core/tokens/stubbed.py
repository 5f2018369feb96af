"""Which stubs apply to a class at run time."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Iterator

from ..stubs import StubClass, StubError, StubMember, bundled_folder, find_stubs, read_stub

_added: list[StubClass] = []
_read = functools.cache(read_stub)


@functools.cache
def _bundled() -> dict[str, str]:
    return find_stubs(bundled_folder())


def add(path: str | os.PathLike[str]) -> None:
    """Read every stub first, so that one broken file adds nothing."""
    stubs = [each for pair in find_stubs(path).items() for each in read_stub(*pair)]
    for stub in stubs:
        check(stub)
    _added.extend(stubs)


def real_class(stub: StubClass) -> type | None:
    """The class that a stub describes, if its module has been imported."""
    real: object = sys.modules.get(stub.module)
    for name in stub.name.split("."):
        real = getattr(real, name, None)
    return real if isinstance(real, type) else None


def check(stub: StubClass) -> None:
    """Refuse a name that the real module lacks: its marks would silently count for nothing."""
    module, real = sys.modules.get(stub.module), real_class(stub)
    if real is None:
        # A module that is still running may yet define the class.
        loading = getattr(getattr(module, "__spec__", None), "_initializing", False)
        if module is None or loading or stub.module == "__main__":
            return
        if not stub.conditional and any(map(_says_something, stub.members.values())):
            raise StubError(f"{stub.path}:{stub.line}: {stub.module} has no class `{stub.name}`")
    elif not hasattr(real, "__getattr__"):
        for name, member in stub.members.items():
            if member.is_method and _says_something(member) and not member.conditional:
                if not hasattr(real, name):
                    problem = f"{stub.module}.{stub.name} has no method `{name}`"
                    raise StubError(f"{stub.path}:{member.line}: {problem}")


def _says_something(member: StubMember) -> bool:
    return member.consumes or member.outlives or member.result.marked or bool(member.parameters)


def _package(module: str) -> str:
    """`io` for `_io`: a C module's classes are described under their public name."""
    return module.partition(".")[0].lstrip("_")


def _candidates(cls: type) -> Iterator[StubClass]:
    packages = {_package(str(base.__module__)) for base in cls.__mro__}
    for module, path in _bundled().items():
        if _package(module) in packages:
            yield from _read(module, path)
    yield from _added


def members_for(cls: type) -> dict[str, StubMember]:
    """The stubbed members of `cls`. The nearest class wins, and then the latest stub."""
    found = []
    for stub in _candidates(cls):
        real = real_class(stub)
        if real is not None and (real in cls.__mro__ or _registered(cls, real)):
            if stub in _added:  # its module may have been imported since
                check(stub)
            found.append((len(real.__mro__), stub))
    found.sort(key=lambda pair: pair[0])
    return {name: member for _, stub in found for name, member in stub.members.items()}


def _registered(cls: type, base: type) -> bool:
    try:
        return issubclass(cls, base)
    except TypeError:  # a protocol that cannot be checked
        return False
