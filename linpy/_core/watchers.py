"""How the runtime tells a watcher of a leak that it has reported, so that it is reported once.

Neither loads the other.
"""

from __future__ import annotations

from collections.abc import Callable

# One for each watcher that is running. It is given the bare value.
listeners: list[Callable[[object], None]] = []


def leak_reported(value: object) -> None:
    for listener in listeners:
        listener(value)
