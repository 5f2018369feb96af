"""The mypy plugin. Turn it on with `plugins = ["linpy.mypy"]` in mypy's configuration."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ._releases import ReleaseError, is_tested, refusal

if TYPE_CHECKING:
    from ._adapter.plugin import LinearPlugin

__all__ = ["plugin"]


def plugin(version: str) -> type[LinearPlugin]:
    """mypy's entry point. It stops mypy, with status 2, if the checker cannot run on it."""
    with _stopping_mypy():
        if not is_tested(version):
            return _on_trial(version)
    from ._adapter import releases

    return releases.plugin(version)


def _on_trial(version: str) -> type[LinearPlugin]:
    from ._trial import admit

    try:
        from ._adapter.plugin import LinearPlugin
    except Exception as error:  # whatever has changed in mypy
        raise refusal(version, str(error)) from None

    class TriedPlugin(LinearPlugin):
        def __init__(self, options: Any) -> None:
            if "mypy.build_worker.worker" not in sys.modules:  # its coordinator holds the trial
                with _stopping_mypy():
                    admit(version, options.cache_dir)
            super().__init__(options)

    return TriedPlugin


@contextlib.contextmanager
def _stopping_mypy() -> Iterator[None]:
    """mypy would report any other exception as a crash of its own."""
    try:
        yield
    except ReleaseError as error:
        print(f"linpy: error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
