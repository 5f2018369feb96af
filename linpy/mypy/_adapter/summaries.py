"""Keeping what was inferred of a file's functions, for the files that call them.

mypy has written a module's interface before it checks the bodies, so this cannot go in its cache.
It is kept beside that, with a digest of each source that it depends on.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
import os
from pathlib import Path
from typing import Any, TypedDict


class _Entry(TypedDict):
    functions: dict[str, Any]
    sources: dict[str, str]  # the digest of each file


class SummaryStore:
    def __init__(self, cache_dir: str) -> None:
        self._folder = None if cache_dir == os.devnull else Path(cache_dir, "linpy-summaries")
        self._entries: dict[str, _Entry | None] = {}
        self._digest = functools.cache(_digest)
        self._read: dict[str, str] = {}  # the sources behind what the current file has asked for

    def is_fresh(self, path: str) -> bool:
        """Whether the findings of a file that is itself unchanged still hold."""
        file = self._file(path)
        return file is None or not file.exists() or self._entry(path) is not None

    def get(self, path: str, function: str) -> Any:
        entry = self._entry(path)
        if entry is None:
            return None
        self._read.update(entry["sources"])
        return entry["functions"].get(function)

    def put(self, path: str, functions: dict[str, Any]) -> None:
        path = os.path.abspath(path)
        entry = _Entry(functions=functions, sources={**self._read, path: self._digest(path)})
        self._entries[path], self._read = entry, {}
        if file := self._file(path):
            with contextlib.suppress(OSError):  # then the next run only knows less
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_text(json.dumps(entry), "utf-8")

    def _file(self, path: str) -> Path | None:
        name = hashlib.sha256(os.fsencode(os.path.abspath(path))).hexdigest()[:24]
        return self._folder and self._folder / f"{name}.json"

    def _entry(self, path: str) -> _Entry | None:
        path = os.path.abspath(path)
        if path not in self._entries:
            self._entries[path] = None
            with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
                file = self._file(path)
                entry: Any = json.loads(file.read_text("utf-8")) if file else {}
                if all(self._digest(each) == digest for each, digest in entry["sources"].items()):
                    self._entries[path] = entry
        return self._entries[path]


def _digest(path: str) -> str:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:24]
    except OSError:
        return ""
