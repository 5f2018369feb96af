"""Choosing between the compiled hot modules and their source.

A hot module is a `.py` file with a `.pxd` beside it. Their binaries lie together in a folder whose
name holds a hash of all those files, where Python's own import does not look. So an edit orphans
every binary at once, and the modules run either all compiled or all from source.

The build loads this file by its path, so it imports nothing from linpy.
"""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Iterable, Mapping
from importlib.machinery import (
    BYTECODE_SUFFIXES,
    EXTENSION_SUFFIXES,
    SOURCE_SUFFIXES,
    FileFinder,
    ModuleSpec,
    SourceFileLoader,
    SourcelessFileLoader,
)
from importlib.util import source_hash, spec_from_file_location
from types import ModuleType

KERNELS = ("compiled", "python")
FOLDER = "_built"
SUFFIX = EXTENSION_SUFFIXES[0] if EXTENSION_SUFFIXES else ""
INTERPRETER = SUFFIX.rpartition(".")[0].lstrip(".")  # such as cpython-311-x86_64-linux-gnu
# Its .pxd is inlined into the modules that use it, and its .py stands in for that in the source.
_INLINED = "_core/native"
_WITHOUT_CODE = ("__pycache__", FOLDER, "_stubs")


def read_sources(package: str) -> dict[str, bytes]:
    """Every `.pxd` file, and the `.py` beside it, by its path below the package."""
    sources = {}
    for folder, folders, names in os.walk(package):
        folders[:] = [each for each in folders if each not in _WITHOUT_CODE]
        for stem in (name.removesuffix(".pxd") for name in names if name.endswith(".pxd")):
            for name in {f"{stem}.pxd", f"{stem}.py"}.intersection(names):
                path = os.path.join(folder, name)
                with open(path, "rb") as file:
                    sources[path[len(package) + 1 :].replace(os.sep, "/")] = file.read()
    return sources


def hot_modules(sources: Iterable[str]) -> list[str]:
    """The full names of the modules to compile."""
    stems = sorted(path.removesuffix(".py") for path in sources if path.endswith(".py"))
    wanted = (stem for stem in stems if stem != _INLINED and not stem.endswith("__init__"))
    return [f"linpy.{stem.replace('/', '.')}" for stem in wanted]


def folder_name(sources: Mapping[str, bytes]) -> str:
    """The folder below `FOLDER` for this interpreter's binaries of exactly these sources."""
    hashes = (os.fsencode(path) + source_hash(sources[path]) for path in sorted(sources))
    return f"{INTERPRETER}.{source_hash(b''.join(hashes)).hex()}"


def wanted_kernel() -> str:
    """What `LINPY_KERNEL` asks for. Empty means the compiled one if it is there."""
    text = os.environ.get("LINPY_KERNEL", "")
    choice = text.strip().lower()
    if choice and choice not in KERNELS:
        raise ValueError(f"LINPY_KERNEL is {text!r}; set it to 'compiled' or 'python', or unset it")
    return choice


@functools.cache
def select_kernel() -> str:
    """Decide where the hot modules come from, before any is imported. Returns one of `KERNELS`."""
    wanted, package = wanted_kernel(), os.path.dirname(__file__)
    binaries = {} if wanted == "python" else _binaries(package)
    if binaries:
        _redirect(package, binaries)
        return "compiled"
    if wanted == "compiled":
        raise ImportError(
            f"LINPY_KERNEL is 'compiled', but {package} has no kernel that was compiled for this "
            "Python from its present source; install linpy again where there is a C compiler"
        )
    return "python"


def _binaries(package: str) -> dict[str, str]:
    """The file of every hot module, or of none."""
    if not os.path.isdir(os.path.join(package, FOLDER)):
        return {}
    sources = read_sources(package)
    folder = os.path.join(package, FOLDER, folder_name(sources))
    files = {name: os.path.join(folder, name + SUFFIX) for name in hot_modules(sources)}
    return files if all(map(os.path.isfile, files.values())) else {}


def _redirect(package: str, binaries: Mapping[str, str]) -> None:
    """A finder for linpy's own folders. One on `sys.meta_path` could be overtaken by pytest's."""
    folders = {os.path.join(package, *name.split(".")[1:-1]) for name in binaries}

    class Finder(FileFinder):
        def find_spec(self, fullname: str, target: ModuleType | None = None) -> ModuleSpec | None:
            if fullname in binaries:
                return spec_from_file_location(fullname, binaries[fullname])
            return super().find_spec(fullname, target)

    def claim(path: str) -> Finder:
        if path not in folders:
            raise ImportError("not a folder of linpy's hot modules", path=path)
        return Finder(
            path, (SourceFileLoader, SOURCE_SUFFIXES), (SourcelessFileLoader, BYTECODE_SUFFIXES)
        )

    sys.path_hooks.insert(0, claim)
    for folder in folders:
        sys.path_importer_cache.pop(folder, None)
