"""Where stubs are, and their syntax trees."""

from __future__ import annotations

import ast
import os

from .model import StubError


def bundled_folder() -> str:
    """The stubs that ship with linpy: inside the installed package, or beside a checkout's."""
    package = os.path.abspath(os.path.join(os.path.dirname(__file__), os.pardir, os.pardir))
    installed = os.path.join(package, "_stubs")
    return installed if os.path.isdir(installed) else os.path.join(package, os.pardir, "stubs")


def find_stubs(path: str | os.PathLike[str]) -> dict[str, str]:
    """Map module names to files, for one `.pyi` file or a folder of them."""
    root = os.path.abspath(path)
    if os.path.isfile(root):
        if not root.endswith(".pyi"):
            raise StubError(f"{root}: a stub's name must end in .pyi")
        return {os.path.basename(root).removesuffix(".pyi"): root}
    if not os.path.isdir(root):
        raise StubError(f"{root}: no such stub file or folder")
    found = {}
    for folder, _, names in sorted(os.walk(root)):
        for name in sorted(names):
            if name.endswith(".pyi") and not name.startswith("."):
                file = os.path.join(folder, name)
                module = os.path.relpath(file, root).removesuffix(".pyi").replace(os.sep, ".")
                found[module.removesuffix(".__init__")] = file
    if not found:
        raise StubError(f"{root}: this folder holds no .pyi file")
    return found


def parse(path: str) -> ast.Module:
    try:
        with open(path, "rb") as file:
            source = file.read()
    except OSError as error:
        raise StubError(f"{path}: {error.strerror}") from None
    try:
        return ast.parse(_decoded(source, path), path)
    except SyntaxError as error:
        raise StubError(f"{path}:{error.lineno or 1}: {error.msg}") from None


def _decoded(source: bytes, path: str) -> str:
    """Only comments and docstrings go beyond ASCII, so the exact 8-bit encoding does not matter."""
    wide = source.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = source.decode("utf-16" if wide else "utf-8-sig", "replace")
    if "\0" in text:
        raise StubError(f"{path}:1: this file is not UTF-8 text; save it as UTF-8")
    return text
