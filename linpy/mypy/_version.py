"""The releases of mypy whose internals the adapter knows."""

from __future__ import annotations

SUPPORTED = ("2.5",)
INSTALL = "pip install 'linpy-types[mypy]'"


def version_problem(version: str) -> str | None:
    if ".".join(version.split(".")[:2]) in SUPPORTED:
        return None
    return f"the checker works with mypy {', '.join(SUPPORTED)}, not {version}; run {INSTALL}"
