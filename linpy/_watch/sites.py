"""Whose code a frame runs, and places in it: cheap to note, and resolved only for a finding."""

from __future__ import annotations

import os
import sys
import typing
from collections.abc import Iterable, Iterator
from types import CodeType, FrameType
from typing import NamedTuple

from .standins import UNSEEN

_STANDARD = os.path.dirname(os.__file__) + os.sep
_LINPY = os.path.dirname(os.path.dirname(__file__)) + os.sep
_INSTALLED = {"site-packages", "dist-packages"}
# Frames that only pass a call on. `typing` does so for `Pool[Connection](...)`.
# So does the runtime, which has no frames at all when it is compiled.
_RELAYS = (
    UNSEEN,
    *(_LINPY + folder + os.sep for folder in ("_watch", "_core")),
    typing.cast.__code__.co_filename,
)
_STUB_READER = os.path.join(_LINPY, "_core", "stubs")  # the files that it opens are its own
_USER, _LIBRARY, _RELAY = "user", "library", "relay"

# A code object and an offset in it. It keeps no frame alive.
Place = tuple[CodeType, int]
Origin = tuple[Place, Place | None]


class Site(NamedTuple):
    file: str
    line: int

    @property
    def path(self) -> str:
        """The file, from the current folder if it is below that."""
        try:
            return self.file.removeprefix(os.getcwd() + os.sep)
        except OSError:
            return self.file

    def __str__(self) -> str:
        return f"{self.path}:{self.line}"


def resolve(place: Place) -> Site:
    code, offset = place
    lines = (line for start, end, line in code.co_lines() if start <= offset < end)
    return Site(code.co_filename, next(lines, None) or code.co_firstlineno)


def stack(frame: FrameType | None) -> Iterator[FrameType]:
    while frame is not None:
        yield frame
        frame = frame.f_back


class UserCode:
    """All code but Python's own, linpy's, installed packages, and what a stub describes."""

    def __init__(self, include: Iterable[str] = ()) -> None:
        self.include = tuple(f"{package}." for package in include)
        self._files: dict[str, str] = {}
        self._described: dict[int, CodeType] = {}

    def exclude(self, code: CodeType) -> None:
        """A stubbed function is the inside of a library, wherever its file is."""
        self._described[id(code)] = code

    def caller(self, depth: int = 1) -> FrameType | None:
        """The frame that called the watcher, if it is the user's. It is `depth` up, or further."""
        try:
            return self._first(sys._getframe(depth))
        except ValueError:  # called from C, as by `atexit`
            return None

    def origin(self, depth: int = 1) -> Origin | None:
        """The same frame's place, and that of the user's code which called it in turn."""
        try:
            frame: FrameType | None = sys._getframe(depth)
        except ValueError:
            return None
        # Every call comes this way, so what `_first` has learnt is looked up without it.
        role = frame and self._files.get(frame.f_code.co_filename)
        if role is not _USER or self._described:
            frame = None if role is _LIBRARY else self._first(frame)
        if frame is None:
            return None
        back = self._first(frame.f_back)
        return (frame.f_code, frame.f_lasti), back and (back.f_code, back.f_lasti)

    def nearest(self, depth: int = 1) -> Place | None:
        """Where the user's code is, however deep in a library the thread may be."""
        frame = sys._getframe(depth).f_back
        while frame is not None:
            code = frame.f_code
            role = self._files.get(code.co_filename) or self._learn(frame)
            if role is _USER and id(code) not in self._described:
                return code, frame.f_lasti
            frame = frame.f_back
        return None

    def runs(self, frame: FrameType) -> bool:
        return self._first(frame) is frame

    def _first(self, frame: FrameType | None) -> FrameType | None:
        while frame is not None:
            code = frame.f_code
            role = self._files.get(code.co_filename) or self._learn(frame)
            if role is not _RELAY:
                return frame if role is _USER and id(code) not in self._described else None
            frame = frame.f_back
        return None

    def wrote(self, code: CodeType, module: object) -> bool:
        return self.has(code.co_filename, module) and id(code) not in self._described

    def has(self, file: object, module: object) -> bool:
        """Whether a file, which is that of `module`, is the user's."""
        if not isinstance(file, str):
            return module == "__main__"
        if f"{module}.".startswith(self.include):
            return True
        if file.startswith("<"):  # typed in, frozen or generated
            return module == "__main__"
        inside = file.startswith((_STANDARD, _LINPY)) or _INSTALLED & set(file.split(os.sep))
        return not inside

    def _learn(self, frame: FrameType) -> str:
        file = frame.f_code.co_filename
        if file.startswith(_RELAYS) and not file.startswith(_STUB_READER):
            role = _RELAY
        else:
            role = _USER if self.has(file, frame.f_globals.get("__name__")) else _LIBRARY
        if file != "<string>":  # the name of all generated code, whoever made it
            self._files[file] = role
        return role
