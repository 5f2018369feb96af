"""The mypy plugin. Turn it on with `plugins = ["linpy.mypy"]` in mypy's configuration."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from ._version import version_problem

if TYPE_CHECKING:
    from ._adapter.plugin import LinearPlugin

__all__ = ["plugin"]


def plugin(version: str) -> type[LinearPlugin]:
    """mypy's entry point. It stops mypy, with status 2, if that version is not supported."""
    problem = version_problem(version)
    if problem:
        print(f"linpy: error: {problem}", file=sys.stderr)
        raise SystemExit(2)
    from ._adapter.plugin import LinearPlugin

    return LinearPlugin
