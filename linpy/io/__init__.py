"""Linear handles on sockets, SQLite transactions, locks, subprocesses, promises and pools."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._async_sockets import AsyncConnectedSocket, AsyncListeningSocket, aconnect, alisten
    from ._locks import Guard, ahold, hold
    from ._pool import Lease, Pool
    from ._processes import Process, spawn
    from ._promises import BrokenPromiseError, Future, Promise
    from ._sockets import ConnectedSocket, ListeningSocket, connect, listen
    from ._transactions import Transaction, begin
    from ._unconnected import BoundSocket, UnboundSocket

__all__ = [
    "AsyncConnectedSocket",
    "AsyncListeningSocket",
    "BoundSocket",
    "BrokenPromiseError",
    "ConnectedSocket",
    "Future",
    "Guard",
    "Lease",
    "ListeningSocket",
    "Pool",
    "Process",
    "Promise",
    "Transaction",
    "UnboundSocket",
    "aconnect",
    "ahold",
    "alisten",
    "begin",
    "connect",
    "hold",
    "listen",
    "spawn",
]

# Loaded on first use, so that a lock guard does not pay for asyncio, sqlite3 or subprocess.
_MODULES = {
    "_async_sockets": ("AsyncConnectedSocket", "AsyncListeningSocket", "aconnect", "alisten"),
    "_locks": ("Guard", "ahold", "hold"),
    "_pool": ("Lease", "Pool"),
    "_processes": ("Process", "spawn"),
    "_promises": ("BrokenPromiseError", "Future", "Promise"),
    "_sockets": ("ConnectedSocket", "ListeningSocket", "connect", "listen"),
    "_transactions": ("Transaction", "begin"),
    "_unconnected": ("BoundSocket", "UnboundSocket"),
}

if not TYPE_CHECKING:  # a checker that saw `__getattr__` would accept any misspelt name

    def __getattr__(name):
        for module, names in _MODULES.items():
            if name in names:
                found = getattr(importlib.import_module(f".{module}", __name__), name)
                globals()[name] = found
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})
