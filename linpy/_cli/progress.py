"""One line on a terminal that says what a long check is doing."""

from __future__ import annotations

import os
import shutil
import threading
import time
from collections.abc import Sequence
from typing import TextIO

PATIENCE = 2.0  # seconds; a run that is shorter shows nothing
_INTERVAL = 0.25


class StatusLine:
    """Shown inside its `with` block, and wiped at the end."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._files: frozenset[str] = frozenset()
        self._checked: set[str] = set()
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __enter__(self) -> StatusLine:
        if self._stream.isatty() and os.getenv("TERM") != "dumb":
            self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._over.set()
        if self._thread.is_alive():
            self._thread.join()

    def expect(self, files: Sequence[str]) -> None:
        self._files, self._checked = frozenset(map(os.path.abspath, files)), set()

    def finish(self, file: str) -> None:
        path = os.path.abspath(file)
        if path in self._files:
            self._checked.add(path)

    def _activity(self) -> str:
        if not self._files:
            return "looking for files"
        if not self._checked:
            return f"reading {len(self._files)} files and what they import"
        return f"checked {len(self._checked)} of {len(self._files)} files"

    def _show(self) -> None:
        start, width = time.monotonic(), 0
        while not self._over.wait(_INTERVAL if width else PATIENCE):
            text = f"linpy: {self._activity()} ({time.monotonic() - start:.0f} s)"
            text = text[: shutil.get_terminal_size().columns - 1]
            print(f"\r{text:{width}}", end="", file=self._stream, flush=True)
            width = max(len(text), 1)
        if width:
            print(f"\r{'':{width}}\r", end="", file=self._stream, flush=True)
