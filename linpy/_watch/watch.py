"""`linpy.watch()`: watching that a program starts for itself."""

from __future__ import annotations

import atexit
import logging
import os
from collections.abc import Iterable
from time import perf_counter
from typing import NamedTuple

from .._project import read_settings
from .children import Family, inherited
from .findings import log
from .mailbox import Mailbox
from .sites import Site, resolve
from .watcher import Watcher


class Owed(NamedTuple):
    """A value that has been taken and has not ended."""

    name: str  # of its class
    site: Site  # where it was taken
    caller: Site | None  # what called the function that took it
    seconds: float  # since then

    def __str__(self) -> str:
        call = f", in a call at {self.caller}" if self.caller else ""
        return f"{self.name} taken {self.seconds:.1f} s ago at {self.site}{call}"


class Watch:
    """What `watch` returns. As a `with` block, it stops at the end."""

    def __init__(self, family: Family) -> None:
        self._family, self._ledger = family, family.watcher.ledger
        self._at_stop: list[Owed] = []

    def outstanding(self) -> list[Owed]:
        """What is owed now, oldest first; after `stop`, what was owed then."""
        if not self._ledger.is_open:
            return list(self._at_stop)
        self._ledger.sweep()
        now, owed = perf_counter(), []
        for debt in self._ledger.outstanding():
            place, caller = debt.origin
            site = resolve(caller) if caller else None
            owed.append(Owed(debt.kind.name, resolve(place), site, now - debt.since))
        return owed

    def stop(self) -> None:
        """Report what has been lost by now, and put back everything that was wrapped."""
        self._at_stop = self.outstanding()
        self._ledger.settle()
        self._family.stop()
        atexit.unregister(self._family.finish)

    def __enter__(self) -> Watch:
        return self

    def __exit__(self, *details: object) -> None:
        self.stop()


def watch(*, include: Iterable[str] = (), stubs: Iterable[str | os.PathLike[str]] = ()) -> Watch:
    """Log leaks, double endings and late uses to the `linpy` logger, from now on.

    `include` names installed packages that count as your code. `stubs` are read beside those of
    `[tool.linpy]` and `add_stubs`.
    """
    for name, given in (("include", include), ("stubs", stubs)):
        if isinstance(given, str | os.PathLike):
            raise TypeError(f"`{name}` takes a list, as in {name}=[{os.fspath(given)!r}]")
    refuse = logging.getLogger("linpy").error
    paths = [*read_settings().stubs, *stubs]
    family = Family(Watcher(log, refuse, paths, include, Mailbox(takes_findings=False)))
    while inherited:
        inherited.pop().stop()
    family.start()
    atexit.register(family.finish)
    return Watch(family)
