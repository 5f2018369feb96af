"""What a run of the checker is told: the ownership stubs, and whether to infer."""

from __future__ import annotations

import hashlib
from collections.abc import Container
from contextvars import ContextVar
from functools import cache, cached_property
from pathlib import Path

from .._core import markers, multiplicity, rules, stubs
from .._core.stubs import StubModule, bundled_folder, find_stubs, read_module
from .._project import SettingsError, read_settings

_read_shipped = cache(read_module)


class ConfigError(Exception):
    """Settings that cannot be used. The message starts with the file at fault."""


class Config:
    """Reads the user's stubs at once, so that a broken one stops the run."""

    def __init__(self, mypy_config: str | None, infer: bool = False) -> None:
        try:
            settings = read_settings(mypy_config)
            self._bundled = list(find_stubs(bundled_folder()).items())
            self._added = [item for path in settings.stubs for item in find_stubs(path).items()]
            self._added_modules = _read(self._added)
        except (SettingsError, stubs.StubError) as error:
            raise ConfigError(str(error)) from None
        self.infer = infer or settings.infer
        self.digest = self._digest()  # taken now, as the files may change under the daemon

    def modules_among(self, names: Container[str]) -> list[StubModule]:
        """The stubs of some modules. Most runs need few of those that ship."""
        shipped = [_read_shipped(name, path) for name, path in self._bundled if name in names]
        return shipped + [each for each in self._added_modules if each.name in names]

    @cached_property
    def modules(self) -> list[StubModule]:
        """Every stub. Of two stubs for one member, the later one counts."""
        return _read(self._bundled) + self._added_modules

    def _digest(self) -> str:
        """Changes with any stub, with `infer` and with the checker, to invalidate mypy's cache."""
        shared = [str(module.__file__) for module in (markers, multiplicity, rules)]
        shared += sorted(str(path) for path in Path(stubs.__file__).parent.glob("*.py"))
        checker = sorted(str(path) for path in Path(__file__).parent.rglob("*.py"))
        digest = hashlib.sha256(bytes([self.infer]))
        for module, path in self._bundled + self._added + [("", each) for each in shared + checker]:
            digest.update(module.encode() + b"\0" + Path(path).read_bytes())
        return digest.hexdigest()[:24]


# mypy makes the plugin itself, so this is how the flags of `linpy check` reach it.
COMMAND_CONFIG: ContextVar[Config | None] = ContextVar("linpy.mypy.config", default=None)


def _read(files: list[tuple[str, str]]) -> list[StubModule]:
    return [read_module(module, path) for module, path in files]
