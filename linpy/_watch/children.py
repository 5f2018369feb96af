"""Following a program into the processes that it forks, or spawns through `multiprocessing`."""

from __future__ import annotations

import atexit
import contextlib
import os
import pickle
import sys
from collections.abc import Callable
from typing import Any

from .._core.stubs import StubError
from .findings import log
from .imports import ImportHook
from .standins import Standin, standin, unseen
from .watcher import Watcher

_SPAWNING = "multiprocessing.spawn"
# A child runs this before its `sys.path` is the parent's.
_JOIN = """
import sys
sys.path.append(root)
from linpy._watch.children import join
sys.path.remove(root)
join(details)
"""


class Family:
    """Runs a watcher in this process and its children."""

    def __init__(self, watcher: Watcher, exiting: Callable[[int], int] = int) -> None:
        """`exiting` is given the status, and may change it, if this process calls `os._exit`."""
        self.watcher, self.mailbox, self._exiting = watcher, watcher.ledger.mailbox, exiting
        self._hook = ImportHook([_SPAWNING], self._follow_spawns)

    def start(self) -> None:
        self.watcher.patches.wrap(os, "_exit", "exit", self._exit)
        self.watcher.start()
        self._hook.install()

    def stop(self) -> None:
        self._hook.remove()
        self.watcher.stop()
        self.mailbox.remove()

    def finish(self) -> None:
        """The process is ending."""
        if self.watcher.ledger.is_open:
            self.watcher.ledger.settle(last=True)
            self.stop()

    def _exit(self, original: Any) -> Standin:
        @unseen
        def call(status: int) -> None:
            try:
                if self.watcher.ledger.is_open and isinstance(status, int):
                    self.finish()
                    status = status if self.mailbox.is_child else self._exiting(status)
            finally:
                original(status)

        return standin(original, call)

    def _follow_spawns(self, name: str, has_run: bool) -> None:
        def wrap(original: Any) -> Standin:
            # The child unpickles this before it imports the program, and ignores the entry.
            return standin(original, lambda it: {**original(it), "linpy": self})

        self.watcher.patches.wrap(sys.modules[name], "get_preparation_data", "spawn", wrap)

    def __reduce__(self) -> tuple[Any, ...]:
        root = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
        details = self.watcher.stubs, self.watcher.include, self.mailbox
        return exec, (_JOIN, {"root": root, "details": pickle.dumps(details)})


def join(details: bytes) -> None:
    """Watch a spawned child as its parent is watched."""
    with contextlib.suppress(StubError):  # the parent has read the same stubs, and will say so
        family = Family(Watcher(log, lambda error: None, *pickle.loads(details)))
        family.start()
        atexit.register(family.finish)
        if not family.mailbox.takes_findings:
            inherited.append(family)


# In a spawned child, its parent's `linpy.watch()`. It gives way if the child calls that itself.
inherited: list[Family] = []
