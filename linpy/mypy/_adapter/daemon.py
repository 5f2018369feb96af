"""Telling `dmypy` of a change to the stubs or to `[tool.linpy]`.

The daemon watches only the modules that it checks, and asks a plugin nothing while none of them
has changed. So its commands are wrapped, to look at the stubs first.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, Protocol, runtime_checkable

from mypy.errors import CompileError

_Command = Callable[..., dict[str, object]]


@runtime_checkable
class _Reloading(Protocol):
    def reload_linpy_config(self) -> bool: ...


@functools.cache
def follow_config() -> None:
    from mypy.dmypy_server import Server

    for name in ("cmd_check", "cmd_recheck", "cmd_run"):
        setattr(Server, name, _after_reloading(getattr(Server, name)))


def _after_reloading(command: _Command) -> _Command:
    def wrapper(server: Any, **arguments: object) -> dict[str, object]:
        if server.fine_grained_manager is not None:
            try:
                _reload(server.fine_grained_manager)
            except CompileError as error:
                return {"out": "", "err": "".join(f"{m}\n" for m in error.messages), "status": 2}
        return command(server, **arguments)

    return wrapper


def _reload(daemon: Any) -> None:
    plugins = daemon.manager.plugin._plugins
    if any(each.reload_linpy_config() for each in plugins if isinstance(each, _Reloading)):
        sources = [
            (name, state.path)
            for name, state in daemon.graph.items()
            if state.path and state.path.endswith(".py") and not state.ignore_all
        ]
        daemon.update(sources, [])
