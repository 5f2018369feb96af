"""Which stubs apply to a class at run time."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Iterator

from ..stubs import StubClass, StubMember, bundled_folder, find_stubs, read_stub

_added: list[StubClass] = []
_read = functools.cache(read_stub)


@functools.cache
def _bundled() -> dict[str, str]:
    return find_stubs(bundled_folder())


def add(path: str | os.PathLike[str]) -> None:
    """Read every stub first, so that one broken file adds nothing."""
    _added.extend([each for pair in find_stubs(path).items() for each in read_stub(*pair)])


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
        real: object = sys.modules.get(stub.module)
        for name in stub.name.split("."):
            real = getattr(real, name, None)
        if isinstance(real, type) and (real in cls.__mro__ or _registered(cls, real)):
            found.append((len(real.__mro__), stub))
    found.sort(key=lambda pair: pair[0])
    return {name: member for _, stub in found for name, member in stub.members.items()}


def _registered(cls: type, base: type) -> bool:
    try:
        return issubclass(cls, base)
    except TypeError:  # a protocol that cannot be checked
        return False
